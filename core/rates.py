"""Annual rates that are either constant or change by date."""

import datetime as dt
from bisect import bisect_right
from typing import Any, TypeAlias

import pandas as pd

from volgear.core.arguments import check_rate
from volgear.core.calendar import as_dates
from volgear.core.errors import SettingError

Rate: TypeAlias = "float | pd.Series[Any]"


class DatedRate:
    """A checked rate. Each value of a series stands until the next."""

    def __init__(self, name: str, rate: Rate, *, low: float = 0.0, positive: bool = False) -> None:
        self.name = name
        self._constant: float | None = None
        if not isinstance(rate, pd.Series):
            self._constant = check_rate(name, rate, low=low, positive=positive)
            return
        series = rate.set_axis(as_dates(rate.index, name)).dropna().sort_index()
        if series.empty:
            raise SettingError(f"{name} is a series with no values")
        self.dates = list(pd.DatetimeIndex(series.index).date)
        self._values = [
            check_rate(f"{name} on {date}", value, low=low, positive=positive)
            for date, value in zip(self.dates, series.tolist(), strict=True)
        ]

    def on(self, date: dt.date) -> float:
        """The latest value dated `date` or earlier."""
        if self._constant is not None:
            return self._constant
        position = bisect_right(self.dates, date)
        if position == 0:
            raise SettingError(f"{self.name} starts on {self.dates[0]}, but is needed on {date}")
        return self._values[position - 1]


def cash_rates(rate: Rate) -> DatedRate:
    """Interest on cash, which may be negative."""
    return DatedRate("cash_rate", rate, low=-1.0)


def targets(rate: Rate) -> DatedRate:
    """Volatility targets. A dated one may fall to 0, which means holding nothing."""
    return DatedRate("target", rate, positive=not isinstance(rate, pd.Series))
