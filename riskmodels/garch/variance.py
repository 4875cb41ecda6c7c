"""The variances that given GARCH parameters imply: day by day, and ahead."""

import math

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.kernels import day_kernel
from volgear.riskmodels.garch.batch import ALPHA, BETA, GAMMA, MU, OMEGA

COLLAPSED = 1e-3  # of the sample variance: a forecast below this is not believed


def persistence(params: Floats) -> Floats:
    """α + γ / 2 + β: the share of a variance that is expected to carry over to the next day."""
    return params[:, ALPHA] + params[:, GAMMA] / 2 + params[:, BETA]


def variance_path(returns: Floats, params: Floats) -> Floats:
    """Row t is the variance forecast for row t of `returns`, and one more row is for the next.

    The day before the first has the mean squared residual as its variance and its squared residual.
    """
    shocks = returns - params[:, MU]
    shocks[gaps := np.isnan(shocks)] = 0.0
    start = np.einsum("ti,ti->i", shocks, shocks) / np.maximum(len(gaps) - gaps.sum(axis=0), 1)
    path = np.empty((len(returns) + 1, len(params)))
    path[0] = params[:, OMEGA] + persistence(params) * start
    _run(np.array(returns, order="C"), params, path)
    return path


def variance_forecasts(params: Floats, variances: Floats, horizon: int) -> Floats:
    """The expected variance of each of the next `horizon` periods, the first being `variances`."""
    powers = persistence(params) ** np.arange(horizon)[:, None]
    forecasts: Floats = powers * variances + (np.cumsum(powers, axis=0) - powers) * params[:, OMEGA]
    return forecasts


@day_kernel
def _next_variance(params: Floats, i: int, variance: float, today: float) -> float:
    if math.isnan(today):  # a holiday is no day at all
        return variance
    shock = today - params[i, MU]
    reaction = params[i, ALPHA] + (params[i, GAMMA] if shock < 0 else 0.0)
    following: float = params[i, OMEGA] + reaction * shock * shock + params[i, BETA] * variance
    return following


@day_kernel
def _run(returns: Floats, params: Floats, path: Floats) -> None:
    for t in range(len(returns)):
        for i in range(len(params)):
            path[t + 1, i] = _next_variance(params, i, path[t, i], returns[t, i])


@day_kernel
def filter_day(
    params: Floats,
    variances: Floats,
    residuals: Floats,
    returns: Floats,
    means: Floats,
    sample: Floats,
) -> bool:
    """Standardise a row and move the variances on. Without a fit, use the `sample` variance.

    Returns whether any variance has collapsed.
    """
    collapsed = False
    for i in range(len(returns)):
        if not sample[i] > 0:  # stale or constant: its fit is void
            params[i, MU] = math.nan
        if math.isnan(params[i, MU]):
            variances[i] = sample[i]
            spread = math.sqrt(sample[i])
            residuals[i] = (returns[i] - means[i]) / spread if spread > 0 else math.nan
        else:
            residuals[i] = (returns[i] - params[i, MU]) / math.sqrt(variances[i])
            variances[i] = _next_variance(params, i, variances[i], returns[i])
            collapsed |= variances[i] < COLLAPSED * sample[i]
    return collapsed
