"""What a run of dates says about its own calendar."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volgear.core.arguments import some
from volgear.core.arrays import Bools, Ints
from volgear.core.errors import DataError

_LONGEST_CLOSURE = 10  # calendar days; a longer gap is a hole in the data, not a holiday
_HOLIDAY_SHARE = 0.018  # half-way between every weekday (260 a year) and one exchange (252)

# Each numbers the calendar periods of one kind.
PERIODS: dict[str, Callable[[dt.date], int]] = {
    "daily": dt.date.toordinal,
    "weekly": lambda date: (date.toordinal() - 1) // 7,  # Monday to Sunday
    "monthly": lambda date: date.year * 12 + date.month,
    "quarterly": lambda date: date.year * 4 + (date.month - 1) // 3,
    "never": lambda date: 0,
}


def as_dates(index: "pd.Index[Any]", name: str) -> pd.DatetimeIndex:
    """The local calendar dates of an index that holds dates, each at most once."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    try:
        if index.inferred_type == "string":
            index = pd.to_datetime(index, format="ISO8601")
        elif index.inferred_type not in ("datetime64", "datetime", "date"):
            raise ValueError(index.inferred_type)
        dates = pd.DatetimeIndex(index)
    except ValueError:
        raise DataError(f"{name} must be indexed by date, not by {some(index[:3])}") from None
    if dates.hasnans:
        raise DataError(f"{name} has a row without a date")
    dates = dates.tz_localize(None).normalize().as_unit("us").rename("date")
    if dates.has_duplicates:
        raise DataError(f"{name} repeats the dates {some(dates[dates.duplicated()].date)}")
    return dates


def spacing(dates: pd.DatetimeIndex) -> Ints:
    """Calendar days from each date to the next."""
    return np.diff(dates.to_numpy().astype("datetime64[D]")).astype(np.int64)


def previous_dates(values: pd.DataFrame) -> NDArray[np.datetime64]:
    """For each cell, the date of the last value above it in its column; NaT if there is none."""
    rows = np.where(values.notna(), np.arange(1, len(values) + 1)[:, None], 0)
    above = np.maximum.accumulate(np.vstack([np.zeros_like(rows[:1]), rows[:-1]]))
    return np.asarray(np.append(np.datetime64("NaT", "us"), values.index.to_numpy())[above])


def frequency(days_apart: float) -> str | None:
    """The name for rows that are typically so many days apart."""
    if days_apart <= 4:
        return "daily"
    if 6 <= days_apart <= 8:
        return "weekly"
    return "monthly" if 27 <= days_apart <= 33 else None


def rows_per_year(dates: pd.DatetimeIndex) -> float:
    """Roughly how many rows make a year, for judging the scale of values. Never an error."""
    return min(260.0, 365.25 / float(np.median(spacing(dates)))) if len(dates) > 1 else 260.0


def infer_periods_per_year(dates: pd.DatetimeIndex) -> int:
    """12, 52, 252, 260 or 365, whichever the dates show. Any other pattern is an error."""
    remedy = "Give periods_per_year (--periods-per-year)"
    if len(dates) < 2:
        raise DataError(f"one date does not show how many periods make a year. {remedy}")
    gaps = spacing(dates)
    typical = float(np.median(gaps))
    if typical > 4 and np.mean(gaps < typical / 2) > 0.1 and len(gaps) >= 12:
        raise DataError(
            f"the dates are typically {typical:g} days apart, but many are far closer, as when "
            f"sources date the same period differently. Align them, or g{remedy[1:]}"
        )
    match frequency(typical):
        case "monthly":
            return 12
        case "weekly":
            return 52
        case "daily":
            if (periods := _daily_periods(dates, gaps)) is not None:
                return periods
    raise DataError(
        f"the dates, typically {typical:g} days apart, fit none of 12, 52, 252, 260 or 365 "
        f"periods a year. {remedy}"
    )


def _daily_periods(dates: pd.DatetimeIndex, gaps: Ints) -> int | None:
    week = _trading_week(dates)
    days = dates.to_numpy().astype("datetime64[D]")
    short = gaps <= _LONGEST_CLOSURE
    expected = np.busday_count(days[:-1][short], days[1:][short], weekmask=week).sum()
    holidays = 1 - short.sum() / max(expected, 1)
    if len(gaps) >= 8 and (holidays > 0.4 or short.mean() < 0.75):
        return None  # such as weeks or months that two sources date differently
    if len(dates) < 30:  # too few to tell a pattern from a holiday
        weekend = set(dates.day_of_week) & {5, 6}
        if len(weekend) == 1 and gaps.sum() > 14:  # such as Sunday evenings, week after week
            return None if week[5] else 260
        return 365 if week[5] and week[6] else 260
    if holidays > 0.15 or week.sum() not in (5, 7):
        return None
    if week.all():
        return 365
    return 252 if holidays > _HOLIDAY_SHARE else 260


def _trading_week(dates: pd.DatetimeIndex) -> Bools:
    """Which days of the week trade, Monday first."""
    counts = np.bincount(dates.day_of_week, minlength=7)
    week: Bools = counts > counts.max() / 4
    if len(dates) < 30:
        week[:5] = True
        week[5:] = week[5:].any()
    return week


def month_ends(dates: pd.DatetimeIndex) -> Ints:
    """The position of each month's last row. The final month counts only if it is complete."""
    months = pd.DatetimeIndex(dates.insert(len(dates), next_date(dates))).to_period("M")
    return np.flatnonzero(months[1:] != months[:-1])


def next_date(dates: pd.DatetimeIndex) -> pd.Timestamp:
    """The day after the last, in the pattern of the latest dates. Holidays cannot be foreseen."""
    recent = dates[-260:]
    last = recent[-1]
    typical = float(np.median(spacing(recent))) if len(recent) > 1 else 1.0
    if frequency(typical) == "daily":
        day = np.datetime64(last.date())
        return pd.Timestamp(np.busday_offset(day, 1, "backward", weekmask=_trading_week(recent)))
    if typical < 27:
        return last + pd.Timedelta(days=round(typical))
    following = last + pd.DateOffset(months=round(typical / 30.4))
    return following + pd.offsets.MonthEnd(0) if last.is_month_end else following
