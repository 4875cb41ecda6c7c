"""Which columns of a table hold the wanted values, and whose values they are."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import polars as pl

from volgear.core.arguments import some
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.date_formats import CLOCK, date_like
from volgear.datafeeds.parsing.headers import field_first
from volgear.datafeeds.parsing.numerals import is_empty, is_text, read_numbers
from volgear.datafeeds.parsing.options import Options, give
from volgear.datafeeds.parsing.raw_table import Table, position
from volgear.datafeeds.parsing.vocabulary import (
    ADJUSTED,
    ASSET,
    ASSET_OR_SERIES,
    CLOSE,
    DATE,
    FIELDS,
    LAST,
    OTHER,
    RETURN,
    SIZES,
    TIME,
    key,
    split_field,
)


class Layout(NamedTuple):
    """The columns to read and their assets. In a long table, column `by` names the assets."""

    label: str
    columns: list[int]
    assets: list[str]
    field: str = ""
    by: int | None = None


def time_column(table: Table) -> int | None:
    """A column of times of day beside the dates."""
    for i, cells in enumerate(table.columns[: table.date + 3]):
        if i == table.date:
            continue
        if cells.dtype == pl.Time:
            return i
        if cells.dtype == pl.String and not cells.has_nulls():
            clock = cells.head(100).str.replace(CLOCK, "").eq("").all()
            if clock or (key(table.title(i)) in TIME and cells.str.contains(r"^\d{4,6}$").all()):
                return i
    return None


def find_layout(table: Table, options: Options, time: int | None, repeats: bool) -> Layout:
    """Tell wide from long, and assets from fields. `repeats`: whether any moment comes twice."""
    free = [i for i in range(len(table.columns)) if i not in (table.date, time)]
    free = [i for i in free if not _is_padding(table, i)]
    _refuse_second_dates(table, free, options)
    words = [i for i in free if is_text(table.columns[i], options)]
    by = _asset_column(table, free, words, repeats, options)
    numeric = [i for i in free if i != by and i not in words]
    if not numeric:
        if rest := [i for i in free if i != by]:
            read_numbers(table, rest[-1:], options)  # its error names a cell
        raise DataError(f"{table.name} has dates but no column of numbers")
    if not table.headings:
        _name_bars(table, numeric, options)
    if by is not None:
        column = _field(table, numeric, [i for i in words if i != by], options)
        return Layout(
            "long, one row for each date and asset", [column], [], table.title(column), by
        )
    if pairs := _pairs(table, numeric, options):
        return _two_levels(table, pairs, options)
    if len(options.columns) < 2 and _are_fields(table, numeric, options):
        column = _field(table, numeric, words, options)
        return Layout("one asset", [column], [table.stem], table.title(column))
    return _wide(table, numeric, words, options)


def _is_padding(table: Table, i: int) -> bool:
    """The dates again, or an unnamed column that is empty or only numbers the rows."""
    cells, dates = table.columns[i], table.columns[table.date]
    if cells.dtype == dates.dtype and cells.equals(dates):
        return True
    name = key(" ".join(table.headings[i])) if table.headings else ""
    if name and name not in ("unnamed0", "index", "no", "nr", "row"):
        return False
    if cells.null_count() == len(cells):
        return True
    if not (cells.dtype.is_integer() or cells.dtype == pl.String):
        return False
    numbers = cells.cast(pl.Int64, strict=False)
    if numbers.has_nulls():
        return False
    if table.headings and not name and (i < table.date or cells.dtype.is_integer()):
        return True  # a pandas index, perhaps of a selection
    return i < table.date and numbers[0] in (0, 1) and (numbers.diff() == 1).all()


def _refuse_second_dates(table: Table, free: list[int], options: Options) -> None:
    """Series side by side, each with its own dates, must not be read against the first."""
    if options.date_column is not None:
        return
    own = key(table.title(table.date))
    for i in free:
        cells, name = table.columns[i], key(table.title(i)).rstrip("0123456789")
        if name in ("", own) and (name or cells.dtype == pl.String):
            dated = date_like(cells.head(20), options.date_format, numbers=name in DATE)
            if dated.any():
                raise DataError(
                    f"{table.name} has dates in columns {table.date + 1} and {i + 1}. Read each "
                    f"series with {give('date_column')} and {give('column')}, and join them"
                )


def _asset_column(
    table: Table, free: list[int], words: list[int], repeats: bool, options: Options
) -> int | None:
    if options.asset_column is not None:
        titles = [table.title(i) for i in range(len(table.columns))]
        return position("asset_column", options.asset_column, titles, table.name)
    named = {key(table.title(i)): i for i in reversed(free)}
    for word in ASSET:
        if word in named and len(free) > 1:
            cells = table.columns[named[word]]
            coded = cells.dtype.is_integer() or (
                cells.dtype == pl.String and not cells.str.contains(r"^\W*\d+[.,]\d").any()
            )
            coded = coded and (repeats or word not in ASSET_OR_SERIES)
            if named[word] in words or (coded and cells.n_unique() <= len(cells) / 2):
                return named[word]
    if not repeats:
        return None
    dates = table.columns[table.date].alias("date")
    distinct = {i: pl.DataFrame([dates, table.columns[i].alias("by")]).n_unique() for i in words}
    best = max(distinct, key=lambda i: distinct[i], default=None)
    return best if best is not None and distinct[best] > 1.2 * dates.n_unique() else None


def _preference(options: Options) -> tuple[str, ...]:
    prices = ADJUSTED + CLOSE + LAST
    return RETURN + prices if options.returns else prices + RETURN


def _are_fields(table: Table, numeric: list[int], options: Options) -> bool:
    keys = [key(table.title(i)) for i in numeric]
    known = [name for name in keys if name in FIELDS]
    if options.columns and key(options.columns[0]) in FIELDS and len(numeric) < 12:
        return len(known) > 1 or key(options.columns[0]) in _preference(options)
    if any(name in ADJUSTED + CLOSE + SIZES for name in known):
        return True
    if len(numeric) == 1:
        unnamed = not table.headings or not any(table.headings[numeric[0]])
        return unnamed or keys[0] in _preference(options)
    return len(known) >= max(2, len(keys) / 2)


def _field(table: Table, numeric: list[int], words: list[int], options: Options) -> int:
    titles = [table.title(i) for i in range(len(table.columns))]
    if len(options.columns) > 1:
        raise DataError(f"{table.name} is a long table, so column names one field, not several")
    if options.columns:
        return position("column", options.columns[0], titles, table.name)
    # A close that holds only words is an error to report, not a reason to take another field.
    fields = numeric + [i for i in words if key(titles[i]) in ADJUSTED + CLOSE]
    filled = [i for i in fields if not is_empty(table.columns[i], options)] or fields
    column = fields[0]
    if len(fields) > 1:
        column = _preferred(table, {i: titles[i] for i in filled}, options)
    if empty := [titles[i] for i in fields if i not in filled and key(titles[i]) in ADJUSTED]:
        table.remark("unadjusted", f"took {titles[column]!r}, because {some(empty)} is empty")
    varied = [i for i in words if table.columns[i].drop_nulls().n_unique() > 1]
    unknown = [titles[i] for i in filled + varied if i != column and key(titles[i]) not in FIELDS]
    if unknown:
        table.remark("unused_columns", f"took {titles[column]!r} and left out {some(unknown)}")
    return column


def _preferred(table: Table, fields: dict[int, str], options: Options) -> int:
    for word in _preference(options):
        matches = [i for i, name in fields.items() if key(name) == word]
        if len(matches) == 1:
            return matches[0]
        if matches:
            break
    raise DataError(
        f"{table.name} has the fields {some(fields.values(), 12)}. Choose one with "
        f"{give('column')}, or list those that are assets"
    )


def _pairs(table: Table, numeric: list[int], options: Options) -> dict[int, tuple[str, ...]]:
    """The (field, asset) of each column, if the headings hold both."""
    if not table.headings:
        return {}
    headings = field_first(table.headings, options)
    if all(len(headings[i]) == 2 for i in numeric):
        return {i: headings[i] for i in numeric}
    if any(name in map(table.title, numeric) for name in options.columns):
        return {}
    extra = frozenset(key(name) for name in options.columns)
    pairs: dict[int, tuple[str, ...]] = {}
    for i in numeric:
        if (pair := split_field(table.title(i), extra)) is None:
            return {}
        pairs[i] = pair
    # "Small Value" and "Low Beta" are assets.
    wanted = {*ADJUSTED, *CLOSE, *extra}
    return pairs if any(key(field) in wanted for field, _ in pairs.values()) else {}


def _two_levels(table: Table, pairs: dict[int, tuple[str, ...]], options: Options) -> Layout:
    by_asset: dict[str, dict[int, str]] = {}
    for i, (field, asset) in pairs.items():
        by_asset.setdefault(asset, {})[i] = field
    columns = []
    one_field = len({key(field) for field, _ in pairs.values()}) == 1
    for asset, fields in by_asset.items():
        if options.columns:
            where = f"the fields of {asset!r} in {table.name}"
            at = position("column", options.columns[0], list(fields.values()), where)
            columns.append(list(fields)[at])
        elif len(fields) == 1 and (one_field or key(*fields.values()) not in OTHER):
            columns.append(min(fields))
        else:
            columns.append(_preferred(table, fields, options))
    taken = ", ".join(dict.fromkeys(pairs[i][0] for i in columns))
    return Layout("wide, with fields for each asset", columns, list(by_asset), taken)


def _wide(table: Table, numeric: list[int], words: list[int], options: Options) -> Layout:
    titles = [table.title(i) for i in range(len(table.columns))]
    if options.columns:
        numeric = [position("column", name, titles, table.name) for name in options.columns]
    else:
        if words:
            table.remark("unused_columns", f"no numbers in {some(titles[i] for i in words)}")
        for i in numeric if table.headings else ():
            if not any(table.headings[i]):
                row = int(table.columns[i].is_not_null().arg_max() or 0)
                raise table.error(row, i, "is in a column without a name")
        if 4 <= len(numeric) <= 8 and _has_bars(_first_numbers(table, numeric, options)):
            raise DataError(
                f"{table.name}: {some((titles[i] for i in numeric), 8)} look like the open, high, "
                f"low and close of one asset. Choose with {give('column')}"
            )
    names = [titles[i] if table.headings else f"column {i + 1}" for i in numeric]
    if len(set(names)) < len(names):
        twice = dict.fromkeys(name for name in names if names.count(name) > 1)
        raise DataError(f"{table.name} repeats the columns {some(twice)}")
    return Layout("wide, one column for each asset", numeric, names)


def _name_bars(table: Table, numeric: list[int], options: Options) -> None:
    """Name the columns of a file without a header, if they behave as open, high, low, close."""
    if not 4 <= len(numeric) <= 7 or not _are_bars(_first_numbers(table, numeric[:4], options)):
        return
    names = ["open", "high", "low", "close", "volume"][: 5 if len(numeric) == 5 else 4]
    named = dict(zip(numeric, names, strict=False))
    table.headings = [(named.get(i, ""),) for i in range(len(table.columns))]
    table.facts["header"] = f"none; the columns behave as {', '.join(names)}"


def _first_numbers(table: Table, columns: Sequence[int], options: Options) -> Floats:
    """The complete rows of those columns that hold numbers only."""
    found = []
    for i in columns:
        try:
            found.append(read_numbers(table, [i], options).values[:, 0])
        except DataError:
            continue
    values = np.array(found).reshape(len(found), len(table.rows)).T
    return np.asarray(values[np.isfinite(values).all(axis=1)][:500])


def _has_bars(values: Floats) -> bool:
    if len(values) < 10:
        return False
    orders = permutations(range(min(values.shape[1], 5)), 4)
    return any(_are_bars(values[:, order]) for order in orders if order[0] < order[3])


def _are_bars(values: Floats) -> bool:
    """High and low enclose open and close, closely, and the close falls on both sides."""
    if values.shape[1] < 4 or not len(values) or values.min() <= 0:
        return False
    opening, high, low, close = values.T
    enclosed = (high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close))
    if enclosed.mean() < 0.98 or not 1 < np.median(high / low) < 1.25:
        return False
    # Separate assets that happen to stay in order do not keep crossing.
    crossings = np.count_nonzero(np.diff(close > opening))
    return len(values) < 10 or bool(crossings > len(values) / 5)
