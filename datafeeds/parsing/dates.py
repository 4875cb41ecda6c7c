"""From a column of cells to dates, with the order of day and month settled by the whole column."""

import calendar
import datetime as dt
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from volgear.core.arrays import Floats
from volgear.core.calendar import check_years
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.date_formats import CLOCK, Spelling, date_like, spell
from volgear.datafeeds.parsing.options import Options, give
from volgear.datafeeds.parsing.raw_table import Table
from volgear.datafeeds.parsing.vocabulary import DATE, key

Days: TypeAlias = NDArray[np.datetime64]

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"
_PARTS = ("year", "month", "day", "quarter", "week", "weekday")


def date_column(
    columns: Sequence[pl.Series], labels: Sequence[str], options: Options
) -> int | None:
    """The column that holds the dates: of those that could, the best named, else the first."""
    keys = [key(label) for label in labels]
    shares = {}
    for i, cells in enumerate(columns):
        known = keys[i] in DATE
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
            continue
        if cells.dtype.is_float() and not known:
            continue
        sample = cells.gather_every(max(1, len(cells) // 40))
        numbers = known or (i == 0 and not keys[i] and _in_order(cells))
        if dated := date_like(sample, options.date_format, numbers=numbers).sum():
            shares[i] = dated
            if keys[i] == DATE[0] and dated > len(sample) / 2:
                return i
    likely = [i for i, dated in shares.items() if dated > max(shares.values()) / 2]
    return min(likely, key=lambda i: (*DATE, keys[i]).index(keys[i]), default=None)


def _in_order(cells: pl.Series) -> bool:
    """Unnamed numbers may be dates if they mostly step one way, as prices do not."""
    steps = np.diff(cells.cast(pl.Float64, strict=False).drop_nulls().to_numpy())
    if not len(steps):
        return True
    counts_rows = cells.cast(pl.String).is_in(["0", "1"]).any()
    return not counts_rows and bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9)


def join_date_parts(table: Table) -> None:
    """Make one date of the columns Year, Month and Day. Beside a whole date they add nothing."""
    parts = {}
    for i, cells in enumerate(table.columns):
        if (name := key(table.title(i))) in _PARTS:
            text = cells.cast(pl.String).str.replace(r"\.0$", "")
            if text.str.contains(r"^(\d{1,4}|\p{L}+\.?)$").all():
                parts[name] = i, text
    if "year" in parts and "month" in parts and parts["year"][0] == table.date:
        texts = [parts[name][1].alias(name) for name in _PARTS[:3] if name in parts]
        table.columns[table.date] = pl.select(pl.concat_str(texts, separator="-")).to_series()
    for i in sorted((i for i, _ in parts.values() if i != table.date), reverse=True):
        del table.columns[i], table.headings[i]
        table.date -= i < table.date


def read_dates(table: Table, options: Options) -> tuple[Days, Floats]:
    """Each row's local calendar date, and its time of day in seconds."""
    days, seconds = _moments(table, options)
    check_years(days, table.name)
    return days, seconds


def _moments(table: Table, options: Options) -> tuple[Days, Floats]:
    cells = table.columns[table.date]
    if cells.has_nulls():
        raise table.error(int(cells.is_null().arg_true()[0]), table.date, "is not a date")
    if cells.dtype.is_temporal():
        table.facts["dates"] = "stored as dates"
        if getattr(cells.dtype, "time_zone", None):
            cells = cells.dt.replace_time_zone(None)
        moments = cells.to_numpy()
        days = moments.astype("datetime64[D]")
        return days, (moments - days) / np.timedelta64(1, "s")
    cells = cells.cast(pl.String)
    if not options.date_format and cells.str.contains(r"^[12]\d{3}-\d\d-\d\d$").all():
        plain = cells.str.to_date("%Y-%m-%d", strict=False)
        if not plain.has_nulls():
            table.facts["dates"] = "year-month-day"
            return plain.to_numpy(), np.zeros(len(cells))
    seconds = np.zeros(len(cells))
    if not options.date_format:
        seconds, cells = _clock_seconds(cells), cells.str.replace(CLOCK, "")
    distinct = cells.unique(maintain_order=True)
    codes = cells.cast(pl.Enum(distinct)).to_physical().to_numpy()
    first_rows = np.unique(codes, return_index=True)[1]
    spellings = []
    for row, text in zip(first_rows, distinct.to_list(), strict=True):
        if (spelling := spell(text, options.date_format, True)) is None:
            raise table.error(row, table.date, f"is not a date. Give {give('date_format')}")
        spellings.append(spelling)
    order, days = _settled(table, spellings, first_rows.tolist(), options.dayfirst)
    labels = dict.fromkeys(order if s.label == "open" else s.label for s in spellings)
    if len(labels) > 1 and labels.keys() & {"year", "YYYYMM", "Unix time, in UTC"}:
        odd = next(i for i, s in enumerate(spellings) if s.label != spellings[0].label)
        raise table.error(first_rows[odd], table.date, "is not a date like those above it")
    short = all(s.label == "month name, year" and s.year <= 31 for s in spellings)
    if short and _step(days) > 360:
        remedy = give("date_format", "%b-%y")
        raise table.error(0, table.date, f"may have a day and no year. If not, give {remedy}")
    table.facts["dates"] = " and ".join(labels)
    if table.serial_shift and "Excel serial" in labels:
        serial = np.array([s.label == "Excel serial" for s in spellings])
        days = days + (serial * table.serial_shift).astype("m8[D]")
        table.facts["dates"] += f", from {np.datetime64('1899-12-30') + table.serial_shift}"
    return days[codes], seconds + np.array([s.seconds for s in spellings])[codes]


def time_of_day(cells: pl.Series) -> Floats:
    """Seconds since midnight, from a column of times such as 09:30, 0930 or 093000."""
    text = cells.cast(pl.String).str.replace(r"^(\d\d?)(\d\d)(\d\d)$", "${1}:${2}:${3}")
    return _clock_seconds(text.str.replace(r"^(\d\d)(\d\d)$", "${1}:${2}"))


def _clock_seconds(cells: pl.Series) -> Floats:
    """The time of day that ends each cell, in seconds; 0 where there is none."""
    parts = cells.str.extract_groups(CLOCK).struct.unnest()
    hour, minute, second = (
        parts[name].str.replace(",", ".").cast(pl.Float64).fill_null(0).to_numpy()
        for name in ("hour", "minute", "second")
    )
    afternoon = parts["half"].str.contains("(?i)p").fill_null(False).to_numpy()
    hour = np.where(parts["half"].is_null().to_numpy(), hour, hour % 12 + 12 * afternoon)
    return np.asarray(3600 * hour + 60 * minute + second)


def _settled(
    table: Table, spellings: list[Spelling], rows: list[int], dayfirst: bool | None
) -> tuple[str, Days]:
    unsettled = [s for s in spellings if s.label == "open"]
    orders = [_MONTH_FIRST if dayfirst is False else _DAY_FIRST]
    if unsettled and dayfirst is None:
        orders += [_MONTH_FIRST] + [_YEAR_FIRST] * all(s.year < 100 for s in unsettled)
    tried = {order: np.array([_day(s, order) for s in spellings], "M8[D]") for order in orders}
    possible = {order: days for order, days in tried.items() if not np.isnat(days).any()}
    if _YEAR_FIRST in possible and any(
        _step(tried[order]) * 8 < _step(tried[_YEAR_FIRST]) for order in orders[:2]
    ):
        del possible[_YEAR_FIRST]  # it would take the days for years
    if not possible:
        order = min(orders, key=lambda order: np.isnat(tried[order]).sum())
        bad = int(np.isnat(tried[order]).argmax())
        why = f" when the column is read {order}" if spellings[bad].label == "open" else ""
        raise table.error(rows[bad], table.date, f"is not a date{why}")
    monthly = {order: days for order, days in possible.items() if _month_after_month(days)}
    (order, days), *others = (monthly or possible).items()
    for other, rival in others:
        if (differs := np.flatnonzero(days != rival)).size:
            raise _ambiguous(table, rows[differs[0]], days[differs[0]], rival[differs[0]], other)
    return order, days


def _ambiguous(table: Table, row: int, one: object, other: object, order: str) -> DataError:
    remedy = f"{give('dayfirst', True)} or {give('dayfirst', False)}"
    if order == _YEAR_FIRST:
        remedy += f", or {give('date_format')} if the year comes first"
    return table.error(
        row, table.date, f"may be {one} or {other}, and no other date settles it. Give {remedy}"
    )


def _day(spelling: Spelling, order: str) -> dt.date | None:
    label, year, month, day, _ = spelling
    if label == "open" and day is not None:
        if order == _DAY_FIRST:
            month, day = day, month
        elif order == _YEAR_FIRST:
            year, month, day = month, day, year
    if year < 100:  # prices do not come from the future
        year += 2000 if 2000 + year <= dt.date.today().year + 1 else 1900
    try:
        return dt.date(year, month, calendar.monthrange(year, month)[1] if day is None else day)
    except ValueError:
        return None


def _step(days: Days) -> float:
    known = days[~np.isnat(days)]
    return float(np.median(np.abs(np.diff(known).astype(int)))) if len(known) > 1 else np.inf


def _month_after_month(days: Days) -> bool:
    """Over a year of consecutive months cannot be a few days of each January."""
    return len(days) > 13 and bool((np.diff(np.sort(days.astype("M8[M]"))).astype(int) == 1).all())
