"""One portfolio's way through the days, and what it leaves on record."""

import datetime as dt
import math
from collections.abc import Callable

import numpy as np

from volgear.datafeeds.arrays import Bools, Floats
from volgear.engine.costs import KINDS, Costs
from volgear.engine.dated import cash_rates
from volgear.engine.decision import Decider, Decision
from volgear.engine.interfaces import DEFAULT_RISK, Gearing, Outcome
from volgear.engine.ledger import Ledger, earnings
from volgear.engine.limits import FLAGS
from volgear.engine.listeners import Day
from volgear.engine.market import Market
from volgear.engine.portfolio import Portfolio
from volgear.engine.tape import Tape
from volgear.engine.trading import HOLDING, OFF_TARGET, Trader
from volgear.riskmodels.events import Event, timestamp

NOTES = ("gearing", "forecast_vol", "unscaled_vol", "target", "cash_rate", "limited")
_ANY_LIMIT = sum(FLAGS.values())


class Run:
    """The state of one portfolio on a clock.

    Attributes:
        decision: The decision at the last close, once it has been made.
        notes: For each row of the ledger, the values of `NOTES`.
        unscaled: For each row of the ledger, the unscaled weights in force.
    """

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        tape: Tape,
        funded: Bools,
        notify: Callable[[Event], None],
    ) -> None:
        self.name, self.portfolio, self.tape = name, portfolio, tape
        self.ledger = Ledger(tape.assets, funded, portfolio.costs or Costs(), tape.periods_per_year)
        self.market = Market(tape, self.ledger.weights)
        self.events: list[Event] = []
        self.notes: list[tuple[float, ...]] = []
        self.unscaled: list[Floats] = []
        self.decision: Decision | None = None
        self.decider = Decider(portfolio, self.market, tape, self._report)
        self._trader = Trader(portfolio, tape, self.decider.usable)
        self._cash_rates = cash_rates(portfolio.cash_rate)
        self._notify = notify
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

    def earn(self, date: dt.date, returns: Floats) -> None:
        """Trade at the last close, and earn the returns of `date`."""
        ledger, trader = self.ledger, self._trader
        if self._bankrupt:
            self.notes.append((0.0, 0.0, math.nan, math.nan, 0.0, 0))
            self.unscaled.append(self._nothing)
            ledger.settle(self._nothing, returns, 0.0)
            return
        decision = self.decision or self.decide()
        flags = trader.trade(decision, ledger.weights, date)
        if flags != self._flags:
            self._announce_limits(flags)
        if flags & HOLDING or ledger.rows:
            order, cash_rate = trader.order, self._cash_rates.on(date)
            forecast, unscaled_vol = self._forecasts(trader, decision, flags)
            self.notes.append(
                (order.gearing, forecast, unscaled_vol, order.target, cash_rate, flags & _ANY_LIMIT)
            )
            self.unscaled.append(order.unscaled)
            ledger.settle(trader.held, returns, cash_rate)

    def learn(self, returns: Floats) -> None:
        """Close the day, once the tape has it."""
        decision, self.decision = self.decision, None
        if self._learner is not None and decision is not None and decision.shadow is not None:
            holding = self._flags & HOLDING
            outcome = Outcome(
                earnings(decision.shadow, returns),
                decision.volatility,
                self.ledger.entry("gross") if holding else 0.0,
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
        decision, trader = self.decide(), self._trader.rehearsal()
        flags = trader.trade(decision, self.ledger.weights, date)
        last_gearing = self._last_gearing
        forecast, _ = self._forecasts(trader, decision, flags)
        self._last_gearing = last_gearing
        return trader.held, forecast

    def _forecasts(self, trader: Trader, decision: Decision, flags: int) -> tuple[float, float]:
        """The volatility of the weights held, and of the unscaled weights in force."""
        order, decider = trader.order, self.decider
        if decider.rule is None:
            volatility = self.market.risk(DEFAULT_RISK).portfolio_volatility
            held = volatility(trader.held)
            same = order.gearing == 1 and not flags & OFF_TARGET
            return held, held if same else volatility(order.unscaled)
        if order.gearing > 0:
            self._last_gearing = order.gearing
        gearing = self._last_gearing  # a position can outlast its order in a closed market
        if order is decision or order.shadow is not order.unscaled:
            unscaled = order.volatility
        else:
            unscaled = decider.forecast(order.unscaled)
        if not flags & HOLDING:
            return 0.0, unscaled
        if flags & OFF_TARGET:
            return gearing * decider.forecast(trader.held / gearing), unscaled
        return gearing * unscaled, unscaled

    def day(self) -> Day:
        """The latest day, for listeners."""
        ledger, date = self.ledger, timestamp(self.tape.date)
        if not ledger.rows:
            return Day(date, self.name, self._nothing.copy(), 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
        gearing, forecast, *_ = self.notes[-1]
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

    def _report(self, kind: str, detail: str, asset: str | None) -> None:
        event = Event(timestamp(self.tape.date), kind, asset, detail, self.name)
        self.events.append(event)
        self._notify(event)
