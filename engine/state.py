"""One portfolio on a clock: the parts that work its stages, its plan, and its record."""

import datetime as dt
from array import array
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.cash import Interest
from volgear.core.clock import DAILY
from volgear.core.errors import warn
from volgear.core.events import Event, timestamp
from volgear.core.kernels import Four
from volgear.core.settings import settings_within
from volgear.core.spans import unsuited
from volgear.engine.accounting.books import Books
from volgear.engine.accounting.forecasts import forecast_before_trading
from volgear.engine.accounting.ledger import Ledger
from volgear.engine.accounting.marks import check_currency
from volgear.engine.accounting.opening import OpeningOrders
from volgear.engine.benchmark import Benchmark
from volgear.engine.execution.charges import Charger
from volgear.engine.execution.costs import Costs, rates_of
from volgear.engine.execution.lots import Rounder
from volgear.engine.execution.orders import Executor, Trade
from volgear.engine.execution.schedule import Scheduler
from volgear.engine.history import MarketHistory
from volgear.engine.interfaces import DEFAULT_RISK, Gearing
from volgear.engine.listeners import Report
from volgear.engine.market import Market, View
from volgear.engine.portfolio import Portfolio, dated_changes, rules
from volgear.engine.sizing.signals import SignalSource
from volgear.engine.sizing.sizer import Decision, PositionSizer
from volgear.engine.weight_table import doubtful_units
from volgear.riskmodels import RiskEstimate

# What is settled for a day: the order in force, its trade, the benchmark's weights, the costs, and
# the values of `NOTES`. The last is None until the record starts, with the first position.
Plan: TypeAlias = tuple[Decision, Trade, Floats | None, Four, list[float] | None]
# What a gearing rule learns from: the unscaled weights and their forecast, then the weights held,
# the benchmark's, and the target.
Lesson: TypeAlias = tuple[Floats, float, Floats, Floats | None, float]


