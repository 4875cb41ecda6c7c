"""The last rows of returns, with each asset's running mean and sample variance."""

import math
import sys

import numpy as np

from volgear.core.arrays import FLOAT, Floats, Ints, with_room
from volgear.core.kernels import bound, day_kernel
from volgear.riskmodels.coverage import Coverage

ROUNDING = 1e-12  # of the largest sum of squares so far: what subtracting old rows leaves behind
_EXACT = 0.01  # of that peak: with this much left, a correlation is good to 1e-12

_COUNT, _SUM, _SQUARES, _PEAK, _MEAN, _VARIANCE, _ENTERING, _LEAVING = range(8)


class Window:
    """A moving window of `size` rows, or of all rows. A stale asset's past is forgotten.

    With `skip_halts`, a long run of zeros is a gap. A GARCH fit would take it for no risk at all.

    Attributes:
        means: Each asset's mean over the returns that it has in the window.
        variances: Its sample variance; NaN with fewer than `fewest` returns.
        peaks: The largest sum of squares that it has had.
        entering: The newest row.
        leaving: The row that it pushed out; NaN while the window fills.
    """

    def __init__(
        self, coverage: Coverage, size: int | None, fewest: int = 2, *, skip_halts: bool = False
    ) -> None:
        self.coverage = coverage
        self._active = coverage.moving if skip_halts else coverage.active
        self._size = size or sys.maxsize
        self._fewest = fewest
        self._length = 0
        self._ring = np.zeros((0, len(coverage.assets)))
        self._sums = np.zeros((8, len(coverage.assets)))
        self._sums[_MEAN:] = np.nan
        self.variances: Floats = self._sums[_VARIANCE]
        self.peaks, self.means, _, self.entering, self.leaving = self._sums[_PEAK:]

    def push(self, returns: Floats) -> bool:
        """Move on by a row. Returns whether an asset has been forgotten."""
        length = self._length
        if length == len(self._ring) < self._size:
            self._ring = with_room(self._ring, length + 256)[: self._size]
            fixed = self.coverage.rows, self._active, self._ring, self._sums, self._fewest
            self._push = bound(_push, *fixed)
        self._length, push = length + 1, self._push
        return push(returns if returns.dtype is FLOAT else returns.astype(float), length)

    def whole(self, assets: Ints) -> bool:
        """Whether these assets have a return in every row, and sums that are all but exact."""
        return _whole(self._sums, assets, min(self._length, self._size))

    def history(self) -> Floats:
        """A copy of the window, oldest row first."""
        rows, oldest = self._ring[: self._length], self._length % self._size
        return np.concatenate([rows[oldest:], rows[:oldest]])

    def ready(self) -> Ints:
        """The positions of the assets that have warmed up and have some variance."""
        warm = self.coverage.rows >= self.coverage.min_history
        return np.flatnonzero(warm & (self.variances > 0))


@day_kernel
def _push(
    rows: Ints, active: Ints, ring: Floats, sums: Floats, fewest: int, returns: Floats, length: int
) -> bool:
    slot, forgotten = length % len(ring), False
    for i in range(len(returns)):
        if rows[i] == 0 and (sums[_COUNT, i] > 0 or sums[_PEAK, i] > 0):
            for row in range(len(ring)):
                ring[row, i] = math.nan
            for row in range(len(sums)):
                sums[row, i] = 0.0 if row < _MEAN else math.nan
            forgotten = True
        sums[_LEAVING, i] = old = ring[slot, i] if length >= len(ring) else math.nan
        sums[_ENTERING, i] = ring[slot, i] = new = returns[i] if active[i] else math.nan
        count, total, squares = sums[_COUNT, i], sums[_SUM, i], sums[_SQUARES, i]
        if not math.isnan(old):
            count, total, squares = count - 1, total - old, squares - old * old
        if not math.isnan(new):
            count, total, squares = count + 1, total + new, squares + new * new
        sums[_COUNT, i], sums[_SUM, i], sums[_SQUARES, i] = count, total, squares
        sums[_PEAK, i] = peak = max(sums[_PEAK, i], squares)
        if active[i]:
            sums[_MEAN, i] = mean = total / count
            spread = squares - mean * total
            variance = spread / (count - 1) if spread > ROUNDING * peak else 0.0
            sums[_VARIANCE, i] = variance if count >= fewest else math.nan
    return forgotten


@day_kernel
def _whole(sums: Floats, assets: Ints, rows: int) -> bool:
    for i in assets:
        if sums[_COUNT, i] != rows or not rows * sums[_VARIANCE, i] > _EXACT * sums[_PEAK, i]:
            return False
    return True
