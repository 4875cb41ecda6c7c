"""Positions as a broker or a fund lists them: a row for each asset."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import brief, check_number, some, suggest
from volgear.core.errors import DataError
from volgear.core.tables import as_text
from volgear.datafeeds.instruments.futures import expiry_month
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.parsing.dates import read_dates
from volgear.datafeeds.parsing.numerals import is_text, read_numbers
from volgear.datafeeds.parsing.options import Options
from volgear.datafeeds.parsing.raw_table import Table, as_labels
from volgear.datafeeds.readers.records import record_tables
from volgear.datafeeds.readers.sources import Source

Holdings: TypeAlias = "Source | Mapping[str, float] | pd.Series[Any]"

CASH = "(cash)"
_PLAIN = Options()
# The headings of each kind of amount. Where a table has several kinds, the first is read.
KINDS = {
    "weights": ("weight", "weights", "allocation"),
    "percent": ("weight %", "% weight", "percent", "%", "% of nav", "% of net assets"),
    "money": ("exposure", "notional", "value", "market value", "money", "amount"),
    "units": ("quantity", "qty", "units", "held", "position", "positions", "shares", "contracts"),
}
_DATES: tuple[str, ...] = (
    "date",
    "as of",
    "as of date",
    "valuation date",
    "report date",
    "reporting date",
)
_DATES += ("position date", "holdings date", "nav date")
_GROUPS, _CURRENCIES = ("group", "sector", "asset class"), ("currency", "ccy")
_CASH_NAMES = re.compile(r"cash\b|\S+ cash$", re.IGNORECASE)
_ASSETS = ("asset", "market", "symbol", "ticker", "instrument", "name")
_MONTHS = ("contract", "contract month", "month", "expiry", "delivery")
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_SIDE_HEADINGS = ("side", "direction", "long/short", "l/s", "buy/sell", "b/s")


def read_holdings(
    source: Holdings,
    data: MarketData,
    kinds: Iterable[str] = ("units",),
    *,
    fund: bool = False,
    options: Options = _PLAIN,
) -> pd.DataFrame:
    """Rows of `asset` and `size`, with a `contract`, `date` and `group` that may be missing.

    `attrs["kind"]` is the one of `kinds` that a table's heading names. An asset may go by the
    `symbol` that the data's metadata gives it. A `fund` may list its `CASH`, and several dates.
    """
    if isinstance(source, Mapping | pd.Series):
        amounts = [check_number(f"the holding of {k!r}", x, low=-1e18) for k, x in source.items()]
        names = [str(name) for name, _ in source.items()]
        rows = pd.DataFrame({"asset": names, "size": np.array(amounts, float)})
    else:
        if isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex):
            dated = isinstance(source.index, pd.DatetimeIndex)
            named = {str(column).lower() for column in source.columns} & set(_ASSETS)
            if dated or (not named and source.index.nlevels == 1):
                source = source.rename_axis("date" if dated else "asset")
            source = source.reset_index(drop=source.index.names == [None])
        if len(tables := record_tables(source, options)) != 1:
            raise DataError(f"the positions must be one table, not {len(tables)}")
        rows = _rows(tables[0], list(kinds), data, fund, options)
    rows = rows.reindex(columns=["asset", "size", "contract", "date", "group"])
    rows["date"] = pd.to_datetime(rows["date"]).astype("M8[us]")
    symbols = data.metadata.get("symbol", pd.Series()).dropna()
    known = {name: CASH for name in rows["asset"] if fund and _CASH_NAMES.match(name)}
    known |= {str(symbol): str(asset) for asset, symbol in symbols.items()}
    known |= {asset: asset for asset in data.assets}
    if unknown := [name for name in rows["asset"].unique() if name not in known]:
        raise DataError(
            f"the positions hold {some(unknown)}, which the data lacks. Use the data's names, give "
            "its metadata a column 'symbol', or leave out what is not part of this portfolio"
            + (". Name a row of cash 'cash'" if fund else "")
            + suggest(unknown[0], known)
        )
    rows["asset"] = as_text(rows["asset"].map(known))
    if (twice := rows.duplicated(["asset", "contract", "date"]) & (rows["asset"] != CASH)).any():
        raise DataError(
            f"the positions list {some(rows['asset'][twice])} twice: add those rows up. Only "
            "different months, in a column 'contract', have rows of their own"
            + (", and different dates, in a column 'date'" if fund else "")
        )
    return rows


def _rows(
    table: Table, kinds: list[str], data: MarketData, fund: bool, options: Options
) -> pd.DataFrame:
    titles = [
        re.sub(r"[\s_()]+", " ", table.title(i).lower()).strip() for i in range(len(table.columns))
    ]

    def column(names: Sequence[str]) -> int | None:
        return next((titles.index(name) for name in names if name in titles), None)

    def texts(at: int) -> list[str]:
        return [(cell or "").strip() for cell in as_labels(table.columns[at]).to_list()]

    headings = {heading: kind for kind in kinds for heading in KINDS[kind]}
    if fund and len(kinds) == 1:  # the user's word for the kind stands over the heading
        headings |= {heading: kinds[0] for every in KINDS.values() for heading in every}
    asset, size, month, side = map(column, (_ASSETS, list(headings), _MONTHS, _SIDE_HEADINGS))
    date, group = (column(names) if fund else None for names in (_DATES, _GROUPS))
    if asset is None and date is not None:
        return _across(table, date, options)
    if asset is None or size is None:
        raise DataError(
            f"{table.name} needs a heading for the assets ({some(_ASSETS, 4)}) and one for the "
            f"amounts ({some(KINDS[kind][0] for kind in kinds)}). It has {some(titles, 12)}"
        )
    if side is None:  # under any heading, these words must not be passed over
        words = (i for i, one in enumerate(table.columns) if i != asset and is_text(one, options))
        side = next((i for i in words if {"short", "sell"} & {*map(str.lower, texts(i))}), None)
    labels = zip(texts(asset), texts(0), strict=True)
    kept = np.array([not {"total", "totals"} & {*map(str.lower, pair)} for pair in labels], bool)
    amounts, kind = np.zeros(0), headings[titles[size]]
    if len(table.rows):
        values, _, percent = read_numbers(table, [size], options)
        amounts, kind = np.where(kept, values[:, 0], 0.0), "percent" if percent[0] else kind
    for row in np.flatnonzero(np.isnan(amounts))[:1]:
        raise table.error(row, size, "has no amount: write 0 for no position")
    for row, word in enumerate(texts(side) if side is not None else ()):
        if not word and _CASH_NAMES.match(texts(asset)[row]):
            continue
        sign = _SIDES.get(word.lower(), 0)
        if amounts[row] and (not sign or amounts[row] < 0 < sign):
            raise table.error(row, side or 0, "must be long or short, and agree with any sign")
        amounts[row] = abs(amounts[row]) * sign
    currency = column(_CURRENCIES) if kind == "money" else None
    if currency is not None and len(named := sorted({*texts(currency)} - {""})) > 1:
        raise DataError(
            f"{table.name} names the currencies {some(named)}, and its amounts cannot be added "
            "unless all are in the fund's: convert any that are not, and take that column out"
        )
    rows = pd.DataFrame({"asset": texts(asset), "size": amounts})
    if month is not None:
        months = np.where(kept, texts(month), "").tolist()
        rows["contract"] = [_month(text, table, data.dates[-1].year) for text in months]
    if date is not None and len(rows):
        dated = replace(
            table, date=date, columns=[c.filter(kept) for c in table.columns], rows=table.rows[kept]
        )
        rows["date"] = pd.Series(read_dates(dated, options)[0], rows.index[kept])
    if group is not None:
        rows["group"] = [text or None for text in texts(group)]
    rows.attrs["kind"] = kind
    return rows[kept]


def _across(table: Table, date: int, options: Options) -> pd.DataFrame:
    """A row for each date, and a column for each asset. A blank is no position."""
    columns = [i for i in range(len(table.columns)) if i != date]
    if not (columns and len(table.rows)):
        raise DataError(f"{table.name} holds no positions")
    values, _, percent = read_numbers(table, columns, options)
    days = pd.Index(read_dates(replace(table, date=date), options)[0], name="date")
    wide = pd.DataFrame(np.nan_to_num(values), days, [table.title(i) for i in columns])
    rows = wide.melt(var_name="asset", value_name="size", ignore_index=False).reset_index()
    rows.attrs["kind"] = "percent" if percent.any() else "weights"
    return rows


def _month(text: str, table: Table, year: int) -> float:
    if not text:
        return np.nan
    if month := expiry_month(text.removesuffix(".0"), year):
        return 100.0 * month.year + month.month
    raise DataError(f"{table.name} has the contract {brief(text)}: write its month as YYYYMM")
