"""Annual rates that are either constant or change by date."""

import datetime as dt
from bisect import bisect_right
from typing import Any, TypeAlias

import pandas as pd

from volgear.core.arguments import check_rate
from volgear.core.calendar import as_dates
from volgear.core.errors import SettingError
from volgear.core.tables import as_series

Rate: TypeAlias = "float | pd.Series[Any]"


class DatedRate:
    """A checked rate. Each value of a series stands from its date until the next.

    Attributes:
        dates, values: In order. A constant has one value, from the earliest date there is.
    """

    def __init__(self, name: str, rate: Rate, *, low: float = 0.0, positive: bool = False) -> None:
        self.name = name
        self.constant: float | None = None
        if not isinstance(rate := as_series(rate), pd.Series):
            self.constant = check_rate(name, rate, low=low, positive=positive)
            self.dates, self.values = [dt.date.min], [self.constant]
            return
        series = rate.set_axis(as_dates(rate.index, name)).dropna().sort_index()
        if series.empty:
            raise SettingError(f"{name} is a series with no values")
        self.dates = list(pd.DatetimeIndex(series.index).date)
        self.values = [
            check_rate(f"{name} on {date}", value, low=low)
            for date, value in zip(self.dates, series.tolist(), strict=True)
        ]

    def on(self, date: dt.date) -> float:
        """The latest value dated `date` or earlier."""
        if self.constant is not None:
            return self.constant
        position = bisect_right(self.dates, date)
        if position == 0:
            raise SettingError(f"{self.name} starts on {self.dates[0]}, but is needed on {date}")
        return self.values[position - 1]

    def mean(self, start: dt.date, end: dt.date) -> float:
        """The mean over the nights from `start` to `end`. The first value reaches back."""
        dates, values = self.dates, self.values
        at = max(bisect_right(dates, start), 1)
        if at == len(dates) or dates[at] >= end:
            return values[at - 1]
        total, since = 0.0, start
        while at < len(dates) and dates[at] < end:
            total += values[at - 1] * (dates[at] - since).days
            at, since = at + 1, dates[at]
        return (total + values[at - 1] * (end - since).days) / (end - start).days


def targets(rate: Rate) -> DatedRate:
    """Volatility targets. A dated one may fall to 0, which means holding nothing."""
    return DatedRate("target", rate, positive=True)
