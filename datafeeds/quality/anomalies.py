"""What looks wrong in returns. These only warn: nothing here alters the data."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, Ints
from volgear.core.calendar import frequency_of, spacing
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.quality.calendars import against_exchanges, against_periods
from volgear.datafeeds.quality.finding import Finding, findings_table
from volgear.datafeeds.quality.opens import doubts_of_opens

_RUN = 5  # rows in a row that make a gap, a stale price or a frequency
_NEARBY = 30  # returns on each side that give the local volatility
_SPIKE, _SPLIT = 8, 6  # in local standard deviations
_RATIOS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
_FREQUENCIES = ("daily", "weekly", "monthly", "quarterly or slower")
_BOUNDS = (4.5, 16, 50)  # days apart, between those frequencies


def findings(data: MarketData) -> pd.DataFrame:
    """What looks wrong in the data, and what was done to it in reading.

    >>> import volgear as vg
    >>> print(list(vg.findings(vg.sample_data()).columns))
    ['kind', 'asset', 'date', 'detail']

    Returns:
        A frame with a row for each warning and the columns `kind`, `asset`, `date` and `detail`.
        `asset` is empty, or `date` is NaT, where a warning concerns them all.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    found = suspicions(data.returns, data.excess, data.calendars)
    found += doubts_of_opens(data.prices, data.fields, data.returns)
    return findings_table(
        [*data.remarks, *against_periods(data.dates, data.periods_per_year), *found]
    )