class PortfolioState:
    """All that one portfolio remembers during a run.

    Attributes:
        decision, plan: Those of the last close, once they have been made.
        fresh: Whether the last close was one that trades.
        books, rounder: Those of its account, if it has one.
        order, flags: The decision in force on the last day, and the flags of that day's trade.
        earn_at_once: Stage 6, on a day that the shortcut has planned in place of `plan`.
        lesson, unfinished: What stage 7 has to do for it, and whether there is anything.
        solvent: Whether it began the day with any wealth.
        scale: The last gearing above 0. A position can outlast its order in a closed market.
        notes: For each row of the ledger, the values of `NOTES`, end to end.
        signal_rows: For each row of the ledger, the row of the signal in force.
    """

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        history: MarketHistory,
        shared: list[tuple[object, SignalSource]],
    ) -> None:
        self.name, self.portfolio, self.history = name, portfolio, history
        self.ledger = ledger = Ledger(history.funded)
        self.events: list[Event] = []
        self.notes = array("d")
        self.signal_rows = array("q")
        # Not a method: that cycle would keep a finished run in memory, and a sweep has many.
        self.report = partial(_report, name, history, self.events)
        self.nothing, self.benchmark_weights = np.zeros((2, len(history.assets)))
        self.opening = (
            OpeningOrders(history.quotes.layout, self.report)
            if portfolio.trade_at == "open"
            else None
        )
        self.decision: Decision | None = None
        self.plan: Plan
        self.earn_at_once: Callable[..., None] | None = None
        self.lesson: Lesson | None = None
        self.solvent, self.unfinished = True, False
        self.order, self.flags, self.scale = Decision.to_hold(self.nothing), 0, 1.0
        interest = Interest(portfolio.cash_rate)
        self.cash = history.account(interest)
        self.cash_span = interest.rate.dates[0], interest.lasts_until()
        self.caution = partial(_caution, self.report)

        risk = portfolio.gearing.risk if portfolio.gearing else None
        account, self.fresh = portfolio.account, False
        self.books = Books(account, ledger, history, self.opening, self.report) if account else None
        funds = self.books.funds if self.books else None
        view = (history, ledger.weights, self.benchmark_weights, risk, self.cash, funds)
        rebalance, trading, costs = rules(portfolio)
        self.signals = _signal_source(portfolio, view, shared)
        self.scheduler = Scheduler(rebalance, portfolio.lag, view, dated_changes(portfolio))
        self.sizer = PositionSizer(portfolio, view, self.scheduler.rule, self.report, self.caution)
        geared, usable = portfolio.gearing is not None, self.signals.usable
        self.charger = Charger(costs, view)
        self.executor = Executor(
            trading, portfolio.limits, usable, view, geared=geared, cost_rates=self.charger.rates
        )
        self.rounder = Rounder(view, portfolio.limits, self.charger.cost) if account else None
        for model in (model for model in costs if isinstance(model, Costs)):
            ledger.fees += rates_of(model, "fee", history.assets)
        self.benchmark = (
            None if portfolio.benchmark is None else Benchmark(portfolio.benchmark, history)
        )
        learns = self.sizer.rule and type(self.sizer.rule).observe is not Gearing.observe
        self.learner = self.sizer.rule if learns else None

    def forecasts(self) -> tuple[float, float]:
        """The volatility of the bets that are held, and of the ideal's, once that is decided."""
        assert self.decision is not None
        bets = self.ledger.weights - (self.benchmark.ledger.weights if self.benchmark else 0.0)
        return forecast_before_trading(self.sizer, bets, self.scale, self.flags, self.decision)

    def occasion(self) -> str:
        """A note for an error in its planning."""
        return f"while deciding {self.name!r} at the close of {self.history.date}"

    def review(self) -> None:
        """Warn of settings that do not suit the data, once the first close is known."""
        history, periods = self.history, self.history.clock.nominal
        self.caution(unsuited(settings_within(self.portfolio), periods))
        if self.books is not None:
            check_currency(history.metadata)
            self.books.close(history.date)  # for the flows up to here
        if self.cash is not None:
            self.caution(self.cash.interest.in_percent())
        if self.benchmark is not None:
            table = self.benchmark.table.frame.reindex(columns=list(history.assets)).fillna(0.0)
            largest = table.to_numpy()[table.abs().sum(axis=1).to_numpy().argmax()]
            self.caution(doubtful_units("benchmark's weights", largest, history.funded))
        if self.portfolio.gearing is None and periods < DAILY:
            rows = DEFAULT_RISK.min_history
            detail = (
                f"forecast_vol comes from EWMA(), which is meant for days, and needs {rows} rows"
            )
            self.report("default_forecast", detail, None)

    def check_cash(self, date: dt.date) -> None:
        """For a row outside `cash_span`: refuse one before the rates, and warn of one after."""
        assert self.cash is not None
        self.cash.interest.rate.on(date)
        self.caution(self.cash.interest.ended(date))
        self.cash_span = self.cash_span[0], dt.date.max

    def reserve(self, days: int) -> None:
        """Make room for this many more days."""
        self.signals.reserve(len(self.history.dates) + days + 1)
        for ledger in self.ledgers():
            ledger.reserve(self.ledger.rows + days)
        if self.books is not None:
            self.books.reserve(self.ledger.rows + days)

    def ledgers(self) -> list[Ledger]:
        """Its own, and its benchmark's."""
        return [self.ledger] if self.benchmark is None else [self.ledger, self.benchmark.ledger]

    def estimates(self) -> list[RiskEstimate]:
        """The risk estimates that any of its stages has asked for."""
        askers = self.signals.market, self.sizer.market, self.scheduler, self.executor, self.charger
        return list(dict.fromkeys(one for asker in askers for one in asker.estimates))


def _signal_source(
    portfolio: Portfolio,
    view: View,
    shared: list[tuple[object, SignalSource]],
) -> SignalSource:
    """The one of `shared` that gives this portfolio's signals. A new one joins them if it can."""
    key = (portfolio.strategy, *view[3:5])  # with the risk model and the cash
    reshaped = portfolio.gearing is not None and not portfolio.gearing.has_target
    common = not reshaped and portfolio.benchmark is None and portfolio.strategy.impersonal()
    source = next((one for known, one in shared if common and known == key), None)
    if source is None:
        source = SignalSource(portfolio, Market(*view), view[0])
        if common:
            shared.append((key, source))
    source.serve(portfolio)
    return source


def _caution(report: Report, message: str | None) -> bool:
    """A warning that also stays on record. Says whether there was one."""
    if message is not None:
        warn(message)
        report("warning", message, None)
    return message is not None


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
