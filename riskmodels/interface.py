"""The interface of a risk model: an immutable setting."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from volgear.core.arrays import Floats, read_only, with_room
from volgear.core.errors import SimulationError
from volgear.core.spans import check_span
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.fitted import RiskFit, run_table
from volgear.riskmodels.state import Forecaster, RiskState
from volgear.riskmodels.tables import Table, as_frame


class RiskModel(Forecaster):
    """A way to forecast the covariance of returns. Subclass it and write `estimate`.

    >>> import numpy as np, pandas as pd, volgear as vg
    >>> class Uncorrelated(vg.RiskModel):
    ...     def estimate(self, history):
    ...         return np.diag(pd.DataFrame(history[-260:]).var())

    A model that can update its estimate a day at a time is faster if it writes `start` instead.
    Models with equal settings share one running state. Where the rows a year change, or an asset
    has a calendar of its own, a model is given returns that allow for it: see `Coverage.count`.

    Attributes:
        min_history: Rows of an asset that the model needs before its estimate is used.
        max_stale: An asset's estimate is dropped after this many rows in a row that are missing
            or exactly 0. It warms up afresh once it moves.
    """

    def estimate(self, history: Floats) -> ArrayLike:
        """The covariance of the next period's returns (not annualised), assets by assets.

        `history` is a read-only array of all returns so far, days by assets, with NaN in gaps.
        """
        raise SimulationError(f"{type(self).__name__} must define estimate(history) or start()")

    def start(self, coverage: Coverage) -> RiskState:
        """A fresh running state for the assets in `coverage`."""
        return _HistoryState(self, coverage)

    def fit(self, returns: Table, periods_per_year: float | None = None) -> RiskFit:
        """The labelled forecast after the last row of a table, outside any backtest.

        A model with parameters estimates them at that row. `periods_per_year` comes from a
        `MarketData` or from a frame's dates, unless it is given.
        """
        return RiskFit(run_table(self, returns, periods_per_year), as_frame(returns).columns)

    def __post_init__(self) -> None:
        check_span("min_history", self.min_history)
        check_span("max_stale", self.max_stale)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        mine, theirs = vars(self), vars(other)
        return mine.keys() == theirs.keys() and all(_same(mine[key], theirs[key]) for key in mine)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return type(self).__name__

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # a setting never changes


def _same(left: Any, right: Any) -> bool:
    return left is right or (left == right) is True or bool(np.array_equal(left, right))


class _HistoryState(RiskState):
    """Runs a model that is written as a function of the whole history."""

    def __init__(self, model: RiskModel, coverage: Coverage) -> None:
        super().__init__(coverage)
        self._model = model
        size = len(coverage.assets)
        self._history = np.zeros((256, size))
        self._length = 0
        self._covariance = np.full((size, size), np.nan)

    def update(self, returns: Floats) -> None:
        self._history = with_room(self._history, self._length + 1)
        self._history[self._length] = returns
        self._length += 1
        history = self._history[: self._length]
        rows, needed = self.coverage.rows, self.coverage.min_history
        history[:, rows == 0] = np.nan
        # A fit on a table wants the last row's forecast, and the events of each asset's warm-up.
        wanted = self.coverage.final_length in (None, self._length) or (rows == needed).any()
        if wanted and (rows >= needed).any():
            self._covariance = self._checked(self._model.estimate(read_only(history)))

    def _checked(self, estimate: ArrayLike) -> Floats:
        covariance = np.array(estimate, dtype=np.float64, ndmin=2)
        if covariance.shape != self._covariance.shape:
            raise SimulationError(
                f"{type(self._model).__name__}.estimate gave shape {covariance.shape} on "
                f"{self.coverage.date}, not {self._covariance.shape}"
            )
        return covariance

    def covariance(self, horizon: int) -> Floats:
        return self._covariance
