"""The sample covariance of a moving window."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import bound
from volgear.core.spans import Daily, Span, check_span
from volgear.riskmodels.conditioning.repair import MendedState
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.sample.comoments import covariance_from
from volgear.riskmodels.sample.pairwise import correlation_of_sums, move_sums
from volgear.riskmodels.sample.window import ROUNDING, Window
from volgear.riskmodels.state import MIN_HISTORY, RiskState


@dataclass(frozen=True)
class Rolling(RiskModel):
    """The sample covariance of the last `window` rows, with the mean removed and divisor n − 1.

    A missing return is left out, never taken as 0: a variance uses the rows that the asset has,
    and a correlation those that both have. If the correlations then do not fit together, the
    nearest correlation matrix is used, with an event.

    An asset needs returns in half of `min_history` rows, or half of the window if that is shorter.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.Rolling('1Y').fit(data).volatility()['SP500']:.1%}")
    17.3%
    """

    window: Span = Daily(260)
    _: KW_ONLY
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        check_span("window", self.window, low=3)

    def start(self, coverage: Coverage) -> RiskState:
        return _RollingState(coverage.rows_in("window", self.window, 3), coverage)


class _RollingState(MendedState):
    def __init__(self, window: int, coverage: Coverage) -> None:
        super().__init__(coverage)
        size = len(coverage.assets)
        self._window = Window(coverage, window, max(min(window, coverage.min_history) // 2, 2))
        self._sums = np.zeros((4, size, size))
        rows = self._window.entering, self._window.leaving, np.zeros((4, size))
        self._move = bound(move_sums, self._sums, *rows)

    def update(self, returns: Floats) -> None:
        if self._window.push(returns):
            stale = self.coverage.rows == 0
            self._sums[:, stale] = self._sums[:, :, stale] = 0.0
        self._move()

    def variances(self) -> Floats:
        return self._window.variances

    def raw_correlation(self, assets: Ints, horizon: int) -> Floats:
        return correlation_of_sums(self._sums, ROUNDING * self._window.peaks, assets)

    def surely_valid(self, assets: Ints) -> bool:
        """Those of a table without gaps are, unless rounding has built up in the sums."""
        return self._window.whole(assets)

    def covariance(self, horizon: int) -> Floats:
        return covariance_from(self.correlation(1), self._window.variances)
