"""The built-in rules for when to trade, and how far."""

from dataclasses import dataclass
from typing import ClassVar

from volgear.core.arguments import check_choice, check_number
from volgear.core.arrays import Floats
from volgear.core.calendar import PERIODS
from volgear.core.kernels import day_kernel
from volgear.engine.interfaces import RebalanceRule, TradingRule
from volgear.engine.market import Market


@dataclass(frozen=True)
class Schedule(RebalanceRule):
    """Trades at the last close of each calendar period, and at the first decision to hold anything.

    `period` is "daily", "weekly", "monthly", "quarterly" or "never".

    >>> month_end = Schedule("monthly")  # what Portfolio(rebalance="monthly") means
    """

    period: str
    starts_at_once: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("period", self.period, PERIODS)

    def due(self, market: Market, ideal: Floats) -> bool:
        return market.ends(self.period)


@dataclass(frozen=True)
class Buffer(TradingRule):
    """Trades each asset only to the edge of its ideal weight ± `size` × `market.unit_position`.

    >>> band = Buffer(0.1)  # what Portfolio(buffer=0.1) means
    """

    size: float

    def __post_init__(self) -> None:
        check_number("size", self.size, high=1)

    def trade(self, market: Market, ideal: Floats) -> Floats:
        weights = market.weights
        _to_edge(weights, ideal, market.unit_position, self.size)
        return weights


@day_kernel
def _to_edge(weights: Floats, ideal: Floats, unit: Floats, size: float) -> None:
    for i in range(len(weights)):
        band = size * unit[i]
        weights[i] = min(max(weights[i], ideal[i] - band), ideal[i] + band)
