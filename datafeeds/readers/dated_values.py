"""From any source to one frame of values, dates by assets, in the source's own units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
import polars as pl

from volgear.core.arguments import some
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.dates import Days, join_date_parts, read_dates, time_of_day
from volgear.datafeeds.parsing.layouts import find_layout, time_column
from volgear.datafeeds.parsing.numerals import read_numbers
from volgear.datafeeds.parsing.options import Options, ReadOptions, give, settle
from volgear.datafeeds.parsing.raw_table import Table, as_labels
from volgear.datafeeds.parsing.vocabulary import fold
from volgear.datafeeds.quality.finding import Finding, count
from volgear.datafeeds.readers.size_limits import check_shape
from volgear.datafeeds.readers.sources import Source, dated_table, parts_of, source_name


@dataclass
class Reading:
    """Values as they were written, with a record of how they were read.

    Attributes:
        percent: The assets whose values had % signs.
        stem: For a lone column, the name that its file would give it.
    """

    name: str
    values: pd.DataFrame
    facts: dict[str, str]
    findings: list[Finding]
    percent: list[str]
    stem: str | None = None

    def rename(self, asset: str) -> None:
        """Give the one asset another name."""
        self.values = self.values.set_axis([asset], axis=1)
        self.findings = [f._replace(asset=asset) if f.asset else f for f in self.findings]
        self.percent = [asset] * len(self.percent)


def read_table(
    source: Source, *, column: str | Sequence[str] | None = None, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """Read dated values, such as yields or rates, without turning them into returns.

    It takes the same sources and options as `load`. The frame has dates, oldest first, by assets,
    and is in the source's own units: "2.5%" is 2.5.
    """
    return read(source, settle(column, options)).values


def read(source: Source, options: Options) -> Reading:
    """Every table of a source, on the union of their dates."""
    if isinstance(source, Mapping):
        readings = [_named(str(name), read(part, options)) for name, part in source.items()]
        return _combined(source_name(source), readings, [])
    skipped: list[Finding] = []
    readings = [_read_one(dated_table(p, options), options) for p in parts_of(source, skipped)]
    return _combined(source_name(source), readings, skipped)


def _named(asset: str, reading: Reading) -> Reading:
    if reading.values.shape[1] > 1:
        raise DataError(f"{asset!r} must be one series, but holds {some(reading.values.columns)}")
    reading.rename(asset)
    reading.stem = None
    return reading


def _read_one(table: Table, options: Options) -> Reading:
    join_date_parts(table)
    days, seconds = read_dates(table, options)
    time = time_column(table)
    if time is not None:
        seconds = time_of_day(table.columns[time])
    moments = days.astype(np.int64) * 86400 + seconds
    layout = find_layout(table, options, time, len(np.unique(moments)) < len(moments))
    values, coded, percent = read_numbers(table, layout.columns, options)
    assets = layout.assets
    if layout.by is None:
        owner = np.zeros(len(days), dtype=np.int64)
    else:
        assets, owner = _owners(table, layout.by)
        percent = np.repeat(percent, len(assets))
    if coded is not None:
        rows, columns = np.nonzero(coded)
        _report(
            table,
            "missing_code",
            "held a code such as -99.99, read as missing",
            "cell",
            assets,
            owner[rows] + columns,
            days[rows],
        )
    if days[0] > days[-1]:
        table.facts["dates"] += ", newest first"
    rows, values = _one_row_a_day(table, options, days, seconds, owner, values, assets)
    days, owner = days[rows], owner[rows]
    if layout.by is not None:
        days, at = np.unique(days, return_inverse=True)
        check_shape(table.name, len(days), len(assets))
        long, values = values[:, 0], np.full((len(days), len(assets)), np.nan)
        values[at, owner] = long
    index = pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")
    facts = {**table.facts, "layout": layout.label, "field": layout.field}
    return Reading(
        table.name,
        pd.DataFrame(values, index, pd.Index(assets, dtype="str"), copy=False),
        {label: text for label, text in facts.items() if text},
        table.findings,
        [asset for asset, signed in zip(assets, percent, strict=True) if signed],
        table.stem if len(assets) == 1 and not layout.field else None,
    )


def _owners(table: Table, by: int) -> tuple[list[str], Ints]:
    """The assets of a long table in order of appearance, and each row's place among them."""
    names = as_labels(table.columns[by])
    if names.has_nulls():
        raise table.error(names.is_null().arg_true()[0], by, "does not name an asset")
    assets = names.unique(maintain_order=True)
    spellings = Counter(map(fold, assets))
    if alike := [asset for asset in assets if spellings[fold(asset)] > 1]:
        table.remark("similar_names", f"{some(alike)} were read as different assets")
    return assets.to_list(), names.cast(pl.Enum(assets)).to_physical().to_numpy().astype(np.int64)


