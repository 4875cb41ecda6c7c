"""The adapter through which any of `arch`'s volatility processes and distributions is used."""

import copy
import warnings
from dataclasses import dataclass, field
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, Ints
from volgear.riskmodels.garch.batch import FEWEST, MU, NOT_CONVERGED
from volgear.riskmodels.garch.filters import SHORT_REASON, OnFailure, VarianceFilter
from volgear.riskmodels.garch.variance import COLLAPSED

if TYPE_CHECKING:
    from arch.univariate.distribution import Distribution
    from arch.univariate.volatility import VolatilityProcess

_SIMULATIONS = 2000
# As multiples of the sample variance. An EGARCH fit that is not invertible can run away.
_PLAUSIBLE = (COLLAPSED, 1e4)
_BOUNDS = (1e-8, 1e8)


@dataclass(frozen=True)
class ArchProcess:
    """A process from the `arch` package, for the `process` of `GARCH`, `DCC` or `OGARCH`.

    >>> from arch.univariate import EGARCH, StudentsT
    >>> import volgear as vg
    >>> process = vg.ArchProcess(EGARCH(o=1), StudentsT())

    Each series is scaled to a variance of 1 for the fit, so its units do not matter. A forecast
    that `arch` has no formula for is the mean of 2,000 seeded simulations.

    Attributes:
        volatility: An `arch.univariate` volatility process.
        distribution: An `arch.univariate` distribution. By default, the normal.
    """

    volatility: "VolatilityProcess" = field(compare=False)
    distribution: "Distribution | None" = field(default=None, compare=False)
    _settings: tuple[object, ...] = field(init=False, repr=False)  # arch's objects have no ==

    def __post_init__(self) -> None:
        from arch.univariate.distribution import Distribution, Normal
        from arch.univariate.volatility import VolatilityProcess

        check_type("volatility", self.volatility, VolatilityProcess, "arch.univariate.EGARCH()")
        distribution = Normal() if self.distribution is None else self.distribution
        check_type("distribution", distribution, Distribution, "arch.univariate.StudentsT()")
        settings = tuple(
            (name, tuple(np.asarray(value).ravel().tolist()))
            for name, value in vars(self.volatility).items()
            if isinstance(value, Number | str | np.ndarray)
        )
        object.__setattr__(self, "volatility", copy.deepcopy(self.volatility))
        object.__setattr__(self, "distribution", copy.deepcopy(distribution))
        object.__setattr__(self, "_settings", (type(self.volatility), settings, type(distribution)))

    def __repr__(self) -> str:
        return f"ArchProcess({self.volatility}, {self.distribution})"


class _Fit:
    """One series' fitted process, and the residuals that it has seen, at a variance of 1."""

    def __init__(
        self, process: ArchProcess, returns: Floats, demean: bool, last: "_Fit | None"
    ) -> None:
        from arch.univariate import ConstantMean, ZeroMean

        self.scale = float(returns.std())
        self.model = (ConstantMean if demean else ZeroMean)(
            np.round(returns / self.scale, 8),  # arch's optimiser magnifies last-bit differences
            volatility=copy.deepcopy(process.volatility),
            distribution=copy.deepcopy(process.distribution),
            rescale=False,
        )
        with warnings.catch_warnings():  # about trial points; the result is judged below
            warnings.simplefilter("ignore")
            result = self.model.fit(disp="off", starting_values=last.params if last else None)
            if result.convergence_flag and last:
                result = self.model.fit(disp="off")
        self.converged = result.convergence_flag == 0
        self.params: Floats = result.params.to_numpy()
        self.mean = self.params[0] * self.scale if demean else 0.0
        self._own, self._shape = np.split(self.params[demean:], [process.volatility.num_params])
        self._residuals = self._scaled(returns)
        self._backcast = self.model.volatility.backcast(self._residuals)

    def add(self, today: float) -> None:
        self._residuals = np.append(self._residuals, (today - self.mean) / self.scale)

    def next_variance(self) -> float:
        return float(self._variances(self._residuals)[-1])

    def path(self, returns: Floats) -> Floats:
        return self._variances(self._scaled(returns))[:-1]

    def ahead(self, horizon: int) -> Floats:
        residuals, volatility = self._residuals, self.model.volatility
        given: tuple[Any, Floats, Any, Floats] = (
            self._own,
            residuals,
            self._backcast,
            _bounds(len(residuals)),
        )
        try:
            forecast = volatility.forecast(*given, horizon=horizon)
        except ValueError:  # arch's way to say that there is no formula
            draw = type(self.model.distribution)(seed=0).simulate(self._shape)
            forecast = volatility.forecast(
                *given, horizon=horizon, method="simulation", simulations=_SIMULATIONS, rng=draw
            )
        return np.asarray(forecast.forecasts)[-1] * self.scale**2  # type: ignore[no-any-return]

    def _scaled(self, returns: Floats) -> Floats:
        return (returns - self.mean) / self.scale

    def _variances(self, residuals: Floats) -> Floats:
        variances = np.zeros(len(residuals) + 1)
        self.model.volatility.compute_variance(
            self._own, np.append(residuals, 0.0), variances, self._backcast, _bounds(len(variances))
        )
        return variances * self.scale**2


def _bounds(rows: int) -> Floats:
    bounds = np.empty((rows, 2))
    bounds[:, 0], bounds[:, 1] = _BOUNDS
    return bounds


class ArchFilter(VarianceFilter):
    """Runs an `ArchProcess`. Of `params` it uses μ alone."""

    def __init__(
        self, size: int, process: ArchProcess, demean: bool, on_failure: OnFailure
    ) -> None:
        super().__init__(size, False, demean, on_failure)
        self._process = process
        self._fits: dict[int, _Fit] = {}

    def update(self, returns: Floats, means: Floats, sample: Floats) -> None:
        super().update(returns, means, sample)
        for column, fit in self._current().items():
            if not np.isnan(returns[column]):
                fit.add(returns[column])
                if not self._take(column, fit, sample[column]):
                    self._on_failure({column: "unstable"})

    def _current(self) -> dict[int, _Fit]:
        fitted = ~np.isnan(self.params[:, MU])
        return {column: fit for column, fit in self._fits.items() if fitted[column]}

    def _take(self, column: int, fit: _Fit, sample: float) -> bool:
        variance = fit.next_variance()
        plausible = _PLAUSIBLE[0] < variance / sample < _PLAUSIBLE[1]
        self.variances[column] = variance if plausible else sample
        self.params[column, MU] = fit.mean if plausible else np.nan
        return plausible

    def _fit(self, returns: Floats, columns: Ints, sample: Floats) -> dict[int, str]:
        last, failures = self._current(), {}
        for series, column, variance in zip(returns.T, columns.tolist(), sample, strict=True):
            series = series[~np.isnan(series)]
            if len(series) < FEWEST:
                failures[column] = SHORT_REASON
                continue
            self._fits[column] = fit = _Fit(self._process, series, self._demean, last.get(column))
            if not fit.converged:
                failures[column] = NOT_CONVERGED
            elif not self._take(column, fit, variance):
                failures[column] = "unstable"
        return failures

    def _path(self, history: Floats) -> Floats:
        path = np.full(history.shape, np.nan)
        for column, fit in self._current().items():
            present = ~np.isnan(history[:, column])
            path[present, column] = fit.path(history[present, column])
        return path

    def _ahead(self, horizon: int) -> Floats:
        forecasts = np.full((horizon, len(self.params)), np.nan)
        for column, fit in self._current().items():
            forecasts[:, column] = fit.ahead(horizon)
        return forecasts
