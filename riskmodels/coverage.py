"""Which assets a risk model has seen enough of. These rules hold for every model."""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np
from pandas import NaT

from volgear.core.arrays import FLOAT, Floats, Ints
from volgear.core.clock import Clock
from volgear.core.events import Event, timestamp
from volgear.core.kernels import Row, bound, day_kernel, inner_kernel
from volgear.core.spans import Span, length_in_rows, rows_in

MAX_GAP = 10
UNDATED = cast(dt.date, NaT)  # a row with this date is one period, and moves no clock

_ROWS, _ACTIVE, _GAP, _FLAT, _STATUS, _ANNOUNCED, _MOVING = range(7)
_PRICES, _STREAK, _PACE, _MISSED = range(7, 11)  # the last has a row for each day of the week
_HABIT = 8  # weeks in a row without a price on one day of the week: it is no trading day
_WARMING, _READY, _STALE, _ZERO, _UNDEFINED = range(5)
_QUIET = 60  # rows without a recurring event that end its episode
_NEGLIGIBLE = 1e-10  # an annual volatility below this is rounding error


class Coverage:
    """What a model's running state may know about the assets. Arrays change in place each day.

    >>> import datetime as dt
    >>> import numpy as np, volgear as vg
    >>> estimate = vg.RiskEstimate(vg.EWMA(), ["A", "B"], 260)
    >>> estimate.observe(dt.date(2024, 1, 2), np.array([0.01, np.nan]))
    >>> print(estimate.coverage.rows.tolist())
    [1, 0]

    Attributes:
        assets: The assets' names.
        periods_per_year: The rows in a year that the model's returns are scaled to.
        clock: The calendar so far.
        timed, rate: Whether any setting is a time, and the rows a year at which it was counted.
        date: The date of the row being observed.
        length: The rows observed so far, that one included.
        final_length: In a fit on a table, the rows of the table: no forecast is wanted before
            the last. None in a backtest.
        rows: For each asset, the rows since its first return, holidays included. It is 0 before
            that return and once the asset is stale: forget such an asset's past.
        active: 1 where today's row counts. It is 0 after more than `max_gap` missing rows in a
            row, and between the prices of an asset that is priced rarely: leave such an asset's
            state as it is.
        moving: Like `active`, but a return of exactly 0 counts as missing: it is 0 in a halt.
        volatility: The annual volatilities last published. NaN without a usable estimate.
    """

    def __init__(
        self,
        assets: tuple[str, ...],
        periods_per_year: float,
        *,
        min_history: Span,
        max_stale: Span,
        max_gap: int,
        notify: Callable[[Event], None],
    ) -> None:
        self.assets = assets
        self.periods_per_year = float(periods_per_year)
        self.max_gap, self.clock = max_gap, Clock(periods_per_year)
        self.final_length: int | None = None
        self.volatility = np.full(len(assets), np.nan)
        self._counts = np.zeros((_MISSED + 8, len(assets)), dtype=np.int64)
        self.rows: Ints = self._counts[_ROWS]
        self.active: Ints = self._counts[_ACTIVE]
        self.moving: Ints = self._counts[_MOVING]
        self._row, self._rare = np.zeros(len(assets)), np.zeros(len(assets), dtype=bool)
        self._notify, self._limits = notify, (min_history, max_stale)
        self.timed = False
        self._begin(self.periods_per_year)

    def _begin(self, rate: float) -> None:
        """Start from no rows, with times counted at `rate` rows a year."""
        self.rate, self._counts[:] = rate, 0
        self._counts[_MISSED + 5 : _MISSED + 7] = _HABIT - 2  # a weekend needs little proof
        self.date, self.length = dt.date.min, 0
        self._last_seen: dict[tuple[str, str], int] = {}
        self.min_history = self.rows_in("min_history", self._limits[0])
        self.max_stale = self.rows_in("max_stale", self._limits[1])
        self._counting = self._counts, self.max_gap, self.max_stale, self._row
        self._publishing = self.min_history, self.periods_per_year, self.volatility
        self._count = bound(count_row, *self._counting)
        self._publish = bound(publish_row, self._counts, *self._publishing)

    def rows_in(self, name: str, span: Span, low: int = 1) -> int:
        """The whole rows, at least `low`, in a model's setting that may be a time, such as "1Y"."""
        self.timed |= isinstance(span, str)
        return rows_in(name, span, self.rate, low=low)

    def length_of(self, name: str, span: float | str) -> float:
        """Like `rows_in`, with any fraction. A time is at least a row."""
        self.timed |= isinstance(span, str)
        return max(length_in_rows(name, span, self.rate), 1.0)

    def count(self, date: dt.date, returns: Floats) -> Floats:
        """Take note of a new row, and give it as a model should see it.

        Every row then has the variance of one in `periods_per_year`, whatever the calendar. A
        return is scaled for its length, and an asset earns 0 on the days of the week that it never
        trades, as a stock does at weekends in a table with coins.
        """
        clock = self.clock
        if date is not clock.date and date is not UNDATED:  # a shared clock is there already
            clock.advance(date)
        self.date = date
        self.length += 1
        returns = returns if returns.dtype is FLOAT else returns.astype(float)
        if self._count(returns, clock.scale, 7 if date is UNDATED else date.weekday()):
            self._announce_rare()
        return self._row

    @contextmanager
    def starting_again(self) -> Iterator[None]:
        """For seeing the rows so far once more, in silence, with times counted at today's rate."""
        clock, notify = self.clock, self._notify
        self._begin(clock.periods_per_year)
        self.clock, self._notify = Clock(self.periods_per_year), lambda _: None
        try:
            yield
        finally:
            self.clock, self._notify = clock, notify

    def _announce_rare(self) -> None:
        for asset in np.flatnonzero((self._counts[_PACE] > 0) & ~self._rare):
            self._rare[asset] = True
            self.report(
                "rarely_priced",
                f"has a price about every {self._counts[_PACE, asset]} rows: its volatility comes "
                "from its own returns, but its correlations with daily assets come out too low",
                int(asset),
            )

    def publish(self, variances: Floats) -> None:
        """Annualise the model's variances, keeping only those that are fit to use."""
        publish = self._publish
        if publish(np.ascontiguousarray(variances, FLOAT)):
            self._announce_changes()

    def _announce_changes(self) -> None:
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
def count_row(
    counts: Ints,
    max_gap: int,
    max_stale: int,
    out: Floats,
    returns: Floats,
    scale: float,
    weekday: int,
) -> bool:
    newly_rare = False
    for i in range(len(returns)):
        missing, gap = math.isnan(returns[i]), counts[_GAP, i]
        moved = not missing and returns[i] != 0.0
        out[i] = returns[i] * scale
        if missing and counts[_PRICES, i] == 0:
            continue
        usual = not (gap | counts[_STREAK, i] | counts[_FLAT, i]) and counts[_MOVING, i]
        if moved and usual and counts[_ROWS, i]:  # a short cut for nearly every row
            counts[_ROWS, i], counts[_PRICES, i] = counts[_ROWS, i] + 1, counts[_PRICES, i] + 1
            counts[_MISSED + weekday, i] = 0
            continue
        counts[_GAP, i] = gap + 1 if missing else 0
        if not missing:
            counts[_PRICES, i], counts[_MISSED + weekday, i] = counts[_PRICES, i] + 1, 0
            if (gap or counts[_STREAK, i]) and _now_rare(counts, i, gap):
                newly_rare = True
                if counts[_PRICES, i] <= 4:  # its first rows were taken for daily ones: forget them
                    counts[_ROWS, i] = counts[_ACTIVE, i] = counts[_MOVING, i] = 0
                    counts[_STATUS, i] = _WARMING
                    continue
        if counts[_ROWS, i] == 0 and (missing or (counts[_STATUS, i] == _STALE and not moved)):
            continue
        pace = counts[_PACE, i]
        counts[_FLAT, i] = 0 if moved else counts[_FLAT, i] + 1
        if counts[_FLAT, i] >= max(max_stale, 3 * pace):
            counts[_ROWS, i] = counts[_ACTIVE, i] = 0
            counts[_STATUS, i] = _STALE
        elif pace:  # a return counts for its rows, but for no more than a week's
            counts[_ACTIVE, i] = not missing
            counts[_ROWS, i] += 0 if missing else min(gap + 1, 5)
            out[i] /= math.sqrt(gap + 1)
        else:
            counts[_ACTIVE, i] = counts[_GAP, i] <= max_gap
            counts[_ROWS, i] += counts[_ACTIVE, i]
            if missing and weekday < 7:
                if counts[_MISSED + weekday, i] >= _HABIT and gap < max_gap:
                    out[i] = 0.0
                counts[_MISSED + weekday, i] += gap < 3
        counts[_MOVING, i] = counts[_ACTIVE, i] == 1 and counts[_FLAT, i] <= max(max_gap, pace)
    return newly_rare


@inner_kernel
def _now_rare(counts: Ints, i: int, gap: int) -> bool:
    """Three long gaps in a row set an asset's own pace, and five prices in a row end it."""
    if counts[_PACE, i]:
        counts[_STREAK, i] = 5 if gap else counts[_STREAK, i] - 1
        counts[_PACE, i] = max(counts[_PACE, i], gap + 1) if counts[_STREAK, i] else 0
        return False
    counts[_STREAK, i] = counts[_STREAK, i] + 1 if gap >= 3 else 0
    if counts[_STREAK, i] < 3:
        return False
    counts[_STREAK, i], counts[_PACE, i] = 5, gap + 1
    return True


@day_kernel
def publish_row(
    counts: Ints, min_history: int, periods: float, volatility: Floats, variances: Row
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
