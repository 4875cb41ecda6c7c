"""What a risk model remembers during a run."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.settings import Setting
from volgear.core.spans import Daily, Span
from volgear.riskmodels.coverage import Coverage

MIN_HISTORY = Daily(60)


class RiskState(ABC):
    """What a model remembers. It works per period; `RiskEstimate` annualises.

    >>> import numpy as np, volgear as vg
    >>> class Constant(vg.RiskState):
    ...     def update(self, returns):
    ...         pass
    ...     def covariance(self, horizon):
    ...         return 1e-4 * np.eye(len(self.coverage.assets))
    >>> class OnePercent(vg.RiskModel):
    ...     def start(self, coverage):
    ...         return Constant(coverage)
    >>> print(f"{OnePercent().fit(vg.sample_data()).volatility()['WTI']:.1%}")
    16.1%
    """

    def __init__(self, coverage: Coverage) -> None:
        self.coverage = coverage

    @abstractmethod
    def update(self, returns: Floats) -> None:
        """Take in one row, with NaN where there is no price. Copy it in order to keep it."""

    def _take(self, date: dt.date, returns: Floats) -> None:
        """All that a row of floats calls for, once its date is on the clock."""
        self.update(self.coverage.count(date, returns))
        self.coverage.publish(self.variances())

    def _quickest_variance(self) -> Callable[[Floats], float]:
        """`annual_variance`, for one row of floats."""
        return self.annual_variance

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


class DirectState(RiskState):
    """A state whose own `variance_with` is its quickest way to a portfolio's variance."""

    def annual_variance(self, weights: Floats) -> float:
        return self.variance_with(self.coverage.volatility, weights)


class Forecaster(Setting, ABC):
    """The part of a `RiskModel` that a running estimate needs."""

    min_history: Span = MIN_HISTORY
    max_stale: Span = 60
    one_matrix = True  # every portfolio's variance is w′Σw
    less_cash = True  # in a backtest, it is given returns in excess of cash

    @abstractmethod
    def start(self, coverage: Coverage) -> RiskState:
        """A fresh running state for the assets in `coverage`."""
