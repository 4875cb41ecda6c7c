"""Gearing that changes only when volatility is unusually high or low."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import deque
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.core.spans import Daily, Span, check_span, rows_in
from volgear.engine import Gearing, Market, Outcome
from volgear.engine.interfaces import started


class _Past:
    """Earlier forecasts, and the gearing last set for a target of 1."""

    def __init__(self) -> None:
        self.in_order: deque[float] = deque()
        self.by_size: list[float] = []
        self.unit_gearing = math.nan
        self.regeared = True

    def add(self, volatility: float, window: int) -> None:
        self.in_order.append(volatility)
        insort(self.by_size, volatility)
        while len(self.in_order) > window:
            del self.by_size[bisect_left(self.by_size, self.in_order.popleft())]


@dataclass(frozen=True)
class Conditional(Gearing):
    """Follows another rule only while its forecast is extreme among its own earlier forecasts.

    >>> import volgear as vg
    >>> rule = vg.Conditional(vg.ExAnte(0.10), lower=0.2, upper=0.8)

    Attributes:
        rule: The rule to follow. It gives the target and the forecasts.
        lower, upper: It regears when less than `lower`, or more than `upper`, of the earlier
            forecasts are below today's.
        window: How many earlier forecasts count, or for how long, as in "5Y".
        min_history: Until there are this many, it regears every day.
        between: The gearing at other times, such as 1 for the strategy's own weights. None keeps
            the last gearing, in proportion to the target.
    """

    rule: Gearing
    lower: float = 0.2
    upper: float = 0.8
    _: KW_ONLY
    window: Span = Daily(1300)
    min_history: Span = Daily(260)
    between: float | None = None
    _past: _Past = field(default_factory=_Past, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_type("rule", self.rule, Gearing, "ExAnte(0.10)")
        if not self.rule.has_target:
            raise SettingError("rule must aim at a volatility for the whole, as ExAnte(0.10) does")
        if check_number("lower", self.lower, high=1) > check_number("upper", self.upper, high=1):
            raise SettingError(f"lower ({self.lower:g}) must not be above upper ({self.upper:g})")
        check_span("min_history", self.min_history)
        check_span(
            "window", self.window, low=self.min_history if isinstance(self.min_history, int) else 1
        )
        if self.between is not None:
            check_number("between", self.between)
        object.__setattr__(self, "target", self.rule.target)
        object.__setattr__(self, "risk", self.rule.risk)

    def start(self, market: Market) -> Self:
        return replace(self, rule=started(self.rule, market))

    def volatility(self, market: Market, weights: Floats) -> float:
        return self.rule.volatility(market, weights)

    def multiplier(self, market: Market, target: float, volatility: float) -> float:
        past, count, periods = self._past, len(self._past.by_size), market.periods_per_year
        least = rows_in("min_history", self.min_history, periods)
        past.regeared = (
            count < least
            or math.isnan(past.unit_gearing)
            or bisect_right(past.by_size, volatility) < self.lower * count
            or bisect_left(past.by_size, volatility) > self.upper * count
        )
        past.add(volatility, max(rows_in("window", self.window, periods), least))
        if not past.regeared:
            return (
                past.unit_gearing * target if self.between is None else self.between * (target > 0)
            )
        gearing = self.rule.multiplier(market, target, volatility)
        past.unit_gearing = gearing / target if target > 0 else math.nan
        return gearing

    def observe(self, market: Market, outcome: Outcome) -> None:
        # To the rule, a gearing that is held is a limit: its feedback must not wind up.
        limited = outcome.limited or not self._past.regeared
        self.rule.observe(market, replace(outcome, limited=limited))

    def warm_up(self) -> Mapping[str, Span]:
        return self.rule.warm_up()
