"""Strategies that hold a forecast of a standard size over volatility, and blends of those."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, PerAsset
from volgear.core.spans import Span
from volgear.engine import Market
from volgear.engine.interfaces import DEFAULT_RISK, started
from volgear.engine.market import fault, weights_from
from volgear.riskmodels import RiskModel
from volgear.strategies.signals.blend import shares_of, shortest_wait
from volgear.strategies.signals.vol_scaled import VolScaled

_CAP = 2.0


class _Pool:
    """The sizes of all raw forecasts so far, and the last close's answer."""

    def __init__(self) -> None:
        self.total, self.count, self.close, self.forecasts = 0.0, 0, -1, np.zeros(0)


class Forecast(VolScaled):
    """Weights of forecast / volatility. Subclass it and write `raw`. It needs gearing.

    A forecast is the raw one over the mean size of all raw ones up to that close, pooled over the
    assets, and capped at ±2. The method is that of Carver's Systematic Trading (2015).

    >>> import volgear as vg
    >>> class Reversal(vg.Forecast):
    ...     def raw(self, market):
    ...         return -market.trailing_return(5) / market.risk(self.risk).volatility()

    Attributes:
        risk: The model of each asset's volatility.
    """

    risk: RiskModel = DEFAULT_RISK

    @abstractmethod
    def raw(self, market: Market) -> PerAsset:
        """Each asset's forecast, on any one scale. NaN means none. Each close asks once."""

    def forecasts(self, market: Market) -> Floats:
        """The scaled and capped forecasts at this close."""
        pool: _Pool = vars(self).setdefault("_pool", _Pool())
        if pool.close != (close := len(market.history())):
            raw = weights_from(market, self, "raw", self.raw(market), np.nan)
            usable = market.live & (market.risk(self.risk).coverage.volatility > 0) & ~np.isnan(raw)
            if (size := float(np.abs(raw[usable]).sum())) == np.inf:
                raise fault(market, self, "an infinite forecast")
            pool.total, pool.count, pool.close = (
                pool.total + size,
                pool.count + int(usable.sum()),
                close,
            )
            scale = pool.count / pool.total if pool.total else 0.0
            pool.forecasts = np.clip(np.where(usable, raw, np.nan) * scale, -_CAP, _CAP)
        return pool.forecasts

    def weights(self, market: Market) -> Floats:
        weights: Floats = self.forecasts(market) / market.risk(self.risk).coverage.volatility
        return weights


@dataclass(frozen=True)
class ForecastBlend(Forecast):
    """The weighted mean of several rules' forecasts, scaled again to a mean size of 1 and capped.

    Where a rule has no forecast for an asset, the others share its weight. Rules that disagree
    cancel, and the second scaling makes up for that. `Blend` mixes whole portfolios instead.

    >>> import volgear as vg
    >>> trend_and_carry = vg.ForecastBlend([vg.EWMAC(), vg.Breakout(), vg.Carry()], [0.3, 0.3, 0.4])

    Attributes:
        rules: Each a `Forecast`, such as `EWMAC`.
        shares: One for each rule, equal by default. Only their proportions matter.
        risk: The model of the volatility by which the blend is divided.
    """

    rules: Iterable[Forecast]
    shares: Iterable[float] | None = None
    _: KW_ONLY
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_type("rules", self.rules, Iterable, "[EWMAC(), Carry()]")
        check_type("risk", self.risk, RiskModel, "EWMA()")
        object.__setattr__(self, "rules", rules := tuple(self.rules))
        for rule in rules:
            check_type("each of rules", rule, Forecast, "EWMAC() (Blend mixes other strategies)")
        object.__setattr__(
            self, "shares", shares_of("ForecastBlend", "share", self.shares, len(rules))
        )

    def start(self, market: Market) -> Self:
        running = type(self).__new__(type(self))
        vars(running).update(vars(self), rules=tuple(started(rule, market) for rule in self.rules))
        return running

    def raw(self, market: Market) -> Floats:
        forecasts, shares = (
            np.array([rule.forecasts(market) for rule in self.rules]),
            np.array(self.shares),
        )
        present = shares @ ~np.isnan(forecasts)
        return np.asarray(
            shares @ np.nan_to_num(forecasts) / np.where(present > 0, present, np.nan)
        )

    def warm_up(self) -> Mapping[str, Span]:
        return shortest_wait(self.rules)
