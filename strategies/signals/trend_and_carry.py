"""The usual rules of a futures programme. x is an asset's running sum of excess returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, with_room
from volgear.core.errors import SettingError
from volgear.core.spans import Daily, Span, check_span, length_in_rows
from volgear.engine import Market
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel
from volgear.strategies.signals.forecasts import Forecast


class _Memory:
    """One run's sums of returns, and exponential averages like pandas' `ewm(span=)`."""

    def __init__(self, market: Market) -> None:
        self._sums, self._rows = np.zeros((1, len(market.assets))), 0
        self._averages: dict[str, Floats] = {}

    @staticmethod
    def of(rule: Forecast, market: Market) -> "_Memory":
        memory: _Memory = vars(rule).get("_memory") or vars(rule).setdefault(
            "_memory", _Memory(market)
        )
        return memory

    def sums(self, market: Market, rows: int) -> Floats:
        """The last rows of x, in which a holiday is 0."""
        returns = market.history(excess=True)
        self._sums = with_room(self._sums, len(returns) + 1)
        for row in range(self._rows, len(returns)):
            self._sums[row + 1] = self._sums[row] + np.where(
                np.isnan(returns[row]), 0.0, returns[row]
            )
        self._rows = len(returns)
        return self._sums[max(self._rows + 1 - rows, 0) : self._rows + 1]

    def average(self, name: str, span: float, values: Floats) -> Floats:
        """Take in today's values. NaN adds nothing, and is NaN."""
        if name not in self._averages:
            self._averages[name] = np.zeros((2, len(values)))
        (total, weight), known = self._averages[name], ~np.isnan(values)
        self._averages[name] *= 1 - 2 / (max(span, 1.0) + 1)
        total += np.where(known, values, 0.0)
        weight += known
        return np.asarray(total / np.where(known, weight, np.nan))


def _rows(name: str, span: Span, market: Market) -> float:
    return length_in_rows(name, span, market.periods_per_year)


@dataclass(frozen=True)
class EWMAC(Forecast):
    """A crossover: (the exponential average of x with the span `fast` − that with `slow`) / σ.

    x is the running sum of an asset's excess returns, and σ its annual volatility. It is held once
    it is `slow` rows old. The raw forecast is scaled as for any `Forecast`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2017")
    >>> result = vg.backtest(data, vg.Portfolio(vg.EWMAC(8, 32), vg.Steady(0.10)))

    Attributes:
        fast, slow: Rows, or times. A span s has the decay 1 − 2 / (s + 1).
        risk: The model of σ.
    """

    fast: Span = Daily(16)
    slow: Span = Daily(64)
    _: KW_ONLY
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_span("fast", self.fast)
        check_span("slow", self.slow)
        check_type("risk", self.risk, RiskModel, "EWMA()")
        if length_in_rows("fast", self.fast, 260) >= length_in_rows("slow", self.slow, 260):
            raise SettingError(f"fast ({self.fast!r}) must be shorter than slow ({self.slow!r})")

    def raw(self, market: Market) -> Floats:
        memory, age, slow = _Memory.of(self, market), market.age, _rows("slow", self.slow, market)
        x = np.where(age > 0, memory.sums(market, 1)[0], np.nan)
        gap = memory.average("fast", _rows("fast", self.fast, market), x) - memory.average(
            "slow", slow, x
        )
        return np.where(age >= slow, gap / market.risk(self.risk).coverage.volatility, np.nan)

    def warm_up(self) -> Mapping[str, Span]:
        return {f"EWMAC(slow={self.slow!r})": self.slow}


@dataclass(frozen=True)
class Breakout(Forecast):
    """(x − the middle of its range over `window`) / that range, smoothed over a quarter as long.

    x is the running sum of an asset's excess returns. It is held once it is `window` rows old. The
    raw forecast is scaled as for any `Forecast`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2017")
    >>> result = vg.backtest(data, vg.Portfolio(vg.Breakout(80), vg.Steady(0.10)))

    Attributes:
        window: Rows, or a time.
        risk: The model of the volatility by which the forecast is divided.
    """

    window: Span = Daily(80)
    _: KW_ONLY
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_span("window", self.window, low=2)
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def raw(self, market: Market) -> Floats:
        memory, rows = _Memory.of(self, market), round(_rows("window", self.window, market))
        x = memory.sums(market, max(rows, 2))
        high, low = x.max(axis=0), x.min(axis=0)
        width = np.where((market.age >= rows) & (high > low), high - low, np.nan)
        return memory.average("place", rows / 4, (x[-1] - (high + low) / 2) / width)

    def warm_up(self) -> Mapping[str, Span]:
        return {f"Breakout(window={self.window!r})": self.window}


@dataclass(frozen=True)
class Carry(Forecast):
    """The exponential average of carry / σ, with carry the annual return if no price moves.

    `futures_market` gives the field, or add your own with `with_fields`. An asset without it is not
    held. The raw forecast is scaled as for any `Forecast`.

    >>> import pandas as pd, volgear as vg
    >>> data = vg.sample_data().select(["AUD", "JPY"], start="2017")
    >>> carry = pd.DataFrame({"AUD": 0.005, "JPY": -0.012}, ["2016-12-30"])
    >>> data = vg.with_fields(data, carry=carry)
    >>> result = vg.backtest(data, vg.Portfolio(vg.Carry(), vg.Steady(0.10)))

    Attributes:
        span: Of the average: rows, or a time.
        field: The name of the field that holds the carry.
        risk: The model of the annual volatility σ.
    """

    span: Span = Daily(65)
    _: KW_ONLY
    field: str = "carry"
    risk: RiskModel = DEFAULT_RISK
    reads_quotes: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_span("span", self.span)
        check_type("field", self.field, str, "'carry'")
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def raw(self, market: Market) -> Floats:
        volatility = market.risk(self.risk).coverage.volatility
        if np.isnan(volatility).all():  # by hand, the field may come with the first step
            return volatility
        ratio = market.field(self.field) / volatility
        return _Memory.of(self, market).average("carry", _rows("span", self.span, market), ratio)
