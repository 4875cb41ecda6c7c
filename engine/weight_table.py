"""Weights that a user gives by name: fixed, or by date."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_known, check_number, check_type, some
from volgear.core.arrays import Bools, Floats, read_only
from volgear.core.calendar import as_dates
from volgear.core.errors import SettingError
from volgear.core.tables import as_pandas
from volgear.datafeeds.marketdata import asset_names
from volgear.engine.market import Market

Weights: TypeAlias = "Mapping[str, float] | pd.Series[Any] | pd.DataFrame"

SUSPECT = 10  # times wealth: no broker lends so much against shares


def doubtful_units(name: str, weights: Floats, funded: Bools) -> str | None:
    """A warning if weights look like percent or money. Futures may well be levered."""
    sizes = np.abs(weights)
    gross = sizes.sum()
    if sizes @ funded < SUSPECT and gross < 1000 and abs(weights.sum() - 100) > 1e-6:
        return None
    return (
        f"the {name} add up to {gross:,.6g} times wealth, and are held so. Weights are fractions "
        "of wealth: divide percent by 100, and amounts of money by their total. For futures, load "
        "the data with excess=True"
    )


class WeightTable:
    """Checked rows of weights. A dated row is decided at its close, and stands until the next.

    Attributes:
        frame: A row for each date, or one row for fixed weights.
        dated: Whether the rows have dates.
    """

    def __init__(self, name: str, weights: Weights) -> None:
        self.name, weights = name, as_pandas(weights)
        self.dated = isinstance(weights, pd.DataFrame)
        frame = self._by_date(weights) if isinstance(weights, pd.DataFrame) else self._one(weights)
        assets = pd.Index(asset_names(frame.columns))
        if assets.has_duplicates:
            raise SettingError(f"{name} repeats {some(assets[assets.duplicated()])}")
        self.frame = frame.set_axis(assets, axis=1)
        self._dates = list(frame.index) if self.dated else []
        self._aligned: tuple[tuple[str, ...], Floats] = ((), np.zeros((0, 0)))

    def _one(self, weights: "Mapping[str, float] | pd.Series[Any]") -> pd.DataFrame:
        if not isinstance(weights, pd.Series):
            check_type(self.name, weights, Mapping, "{'stocks': 0.6, 'bonds': 0.4}")
        pairs = list(weights.items())
        if not pairs:
            raise SettingError(f"{self.name} needs at least one weight")
        row = [check_number(f"the weight of {key!r}", size, low=-math.inf) for key, size in pairs]
        return pd.DataFrame([row], columns=[key for key, _ in pairs])

    def _by_date(self, frame: pd.DataFrame) -> pd.DataFrame:
        if frame.empty:
            raise SettingError(f"{self.name} needs at least one row and one asset")
        dates = as_dates(frame.index, f"the frame of {self.name}")
        try:
            values = frame.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        except (TypeError, ValueError) as error:
            raise SettingError(f"{self.name} must hold only numbers: {error}") from None
        return pd.DataFrame(values, dates, frame.columns).sort_index()

    def at(self, market: Market) -> Floats:
        """The row in force at the last close, in the market's order, with 0 for no position."""
        assets, rows = self._aligned
        if assets is not market.assets:
            check_known(self.name, self.frame.columns, market.assets)
            aligned = self.frame.reindex(columns=list(market.assets)).fillna(0.0)
            rows = read_only(np.vstack([np.zeros(len(market.assets)), aligned]))
            self._aligned = (market.assets, rows)
        row: Floats = rows[bisect_right(self._dates, market.date) if self.dated else 1]
        return row.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # the rows never change

    def __repr__(self) -> str:
        if self.dated:
            first, last = self._dates[0], self._dates[-1]
            return f"<{len(self._dates):,} rows, {first:%Y-%m-%d} to {last:%Y-%m-%d}>"
        row = self.frame.iloc[0].to_dict()
        return repr(row) if len(row) <= 8 else f"<{len(row):,} weights>"
