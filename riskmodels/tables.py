"""Tables of returns that are given straight to a risk model, in any units."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number, some
from volgear.core.arrays import Floats
from volgear.core.calendar import as_dates, infer_periods_per_year
from volgear.core.errors import DataError, SettingError
from volgear.core.tables import as_pandas
from volgear.datafeeds.marketdata import MarketData, asset_names
from volgear.riskmodels.coverage import UNDATED

Table: TypeAlias = "MarketData | pd.DataFrame | pd.Series[Any] | Floats"

_DATES = ("datetime64", "datetime", "date", "period")


def as_frame(returns: Table) -> pd.DataFrame:
    """A frame of floats, rows by assets, in order of date if it has dates. NaN marks a gap."""
    if isinstance(returns := as_pandas(returns), MarketData):
        return returns.returns
    if not isinstance(returns, pd.DataFrame | pd.Series | np.ndarray) or returns.ndim not in (1, 2):
        raise SettingError(
            "returns must be a MarketData, a frame or an array of rows by assets, not a "
            f"{type(returns).__name__}. volgear.load reads files and other tables"
        )
    frame = pd.DataFrame(returns, copy=False)
    if frame.empty:
        raise DataError("the table holds no returns")
    if frame.columns.has_duplicates:
        raise DataError(f"the table repeats {some(frame.columns[frame.columns.duplicated()])}")
    if others := [name for name, kind in frame.dtypes.items() if kind.kind not in "fiu"]:
        raise DataError(f"returns must be numbers, unlike {some(others)}. Put dates in the index")
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    if (infinite := np.isinf(values).any(axis=0)).any():
        raise DataError(f"there are infinite returns in {some(frame.columns[infinite])}")
    frame = pd.DataFrame(values, frame.index, frame.columns)
    return frame.sort_index(kind="stable") if frame.index.inferred_type in _DATES else frame


def names_of(frame: pd.DataFrame) -> tuple[str, ...]:
    """The assets' names, as text."""
    return tuple(asset_names(frame.columns))


def periods_of(returns: Table, periods_per_year: float | None) -> float:
    """The rows in a year: as given, or as the table shows."""
    if periods_per_year is not None:
        return check_number("periods_per_year", periods_per_year, positive=True)
    if isinstance(returns, MarketData):
        return returns.periods_per_year
    index = as_frame(returns).index
    if index.inferred_type not in _DATES:
        raise SettingError("the table is not indexed by date, so give periods_per_year")
    return infer_periods_per_year(as_dates(index, "the table"))


def rows_of(frame: pd.DataFrame) -> Iterator[tuple[dt.date, Floats]]:
    """Each row with its date, as the engine would give it. NaT stands in for a missing date."""
    if frame.index.inferred_type in _DATES:
        dates = list(as_dates(frame.index, "the table").date)
    else:
        dates = [UNDATED] * len(frame)
    return zip(dates, np.array(frame, order="C"), strict=True)
