"""Strategies whose weights the user gives."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from volgear.datafeeds.arguments import check_known, check_number, check_type, some
from volgear.datafeeds.arrays import Floats, read_only
from volgear.datafeeds.calendar import as_dates
from volgear.datafeeds.errors import SettingError
from volgear.datafeeds.marketdata import asset_names
from volgear.engine import Market, Strategy
from volgear.engine.portfolio import describe


class _Given(Strategy):
    """Rows of weights by name, which are put in the market's order once."""

    def __init__(self, table: pd.DataFrame) -> None:
        names = pd.Index(asset_names(table.columns))
        if names.has_duplicates:
            raise SettingError(f"{type(self).__name__} repeats {some(names[names.duplicated()])}")
        self._table = table.set_axis(names, axis=1)
        self._aligned: tuple[tuple[str, ...], Floats] = ((), np.zeros((0, 0)))

    def start(self, market: Market) -> Self:
        self._rows(market)
        return self if type(self).__module__ == __name__ else super().start(market)

    def _rows(self, market: Market) -> Floats:
        assets, rows = self._aligned
        if assets is not market.assets:
            check_known(type(self).__name__, self._table.columns, market.assets)
            aligned = self._table.reindex(columns=list(market.assets))
            rows = read_only(np.array(aligned, dtype=np.float64, order="C"))
            self._aligned = (market.assets, rows)
        return rows


class FixedWeights(_Given):
    """The same weights at every rebalance, as fractions of wealth. The rest is cash.

    >>> sixty_forty = FixedWeights({"stocks": 0.6, "bonds": 0.4})
    """

    def __init__(self, weights: "Mapping[str, float] | pd.Series[Any]") -> None:
        if not isinstance(weights, pd.Series):
            check_type("weights", weights, Mapping, "{'stocks': 0.6, 'bonds': 0.4}")
        pairs = list(weights.items())
        if not pairs:
            raise SettingError("FixedWeights needs at least one weight")
        row = [check_number(f"the weight of {key!r}", size, low=-math.inf) for key, size in pairs]
        super().__init__(pd.DataFrame([row], columns=[key for key, _ in pairs]))

    def weights(self, market: Market) -> Floats:
        row: Floats = self._rows(market)[0]
        return row.copy()

    def __repr__(self) -> str:
        return f"FixedWeights({describe(self._table.iloc[0].to_dict())})"


class TargetWeights(_Given):
    """Weights from a frame of dates by assets, as fractions of wealth. NaN means no position.

    A row is decided at its date's close, so it earns from the next day, and it stands until the
    next row. A row dated on a day without a close waits for the next close.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        check_type("frame", frame, pd.DataFrame, "a table of dates by assets")
        if frame.empty:
            raise SettingError("TargetWeights needs at least one row and one asset")
        dates = as_dates(frame.index, "the frame of TargetWeights")
        try:
            values = frame.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        except (TypeError, ValueError) as error:
            raise SettingError(f"TargetWeights must hold only numbers: {error}") from None
        super().__init__(pd.DataFrame(values, dates, frame.columns).sort_index())
        self._dates = list(dates.sort_values())

    def weights(self, market: Market) -> Floats:
        position = bisect_right(self._dates, market.date)
        if position == 0:
            return np.zeros(len(market.assets))
        row: Floats = self._rows(market)[position - 1]
        return row.copy()

    def __repr__(self) -> str:
        first, last = self._dates[0], self._dates[-1]
        return f"TargetWeights(<{len(self._dates):,} rows, {first:%Y-%m-%d} to {last:%Y-%m-%d}>)"
