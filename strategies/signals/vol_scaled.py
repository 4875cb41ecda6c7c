"""Strategies that size each asset by a signal over its volatility."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, Ints, PerAsset, empty
from volgear.core.kernels import Row, bound, day_kernel
from volgear.core.settings import quiet
from volgear.core.spans import Daily, Span, check_span
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel

_ROUNDING = 1e-12


class VolScaled(Strategy):
    """A strategy whose normal position is 1 / volatility."""

    needs_gearing: ClassVar[bool] = True
    risk: RiskModel

    def impersonal(self) -> bool:
        return type(self) in (VolScaledLong, TSMOM)  # a subclass may look at its own weights

    def unit_position(self, market: Market, weights: Floats) -> Floats:
        unit: Floats = np.reciprocal(market.risk(self.risk).coverage.volatility)
        return unit


@dataclass(frozen=True)
class VolScaledLong(VolScaled):
    """Long every asset, with a weight of 1 / its annual volatility. It needs gearing.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.VolScaledLong(), vg.ExAnte(0.10)))
    >>> print((result.next_weights > 0).all())
    True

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
        weights, size = empty(len(market.assets)), market.risk(self.risk).coverage.volatility
        _size_long(market._history.age, market.rows(self.min_history), size, weights)
        return weights

    def warm_up(self) -> Mapping[str, Span]:
        return {f"VolScaledLong(min_history={self.min_history!r})": self.min_history}


@dataclass(frozen=True)
class TSMOM(VolScaled):
    """Time-series momentum: signal / annual volatility. It needs gearing.

    The signal is an asset's compounded return in excess of cash over `lookback`, over its annual
    volatility.

    Source: Moskowitz, Ooi and Pedersen (2012).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM("6M", sign=True), vg.ExAnte(0.10)))
    >>> print(result.next_weights["SP500"] < 0)
    True

    Attributes:
        lookback: Rows in the signal, or a time such as "12M". An asset is held once it is so old.
        sign: Use only the sign of the signal.
        risk: The model of each asset's volatility.
        signal_risk: The model of the volatility in the signal, if that is not `risk`.
    """

    lookback: Span = Daily(260)
    _: KW_ONLY
    sign: bool = False
    risk: RiskModel = DEFAULT_RISK
    signal_risk: RiskModel | None = quiet(None)

    def __post_init__(self) -> None:
        check_span("lookback", self.lookback)
        check_type("sign", self.sign, bool, "True")
        if self.signal_risk is not None:
            check_type("signal_risk", self.signal_risk, RiskModel, "EWMA(250, 250)")
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def weights(self, market: Market) -> Floats:
        weights = market.trailing_return(self.lookback, excess=True)
        _size_trends(*self._sizes(market), self.sign, weights)
        return weights

    def _sizes(self, market: Market) -> tuple[Floats, Floats]:
        """The volatilities of the signal and of the position. They change in place."""
        size = market.risk(self.risk).coverage.volatility
        return market.risk(self.signal_risk or self.risk).coverage.volatility, size

    def _quickest_weights(self, market: Market) -> Callable[[], PerAsset]:
        rows, history, count = self.lookback, market._history, len(market.assets)
        if type(self) is not TSMOM or isinstance(rows, str) or market._cash is not None:
            return super()._quickest_weights(market)
        size, dates = bound(_size_trends, *self._sizes(market), self.sign), history.dates

        def weights() -> Floats:
            trends, fill = empty(count), history.trailing_return
            fill(len(dates), rows, trends)
            size(trends)
            return trends

        return weights

    def warm_up(self) -> Mapping[str, Span]:
        return {f"TSMOM(lookback={self.lookback!r})": self.lookback}


@day_kernel
def _size_long(age: Ints, least: int, volatility: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 1 / volatility[i] if age[i] >= least else np.nan


@day_kernel
def _size_trends(of_signal: Floats, volatility: Floats, sign: bool, trends: Row) -> None:
    for i in range(len(trends)):
        if not sign:
            trends[i] /= of_signal[i]
        elif abs(trends[i]) < _ROUNDING:  # a price that is back where it was
            trends[i] = 0.0
        else:
            trends[i] /= abs(trends[i])
        trends[i] /= volatility[i]
