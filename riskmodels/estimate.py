"""A risk model's running forecast, as strategies and gearing rules see it."""

import copy
import datetime as dt
from collections.abc import Callable, Sequence
from functools import partial
from math import sqrt
from typing import Any, Self

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import ARRAY, FLOAT, Bools, Floats, Ints, PerAsset, by_asset
from volgear.core.errors import SimulationError
from volgear.core.events import Event
from volgear.core.spans import Span, rows_in
from volgear.riskmodels.coverage import MAX_GAP, UNDATED, Coverage
from volgear.riskmodels.state import Forecaster

_FAR = 1.1  # a change in the rows a year that changes what a time is


class RiskEstimate:
    """A model's forecast from the rows seen so far. `market.risk(model)` returns one.

    Everything is annual. A `horizon` of h rows, or a time such as "1M", gives the average over it.
    An asset without a usable estimate is NaN, and so is any portfolio that holds it.

    >>> import datetime as dt
    >>> import numpy as np, volgear as vg
    >>> estimate = vg.RiskEstimate(vg.Realised(2), ["A"], periods_per_year=100)
    >>> for day, move in ((2, 0.01), (3, -0.01)):
    ...     estimate.observe(dt.date(2024, 1, day), np.array([move]))
    >>> print(f"{estimate.portfolio_volatility([2.0]):.2f}")
    0.20
    """

    def __init__(
        self,
        model: Forecaster,
        assets: Sequence[str],
        periods_per_year: float,
        *,
        max_gap: int = MAX_GAP,
        notify: Callable[[Event], None] | None = None,
    ) -> None:
        check_type("risk", model, Forecaster, "EWMA()", called="RiskModel")
        self.model, self.followed = model, False
        self.events: list[Event] = []
        self.coverage = Coverage(
            tuple(assets),
            periods_per_year,
            min_history=model.min_history,
            max_stale=model.max_stale,
            max_gap=max_gap,
            notify=partial(_record, self.events, notify),
        )
        self.state = model.start(self.coverage)
        self._variance = self.state._quickest_variance()
        self._shape = (len(assets),)
        self._past: list[tuple[dt.date, Floats, float]] | None = [] if self.coverage.timed else None

    def observe(self, date: dt.date, returns: Floats) -> None:
        """Take in one row of returns. In a backtest, the engine does this."""
        coverage = self.coverage
        if date is not coverage.clock.date and date is not UNDATED:
            coverage.clock.advance(date)
        self.state._take(date, returns if returns.dtype is FLOAT else returns.astype(float))
        if self._past is not None:
            self._past.append((date, returns.copy(), coverage.clock.periods_per_year))
            if not 1 / _FAR < coverage.clock.periods_per_year / coverage.rate < _FAR:
                self._resize(self._past)

    def _resize(self, past: list[tuple[dt.date, Floats, float]]) -> None:
        """A window that is a time holds other rows on a new calendar, so the model starts again."""
        with self.coverage.starting_again():
            self.state, self._past = self.model.start(self.coverage), None
            self._variance = self.state._quickest_variance()
            for date, returns, rate in past:
                self.coverage.clock.set_rate(rate)
                self.observe(date, returns)
        self._past = past

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        if self.followed:
            return self  # a rule that keeps it must go on seeing the engine's updates
        twin = memo[id(self)] = copy.copy(self)
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def _rows(self, horizon: Span) -> int:
        return rows_in("horizon", horizon, self.coverage.clock.periods_per_year)

    def volatility(self, horizon: Span = 1) -> Floats:
        """Each asset's annual volatility."""
        if horizon == 1:
            return self.coverage.volatility.copy()
        return np.sqrt(self.covariance(horizon).diagonal())

    def covariance(self, horizon: Span = 1) -> Floats:
        """The annual covariance matrix."""
        per_period = self.state.covariance(self._rows(horizon))
        usable = ~np.isnan(self.coverage.volatility)
        annual = per_period * self.coverage.periods_per_year
        return np.where(np.outer(usable, usable), annual, np.nan)

    def correlation(self, horizon: Span = 1) -> Floats:
        """The correlation matrix."""
        return to_correlation(self.covariance(horizon))

    def among(self, wanted: Bools) -> tuple[Ints, Floats, Floats]:
        """Positions, annual volatilities and correlations of `wanted` assets with an estimate."""
        assets = np.flatnonzero(wanted & (self.coverage.volatility > 0))
        if not len(assets):
            return assets, np.zeros(0), np.zeros((0, 0))
        correlation = to_correlation(self.state.covariance(1)[assets[:, None], assets])
        return assets, self.coverage.volatility[assets], correlation

    def portfolio_volatility(self, weights: PerAsset, horizon: Span = 1) -> float:
        """The annual volatility of `weights`, in which NaN means no position."""
        if not (type(weights) is ARRAY and weights.dtype is FLOAT and weights.shape == self._shape):
            weights = by_asset("weights", weights, self.coverage.assets, 0.0)
        of = self._variance
        if horizon == 1 and (variance := of(weights)) > 0.0:
            return sqrt(variance)
        return self._volatility_with_care(weights, horizon)

    def _volatility_with_care(self, weights: Floats, horizon: Span) -> float:
        weights = np.where(np.isnan(weights), 0.0, weights)
        held = weights != 0
        gross = np.abs(weights[held]) @ self.coverage.volatility[held]
        if not gross > 0:  # nothing is held, or something has no estimate
            return float(gross)
        if horizon == 1:
            variance = self.state.annual_variance(weights)
        else:
            ahead = self.state.variance_ahead(weights, self._rows(horizon))
            variance = ahead * self.coverage.periods_per_year
        if not variance > -1e-10 * gross**2:
            raise SimulationError(
                f"{self.model!r} gave a portfolio a variance of {variance:g} on "
                f"{self.coverage.date}: its covariance is not positive semi-definite"
            )
        return sqrt(max(variance, 0.0))


def _record(events: list[Event], notify: Callable[[Event], None] | None, event: Event) -> None:
    events.append(event)
    if notify is not None:
        notify(event)


def to_correlation(covariance: Floats) -> Floats:
    """The correlation matrix of a covariance matrix. NaN for an asset with no variance."""
    scale = np.sqrt(covariance.diagonal())
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation: Floats = covariance / np.outer(scale, scale)
    return correlation
