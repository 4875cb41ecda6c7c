"""When a model estimates its parameters again."""

import numpy as np

from volgear.core.arrays import Ints
from volgear.core.spans import Span
from volgear.riskmodels.sample.window import Window


class Refits:
    """Every `refit` rows of the data. An asset that is young cannot wait so long: it is also due
    as it warms up, and each time its history doubles, up to two such periods. One that is
    constant then is due as soon as it moves, and each time the rows since then double.

    In a fit on a table the last row is due, and with `last_only` no other.

    Attributes:
        wake: No refit is due before this many rows, so a day need not ask.
        everything: Whether the refit last found to be due is of every asset.
    """

    def __init__(self, window: Window, refit: Span, *, last_only: bool = True) -> None:
        every = window.coverage.rows_in("refit", refit)
        self._window = window
        self._last_constant = np.full(len(window.variances), -every)
        self._every = every
        self._last_only = last_only
        self._ages = [window.coverage.min_history]
        while self._ages[-1] <= every:
            self._ages.append(2 * self._ages[-1])
        self.wake = 0
        self.everything = False

    def due(self) -> Ints:
        """The positions of the assets that are due today, among those ready to be fitted."""
        coverage, ages = self._window.coverage, np.array(self._ages)
        rows, length, final = coverage.rows, coverage.length, coverage.final_length
        if final is not None and self._last_only and length < final:
            self.wake = final
            return np.zeros(0, dtype=np.int64)
        waits = ages - rows[:, None]
        scheduled = self._every - length % self._every
        # An asset that goes stale tomorrow is young again, and due `min_history` rows later.
        self.wake = length + int(waits[waits > 0].min(initial=min(scheduled, ages[0])))
        if final is not None:
            self.wake = min(self.wake, final)
        self.everything = scheduled == self._every or length == final
        young = (waits == 0).any(axis=1) & (coverage.active == 1)
        ready, constant = self._window.ready(), rows >= coverage.min_history
        constant[ready] = False
        self._last_constant[constant] = length
        since = length - self._last_constant
        if (since < self._every).any():
            self.wake = length + 1
            young |= (since < self._every) & (np.bitwise_count(since) == 1)
        return ready if self.everything else ready[young[ready]]
