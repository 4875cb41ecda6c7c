"""Facts about assets, such as sector and currency, from a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd
import polars as pl

from volgear.core.arguments import brief, check_type, some
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.parsing.advice import advised
from volgear.datafeeds.parsing.numerals import without_missing
from volgear.datafeeds.parsing.options import Options, ReadOptions, settle
from volgear.datafeeds.parsing.raw_table import Table, position
from volgear.datafeeds.quality.finding import Finding
from volgear.datafeeds.readers.records import record_tables
from volgear.datafeeds.readers.sources import Source


@advised
def with_metadata(data: MarketData, table: Source, **options: Unpack[ReadOptions]) -> MarketData:
    """The same data, with facts about its assets in `metadata`.

    >>> import volgear as vg
    >>> data = vg.with_metadata(vg.sample_data(), {"region": {"SP500": "US", "JPY": "Asia"}})
    >>> print(data.metadata.loc["JPY", "region"])
    Asia

    Args:
        data: The data to describe.
        table: A file or frame with a row for each asset, or a mapping such as
            `{"sector": {"GOLD": "Metals"}}`. The column with the most asset names is the key.
            Headings become lower case; "sector" and "currency" have a meaning to volgear.
        **options: `asset_column`, `sheet`, `separator` and `encoding`, as for `load`.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    facts = facts_about(data.assets, table, "metadata", options)
    absent = [asset for asset in data.assets if asset not in facts.index]
    merged = facts.combine_first(data.metadata) if len(data.metadata.columns) else facts
    merged = merged.reindex(data.assets)
    remarks = [Finding("no_metadata", a, None, "is not in the table of metadata") for a in absent]
    return replace(data, metadata=merged, remarks=(*data.remarks, *remarks))


def facts_about(
    assets: tuple[str, ...], table: Source, what: str, options: ReadOptions | None = None
) -> pd.DataFrame:
    """The rows of a table that are about these assets. `what` is the table's name in an error."""
    settled = settle(None, options or {})
    if isinstance(table, Mapping):
        table = pd.DataFrame({name: pd.Series(facts) for name, facts in table.items()})
    keys = [(t, i) for t in record_tables(table, settled) for i in _key_columns(t, settled)]
    matches = [t.columns[i].cast(pl.String).unique().is_in(assets).sum() for t, i in keys]
    if not any(matches):
        raise DataError(f"no column of the {what} holds the assets' names, {some(assets)}")
    return _facts(*keys[matches.index(max(matches))], assets)


def _key_columns(table: Table, options: Options) -> list[int]:
    if options.asset_column is None:
        return [i for i, cells in enumerate(table.columns) if not cells.dtype.is_nested()]
    titles = [table.title(i) for i in range(len(table.columns))]
    return [position("asset_column", options.asset_column, titles, table.name)]


def _facts(table: Table, by: int, assets: tuple[str, ...]) -> pd.DataFrame:
    names = table.columns[by].cast(pl.String)
    wanted = names.is_in(assets).fill_null(False)
    columns = {
        table.title(i).lower(): _typed(cells.filter(wanted)).to_pandas()
        for i, cells in enumerate(table.columns)
        if i != by and any(table.headings[i])
    }
    facts = pd.DataFrame(columns, index=range(int(wanted.sum())))
    facts = facts.set_axis(names.filter(wanted).to_list())
    facts = facts[~facts.reset_index(names="\0").duplicated().to_numpy()]
    if facts.index.has_duplicates:
        twice = facts.index[facts.index.duplicated()]
        raise DataError(f"{table.name} has rows that disagree about {some(twice)}")
    return facts


def _typed(cells: pl.Series) -> pl.Series:
    """Numbers where every cell is one, or is missing. Codes with leading zeros stay text."""
    if cells.dtype != pl.String or cells.str.contains(r"^0\d").any():
        return cells
    present = without_missing(cells, Options())
    numbers = present.cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == present.null_count() < len(cells) else cells


def specified(metadata: pd.DataFrame, column: str, assets: Sequence[str]) -> Floats:
    """A column of numbers of 0 or more, by asset. NaN where an asset has none."""
    if column not in metadata.columns:
        return np.full(len(assets), np.nan)
    given = metadata[column].reindex(list(assets))
    numbers = pd.to_numeric(given, errors="coerce")
    if (wrong := given.notna() & ~numbers.between(0, np.inf, inclusive="left")).any():
        asset = str(wrong.idxmax())
        raise DataError(
            f"the {column} of {asset!r} is {brief(str(given[asset]))}: write a plain number of 0 "
            "or more in the specifications"
        )
    return numbers.to_numpy(np.float64, na_value=np.nan, copy=True)