def _one_row_a_day(
    table: Table,
    options: Options,
    days: Days,
    seconds: Floats,
    owner: Ints,
    values: Floats,
    assets: list[str],
) -> tuple[Ints, Floats]:
    """A row for each owner and date, in that order, and its values."""
    if not owner.any() and (days[1:] > days[:-1]).all():
        return np.arange(len(days)), values
    order = np.lexsort((seconds, days, owner))
    days, seconds, owner, values = days[order], seconds[order], owner[order], values[order]
    fresh = np.r_[True, (days[1:] != days[:-1]) | (owner[1:] != owner[:-1])]
    if fresh.all():
        return order, values
    group = np.cumsum(fresh) - 1
    later = ~fresh & np.r_[False, np.diff(seconds) > 0]
    if later.any():
        _allow_intraday(table, options, days[later][0])
    stamps = np.where(np.isnan(values), np.nan, seconds[:, None])
    closing = np.fmax.reduceat(stamps, np.flatnonzero(fresh))[group]
    values = np.where(stamps == closing, values, np.nan)
    low, high = (end.reduceat(values, np.flatnonzero(fresh)) for end in (np.fmin, np.fmax))
    if (clashes := np.argwhere(low < high)).size:
        at, column = clashes[0]
        dates = days[fresh]
        rows = ", ".join(map(str, np.sort(table.rows[order[group == at]])[:6]))
        raise DataError(
            f"{table.name} repeats dates with different values: "
            f"{some(np.unique(dates[clashes[:, 0]]))}. On {dates[at]}, "
            f"{assets[owner[fresh][at] + column]!r} is both {low[at, column]:.15g} and "
            f"{high[at, column]:.15g} (rows {rows}). If the rows are of different assets, give "
            f"{give('asset_column')}"
        )
    if (twice := ~fresh & ~later).any():
        names = assets if values.shape[1] == 1 else [""]
        _report(
            table,
            "repeated_date",
            "repeated a date, with no other value: merged",
            "row",
            names,
            owner[twice],
            days[twice],
        )
    return order[fresh], high


def _allow_intraday(table: Table, options: Options, day: object) -> None:
    problem = f"{table.name} has rows at several times of {day}"
    if options.returns:
        raise DataError(f"{problem}. A day's last return is not its return: load prices instead")
    if options.intraday is None:
        raise DataError(f"{problem}. To take each day's last, give {give('intraday', 'last')}")
    table.facts["intraday"] = "each day's last value"


def _report(
    table: Table, kind: str, what: str, noun: str, assets: list[str], owners: Ints, days: Days
) -> None:
    """One finding for each asset, at the first date concerned."""
    for owner, dates in pd.Series(days).groupby(owners):
        detail = f"{count(len(dates), noun)} of {table.name} {what}"
        table.findings.append(Finding(kind, assets[int(str(owner))], dates.min(), detail))


def _combined(name: str, readings: list[Reading], skipped: list[Finding]) -> Reading:
    if not readings:
        raise DataError("the source is empty: there is nothing to read")
    if len(readings) == 1:
        readings[0].findings += skipped
        readings[0].name = name
        return readings[0]
    # A heading that the files share is a field, whatever its language.
    uses = Counter(asset for reading in readings for asset in reading.values.columns)
    for reading in readings:
        if reading.stem and uses[reading.values.columns[0]] > 1:
            reading.rename(reading.stem)
    findings = skipped + [finding for reading in readings for finding in reading.findings]
    pieces: dict[str, list[tuple[str, pd.Series[float]]]] = {}
    for reading in readings:
        for asset in reading.values.columns:
            pieces.setdefault(asset, []).append((reading.name, reading.values[asset]))
    dates = np.unique(np.concatenate([reading.values.index for reading in readings]))
    check_shape(name, len(dates), len(pieces))
    index = pd.DatetimeIndex(dates, name="date")
    values = pd.DataFrame({a: _spliced(a, parts, index, findings) for a, parts in pieces.items()})
    facts = {"files": f"{len(readings):,}"}
    for label in dict.fromkeys(label for reading in readings for label in reading.facts):
        texts = dict.fromkeys(r.facts[label] for r in readings if label in r.facts)
        facts[label] = "; ".join(list(texts)[:5])
    percent = [asset for reading in readings for asset in reading.percent]
    return Reading(name, values, facts, findings, percent)


def _spliced(
    asset: str,
    parts: "list[tuple[str, pd.Series[float]]]",
    index: pd.DatetimeIndex,
    findings: list[Finding],
) -> "pd.Series[float]":
    """One asset from several files, such as one for each year."""
    whole = parts[0][1].reindex(index)
    for name, part in parts[1:]:
        more = part.reindex(index)
        shared = whole.notna() & more.notna()
        if (clash := shared & (whole != more)).any():
            raise DataError(
                f"{name} and an earlier table give {asset!r} different values on "
                f"{some(index[clash].date)}"
            )
        if shared.any():
            detail = f"{count(int(shared.sum()), 'row')} of {name} repeated another table: merged"
            findings.append(Finding("repeated_date", asset, index[shared][0], detail))
        whole = whole.fillna(more)
    return whole
