"""When a model estimates its parameters again."""

import numpy as np

from volgear.datafeeds.arrays import Bools
from volgear.riskmodels.coverage import Coverage


class Refits:
    """Every `every` rows of the data. An asset that is young cannot wait so long: it is also due
    as it warms up, and each time its history doubles, up to two such periods.

    In a fit on a table the last row is due, and with `last_only` no other.

    Attributes:
        wake: No refit is due before this many rows, so a day need not ask.
        everything: Whether the refit last found to be due is of every asset.
    """

    def __init__(self, coverage: Coverage, every: int, *, last_only: bool = True) -> None:
        self._coverage = coverage
        self._every = every
        self._last_only = last_only
        self._ages = [coverage.min_history]
        while self._ages[-1] <= every:
            self._ages.append(2 * self._ages[-1])
        self.wake = 0
        self.everything = False

    def due(self) -> Bools:
        """Which assets are due today."""
        coverage, ages = self._coverage, np.array(self._ages)
        rows, length, final = coverage.rows, coverage.length, coverage.final_length
        if final is not None and self._last_only and length < final:
            self.wake = final
            return np.zeros(len(rows), dtype=bool)
        waits = ages - rows[:, None]
        scheduled = self._every - length % self._every
        # An asset that goes stale tomorrow is young again, and due `min_history` rows later.
        self.wake = length + int(waits[waits > 0].min(initial=min(scheduled, ages[0])))
        if final is not None:
            self.wake = min(self.wake, final)
        self.everything = scheduled == self._every or length == final
        if self.everything:
            return rows >= coverage.min_history
        young: Bools = (waits == 0).any(axis=1) & (coverage.active == 1)
        return young
