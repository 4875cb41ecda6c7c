"""What looks wrong in the dates, against the periods a year and the exchanges' calendars."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from volgear.core.calendar import spacing
from volgear.core.clock import YEAR, Timeline
from volgear.core.exchanges import is_open
from volgear.datafeeds.quality.finding import Finding, count

_FAR = 0.05  # 252 for every weekday is a convention, not a slip


def against_periods(dates: pd.DatetimeIndex, periods: float) -> Iterator[Finding]:
    """Where the rows stop coming at `periods` a year, or never did."""
    timeline = Timeline.of(dates, periods)
    starts = timeline.clock.eras
    for start, end in zip(starts, [*starts[1:], len(dates)], strict=False):
        rate = YEAR / spacing(dates[start - 1 : end]).mean()
        detail = f"about {rate:.0f} rows a year from here: annual figures follow the dates"
        yield Finding("calendar", "", dates[start], detail)
    if timeline.clock.steady and not timeline.clock.as_stated:
        rate = YEAR / spacing(dates).mean()
        if abs(rate / periods - 1) > _FAR:
            detail = (
                f"the dates show {rate:.0f} rows a year, but {periods:g} were given and are used"
            )
            yield Finding("calendar", "", None, detail)


def against_exchanges(values: pd.DataFrame, codes: Mapping[str, str]) -> Iterator[Finding]:
    """Trading days without a price, and prices on holidays. The rows must be daily."""
    dates = pd.DatetimeIndex(values.index)
    days = pd.date_range(dates[0], dates[-1], unit="us")
    for code in dict.fromkeys(codes.values()):
        status = np.array([is_open(code, day) for day in days.date], dtype=float)
        if len(unknown := days[np.isnan(status)]):
            detail = (
                f"{code} has no calendar to {unknown[-1]:%Y-%m-%d}: holidays are not known there"
            )
            yield Finding("calendar", "", unknown[0], detail)
        for asset in (asset for asset in codes if codes[asset] == code):
            priced = values[asset].reindex(days).notna().to_numpy()
            listed = np.maximum.accumulate(priced) & np.maximum.accumulate(priced[::-1])[::-1]
            for kind, wrong, what in (
                (
                    "missing_price",
                    listed & ~priced & (status == 1),
                    "no price on {} when {} traded",
                ),
                ("holiday_price", priced & (status == 0), "a price on {} when {} was shut"),
            ):
                if wrong.any():
                    detail = what.format(count(int(wrong.sum()), "day"), code)
                    yield Finding(kind, asset, days[wrong][0], f"{detail}, the first on this date")
