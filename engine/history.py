"""The past of all assets, shared by the portfolios on one clock. It never holds the future."""

import datetime as dt
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from volgear.core.arrays import Bools, Floats, Ints, with_room
from volgear.core.events import Event, timestamp
from volgear.core.kernels import day_kernel
from volgear.riskmodels import RiskEstimate, RiskModel

_AGE, _GAP, _LAST_WIPEOUT, _LIVE, _WAS_LIVE, _PRICED = range(6)


class MarketHistory:
    """The history of returns, which markets are open, and the running risk estimates.

    Attributes:
        date: The last close.
        age: Rows since each asset's first return.
        live: 1 for an asset that has listed and has not been missing for `max_gap` rows.
        priced: 1 for an asset that had a price at the last close.
        trailing_return: Given the rows so far and a window, fills an array with compound returns.
        funded: Which assets are paid for in cash, as futures are not.
        listings: The assets that were said to have their first price, by close.
    """

    def __init__(
        self,
        assets: tuple[str, ...],
        funded: Bools,
        periods_per_year: float,
        max_gap: int,
        notify: Callable[[Event], None],
    ) -> None:
        self.assets, self.funded = assets, funded
        self.periods_per_year = periods_per_year
        self.max_gap = max_gap
        self.date = dt.date.min
        self.dates: list[dt.date] = []
        self.events: list[Event] = []
        self.listings: dict[dt.date, Bools] = {}
        self.returns = np.zeros((0, len(assets)))
        self._growth = np.ones((1, len(assets)))
        self._counts = np.zeros((6, len(assets)), dtype=np.int64)
        self.age: Ints = self._counts[_AGE]
        self.live: Ints = self._counts[_LIVE]
        self.priced: Ints = self._counts[_PRICED]
        self.reserve(0)
        self._estimates: list[RiskEstimate] = []
        self.notify = notify

    def reserve(self, rows: int) -> None:
        """Make room for this many rows in all."""
        self.returns = with_room(self.returns, rows)
        self._growth = with_room(self._growth, len(self.returns) + 1)
        self._observe = partial(_observe, self.returns, self._growth, self._counts, self.max_gap)
        self.trailing_return = partial(_trailing_return, self._growth, self._counts)

    def open(self, date: dt.date, priced: Bools) -> None:
        """Set the close before the first return, and the assets that had a price then."""
        self.date = date
        self._counts[_LIVE:] = self.listings[date] = priced

    def observe(self, date: dt.date, returns: Floats, listed: Bools | None) -> None:
        """Add a day. `listed` marks assets whose first price, with no return yet, is today's."""
        changed = self._observe(returns, len(self.dates))
        self.date = date
        self.dates.append(date)
        if listed is not None:
            self.listings[date] = listed
            self.live[listed] = self.priced[listed] = 1
            self._counts[_GAP, listed] = 0
        if changed or listed is not None:
            self._announce_changes()
        for estimate in self._estimates:
            estimate.observe(date, returns)

    def _announce_changes(self) -> None:
        for asset in np.flatnonzero(self.live != self._counts[_WAS_LIVE]):
            if not self.live[asset]:
                kind = "delisting"
                detail = f"no price for {self.max_gap} rows: any position closes at the last price"
            elif self.age[asset] > 1:
                kind, detail = "relisting", "has a price again"
            else:
                kind, detail = "listing", "can be traded from this close"
            event = Event(timestamp(self.date), kind, self.assets[asset], detail)
            self.events.append(event)
            self.notify(event)
        self._counts[_WAS_LIVE] = self.live

    def estimate(self, model: RiskModel) -> RiskEstimate:
        """The running state of `model`, which catches up on the history at its first use."""
        for estimate in self._estimates:
            if estimate.model == model:
                return estimate
        estimate = RiskEstimate(
            model, self.assets, self.periods_per_year, max_gap=self.max_gap, notify=self.notify
        )
        for date, returns in zip(self.dates, self.returns, strict=False):
            estimate.observe(date, returns)
        self._estimates.append(estimate)
        return estimate


@day_kernel
def _observe(
    history: Floats, growth: Floats, counts: Ints, max_gap: int, returns: Floats, row: int
) -> bool:
    changed = False
    for i in range(len(returns)):
        history[row, i] = today = returns[i]
        counts[_PRICED, i] = priced = not math.isnan(today)
        counts[_AGE, i] += priced or counts[_AGE, i] > 0
        counts[_GAP, i] = 0 if priced else counts[_GAP, i] + 1
        counts[_LIVE, i] = priced or (counts[_LIVE, i] == 1 and counts[_GAP, i] < max_gap)
        changed |= counts[_LIVE, i] != counts[_WAS_LIVE, i]
        factor = 1 + today if priced else 1.0
        if factor == 0:  # a zero would stay in the running product for good, so note it apart
            factor = 1.0
            counts[_LAST_WIPEOUT, i] = row + 1
        growth[row + 1, i] = growth[row, i] * factor
    return changed


@day_kernel
def _trailing_return(growth: Floats, counts: Ints, length: int, rows: int, out: Floats) -> None:
    for i in range(len(out)):
        if counts[_AGE, i] < rows:
            out[i] = math.nan
        elif counts[_LAST_WIPEOUT, i] > length - rows:
            out[i] = -1.0
        else:
            out[i] = growth[length, i] / growth[length - rows, i] - 1
