"""A volatility for each position, and none for the whole."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from volgear.core.arrays import Floats
from volgear.engine import Market
from volgear.strategies.gearing.ex_ante import ExAnte


@dataclass(frozen=True)
class EachAsset(ExAnte):
    """Holds sign(weight) × target / σ of each asset, divided by the number of positions.

    Only the signs of the strategy's weights count. The portfolio runs at whatever the correlations
    give, so its result has no target. The source is Moskowitz, Ooi and Pedersen (2012).

    >>> import volgear as vg
    >>> factor = vg.Portfolio(vg.TSMOM("12M", sign=True), vg.EachAsset(0.40), rebalance="monthly")

    Attributes:
        target: Each position's annual volatility, before the division.
        risk: The model of σ.
    """

    has_target: ClassVar[bool] = False

    def reshape(self, market: Market, weights: Floats) -> Floats:
        volatility = market.risk(self.risk).coverage.volatility
        return np.where(
            weights == 0, 0.0, np.sign(weights) / volatility / np.count_nonzero(weights)
        )

    def multiplier(self, market: Market, target: float, volatility: float) -> float:
        return target
