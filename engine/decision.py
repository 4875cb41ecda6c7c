"""What a portfolio wants to hold at a close: strategy, then gearing, then limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from volgear.datafeeds.arguments import some
from volgear.datafeeds.arrays import FLOAT, Floats, Ints, PerAsset, by_asset
from volgear.datafeeds.errors import SettingError, SimulationError
from volgear.engine.dated import targets
from volgear.engine.limits import Limits
from volgear.engine.market import Market
from volgear.engine.portfolio import Portfolio
from volgear.engine.tape import Tape
from volgear.engine.weight_table import WeightTable
from volgear.riskmodels.compiled import kernel

Report: TypeAlias = Callable[[str, str, str | None], None]

_ALLOWED, _NO_PRICE, _NO_ESTIMATE = range(3)
_REFUSALS = {
    _NO_PRICE: "has not listed, or has delisted: its weight stays in cash",
    _NO_ESTIMATE: "has no risk estimate, so a geared portfolio takes no position in it",
}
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
    """Asks this run's copies of the strategy and the gearing rule, and checks their answers.

    Attributes:
        market: What they see.
        usable: NaN for each asset that may not be held for want of a risk estimate.
    """

    def __init__(self, portfolio: Portfolio, weights: Floats, tape: Tape, report: Report) -> None:
        gearing, given = portfolio.gearing, portfolio.benchmark
        self._benchmark = None if given is None else WeightTable("benchmark", given)
        self._base = np.zeros(len(weights))
        self._tracking = False
        self.market = market = Market(tape, weights, self._base, gearing.risk if gearing else None)
        self.strategy = portfolio.strategy.start(market)
        self.rule = gearing and gearing.start(market)
        self._tape, self._report = tape, report
        self._limits = portfolio.limits or Limits()
        self._has_limits = portfolio.limits is not None
        self._has_buffer = portfolio.buffer > 0
        self._size = len(market.assets)
        self._shape = (self._size,)
        self._refusals = np.zeros((2, self._size), dtype=np.int64)
        self._stance = "flat"
        self.usable = np.zeros(self._size)
        if gearing is not None:
            self._targets = targets(gearing.target)
            self._coverage = market.risk(gearing.risk).coverage
            self.usable = self._coverage.volatility

    def decide(self) -> Decision:
        """The decision at the last close."""
        if self._benchmark is not None:
            self._base[:] = self._benchmark.at(self.market)
        wanted = self.strategy.weights(self.market)
        if not (
            type(wanted) is np.ndarray and wanted.dtype is FLOAT and wanted.shape == self._shape
        ):
            wanted = self._as_array("weights", wanted)
        if self._benchmark is not None:
            wanted = self._bets(wanted)
        unscaled = np.empty(self._size)
        gross, changed = _screen(wanted, self._tape.live, self.usable, self._refusals, unscaled)
        if gross == math.inf:
            infinite = [self.market.assets[asset] for asset in np.flatnonzero(np.isinf(wanted))]
            raise self._fault(self.strategy, f"an infinite weight for {some(infinite) or 'all'}")
        if changed:
            self._announce_refusals()

        decision = Decision(unscaled, unscaled)
        if gross == 0:
            stance = "flat"
            decision.shadow = self._warming_up(wanted)
        else:
            decision.shadow = unscaled
            stance = "invested" if self._gear(decision, gross) else "no_forecast"
        if self._benchmark is not None:
            self._track(decision, wanted)
        if stance != self._stance:
            self._stance = stance
            self._report(stance, _STANCES[stance], None)
        return decision

    def _bets(self, wanted: Floats) -> Floats:
        if self.strategy.needs_benchmark or self.strategy.needs_gearing:
            return wanted
        held = np.where(np.isnan(wanted), 0.0, wanted)
        # A strategy that is still warming up has not bet on selling the whole benchmark.
        return held - self._base if self._tracking or held.any() else np.full(self._size, np.nan)

    def _track(self, decision: Decision, bets: Floats) -> None:
        """The record starts once the bets can be sized, or if there are none to size."""
        if not self._tracking and self._base.any():
            self._tracking = decision.gearing > 0 or not bets.any()
        if self._tracking:
            decision.base = self._base.copy()
        else:
            decision.gearing = 0.0

    def _gear(self, decision: Decision, gross: float) -> bool:
        gearing, rule, market = 1.0, self.rule, self.market
        if rule is not None:
            decision.volatility = volatility = self.forecast(decision.unscaled)
            if not volatility > 0:
                return False
            decision.target = self._targets.on(self._tape.date)
            gearing = rule.multiplier(market, decision.target, volatility)
            if not 0 <= gearing < math.inf:
                raise self._fault(rule, f"a multiplier of {gearing}")
        if self._has_limits:
            limits, base = self._limits, self._base * self._tape.live if self._benchmark else None
            gearing, decision.limited = limits.cap_gearing(gearing, gross, decision.unscaled, base)
        if self._has_buffer:
            unit = self.strategy.unit_position(market, decision.unscaled)
            decision.unit = self._as_array("unit_position", unit)
        decision.gearing = gearing
        return True

    def forecast(self, unscaled: Floats) -> float:
        """The gearing rule's checked forecast for unscaled weights. NaN without a rule."""
        if self.rule is None:
            return math.nan
        volatility = self.rule.volatility(self.market, unscaled)
        if not isinstance(volatility, float | int | np.floating) or volatility < 0:
            raise self._fault(self.rule, f"a volatility of {volatility!r}")
        return volatility if type(volatility) is float else float(volatility)

    def _warming_up(self, wanted: Floats) -> Floats | None:
        """Lets a gearing rule build its record while the risk model warms up, not after it."""
        if self.rule is None:
            return None
        rows, tape = self._coverage.rows, self._tape
        warming = (rows < self._coverage.min_history) & ((rows > 0) | (tape.age == 0))
        shadow = np.where(warming & (tape.live == 1) & ~np.isnan(wanted), wanted, 0.0)
        return shadow if shadow.any() else None

    def _as_array(self, method: str, answer: PerAsset) -> Floats:
        try:
            return by_asset(f"the answer of {method}()", answer, self.market.assets, math.nan)
        except SettingError as error:
            raise self._fault(self.strategy, f"weights that cannot be used: {error}") from None

    def _announce_refusals(self) -> None:
        now, before = self._refusals
        for asset in np.flatnonzero((now != before) & (now != _ALLOWED)):
            self._report("not_held", _REFUSALS[now[asset]], self.market.assets[asset])
        before[:] = now

    def _fault(self, component: object, what: str) -> SimulationError:
        return SimulationError(f"on {self._tape.date}, {type(component).__name__} gave {what}")


@kernel
def _screen(
    wanted: Floats, live: Ints, usable: Floats, refusals: Ints, unscaled: Floats
) -> tuple[float, bool]:
    gross, changed = 0.0, False
    for i in range(len(wanted)):
        weight = 0.0 if math.isnan(wanted[i]) else wanted[i]
        refusal = _ALLOWED
        if math.isinf(weight):
            return math.inf, False
        if weight != 0 and not live[i]:
            weight, refusal = 0.0, _NO_PRICE
        elif weight != 0 and math.isnan(usable[i]):
            weight, refusal = 0.0, _NO_ESTIMATE
        unscaled[i] = weight
        gross += abs(weight)
        refusals[0, i] = refusal
        changed |= refusal != refusals[1, i]
    return gross, changed