def suspicions(
    returns: pd.DataFrame, excess: tuple[str, ...], calendars: Mapping[str, str]
) -> list[Finding]:
    """Warnings about simple returns, grouped by kind. Futures do not split."""
    dates = pd.DatetimeIndex(returns.index)
    regimes = _regimes(dates)
    found = [*_calendar_gaps(dates, regimes), *_changes("", dates, regimes), *_shifted_week(dates)]
    shared = {regime for _, _, regime in regimes}
    for asset, column in zip(returns.columns, returns.to_numpy().T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        if not rows.size:
            found.append(Finding("empty", asset, None, "has no returns"))
            continue
        own, values = dates[rows], column[rows]
        found += _sampling(asset, own, rows, shared)
        found += _stale(asset, own, values)
        found += _moves(asset, own, values, splits=asset not in excess)
    if calendars and (len(dates) < 2 or frequency_of(dates) == "daily"):
        # A calendar knows which gaps are holidays, and names the rest itself.
        explained = {*calendars, ""} if len(calendars) == returns.shape[1] else set(calendars)
        found = [one for one in found if one.kind != "gap" or one.asset not in explained]
        found += against_exchanges(returns, calendars)
    return sorted(found, key=lambda finding: finding.kind)


def _runs(labels: Ints) -> list[tuple[int, int, int]]:
    """The start, end and label of each long run of one label."""
    edges = np.flatnonzero(np.diff(labels, prepend=-1, append=-1))
    long = np.flatnonzero(np.diff(edges) >= _RUN)
    return [(int(edges[i]), int(edges[i + 1]), int(labels[edges[i]])) for i in long]


def _regimes(dates: pd.DatetimeIndex) -> list[tuple[int, int, int]]:
    return _runs(np.searchsorted(_BOUNDS, spacing(dates)))


def _changes(
    asset: str, dates: pd.DatetimeIndex, regimes: list[tuple[int, int, int]]
) -> Iterator[Finding]:
    for (_, _, before), (start, _, after) in pairwise(regimes):
        if before != after:
            detail = f"changes from {_FREQUENCIES[before]} to {_FREQUENCIES[after]}"
            yield Finding("frequency", asset, dates[start], detail)


def _calendar_gaps(
    dates: pd.DatetimeIndex, regimes: list[tuple[int, int, int]]
) -> Iterator[Finding]:
    days = spacing(dates)
    usual = np.full(len(days), np.median(days) if len(days) else 1.0)
    for start, end, _ in regimes:
        usual[start:end] = np.median(days[start:end])
    for i in np.flatnonzero(days > np.maximum(7, 1.6 * usual)).tolist():
        detail = f"no rows for the {days[i]:,} days since {dates[i]:%Y-%m-%d}"
        yield Finding("gap", "", dates[i + 1], detail)


def _shifted_week(dates: pd.DatetimeIndex) -> Iterator[Finding]:
    """Midnight in one time zone, written in another, moves every date by a day."""
    days = set(dates.day_of_week)
    for week, name in (
        ({6, 0, 1, 2, 3}, "Sunday to Thursday"),
        ({1, 2, 3, 4, 5}, "Tuesday to Saturday"),
    ):
        if days == week and len(dates) >= 10:
            detail = f"the weeks run from {name}: unless the market's do, the dates are a day out"
            yield Finding("calendar", "", None, detail)


def _sampling(asset: str, dates: pd.DatetimeIndex, rows: Ints, shared: set[int]) -> list[Finding]:
    """An asset's own gaps, and any stretch in which it is priced less often than the rest."""
    missed = np.diff(rows) - 1
    found = []
    regimes = _regimes(dates)
    sparse = [(a, b, regime) for a, b, regime in regimes if np.median(missed[a:b]) > 0 and regime]
    if sparse:
        found = list(_changes(asset, dates, regimes))
        if not found and shared:
            detail = f"is {_FREQUENCIES[sparse[0][2]]} in {_FREQUENCIES[min(shared)]} data"
            found = [Finding("frequency", asset, dates[sparse[0][0]], detail)]
        for start, end, _ in sparse:
            missed[start:end] = 0
    for i in np.flatnonzero(missed >= _RUN).tolist():
        detail = f"no price for the {missed[i]:,} rows after {dates[i]:%Y-%m-%d}"
        found.append(Finding("gap", asset, dates[i + 1], detail))
    return found


def _stale(asset: str, dates: pd.DatetimeIndex, values: Floats) -> Iterator[Finding]:
    for start, end, still in _runs((values == 0).astype(np.int64)):
        if still:
            detail = f"unchanged for {end - start:,} rows, to {dates[end - 1]:%Y-%m-%d}"
            yield Finding("stale", asset, dates[start], detail)


def _moves(asset: str, dates: pd.DatetimeIndex, values: Floats, splits: bool) -> Iterator[Finding]:
    for i in np.flatnonzero(values <= -1).tolist():
        yield Finding("total_loss", asset, dates[i], f"a return of {values[i]:.0%}")
    logs = np.log1p(np.where(values > -1, values, 0))
    sizes = np.abs(logs)
    reversal = -1
    for i in np.flatnonzero(sizes > min(_SPLIT * _deviation(sizes), 0.35)).tolist():
        if i == reversal:
            continue
        around = np.r_[sizes[max(i - _NEARBY, 0) : i], sizes[i + 2 : i + 2 + _NEARBY]]
        deviation = _deviation(around)
        undone = i + 1 < len(logs) and abs(logs[i] + logs[i + 1]) < 0.2 * sizes[i]
        if undone and sizes[i] > max(_SPIKE * deviation, 0.02):
            reversal = i + 1
            yield Finding("spike", asset, dates[i], f"{values[i]:+.1%}, then {values[i + 1]:+.1%}")
        elif sizes[i] > _SPLIT * deviation and sizes[i] > 0.35:
            if splits and (terms := _split_terms(logs[i], deviation)):
                detail = f"{values[i]:+.1%}, like an unadjusted {terms} split or a change of units"
                yield Finding("split", asset, dates[i], detail)
            elif sizes[i] > np.log(3):
                yield Finding("jump", asset, dates[i], f"a return of {values[i]:+,.0%}")


def _split_terms(log_return: float, deviation: float) -> str | None:
    """The split that would explain a move, give or take an ordinary day."""
    misses = np.abs(np.log(_RATIOS) - abs(log_return))
    if misses.min() < np.clip(3 * deviation, 0.02, 0.06):
        ratio = _RATIOS[misses.argmin()]
        return f"{ratio}-for-1" if log_return < 0 else f"1-for-{ratio}"
    # Bad news often costs a third, so this one must stand far out and fit closely.
    calm = abs(log_return) > 15 * deviation
    return "3-for-2" if calm and abs(log_return + np.log(1.5)) < 0.02 else None


def _deviation(sizes: Floats) -> float:
    """A standard deviation from absolute returns, which outliers and stale rows do not move."""
    moving = sizes[sizes > 0]
    return 1.4826 * float(np.median(moving)) if moving.size else 0.0
