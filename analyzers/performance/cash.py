"""What cash earned beside a record."""

from bisect import bisect_left, bisect_right

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, Sample
from volgear.core.arrays import Floats
from volgear.core.calendar import previous_date
from volgear.core.cash import Cash, CashRate, Interest
from volgear.core.clock import DAILY
from volgear.core.errors import SettingError, warn
from volgear.engine.results.result import Result


def cash_returns(source: Returns, sample: Sample, cash_rate: "CashRate | None" = None) -> Floats:
    """What cash earned on each row of the sample."""
    rows, years = sample.returns.index, sample.years.to_numpy()
    # A book of futures holds only the interest that it earned, whatever cash might have paid.
    if isinstance(source, Result) and (
        cash_rate is None or source.data.excess == source.data.assets
    ):
        return source.cash_returns.to_numpy()[: len(rows)]
    interest = Interest(0.0 if cash_rate is None else cash_rate)
    if message := interest.in_percent():
        warn(message)
    if interest.rate.constant is not None and not isinstance(cash_rate, Cash):
        return np.asarray(interest.rate.constant * years)
    if not isinstance(rows, pd.DatetimeIndex):
        raise SettingError("a dated cash_rate, or Cash, needs returns with dates")
    dates = list(rows.date)
    interest.rate.on(dates[0])
    if dates[-1] > interest.lasts_until():
        warn(interest.ended(dates[-1]))
    known = interest.rate.dates
    beside = known[bisect_left(known, dates[0]) : bisect_right(known, dates[-1])] == dates
    plain = not isinstance(source, Result) and not isinstance(cash_rate, Cash)
    if beside and plain and sample.periods_per_year < DAILY:
        return np.asarray([interest.rate.on(date) for date in dates] * years)
    spans = zip([previous_date(rows).date(), *dates], dates, years, strict=False)
    return np.array([interest.over(a, b, (b - a).days, length)[1] for a, b, length in spans])
