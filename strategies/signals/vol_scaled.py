"""Strategies that size each asset by a signal over its volatility."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.kernels import day_kernel, direct
from volgear.core.spans import Daily, Span, check_span
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel

_ROUNDING = 1e-12


class _VolScaled(Strategy):
    needs_gearing: ClassVar[bool] = True
    risk: RiskModel

    def impersonal(self) -> bool:
        return type(self) in (VolScaledLong, TSMOM)  # a subclass may look at its own weights

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        unit: Floats = np.reciprocal(market.risk(self.risk).coverage.volatility)
        return unit


@dataclass(frozen=True)
class VolScaledLong(_VolScaled):
    """Long every asset, with a weight of 1 / its annual volatility. It needs gearing.

    Attributes:
        min_history: Rows, or a time such as "1Y", that an asset must have before it is held.
        risk: The model of each asset's volatility.
    """

    min_history: Span = Daily(260)
    _: KW_ONLY
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_span("min_history", self.min_history)
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def weights(self, market: Market) -> Floats:
        weights: Floats = 1 / market.risk(self.risk).coverage.volatility
        weights[market.age < market.rows(self.min_history)] = np.nan
        return weights

    def warm_up(self) -> Mapping[str, Span]:
        return {f"VolScaledLong(min_history={self.min_history!r})": self.min_history}


@dataclass(frozen=True)
class TSMOM(_VolScaled):
    """Time-series momentum: signal / annual volatility. It needs gearing.

    The signal is an asset's compounded return in excess of cash over `lookback`, over its annual
    volatility.

    Attributes:
        lookback: Rows in the signal, or a time such as "12M". An asset is held once it is so old.
        sign: Use only the sign of the signal.
        risk: The model of each asset's volatility.
    """

    lookback: Span = Daily(260)
    _: KW_ONLY
    sign: bool = False
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_span("lookback", self.lookback)
        check_type("sign", self.sign, bool, "True")
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def weights(self, market: Market) -> Floats:
        weights = market.trailing_return(self.lookback, excess=True)
        direct(_size_trends)(weights, market.risk(self.risk).coverage.volatility, self.sign)
        return weights

    def warm_up(self) -> Mapping[str, Span]:
        return {f"TSMOM(lookback={self.lookback!r})": self.lookback}


@day_kernel
def _size_trends(trends: Floats, volatility: Floats, sign: bool) -> None:
    for i in range(len(trends)):
        if not sign:
            trends[i] /= volatility[i]
        elif abs(trends[i]) < _ROUNDING:  # a price that is back where it was
            trends[i] = 0.0
        else:
            trends[i] /= abs(trends[i])
        trends[i] /= volatility[i]
