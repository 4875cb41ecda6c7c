"""Securities whose returns come from factors, and a benchmark of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arguments import check_known, check_type, some, suggest
from volgear.core.arrays import by_asset
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.marketdata import MarketData, asset_names


@dataclass(frozen=True, eq=False, repr=False)
class FactorMarket:
    """What the tracking-error study runs on. `bond_market` makes one from yields.

    >>> import volgear as vg
    >>> market = vg.simulate_bond_market(days=300)
    >>> print(sorted(set(market.groups.values())))
    ['currency', 'curve', 'duration', 'swap spread']

    Attributes:
        data: The securities' returns.
        factors: Each factor's change on the same dates, such as a yield's difference.
        loadings: Securities by factors: the return for a change of 1. Or a function from a date
            to that frame.
        benchmark: Weights by security, as fractions of wealth.
        groups: Each factor's group. A bet keeps each group's total exposure.
    """

    data: MarketData
    factors: pd.DataFrame
    loadings: pd.DataFrame | Callable[[pd.Timestamp], pd.DataFrame]
    benchmark: "Mapping[str, float] | pd.Series[Any]"
    groups: Mapping[str, str]

    def __post_init__(self) -> None:
        check_type("data", self.data, MarketData, "load('prices.csv')")
        check_type("factors", self.factors, pd.DataFrame, "yields.diff()")
        factors = self.factors.set_axis(as_dates(self.factors.index, "factors"))
        factors = factors.set_axis(asset_names(factors.columns), axis=1).reindex(self.data.dates)
        object.__setattr__(self, "factors", factors)
        check_factors("groups", self.groups.keys(), factors.columns)
        weights = by_asset("benchmark", self.benchmark, self.data.assets, 0.0)
        if not np.isfinite(weights).all() or not weights.any():
            raise SettingError("the benchmark's weights must be numbers, and not all 0")
        object.__setattr__(self, "benchmark", pd.Series(weights, self.data.returns.columns))

    def loadings_on(self, date: pd.Timestamp) -> pd.DataFrame:
        """The loadings at a close, for every security and factor. One that is not given is 0."""
        frame = self.loadings if isinstance(self.loadings, pd.DataFrame) else self.loadings(date)
        check_type("loadings", frame, pd.DataFrame, "a table of securities by factors")
        check_known("loadings", frame.index, self.data.assets)
        check_factors("loadings", frame.columns, self.factors.columns)
        if (unknown := frame.isna().any(axis=1)).any():
            raise DataError(f"{some(frame.index[unknown])} has no loadings on {date:%Y-%m-%d}")
        return frame.reindex(
            self.data.returns.columns, columns=self.factors.columns, fill_value=0.0
        )

    def __repr__(self) -> str:
        return f"FactorMarket({self.data!r}, {len(self.factors.columns):,} factors)"


def check_factors(name: str, wanted: Any, factors: pd.Index) -> None:
    """Names that are all among `factors`."""
    known = asset_names(factors)
    if unknown := [factor for factor in asset_names(wanted) if factor not in known]:
        hint = suggest(unknown[0], known) or f". The factors are {some(known)}"
        raise SettingError(f"{name} names the unknown factor {some(unknown)}{hint}")
