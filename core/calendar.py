"""What a run of dates says about its own calendar."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volgear.core.arguments import some
from volgear.core.arrays import Bools, Ints
from volgear.core.clock import STEADY, YEAR, Clock
from volgear.core.errors import DataError
from volgear.core.exchanges import Exchanges

_LONGEST_CLOSURE = 10  # calendar days; a longer gap is a hole in the data, not a holiday
_HOLIDAY_SHARE = 0.018  # half-way between every weekday (260 a year) and one exchange (252)

# Each numbers the calendar periods of one kind.
PERIODS: dict[str, Callable[[dt.date], int]] = {
    "daily": dt.date.toordinal,
    "weekly": lambda date: (date.toordinal() - 1) // 7,  # Monday to Sunday
    "monthly": lambda date: date.year * 12 + date.month,
    "quarterly": lambda date: date.year * 4 + (date.month - 1) // 3,
    "yearly": lambda date: date.year,
    "never": lambda date: 0,
}


def as_date(date: Any) -> dt.date:
    """The local calendar date of one date, or of ISO text."""
    try:
        if isinstance(date, str):
            date = dt.datetime.fromisoformat(date)
        if isinstance(date, dt.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).date()
    except ValueError:
        pass
    raise DataError(f"{date!r} is not a date: give a date object, or text such as '2024-01-31'")


def unambiguous(name: str, date: Any) -> Any:
    """A date as it was given, unless it is text that could mean two days."""
    found = isinstance(date, str) and re.match(
        r"\s*(\d\d?)[-./ ]+(\d\d?)[-./ ]+(\d{4}|\d\d)\b", date
    )
    if not found:
        return date
    first, second, year = map(int, found.groups())
    if year < 100:
        raise DataError(
            f"{name}={date!r} is ambiguous: write the year in full and first, as in 2024-01-31"
        )
    days = {
        f"{year}-{month:02}-{day:02}": 0
        for day, month in ((first, second), (second, first))
        if month <= 12
    }
    if len(days) > 1:
        raise DataError(
            f"{name}={date!r} is ambiguous: it may be {' or '.join(days)}. Write it as one of those"
        )
    return next(iter(days), date)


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


def check_years(dates: NDArray[np.datetime64], name: str) -> None:
    """Refuse dates so near the ends of Python's calendar that no step can be taken from them."""
    if (far := dates[(dates < np.datetime64("0100")) | (dates >= np.datetime64("9900"))]).size:
        raise DataError(
            f"{name} has the date {far[0].astype('M8[D]')}, outside the years 100 to 9899. If that "
            "stands for no date, remove its row"
        )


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


def dated_at_start(dates: pd.DatetimeIndex) -> bool:
    """Whether they are the first days of months, or Mondays, whose prices may be of later days."""
    # A last row may be the latest day of a period that is not over.
    early = {"monthly": dates[:-1].day <= 4, "weekly": dates[:-1].day_of_week == 0}
    return (kind := frequency_of(dates)) in early and bool(early[kind].mean() > 0.8)


def frequency_of(dates: pd.DatetimeIndex) -> str | None:
    """The name for these rows."""
    return frequency(float(np.median(spacing(dates)))) if len(dates) > 1 else None


def rows_per_year(dates: pd.DatetimeIndex) -> float:
    """Roughly how many rows make a year, for judging the scale of values. Never an error."""
    return min(260.0, 365.25 / float(np.median(spacing(dates)))) if len(dates) > 1 else 260.0


def infer_periods_per_year(dates: pd.DatetimeIndex) -> int:
    """The rows in a year: 12, 52, 252, 260, 365, or an exchange's own number, such as 243.

    If the calendar changes, it is the number at the start. Any other pattern is an error.
    """
    try:
        whole = _steady_periods(dates)
    except DataError:
        if (opening := _opening_periods(dates, changed_only=True)) is None:
            raise
        return opening
    clock = Clock.after(dates, whole)
    years = np.unique(dates.year, return_counts=True)[1][1:-1]
    odd_years = np.sum(np.abs(years / whole - 1) > STEADY)
    if not clock.eras and (clock.as_stated or odd_years <= len(years) / 10):
        return whole
    return _opening_periods(dates, changed_only=False) or whole


def _opening_periods(dates: pd.DatetimeIndex, *, changed_only: bool) -> int | None:
    """The rows a year before the calendar first changes. None if they show no pattern."""
    first_weeks = (
        dates[: max(dates.searchsorted(dates[0] + pd.Timedelta(weeks=5)), 7)]
        if len(dates)
        else dates
    )
    try:
        periods = _steady_periods(first_weeks)
        eras = Clock.after(dates, periods).eras
        if changed_only and not eras:
            return None
        opening = dates[: eras[0] if eras else None]
        opening = opening[: opening.searchsorted(dates[0] + pd.DateOffset(years=2))]
        return _steady_periods(opening) if len(opening) > len(first_weeks) else periods
    except DataError:
        return None


