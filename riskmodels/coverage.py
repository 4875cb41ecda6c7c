"""Which assets a risk model has seen enough of. These rules hold for every model."""

import datetime as dt
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.events import Event, timestamp
from volgear.core.kernels import day_kernel

MAX_GAP = 10

_ROWS, _ACTIVE, _GAP, _FLAT, _STATUS, _ANNOUNCED, _MOVING = range(7)
_WARMING, _READY, _STALE, _ZERO, _UNDEFINED = range(5)
_QUIET = 60  # rows without a recurring event that end its episode
_NEGLIGIBLE = 1e-10  # an annual volatility below this is rounding error


class Coverage:
    """What a model's running state may know about the assets. Arrays change in place each day.

    Attributes:
        assets: The assets' names.
        periods_per_year: Rows in a year.
        date: The date of the row being observed.
        length: The rows observed so far, that one included.
        final_length: In a fit on a table, the rows of the table: no forecast is wanted before
            the last. None in a backtest.
        rows: For each asset, the rows since its first return, holidays included. It is 0 before
            that return and once the asset is stale: forget such an asset's past.
        active: 1 where today's row counts. It is 0 after more than `max_gap` missing rows in a
            row: leave such an asset's state as it is.
        moving: Like `active`, but a return of exactly 0 counts as missing: it is 0 in a halt.
        volatility: The annual volatilities last published. NaN without a usable estimate.
    """

    def __init__(
        self,
        assets: tuple[str, ...],
        periods_per_year: float,
        *,
        min_history: int,
        max_stale: int,
        max_gap: int,
        notify: Callable[[Event], None],
    ) -> None:
        self.assets = assets
        self.periods_per_year = float(periods_per_year)
        self.min_history = min_history
        self.max_stale = max_stale
        self.max_gap = max_gap
        self.date = dt.date.min
        self.length = 0
        self.final_length: int | None = None
        self.volatility = np.full(len(assets), np.nan)
        self._counts = np.zeros((7, len(assets)), dtype=np.int64)
        self.rows: Ints = self._counts[_ROWS]
        self.active: Ints = self._counts[_ACTIVE]
        self.moving: Ints = self._counts[_MOVING]
        self._count = partial(_count, self._counts, max_gap, max_stale)
        self._publish = partial(
            _publish, self._counts, min_history, self.periods_per_year, self.volatility
        )
        self._notify = notify
        self._last_seen: dict[tuple[str, str], int] = {}

    def count(self, date: dt.date, returns: Floats) -> None:
        """Take note of a new row, before the model sees it."""
        self.date = date
        self.length += 1
        self._count(returns)

    def publish(self, variances: Floats) -> None:
        """Annualise the model's variances, keeping only those that are fit to use."""
        if self._publish(variances):
            counts = self._counts
            for asset in np.flatnonzero(counts[_STATUS] != counts[_ANNOUNCED]):
                self._announce(int(asset))
            counts[_ANNOUNCED] = counts[_STATUS]

    def report(self, kind: str, detail: str, asset: int | None = None) -> None:
        """Record an event, such as a failed fit. `asset` is a position in `assets`."""
        name = None if asset is None else self.assets[asset]
        self._notify(Event(timestamp(self.date), kind, name, detail))

    def report_episode(self, kind: str, detail: str) -> None:
        """Record an event that may recur daily, unless it also happened in the last 60 rows."""
        if self.length - self._last_seen.get((kind, detail), -math.inf) > _QUIET:
            self.report(kind, detail)
        self._last_seen[kind, detail] = self.length

    def _announce(self, asset: int) -> None:
        status = self._counts[_STATUS, asset]
        if status == _READY:
            self.report(
                "estimate_ready", f"has a risk estimate after {self.rows[asset]} rows", asset
            )
        elif status == _STALE:
            self.report(
                "stale",
                f"zero volatility or no price for {self.max_stale} rows in a row: no risk "
                "estimate, so no geared position, until it moves and warms up afresh",
                asset,
            )
        elif status == _ZERO:
            self.report("zero_volatility", "zero volatility: no geared position", asset)
        elif status == _UNDEFINED:
            self.report("no_estimate", "the risk model gave no usable variance", asset)


@day_kernel
def _count(counts: Ints, max_gap: int, max_stale: int, returns: Floats) -> None:
    for i in range(len(returns)):
        missing = math.isnan(returns[i])
        moved = not missing and returns[i] != 0.0
        if counts[_ROWS, i] == 0 and (missing or (counts[_STATUS, i] == _STALE and not moved)):
            continue
        counts[_GAP, i] = counts[_GAP, i] + 1 if missing else 0
        counts[_FLAT, i] = 0 if moved else counts[_FLAT, i] + 1
        if counts[_FLAT, i] >= max_stale:
            counts[_ROWS, i] = counts[_ACTIVE, i] = 0
            counts[_STATUS, i] = _STALE
        else:
            counts[_ACTIVE, i] = counts[_GAP, i] <= max_gap
            counts[_ROWS, i] += counts[_ACTIVE, i]
        counts[_MOVING, i] = counts[_ACTIVE, i] == 1 and counts[_FLAT, i] <= max_gap


@day_kernel
def _publish(
    counts: Ints, min_history: int, periods: float, volatility: Floats, variances: Floats
) -> bool:
    changed = False
    for i in range(len(volatility)):
        annual = math.sqrt(periods * variances[i])
        if counts[_ROWS, i] == 0:
            status = counts[_STATUS, i]
        elif counts[_ROWS, i] < min_history:
            status = _WARMING
        elif annual < _NEGLIGIBLE:
            status = _ZERO
        else:
            status = _READY if math.isfinite(annual) else _UNDEFINED
        volatility[i] = annual if status == _READY else math.nan
        counts[_STATUS, i] = status
        changed |= status != counts[_ANNOUNCED, i]
    return changed
