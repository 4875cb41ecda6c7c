"""Strategies that size each asset by a signal over its volatility."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from volgear.datafeeds.arguments import check_count, check_type
from volgear.datafeeds.arrays import Floats
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel


class _VolScaled(Strategy):
    needs_gearing: ClassVar[bool] = True
    risk: RiskModel

    @abstractmethod
    def _signal(self, market: Market, volatility: Floats) -> Floats: ...

    def weights(self, market: Market) -> Floats:
        volatility = market.risk(self.risk).volatility()
        return self._signal(market, volatility) / volatility

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        return 1 / market.risk(self.risk).volatility()


@dataclass(frozen=True)
class VolScaledLong(_VolScaled):
    """Long every asset, with a weight of 1 / its annual volatility. It needs gearing.

    Attributes:
        min_history: Rows that an asset must have before it is held.
        risk: The model of each asset's volatility.
    """

    min_history: int = 260
    _: KW_ONLY
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_count("min_history", self.min_history)
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def _signal(self, market: Market, volatility: Floats) -> Floats:
        return np.where(market.age >= self.min_history, 1.0, np.nan)

    def warm_up(self) -> dict[str, int]:
        return {f"VolScaledLong(min_history={self.min_history})": self.min_history}


@dataclass(frozen=True)
class TSMOM(_VolScaled):
    """Time-series momentum: signal / annual volatility. It needs gearing.

    The signal is an asset's compounded return over `lookback` rows, over its annual volatility.

    Attributes:
        lookback: Rows in the signal. An asset is held once it has this many.
        sign: Use only the sign of the signal.
        risk: The model of each asset's volatility.
    """

    lookback: int = 260
    _: KW_ONLY
    sign: bool = False
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_count("lookback", self.lookback)
        check_type("sign", self.sign, bool, "True")
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def _signal(self, market: Market, volatility: Floats) -> Floats:
        trend = market.trailing_return(self.lookback)
        if self.sign:  # a price that is back where it was leaves only rounding error
            return np.sign(trend.round(12))
        return trend / volatility

    def warm_up(self) -> dict[str, int]:
        return {f"TSMOM(lookback={self.lookback})": self.lookback}