def _steady_periods(dates: pd.DatetimeIndex) -> int:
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
        f"the dates, typically {typical:g} days apart, are not daily, weekly or monthly. {remedy}"
    )


def _daily_periods(dates: pd.DatetimeIndex, gaps: Ints) -> int | None:
    week = _trading_week(dates)
    days = dates.to_numpy().astype("datetime64[D]")
    short = gaps <= _LONGEST_CLOSURE
    expected = np.busday_count(days[:-1][short], days[1:][short], weekmask=week.tolist()).sum()
    holidays = 1 - short.sum() / max(expected, 1)
    if len(gaps) >= 8 and (holidays > 0.4 or short.mean() < 0.75):
        return None  # such as weeks or months that two sources date differently
    if len(dates) < 30:  # too few to tell a pattern from a holiday
        weekend = set(dates.day_of_week) & {5, 6}
        if len(weekend) == 1 and gaps.sum() > 14:  # such as Sunday evenings, week after week
            return 313 if week[5] else 260
        return 365 if week[5] and week[6] else 260
    if holidays > 0.15 or week.sum() < 5:
        return None
    usual = {5: 252 if holidays > _HOLIDAY_SHARE else 260, 6: 313, 7: 365}[int(week.sum())]
    measured = YEAR * short.sum() / gaps[short].sum() if (gaps > 14).any() else YEAR / gaps.mean()
    return round(measured) if gaps.sum() > 360 and abs(measured / usual - 1) > STEADY else usual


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


def next_date(dates: pd.DatetimeIndex, exchanges: Exchanges | None = None) -> pd.Timestamp:
    """The day after the last: by the exchanges, or else in the pattern of the latest dates."""
    recent = _latest_pattern(dates)
    last = recent[-1]
    typical = float(np.median(spacing(recent))) if len(recent) > 1 else 1.0
    if frequency(typical) == "daily":
        if exchanges and (session := exchanges.after(last.date())):
            return pd.Timestamp(session)
        day = np.datetime64(last.date())
        return pd.Timestamp(
            np.busday_offset(day, 1, "backward", weekmask=_trading_week(recent).tolist())
        )
    return _stepped(last, typical, 1)


def previous_date(dates: pd.DatetimeIndex) -> pd.Timestamp:
    """The close before the first, in the pattern of the earliest dates."""
    typical = float(np.median(spacing(dates[:30]))) if len(dates) > 1 else 1.0
    days = dates[:30].day
    if typical >= 27 and 25 <= days.min() < days.max():  # each month's last trading day
        return _stepped(dates[0] + pd.offsets.MonthEnd(0), typical, -1)
    return _stepped(dates[0], 1 if frequency(typical) == "daily" else typical, -1)


def _stepped(date: pd.Timestamp, days: float, direction: int) -> pd.Timestamp:
    if days < 27:
        return date + pd.Timedelta(days=direction * round(days))
    moved = date + pd.DateOffset(months=direction * round(days / 30.4))
    return moved + pd.offsets.MonthEnd(0) if date.is_month_end else moved


def _latest_pattern(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The last year's rows, or the last six weeks' if their week is another."""
    year, weeks = dates[-260:], dates[dates.searchsorted(dates[-1] - pd.Timedelta(weeks=6)) :]
    changed = len(weeks) >= 20 and (_trading_week(weeks) != _trading_week(year)).any()
    return weeks if changed else year


def after_a_holiday(dates: pd.DatetimeIndex) -> pd.Timestamp | None:
    """The next row's date if a closure as long as any recent one, or a day's, were to come first.

    None where rows are not days, or come every day.
    """
    recent = _latest_pattern(dates)
    week, days = _trading_week(recent), dates[-800:].to_numpy().astype("datetime64[D]")
    if week.all() or (len(recent) > 1 and frequency_of(recent) != "daily"):
        return None
    steps = np.busday_count(days[:-1], days[1:], weekmask=week.tolist())
    longest = int(steps[steps <= _LONGEST_CLOSURE].max(initial=2))
    later: np.datetime64 = np.busday_offset(days[-1], longest, "backward", weekmask=week.tolist())
    return pd.Timestamp(later)


def between_periods(dates: pd.DatetimeIndex, empty: Bools) -> Bools:
    """The empty rows that fall between the rows of weekly or monthly data, as dividends' do."""
    priced = dates[~empty]
    if len(priced) < 3 or not empty.any() or (usual := np.median(spacing(priced))) < 6:
        return np.zeros(len(dates), dtype=bool)
    nearest = priced[priced.get_indexer(dates, method="nearest")]
    return np.asarray(empty & (np.abs((dates - nearest).days) < 0.7 * usual))
