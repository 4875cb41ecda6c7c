"""From any source to one frame of values, dates by assets, in the source's own units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from volgear.core.arguments import some
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.advice import advised
from volgear.datafeeds.parsing.options import Options, ReadOptions, settle
from volgear.datafeeds.quality.finding import Finding, count
from volgear.datafeeds.readers.one_table import read_one
from volgear.datafeeds.readers.reading import Reading
from volgear.datafeeds.readers.size_limits import check_shape
from volgear.datafeeds.readers.sources import Source, dated_tables, parts_of, source_name


@advised
def read_table(
    source: Source, *, column: str | Sequence[str] | None = None, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """Read dated values, such as yields or rates, without turning them into returns.

    It takes the same sources and options as `load`. The frame has dates, oldest first, by assets,
    and is in the source's own units: "2.5%" is 2.5. No value is corrected from other columns.

    >>> import pandas as pd, volgear as vg
    >>> rates = pd.DataFrame({"date": ["2024-01-02", "2024-01-03"], "bills": ["5.25%", "5.3%"]})
    >>> print(vg.read_table(rates)["bills"].tolist())
    [5.25, 5.3]
    """
    return read(source, settle(column, options)).values


def read(source: Source, options: Options) -> Reading:
    """Every table of a source, on the union of their dates."""
    if isinstance(source, Mapping):
        readings = [_named(str(name), read(part, options)) for name, part in source.items()]
        return _combined(source_name(source), readings, [])
    skipped: list[Finding] = []
    parts = (dated_tables(part, options) for part in parts_of(source, skipped))
    readings = [read_one(*one) for tables in parts for one in tables]
    return _combined(source_name(source), readings, skipped)


def _named(asset: str, reading: Reading) -> Reading:
    if reading.values.shape[1] > 1:
        raise DataError(f"{asset!r} must be one series, but holds {some(reading.values.columns)}")
    reading.rename(asset)
    reading.stem = None
    return reading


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
    whole = Reading(name, values, facts, findings, [])
    for reading in readings:
        whole.percent += reading.percent
        whole.titles += reading.titles
        whole.choices |= reading.choices
        whole.columns |= reading.columns
        for asset, witnesses in reading.witnesses.items():
            whole.witnesses.setdefault(asset, []).extend(witnesses)
    for field in dict.fromkeys(field for reading in readings for field in reading.bars):
        cells = np.full(values.shape, np.nan, order="F")
        for part in (reading.bars[field] for reading in readings if field in reading.bars):
            at = np.ix_(index.get_indexer(part.index), values.columns.get_indexer(part.columns))
            cells[at] = np.where(part.isna(), cells[at], part)
        whole.bars[field] = pd.DataFrame(cells, index, values.columns, copy=False)
    return whole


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
