"""What cash earns on a row."""

import datetime as dt
import math
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_rate
from volgear.core.rates import DatedRate, Rate
from volgear.core.tables import as_series

DAY_COUNTS = {"ACT/360": 360, "ACT/365": 365}
_HIGH = 0.25  # dollar rates never were, and percent of a quarter point or more reads as this
_A_POINT = 0.0099  # a daily rate that is written in percent moves in steps of 0.01


@dataclass(frozen=True, eq=False)
class Cash:
    """Interest as the money market counts it, for `Portfolio(cash_rate=...)`.

    A row earns (the rate known at the close before it + `spread`) × its calendar days / 360, or
    / 365. The day counts are those of the 2006 ISDA Definitions, section 4.16.

    >>> import volgear as vg
    >>> deposit = vg.Cash(0.036, day_count="ACT/360")  # 0.01% a night, and 0.03% over a weekend

    Attributes:
        rate: An annual decimal, or a dated series of them. A value is known from its own date.
        day_count: "ACT/360", as for dollars and euros, or "ACT/365", as for sterling.
        spread: Added to the rate, on cash lent and borrowed alike.
    """

    rate: Rate
    _: KW_ONLY
    day_count: str = "ACT/360"
    spread: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", as_series(self.rate))
        DatedRate("rate", self.rate, low=-1.0)
        check_choice("day_count", self.day_count, DAY_COUNTS)
        check_rate("spread", self.spread, low=-1.0)


CashRate: TypeAlias = "float | pd.Series[float] | Cash"


class Interest:
    """A checked `cash_rate`.

    Attributes:
        terms: Equal for settings that earn the same.
        is_zero: Whether it earns nothing, ever.
    """

    def __init__(self, setting: CashRate) -> None:
        rate, self._basis, self._spread = (
            (setting.rate, DAY_COUNTS[setting.day_count], setting.spread)
            if isinstance(setting, Cash)
            else (setting, 0, 0.0)
        )
        self.rate = DatedRate("cash_rate", rate, low=-1.0)
        self.terms = self.rate.dates, self.rate.values, self._basis, self._spread
        self.is_zero = self.rate.constant == 0 and not self._spread

    def over(self, close: dt.date, date: dt.date, days: float, years: float) -> tuple[float, float]:
        """The annual rate on the row from `close` to `date`, and what the row earns."""
        if self._basis:
            annual = self.rate.mean(close, close) + self._spread
            return annual, annual * days / self._basis
        annual = self.rate.mean(close, date)
        return annual, annual * years

    def in_percent(self) -> str | None:
        """A warning if the rates look like percent."""
        values = np.array(self.rate.values)
        steps, days = np.abs(np.diff(values)), np.diff([day.toordinal() for day in self.rate.dates])
        steps = steps[(steps > 0) & (days < 5)]
        # A rounded daily return × 252 has large steps too, but only one a month.
        often = len(steps) >= max(5, len(values) / 15)
        if values.max() < _HIGH and not (often and np.median(steps) > _A_POINT):
            return None
        return (
            f"cash_rate reaches {values.max():g}, which is used as {values.max():.0%} a year. "
            "Rates are decimals: if it is in percent, divide it by 100 (scale = 0.01 for a file)"
        )

    def lasts_until(self) -> dt.date:
        """The last day for which the series can be taken to be up to date."""
        dates = self.rate.dates
        if len(dates) < 2:
            return dt.date.max
        longest = np.diff([day.toordinal() for day in dates[-11:]]).max()
        # A few rows are a list of changes, whose last may well stand for a year.
        return dates[-1] + dt.timedelta(max(45 if len(dates) > 10 else 366, 3 * math.ceil(longest)))

    def ended(self, date: dt.date) -> str:
        """The warning for a row after `lasts_until`."""
        return (
            f"cash_rate ends on {self.rate.dates[-1]}, and its last value of "
            f"{self.rate.values[-1]:g} is still used on {date}. Give a series that goes on"
        )
