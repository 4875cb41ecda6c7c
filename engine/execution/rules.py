"""The built-in rules for when to trade, and how far."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from volgear.core.arguments import check_choice, check_number
from volgear.core.arrays import Floats
from volgear.core.calendar import PERIODS, as_date
from volgear.core.clock import YEAR
from volgear.core.errors import DataError, SettingError
from volgear.core.kernels import inner_kernel
from volgear.engine.interfaces import RebalanceRule, TradingRule
from volgear.engine.market import Market

_A_YEAR = {"daily": math.inf, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}


@dataclass(frozen=True)
class Schedule(RebalanceRule):
    """Trades at the last close of each calendar period, or on given dates.

    The first decision to hold anything trades too. `period` is "daily", "weekly", "monthly",
    "quarterly", "yearly" or "never"; or a list of dates, of which one with no close trades at the
    next close.

    >>> import volgear as vg
    >>> month_end = vg.Schedule("monthly")  # what vg.Portfolio(rebalance="monthly") means
    >>> reviews = vg.Schedule(["2024-03-15", "2024-09-20"])
    """

    period: "str | Sequence[Any]"
    starts_at_once: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if isinstance(self.period, str):
            check_choice("period", self.period, PERIODS)
            return
        try:
            dates = {as_date(date) for date in self.period}
        except (DataError, TypeError) as error:
            raise SettingError(f"rebalance must be a period or a list of dates: {error}") from None
        object.__setattr__(self, "period", tuple(sorted(dates)))

    def due(self, market: Market, ideal: Floats) -> bool:
        if isinstance(self.period, str):
            return market.ends(self.period)
        closes = market.previous_date.date(), market.date.date()
        return bisect_right(self.period, closes[0]) < bisect_right(self.period, closes[1])

    def holding_period(self, market: Market) -> float:
        if isinstance(self.period, str):
            years = 1 / _A_YEAR[self.period] if self.period in _A_YEAR else math.inf
        else:
            close = market.date.date()
            later: Sequence[Any] = self.period[bisect_right(self.period, close) :][:1]
            years = (later[0] - close).days / YEAR if later else math.inf
        return max(years * market.periods_per_year, 1.0)


@dataclass(frozen=True)
class Buffer(TradingRule):
    """Trades each asset only to the edge of its ideal weight ± `size` × `market.unit_position`.

    An asset that is not held yet goes all the way to its ideal.

    >>> import volgear as vg
    >>> band = vg.Buffer(0.1)  # what vg.Portfolio(buffer=0.1) means
    """

    size: float

    def __post_init__(self) -> None:
        check_number("size", self.size, high=1)

    def trade(self, market: Market, ideal: Floats) -> Floats:
        weights = market.weights
        to_edge(weights, ideal, market.unit_position, self.size, weights)
        return weights


@inner_kernel
def to_edge(weights: Floats, ideal: Floats, unit: Floats, size: float, out: Floats) -> None:
    for i in range(len(weights)):
        band = size * unit[i] if weights[i] else 0.0
        out[i] = min(max(weights[i], ideal[i] - band), ideal[i] + band)
