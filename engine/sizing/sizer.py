"""Stage 2: from a signal to the ideal weights, by the gearing rule and within the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan
from types import NoneType

import numpy as np

from volgear.core.arrays import NUMBERS, Floats, empty
from volgear.core.kernels import Row, bound, day_kernel
from volgear.core.rates import targets
from volgear.engine.execution.rules import Buffer
from volgear.engine.interfaces import Gearing, RebalanceRule, started
from volgear.engine.listeners import Report
from volgear.engine.market import Market, View, fault
from volgear.engine.portfolio import Portfolio
from volgear.engine.sizing.group_caps import group_caps
from volgear.engine.sizing.limits import GROUP, WEIGHT
from volgear.engine.sizing.signals import Signal
from volgear.engine.weight_table import SUSPECT, doubtful_units

INVESTED = "invested"
_STANCES = {
    "flat": "the strategy has no position, or no bet, that can be held",
    "no_forecast": "the gearing rule has no forecast above zero, so it wants no position",
    INVESTED: "the strategy has a position, and it has a size",
}


@dataclass(slots=True)
class Decision:
    """What a portfolio wants to hold after one close.

    Attributes:
        signal: What it was sized from.
        ideal: The benchmark's weights plus gearing × the unscaled ones, within the limits.
        paper_weights: Those whose return the gearing rule learns from. None if there are none.
        gearing: The multiplier, after limits. 0 means no position.
        volatility: The gearing rule's forecast for the unscaled weights.
        target: The annual volatility aimed at. NaN without gearing.
        limited: The flags of the limits that cut `ideal`.
        base: The benchmark's weights, once they are held.
    """

    signal: Signal
    ideal: Floats
    paper_weights: Floats | None = None
    gearing: float = 0.0
    volatility: float = math.nan
    target: float = math.nan
    limited: int = 0
    base: Floats | None = None

    @classmethod
    def to_hold(cls, weights: Floats) -> "Decision":
        """These weights as they are, with no strategy behind them."""
        weights = np.ascontiguousarray(weights)
        return cls(Signal(weights, weights, 0.0, None), weights)


class _SizingMarket(Market):
    """What a gearing rule sees."""

    def __init__(self, view: View, rebalance: RebalanceRule | None, lag: int) -> None:
        super().__init__(*view)
        self._rebalance, self._lag = rebalance, lag
        self.unscaled = np.zeros(self._size)

    @property
    def unscaled_weights(self) -> Floats:
        return self.unscaled.copy()

    @property
    def lag(self) -> int:
        return self._lag

    @property
    def holding_period(self) -> float:
        if self._rebalance is None:
            return 1.0
        rows = self._rebalance.holding_period(self)
        if not (isinstance(rows, NUMBERS) and rows > 0):
            raise fault(self, self._rebalance, f"a holding period of {rows!r}, not of some rows")
        return float(rows)


class PositionSizer:
    """Asks one run's gearing rule, and checks its answers.

    Attributes:
        rule: The run's copy of the gearing rule.
        own_trading: Whether whole lots, or a rule other than a buffer, decide what is held.
        stance: The kind of its last event, such as `INVESTED`.
        tracking: Whether the benchmark is held. That starts once the bets against it can be sized.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        view: View,
        rebalance: RebalanceRule | None,
        report: Report,
        caution: Callable[[str | None], bool],
    ) -> None:
        """`rebalance` is the run's copy of that rule, or None if every close trades."""
        gearing, history = portfolio.gearing, view[0]
        market = _SizingMarket(view, rebalance, portfolio.lag)
        self.market, self.rule = market, gearing and started(gearing, market)
        self.tracking = self._warned = False
        self._caution = caution
        lumpy = portfolio.account is not None and portfolio.account.lots is not None
        self.own_trading = lumpy or type(portfolio.trading) not in (NoneType, Buffer)
        self._history, self._report, self._limits = history, report, portfolio.limits
        self.stance, self._size = "flat", len(market.assets)
        self._nothing, self._groups = np.zeros(self._size), group_caps(self._limits, market)
        self._ideal = bound(
            ideal_weights, float((self._limits and self._limits.max_weight) or math.inf)
        )
        self._elaborate = not gearing or self._limits is not None or portfolio.benchmark is not None
        if gearing is not None:
            self._geared: Signal | None = None
            self._targets, self._impersonal = targets(gearing.target), gearing.impersonal()
            self._constant = self._targets.constant
            self._coverage = market.risk(gearing.risk).coverage

    def plain_target(self) -> float | None:
        """The one target, if the gearing is always just that over the signal's volatility."""
        plain = self._impersonal and type(self.rule).multiplier is Gearing.multiplier  # type: ignore[union-attr]
        return self._constant if plain else None

    def gear(self, signal: Signal) -> tuple[float, float, float]:
        """The rule's multiplier, forecast and target for a position. It is asked once a close."""
        if signal is not self._geared:
            rule, market, gearing, target = self.rule, self.market, 0.0, nan
            assert rule is not None
            volatility = signal.volatility if self._impersonal else self.forecast(signal.unscaled)
            if volatility > 0.0:
                target = self._constant or self._targets.on(self._history.date)
                market.unscaled = signal.unscaled
                gearing = rule.multiplier(market, target, volatility)
                if not (gearing >= 0.0 and gearing < inf):
                    raise fault(market, rule, f"a multiplier of {gearing}")
            self._geared, self._gear = signal, (gearing, volatility, target)
        return self._gear

    def size(self, signal: Signal) -> Decision:
        """The decision at the last close."""
        base, unscaled = signal.base, signal.unscaled
        paper: Floats | None = unscaled
        stance, gearing, limited = INVESTED, 1.0, 0
        volatility = target = nan
        if not signal.gross:
            stance, gearing, paper = "flat", 0.0, self._warming_up(signal.wanted)
        elif self.rule is not None:
            gearing, volatility, target = self.gear(signal)
            if not volatility > 0.0:
                stance = "no_forecast"
            if not self.rule.has_target:
                target = nan
        if self._elaborate:
            gearing, limited, base = self._within_bounds(signal, gearing, stance)
        ideal, gear = empty(self._size), self._ideal
        limited |= gear(self._nothing if base is None else base.copy(), gearing, unscaled, ideal)
        if self._groups is not None and self._groups.cap(ideal):
            limited |= GROUP
        if signal.refused or stance != self.stance:
            self._announce(signal, stance)
        return Decision(signal, ideal, paper, gearing, volatility, target, limited, base)

    def _within_bounds(
        self, signal: Signal, gearing: float, stance: str
    ) -> tuple[float, int, Floats | None]:
        """The gearing that the limits leave, their flags, and the benchmark if it is to be held."""
        base, unscaled, limited = signal.base, signal.unscaled, 0
        if self._limits is not None and stance == INVESTED:
            listed = None if base is None else base * self._history.live
            gearing, limited = self._limits.cap_gearing(gearing, signal.gross, unscaled, listed)
        if base is not None and not self.tracking:
            self.tracking = bool(base.any() and (gearing > 0 or limited or not signal.wanted.any()))
            base, gearing = (base, gearing) if self.tracking else (None, 0.0)
        if self.rule is None and gearing * signal.gross >= SUSPECT and not self._warned:
            self._warned = self._caution(
                doubtful_units("weights", gearing * unscaled, self._history.funded)
            )
        return gearing, limited, base

    def _announce(self, signal: Signal, stance: str) -> None:
        for asset, reason in signal.refused:
            self._report("not_held", reason, asset)
        if stance != self.stance:
            self.stance = stance
            self._report(stance, _STANCES[stance], None)

    def forecast(self, unscaled: Floats) -> float:
        """The gearing rule's checked forecast for unscaled weights."""
        assert self.rule is not None
        volatility = self.rule.volatility(self.market, unscaled)
        if type(volatility) is float and volatility >= 0.0:
            return volatility
        if not isinstance(volatility, NUMBERS) or volatility < 0:
            raise fault(self.market, self.rule, f"a volatility of {volatility!r}")
        return float(volatility)

    def quickest_forecast(self) -> Callable[[Floats], float]:
        """`forecast`, for one row of floats."""
        assert self.rule is not None
        if self._impersonal:
            return self.market.risk(self.rule.risk).portfolio_volatility
        return self.forecast

    def _warming_up(self, wanted: Floats) -> Floats | None:
        """Lets a gearing rule build its record while the risk model warms up, not after it."""
        if self.rule is None or np.isnan(wanted).all():
            return None
        rows, history = self._coverage.rows, self._history
        warming = (rows < self._coverage.min_history) & ((rows > 0) | (history.age == 0))
        weights = np.where(warming & (history.live == 1) & ~np.isnan(wanted), wanted, 0.0)
        return weights if weights.any() else None


@day_kernel
def ideal_weights(cap: float, base: Row, gearing: float, unscaled: Row, out: Row) -> int:
    capped = False
    for i in range(len(out)):
        weight = gearing * unscaled[i] + base[i]
        out[i] = min(max(weight, -cap), cap)
        capped |= out[i] != weight
    return WEIGHT * capped
