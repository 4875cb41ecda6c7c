"""One portfolio on a clock: the parts that work its stages, its plan, and its record."""

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.events import Event, timestamp
from volgear.core.rates import cash_rates
from volgear.engine.accounting.ledger import Ledger
from volgear.engine.benchmark import Benchmark
from volgear.engine.execution.charges import Charger
from volgear.engine.execution.orders import Executor, Trade
from volgear.engine.execution.schedule import Scheduler
from volgear.engine.history import MarketHistory
from volgear.engine.interfaces import Gearing
from volgear.engine.market import Market
from volgear.engine.portfolio import Portfolio, rules
from volgear.engine.sizing.signals import SignalSource
from volgear.engine.sizing.sizer import Decision, PositionSizer
from volgear.riskmodels import RiskEstimate

NOTES = ("gearing", "forecast_vol", "geared_vol", "unscaled_vol", "target", "cash_rate", "limited")


# What is settled for a day: the order in force, its trade, the benchmark's weights, the costs, and
# the values of `NOTES`. The last two are None until the record starts, with the first position.
Plan: TypeAlias = tuple[Decision, Trade, Floats | None, Sequence[float] | None, list[float] | None]


class PortfolioState:
    """All that one portfolio remembers during a run.

    Attributes:
        decision, plan: Those of the last close, once they have been made.
        order, flags: The decision in force on the last day, and the flags of that day's trade.
        scale: The last gearing above 0. A position can outlast its order in a closed market.
        notes: For each row of the ledger, the values of `NOTES`, end to end.
        unscaled: For each row of the ledger, the unscaled weights in force, likewise.
    """

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        history: MarketHistory,
        shared: list[tuple[object, SignalSource]],
    ) -> None:
        self.name, self.portfolio, self.history = name, portfolio, history
        self.ledger = ledger = Ledger(history.funded, history.periods_per_year)
        self.events: list[Event] = []
        self.notes: list[float] = []
        self.unscaled = bytearray()
        # Not a method: that cycle would keep a finished run in memory, and a sweep has many.
        self.report = partial(_report, name, history, self.events)
        self.nothing, self.benchmark_weights = np.zeros((2, len(history.assets)))
        self.decision: Decision | None = None
        self.plan: Plan
        self.order, self.flags, self.scale = Decision.to_hold(self.nothing), 0, 1.0
        self.cash_rates = cash_rates(portfolio.cash_rate)

        risk = portfolio.gearing.risk if portfolio.gearing else None
        view = (history, ledger.weights, self.benchmark_weights, risk)
        rebalance, trading, costs = rules(portfolio)
        self.signals = _signal_source(portfolio, Market(*view), history, shared)
        self.sizer = PositionSizer(portfolio, Market(*view), history, self.report)
        self.scheduler = Scheduler(rebalance, portfolio.lag, view)
        self.executor = Executor(trading, portfolio.limits, self.signals.usable, view)
        self.charger = Charger(costs, view)
        self.benchmark = (
            None if portfolio.benchmark is None else Benchmark(portfolio.benchmark, history)
        )
        learns = self.sizer.rule and type(self.sizer.rule).observe is not Gearing.observe
        self.learner = self.sizer.rule if learns else None

    def reserve(self, days: int) -> None:
        """Make room for this many more days."""
        self.ledger.reserve(self.ledger.rows + days)
        if self.benchmark is not None:
            self.benchmark.ledger.reserve(self.ledger.rows + days)

    def estimates(self) -> list[RiskEstimate]:
        """The risk estimates that any of its stages has asked for."""
        askers = self.signals.market, self.sizer.market, self.scheduler, self.executor, self.charger
        return list(dict.fromkeys(one for asker in askers for one in asker.estimates))


def _signal_source(
    portfolio: Portfolio,
    market: Market,
    history: MarketHistory,
    shared: list[tuple[object, SignalSource]],
) -> SignalSource:
    """The one of `shared` that gives this portfolio's signals. A new one joins them if it can."""
    key = (portfolio.strategy, portfolio.gearing and portfolio.gearing.risk)
    common = portfolio.benchmark is None and portfolio.strategy.impersonal()
    source = next((one for known, one in shared if common and known == key), None)
    if source is None:
        source = SignalSource(portfolio, market, history)
        if common:
            shared.append((key, source))
    source.serve(portfolio)
    return source


def _report(
    name: str,
    history: MarketHistory,
    events: list[Event],
    kind: str,
    detail: str,
    asset: str | None,
) -> None:
    events.append(Event(timestamp(history.date), kind, asset, detail, name))
    history.notify(events[-1])
