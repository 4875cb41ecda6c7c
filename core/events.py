"""Things that happen in a run."""

import datetime as dt
import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.core.errors import VolgearWarning
from volgear.core.tables import TEXT

_TEXTS = ("kind", "asset", "detail")


class FitWarning(VolgearWarning):
    """A fit on a table failed in part, was repaired, or stopped at the edge of its grid.

    >>> import warnings
    >>> import volgear as vg
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     choice = vg.choose_decay(vg.sample_data().select("WTI"), [0.98, 0.99, 0.995])
    >>> print(caught[0].category.__name__)
    FitWarning
    """


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that happened.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> events = []
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
    >>> result = vg.backtest(data, trend, on_event=events.append)
    >>> print(events[0].kind)
    estimate_ready

    Attributes:
        date: The close at which it happened.
        kind: A short fixed word, such as "listing", "stale" or "bankruptcy".
        asset: The asset concerned, if there is one.
        detail: A sentence for a reader.
        portfolio: The portfolio concerned. None for the market and the shared risk models.
    """

    date: pd.Timestamp
    kind: str
    asset: str | None
    detail: str
    portfolio: str | None = None


@functools.lru_cache(maxsize=1)  # a day's events come together
def timestamp(date: dt.date) -> pd.Timestamp:
    """A date in the form that users see. The day loop keeps to the cheaper `datetime.date`."""
    return pd.Timestamp(date.year, date.month, date.day)


def event_table(events: Iterable[Event]) -> pd.DataFrame:
    """Events in order of date, as a frame."""
    rows = sorted(events, key=lambda event: event.date)
    texts = {name: pd.Series([getattr(row, name) for row in rows], dtype=TEXT) for name in _TEXTS}
    dates = np.array([row.date.asm8 for row in rows], dtype="M8[us]")
    return pd.DataFrame({"date": dates, **texts}, copy=False)
