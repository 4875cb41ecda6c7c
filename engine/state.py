"""One portfolio's way through the days, and what it leaves on record."""

import datetime as dt
import math
from array import array
from collections.abc import Callable
from functools import partial

import numpy as np

from volgear.core.arrays import Bools, Floats
from volgear.core.events import Event, timestamp
from volgear.core.rates import cash_rates
from volgear.engine.accounting.ledger import Ledger, earnings
from volgear.engine.benchmark import Benchmark
from volgear.engine.execution.costs import KINDS, Costs
from volgear.engine.execution.orders import HOLDING, OFF_TARGET, Trader
from volgear.engine.history import Tape
from volgear.engine.interfaces import DEFAULT_RISK, Gearing, Outcome
from volgear.engine.listeners import Day
from volgear.engine.portfolio import Portfolio
from volgear.engine.sizing.limits import FLAGS
from volgear.engine.sizing.signals import Signal
from volgear.engine.sizing.sizer import Decider, Decision

NOTES = ("gearing", "forecast_vol", "geared_vol", "unscaled_vol", "target", "cash_rate", "limited")
_ANY_LIMIT = sum(FLAGS.values())


class Run:
    """The state of one portfolio on a clock.

    Attributes:
        decision: The decision at the last close, once it has been made.
        notes: For each row of the ledger, the values of `NOTES`, end to end.
        unscaled: For each row of the ledger, the unscaled weights in force.
    """

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        tape: Tape,
        funded: Bools,
        signals: list[Signal],
        notify: Callable[[Event], None],
    ) -> None:
        self.name, self.portfolio, self.tape = name, portfolio, tape
        self.ledger = Ledger(tape.assets, funded, portfolio.costs or Costs(), tape.periods_per_year)
        self.benchmark = None if portfolio.benchmark is None else Benchmark(portfolio, tape, funded)
        self.events: list[Event] = []
        self.notes = array("d")
        self.unscaled: list[Floats] = []
        self.decision: Decision | None = None
        # Not a method: that cycle would keep a finished run in memory, and a sweep has many.
        self._report = partial(_report, name, tape, self.events, notify)
        self.decider = Decider(portfolio, self.ledger.weights, tape, signals, self._report)
        self.market = self.decider.market
        self._trader = Trader(portfolio, tape, self.decider.signal.usable)
        self._cash_rates = cash_rates(portfolio.cash_rate)
        self._flags = 0
        self._last_gearing = 1.0
        self._bankrupt = False
        self._nothing = np.zeros(len(tape.assets))
        rule = self.decider.rule
        self._learner = rule if rule and type(rule).observe is not Gearing.observe else None

    def decide(self) -> Decision:
        """The decision at the last close. The strategy is asked only once."""
        if self.decision is None:
            try:
                self.decision = (
                    Decision(self._nothing, self._nothing)
                    if self._bankrupt
                    else self.decider.decide()
                )
            except Exception as error:
                error.add_note(f"while deciding {self.name!r} at the close of {self.tape.date}")
                raise
        return self.decision

    def reserve(self, days: int) -> None:
        """Make room for this many more days."""
        self.ledger.reserve(self.ledger.rows + days)
        if self.benchmark is not None:
            self.benchmark.ledger.reserve(self.ledger.rows + days)

    def earn(self, date: dt.date, returns: Floats) -> None:
        """Trade at the last close, and earn the returns of `date`."""
        ledger, trader, benchmark = self.ledger, self._trader, self.benchmark
        decision = self.decision or self.decide()
        if self._bankrupt:
            held = base = self._nothing
            cash_rate = 0.0
            self.notes.extend((0.0, 0.0, 0.0, math.nan, math.nan, 0.0, 0))
            self.unscaled.append(held)
        else:
            flags = trader.trade(decision, ledger.weights, date)
            base = self._nothing if benchmark is None else benchmark.trade(decision, date)
            if flags != self._flags:
                self._announce_limits(flags)
            if not (flags & HOLDING or ledger.rows):
                return
            held, order, cash_rate = trader.held, trader.order, self._cash_rates.on(date)
            total, geared, unscaled = self._forecasts(trader, decision, flags, base)
            limited = flags & _ANY_LIMIT
            self.notes.extend(
                (order.gearing, total, geared, unscaled, order.target, cash_rate, limited)
            )
            self.unscaled.append(order.unscaled)
        ledger.settle(held, returns, cash_rate)
        if benchmark is not None:
            benchmark.ledger.settle(base, returns, cash_rate)

    def learn(self, returns: Floats) -> None:
        """Close the day, once the tape has it."""
        decision, self.decision = self.decision, None
        if self._learner is not None and decision is not None and decision.shadow is not None:
            holding = self._flags & HOLDING
            gross = self.ledger.entry("gross") if holding else 0.0
            if holding and self.benchmark is not None:
                gross -= self.benchmark.ledger.entry("gross")
            outcome = Outcome(
                earnings(decision.shadow, returns),
                decision.volatility,
                gross,
                self._trader.order.target if holding else math.nan,
                self._flags & _ANY_LIMIT != 0,
            )
            self._learner.observe(self.market, outcome)
        if self.ledger.nav <= 0 and not self._bankrupt:
            self._bankrupt = True
            self._report("bankruptcy", f"wealth fell to {self.ledger.nav:.4g}: trading ends", None)

    def preview(self, date: dt.date) -> tuple[Floats, float]:
        """The weights that a day on `date` would be held with, and their forecast volatility."""
        if self._bankrupt:
            return self._nothing, 0.0
        decision, trader, benchmark = self.decide(), self._trader.rehearsal(), self.benchmark
        flags = trader.trade(decision, self.ledger.weights, date)
        base = (
            self._nothing if benchmark is None else benchmark.trade(decision, date, rehearse=True)
        )
        last_gearing = self._last_gearing
        forecast, _, _ = self._forecasts(trader, decision, flags, base)
        self._last_gearing = last_gearing
        return trader.held, forecast

    def _forecasts(
        self, trader: Trader, decision: Decision, flags: int, base: Floats
    ) -> tuple[float, float, float]:
        """The volatility of the weights held, of their geared part, and of the unscaled weights."""
        order, decider, rule = trader.order, self.decider, self.decider.rule
        if rule is None:
            volatility = self.market.risk(DEFAULT_RISK).portfolio_volatility
            total = geared = volatility(trader.held)
            if self.benchmark is not None:
                geared = volatility(trader.held - base)
            same = order.gearing == 1 and not flags & OFF_TARGET
            return total, geared, geared if same else volatility(order.unscaled)
        if order.gearing > 0:
            self._last_gearing = order.gearing
        gearing = self._last_gearing  # a position can outlast its order in a closed market
        if order is decision or order.shadow is not order.unscaled:
            unscaled = order.volatility
        else:
            unscaled = decider.forecast(order.unscaled)
        if not flags & HOLDING and self.benchmark is None:
            return 0.0, 0.0, unscaled
        if self.benchmark is not None:
            volatility, bets = self.market.risk(rule.risk).portfolio_volatility, trader.held - base
            geared = (
                gearing * decider.forecast(bets / gearing) if order.gearing else volatility(bets)
            )
            return volatility(trader.held), geared, unscaled
        held = decider.forecast(trader.held / gearing) if flags & OFF_TARGET else unscaled
        return gearing * held, gearing * held, unscaled

    def day(self) -> Day:
        """The latest day, for listeners."""
        ledger, date = self.ledger, timestamp(self.tape.date)
        if not ledger.rows:
            return Day(date, self.name, self._nothing.copy(), 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
        gearing, forecast, *_ = self.notes[-len(NOTES) :]
        return Day(
            date,
            self.name,
            ledger.held[ledger.rows - 1].copy(),
            gearing,
            forecast,
            ledger.entry("turnover"),
            sum(ledger.entry(kind) for kind in KINDS),
            ledger.entry("net"),
            ledger.nav,
        )

    def _announce_limits(self, flags: int) -> None:
        for name, flag in FLAGS.items():
            if flags & flag and not self._flags & flag:
                self._report("limit", f"{name} binds", None)
        self._flags = flags


def _report(
    name: str,
    tape: Tape,
    events: list[Event],
    notify: Callable[[Event], None],
    kind: str,
    detail: str,
    asset: str | None,
) -> None:
    events.append(Event(timestamp(tape.date), kind, asset, detail, name))
    notify(events[-1])
