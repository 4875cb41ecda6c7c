"""The interface of a risk model: an immutable setting, and the state it keeps during a run."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from volgear.core.arguments import check_count
from volgear.core.arrays import Floats, read_only, with_room
from volgear.core.errors import SimulationError
from volgear.riskmodels.coverage import Coverage

if TYPE_CHECKING:
    from volgear.riskmodels.fitted import RiskFit
    from volgear.riskmodels.tables import Table


class RiskModel:
    """A way to forecast the covariance of returns. Subclass it and write `estimate`.

    >>> class Uncorrelated(RiskModel):
    ...     def estimate(self, history):
    ...         return np.diag(pd.DataFrame(history[-260:]).var())

    A model that can update its estimate a day at a time is faster if it writes `start` instead.
    Models with equal settings share one running state.

    Attributes:
        min_history: Rows of an asset that the model needs before its estimate is used.
        max_stale: An asset's estimate is dropped after this many rows in a row that are missing
            or exactly 0. It warms up afresh once it moves.
    """

    min_history: int = 60
    max_stale: int = 60

    def estimate(self, history: Floats) -> ArrayLike:
        """The covariance of the next period's returns (not annualised), assets by assets.

        `history` is a read-only array of all returns so far, days by assets, with NaN in gaps.
        """
        raise SimulationError(f"{type(self).__name__} must define estimate(history) or start()")

    def start(self, coverage: Coverage) -> "RiskState":
        """A fresh running state for the assets in `coverage`."""
        return _HistoryState(self, coverage)

    def fit(self, returns: "Table", periods_per_year: float | None = None) -> "RiskFit":
        """The labelled forecast after the last row of a table, outside any backtest.

        A model with parameters estimates them at that row. `periods_per_year` comes from a
        `MarketData` or from a frame's dates, unless it is given.
        """
        from volgear.riskmodels.fitted import fit_table  # it builds on this module

        return fit_table(self, returns, periods_per_year)

    def __post_init__(self) -> None:
        check_count("min_history", self.min_history)
        check_count("max_stale", self.max_stale)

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


class RiskState(ABC):
    """What a model remembers. It works per period; `RiskEstimate` annualises."""

    def __init__(self, coverage: Coverage) -> None:
        self.coverage = coverage

    @abstractmethod
    def update(self, returns: Floats) -> None:
        """Take in one row, with NaN where there is no price. Copy it in order to keep it."""

    @abstractmethod
    def covariance(self, horizon: int) -> Floats:
        """The mean one-period covariance over the next `horizon` periods."""

    def variances(self) -> Floats:
        """The diagonal of `covariance(1)`. Override it where there is a cheaper way."""
        return self.covariance(1).diagonal().copy()

    def annual_variance(self, weights: Floats) -> float:
        """The annual variance of `weights`; NaN if they hold an asset that has no estimate."""
        if np.isnan(self.coverage.volatility[weights != 0]).any():
            return np.nan
        return self.variance_ahead(weights, 1) * self.coverage.periods_per_year

    def variance_ahead(self, weights: Floats, horizon: int) -> float:
        """The variance of `weights` under `covariance(horizon)`."""
        held = weights != 0
        return float(weights[held] @ self.covariance(horizon)[np.ix_(held, held)] @ weights[held])

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        """The variance of `weights` under this state's correlations and these volatilities."""
        held = weights != 0
        covariance = self.covariance(1)[np.ix_(held, held)]
        scaled = weights[held] * volatility[held]
        if np.isnan(scaled).any():
            return np.nan
        scaled /= np.sqrt(covariance.diagonal())
        return float(scaled @ covariance @ scaled)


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
