"""GARCH fits for the columns of a table."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_count, some
from volgear.core.arrays import Floats
from volgear.core.errors import DataError, ShortSampleError
from volgear.core.events import FitWarning
from volgear.core.threads import thread_count
from volgear.riskmodels.garch.batch import (
    FEWEST,
    FITTED,
    MU,
    TOO_SHORT,
    Estimates,
    estimate_garch,
    parameter_covariance,
)
from volgear.riskmodels.garch.variance import variance_forecasts, variance_path
from volgear.riskmodels.tables import Table, as_frame

PROCESSES = ("garch", "gjr")
MEANS = ("constant", "zero")

_NAMES = ["mu", "omega", "alpha", "beta", "gamma"]


class GARCHFit:
    """What `fit_garch` found. Figures are per period and in the units given, not annualised.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.fit_garch(data).status.tolist())
    ['fitted', 'fitted', 'fitted']

    Attributes:
        params: A row for each series, with `mu`, `omega`, `alpha`, `beta` and, for GJR, `gamma`.
        loglik: Each series' Gaussian log-likelihood.
        observations: The returns that each series has.
        status: "fitted", or why the series' figures are NaN: "too short", "constant" or
            "not converged".
    """

    def __init__(self, returns: pd.DataFrame, found: Estimates, gjr: bool, demean: bool) -> None:
        self._returns = returns
        self._params = found.params
        self._gjr, self._demean = gjr, demean
        self.params = self._by_parameter(found.params)
        self.loglik = pd.Series(found.loglik, returns.columns, name="loglik")
        self.observations = pd.Series(found.observations, returns.columns, name="observations")
        self.status = pd.Series(found.status, returns.columns, name="status")

    @property
    def variances(self) -> pd.DataFrame:
        """Row t is the variance of day t, forecast from the days before. NaN in gaps."""
        returns = self._returns
        return pd.DataFrame(self._path[:-1], returns.index, returns.columns).where(returns.notna())

    @property
    def residuals(self) -> pd.DataFrame:
        """The standardised residuals: (return − μ) / √variance."""
        return self._returns.sub(self._params[:, MU]).div(np.sqrt(self._path[:-1]))

    def forecast(self, horizon: int = 1) -> pd.DataFrame:
        """The variance of each of the next `horizon` periods. Their sum is that of the total."""
        steps = pd.RangeIndex(1, check_count("horizon", horizon) + 1, name="step")
        forecasts = variance_forecasts(self._params, self._path[-1], horizon)
        return pd.DataFrame(forecasts, steps, self._returns.columns)

    def standard_errors(self, kind: str = "robust") -> pd.DataFrame:
        """Those of `params`: "robust" (the sandwich), "hessian" or "outer_product".

        They assume that no parameter is on a bound. One that does not exist is NaN.
        """
        check_choice("kind", kind, ("robust", "hessian", "outer_product"))
        covariance = parameter_covariance(
            self._returns.to_numpy(), self._params, kind, gjr=self._gjr, demean=self._demean
        )
        variances = covariance.diagonal(axis1=1, axis2=2)
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        if not self._demean:
            errors[:, MU] = self._params[:, MU]  # known: 0, or NaN without a fit
        return self._by_parameter(errors)

    @cached_property
    def _path(self) -> Floats:
        return variance_path(self._returns.to_numpy(), self._params)

    def _by_parameter(self, values: Floats) -> pd.DataFrame:
        count = 4 + self._gjr
        return pd.DataFrame(values[:, :count], self._returns.columns, _NAMES[:count])

    def __repr__(self) -> str:
        return repr(self.params.assign(loglik=self.loglik, status=self.status))


def fit_garch(
    returns: Table,
    *,
    process: str = "garch",
    mean: str = "constant",
    min_observations: int = FEWEST,
    threads: int | None = None,
) -> GARCHFit:
    """Fit h = ω + (α + γ [e < 0]) e² + β h to each column, by Gaussian quasi-likelihood.

    e = return − μ. The recursion starts from the mean of e², and α + γ / 2 + β ≤ 1. Gaps are left
    out, so series may differ in length. The fit does not depend on the units. A series that cannot
    be fitted is NaN, with a `FitWarning`; if none can, that is an error.

    Source: Bollerslev (1986); Glosten, Jagannathan and Runkle (1993) for GJR.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.fit_garch(data).params.loc["SP500", ["alpha", "beta"]].round(2).tolist())
    [0.2, 0.75]

    Args:
        returns: Rows by series.
        process: "garch" for GARCH(1,1), which has γ = 0, or "gjr".
        mean: "constant" estimates μ; "zero" holds it at 0.
        min_observations: The fewest returns that a series needs.
        threads: By default, one for each core.
    """
    check_choice("process", process, PROCESSES)
    check_choice("mean", mean, MEANS)
    fewest = check_count("min_observations", min_observations, low=10)
    frame, gjr, demean = as_frame(returns), process == "gjr", mean == "constant"
    found = estimate_garch(
        frame.to_numpy(), gjr=gjr, demean=demean, fewest=fewest, threads=thread_count(threads)
    )
    failed = found.status != FITTED
    if failed.any():
        reasons = {TOO_SHORT: f"fewer than {fewest} returns"}
        message = "no GARCH fit for " + "; ".join(
            f"{some(frame.columns[found.status == status])} ({reasons.get(status, status)})"
            for status in np.unique(found.status[failed])
        )
        if failed.all():
            raise (ShortSampleError if (found.status == TOO_SHORT).all() else DataError)(message)
        warnings.warn(message, FitWarning, stacklevel=2)
    return GARCHFit(frame, found, gjr, demean)
