"""What a portfolio wants to hold at a close: strategy, then gearing, then limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.rates import targets
from volgear.engine.history import Tape
from volgear.engine.market import Market
from volgear.engine.portfolio import Portfolio
from volgear.engine.sizing.signals import Signal, fault, shared_signal
from volgear.engine.weight_table import WeightTable
from volgear.riskmodels import RiskEstimate

Report: TypeAlias = Callable[[str, str, str | None], None]

_NUMBERS = (float, int, np.floating)
_STANCES = {
    "flat": "the strategy has no position, or no bet, that can be held",
    "no_forecast": "the gearing rule has no forecast above zero, so it wants no position",
    "invested": "the strategy has a position, and it has a size",
}


@dataclass(slots=True)
class Decision:
    """One close's answer.

    Attributes:
        unscaled: The strategy's weights, or its bets against a benchmark, with 0 for what cannot
            be held.
        unit: The unscaled size of a normal position, which the buffer is a share of.
        shadow: The weights whose return the gearing rule learns from. None if there are none.
        gearing: The multiplier, after limits. 0 means no position.
        volatility: The gearing rule's forecast for `unscaled`.
        target: The annual volatility aimed at. NaN without gearing.
        limited: The flag of the limit that cut `gearing`, or 0.
        base: The benchmark's weights, which are held beneath the geared ones.
    """

    unscaled: Floats
    unit: Floats
    shadow: Floats | None = None
    gearing: float = 0.0
    volatility: float = math.nan
    target: float = math.nan
    limited: int = 0
    base: Floats | None = None


class Decider:
    """Asks this run's strategy and gearing rule, and checks their answers.

    Attributes:
        market: What the gearing rule sees.
        signal: The strategy's answers, which may be one of the clock's shared `signals`.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        weights: Floats,
        tape: Tape,
        signals: list[Signal],
        report: Report,
    ) -> None:
        gearing, given = portfolio.gearing, portfolio.benchmark
        risk = gearing.risk if gearing else None
        self._benchmark = None if given is None else WeightTable("benchmark", given)
        self._base = np.zeros(len(weights))
        self._tracking = False
        self.market = market = Market(tape, weights, self._base, risk)
        shared = signals if given is None else []
        self.signal = shared_signal(shared, portfolio.strategy, market, tape, risk)
        self.rule = gearing and gearing.start(market)
        self._tape, self._report = tape, report
        self._limits = portfolio.limits
        self._has_buffer = portfolio.buffer > 0
        self._stance = "flat"
        self._shares_forecast = gearing is not None and gearing.impersonal()
        if gearing is not None:
            self._targets = targets(gearing.target)
            self._coverage = market.risk(gearing.risk).coverage

    def estimates(self) -> list[RiskEstimate]:
        """The risk estimates that the gearing rule and the strategy have asked for."""
        return list(dict.fromkeys([*self.market.estimates, *self.signal.market.estimates]))

    def decide(self) -> Decision:
        """The decision at the last close."""
        signal, row, benchmark = self.signal, len(self._tape.dates), self._benchmark
        if benchmark is not None:
            self._base[:] = benchmark.at(self.market)
            signal.screen(self._bets(signal.ask()), row)
        elif signal.row != row:
            signal.screen(signal.ask(), row)
        for asset, reason in signal.refused:
            self._report("not_held", reason, asset)

        unscaled = signal.unscaled
        decision = Decision(unscaled, unscaled, unscaled)
        if signal.gross == 0:
            stance = "flat"
            decision.shadow = self._warming_up(signal.wanted)
        else:
            stance = "invested" if self._gear(decision) else "no_forecast"
        if benchmark is not None:
            self._track(decision, signal.wanted)
        if stance != self._stance:
            self._stance = stance
            self._report(stance, _STANCES[stance], None)
        return decision

    def _bets(self, wanted: Floats) -> Floats:
        strategy = self.signal.strategy
        if strategy.needs_benchmark or strategy.needs_gearing:
            return wanted
        held = np.where(np.isnan(wanted), 0.0, wanted)
        # A strategy that is still warming up has not bet on selling the whole benchmark.
        return held - self._base if self._tracking or held.any() else np.full(len(held), np.nan)

    def _track(self, decision: Decision, bets: Floats) -> None:
        """The record starts once the bets can be sized, or if there are none to size."""
        if not self._tracking and self._base.any():
            self._tracking = decision.gearing > 0 or not bets.any()
        if self._tracking:
            decision.base = self._base.copy()
        else:
            decision.gearing = 0.0

    def _gear(self, decision: Decision) -> bool:
        gearing, rule, signal = 1.0, self.rule, self.signal
        if rule is not None:
            if not self._shares_forecast:
                volatility = self.forecast(decision.unscaled)
            elif signal.forecast is None:
                volatility = signal.forecast = self.forecast(decision.unscaled)
            else:
                volatility = signal.forecast
            decision.volatility = volatility
            if not volatility > 0:
                return False
            decision.target = target = self._targets.on(self._tape.date)
            gearing = rule.multiplier(self.market, target, volatility)
            if not 0 <= gearing < math.inf:
                raise fault(self._tape, rule, f"a multiplier of {gearing}")
        if self._limits is not None:
            base = self._base * self._tape.live if self._benchmark else None
            gearing, decision.limited = self._limits.cap_gearing(
                gearing, signal.gross, decision.unscaled, base
            )
        if self._has_buffer:
            decision.unit = signal.unit()
        decision.gearing = gearing
        return True

    def forecast(self, unscaled: Floats) -> float:
        """The gearing rule's checked forecast for unscaled weights. NaN without a rule."""
        if self.rule is None:
            return math.nan
        volatility = self.rule.volatility(self.market, unscaled)
        if not isinstance(volatility, _NUMBERS) or volatility < 0:
            raise fault(self._tape, self.rule, f"a volatility of {volatility!r}")
        return float(volatility)

    def _warming_up(self, wanted: Floats) -> Floats | None:
        """Lets a gearing rule build its record while the risk model warms up, not after it."""
        if self.rule is None or np.isnan(wanted).all():
            return None
        rows, tape = self._coverage.rows, self._tape
        warming = (rows < self._coverage.min_history) & ((rows > 0) | (tape.age == 0))
        shadow = np.where(warming & (tape.live == 1) & ~np.isnan(wanted), wanted, 0.0)
        return shadow if shadow.any() else None
