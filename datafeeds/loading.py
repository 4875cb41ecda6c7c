"""Files and frames in, one validated `MarketData` out."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl

from volgear.datafeeds.arguments import check_choice
from volgear.datafeeds.calendar import as_dates, infer_periods_per_year
from volgear.datafeeds.errors import DataError
from volgear.datafeeds.kinds import KINDS, contradiction, first_dates, simple_returns
from volgear.datafeeds.marketdata import MarketData, asset_names, excess_assets


def load(
    source: Any,
    *,
    kind: str = "prices",
    column: str | None = None,
    periods_per_year: float | None = None,
    excess: bool | Iterable[str] = False,
    check_kind: bool = True,
) -> MarketData:
    """Read prices or returns from a clean CSV or Parquet file, or from a table."""
    check_choice("kind", kind, KINDS)
    name = "a table"
    if isinstance(source, str | Path):
        path = Path(source)
        name = path.name
        if not path.is_file():
            raise DataError(f"there is no file {path}")
        source = (
            pl.read_parquet(path)
            if path.suffix == ".parquet"
            else pl.read_csv(path, infer_schema_length=None)
        )
    if isinstance(source, pd.Series):
        source = source.to_frame()
    frame = source if isinstance(source, pd.DataFrame) else source.to_pandas()
    if isinstance(frame.index, pd.RangeIndex):
        frame = frame.set_index(frame.columns[0])
    frame = frame.set_axis(as_dates(frame.index, name)).sort_index().astype(float)
    frame.columns = pd.Index(asset_names(frame.columns))
    if column is not None:
        frame = frame[[column]]
    periods = periods_per_year or infer_periods_per_year(pd.DatetimeIndex(frame.index))
    if check_kind and (found := contradiction(frame, kind, periods)):
        raise DataError(f"{name}: {found[1]}")
    if kind == "prices" and (frame < 0).any(axis=None):
        raise DataError(f"{name} has a negative price")
    return MarketData(
        simple_returns(frame, kind),
        periods,
        excess_assets(excess, tuple(frame.columns)),
        first_dates(frame) if kind == "prices" else {},
        source=name,
    )
