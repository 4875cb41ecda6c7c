"""Named crises, and what a record made in them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, sample_of
from volgear.core.arguments import brief, check_type
from volgear.core.calendar import as_date, previous_date, rows_per_year
from volgear.core.clock import DAILY
from volgear.core.errors import DataError, SettingError
from volgear.engine.results.result import Result, Series

Episodes: TypeAlias = Mapping[str, Sequence[Any]]

# From close to close, mostly at peaks and troughs of the S&P 500.
CRISES = {
    "Crash of 1987": ("1987-10-05", "1987-10-19"),
    "Gulf crisis, 1990": ("1990-07-16", "1990-10-11"),
    "Bond sell-off, 1994": ("1994-02-02", "1994-04-04"),
    "Russia and LTCM, 1998": ("1998-07-17", "1998-08-31"),
    "Dot-com bust, 2000-02": ("2000-03-24", "2002-10-09"),
    "September 11, 2001": ("2001-09-10", "2001-09-21"),
    "Financial crisis, 2007-09": ("2007-10-09", "2009-03-09"),
    "Lehman, 2008": ("2008-09-12", "2008-11-20"),
    "Euro crisis and US downgrade, 2011": ("2011-07-22", "2011-10-03"),
    "Taper tantrum, 2013": ("2013-05-21", "2013-06-24"),
    "China's devaluation, 2015": ("2015-08-10", "2015-08-25"),
    "Volatility spike, 2018": ("2018-01-26", "2018-02-08"),
    "Fourth quarter of 2018": ("2018-09-20", "2018-12-24"),
    "Covid crash, 2020": ("2020-02-19", "2020-03-23"),
    "Inflation and rate rises, 2022": ("2022-01-03", "2022-10-12"),
    "Tariff shock, 2025": ("2025-04-02", "2025-04-08"),
}
_HOLIDAY = pd.Timedelta(days=10)


def episode_dates(episodes: Episodes | None) -> pd.DataFrame:
    """The checked `start` and `end` of each. By default, they are the built-in crises."""
    named = CRISES if episodes is None else episodes
    check_type("episodes", named, Mapping, "{'Covid': ('2020-02-19', '2020-03-23')}")
    rows = {}
    for name, dates in named.items():
        try:
            start, end = (pd.Timestamp(as_date(date)) for date in dates)
        except (ValueError, TypeError):
            raise SettingError(
                f"the episode {name!r} needs two dates, not {brief(dates)}"
            ) from None
        if end <= start:
            raise SettingError(f"the episode {name!r} must start at a close before its end")
        rows[str(name)] = start, end
    table = pd.DataFrame(list(rows.values()), list(rows), ["start", "end"])
    return table.rename_axis("episode")


def compounded(returns: Series, opening: pd.Timestamp, episodes: pd.DataFrame) -> Series:
    """The return in each episode, or NaN unless there are prices near both of its ends.

    `opening` is the close before the first return. Weeks and months count whole.
    """
    returns = returns.dropna()
    closes, values = pd.DatetimeIndex(returns.index.insert(0, opening)), returns.to_numpy()
    coarse = len(closes) > 2 and rows_per_year(closes) < DAILY
    slack = max(_HOLIDAY, 1.5 * closes.to_series().diff().median()) if coarse else _HOLIDAY

    def between(start: pd.Timestamp, end: pd.Timestamp) -> float:
        first = int(closes.searchsorted(start, "right")) - 1
        last = int(closes.searchsorted(end) if coarse else closes.searchsorted(end, "right") - 1)
        if first < 0 or last <= first or closes[-1] < pd.offsets.BDay().rollback(end):
            return math.nan
        last = min(last, len(closes) - 1)
        near = max(start - closes[first], abs(end - closes[last])) <= slack
        return float(np.prod(1 + values[first:last])) - 1 if near else math.nan

    found = [between(start, end) for start, end in episodes.itertuples(index=False)]
    return pd.Series(found, episodes.index, float)


def crisis_returns(
    results: "Returns | Mapping[str, Returns]", episodes: Episodes | None = None
) -> pd.DataFrame:
    """For each episode, its `start` and `end`, and each record's Π(1 + r) − 1 between those closes.

    A record that does not cover all of an episode has NaN, and an episode that none covers is left
    out. Weekly and monthly records count every period that an episode touches.

    >>> import pandas as pd, volgear as vg
    >>> returns = pd.Series([0.1, -0.5, 0.2], pd.bdate_range("2024-01-02", periods=3), name="fund")
    >>> vg.crisis_returns(returns, {"Dip": ("2024-01-02", "2024-01-04")})["fund"].round(2).tolist()
    [-0.4]

    Args:
        results: A result or a Series of returns, or several by name.
        episodes: Two dates by name. By default, 16 crises from 1987 to 2025.
    """
    dates, found = episode_dates(episodes), {}
    named = results if isinstance(results, Mapping) else {results.name or "return": results}
    for name, source in named.items():
        returns = sample_of(source, 1).returns
        if not isinstance(returns.index, pd.DatetimeIndex):
            raise DataError("crisis_returns needs returns with dates")
        if isinstance(source, Result):
            opening = source.data.dates.insert(0, source.data.start)[-len(source.dates) - 1]
        else:
            opening = previous_date(returns.index)
        found[name] = compounded(returns, opening, dates)
    table = pd.DataFrame(found)
    return pd.concat([dates, table], axis=1)[table.notna().any(axis=1)]
