"""Telling specific risk from factor risk, which a regression mixes.

With A the regression's matrix, its factor returns are f + Aε and its residuals are Mε, where
M = I − XA. So the residuals understate the specific variances d, and the factors' covariance holds
A diag(d) A′ of them.
"""

from typing import NamedTuple

import numpy as np

from volgear.core.arrays import Floats
from volgear.datafeeds.factors.loadings import CrossSection
from volgear.riskmodels.factor.regression import normal_equations

POWER = 0.5  # of the cap, in the regression's weights: no few companies then make a factor
_RIDGE, _FLOOR = 0.02, 0.1


class Separation(NamedTuple):
    """What `separate` found.

    Attributes:
        specific: d, for each company of the section.
        noise: A diag(d) A′.
        names, factors: How many companies took part, and how many factor returns they estimate.
    """

    specific: Floats
    noise: Floats
    names: int
    factors: int


def separate(section: CrossSection, constraints: Floats, residual: Floats) -> Separation:
    """Solve (M ∘ M) d = the `residual` variances, which are NaN for a company that takes no part.

    A ridge of 0.02 pulls d towards their median, and it is at least a tenth of that.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    inverse = normal_equations(residual[None], section, constraints, POWER)[0][0]
    inside = ~np.isnan(residual) & (section.caps > 0)
    if not inside.any():
        return Separation(residual, 0 * inverse, 0, 0)
    x, weights = section.loadings[inside], section.caps[inside] ** POWER
    weights, inverse = weights / weights.mean(), inverse * weights.mean()
    reach, median = x @ inverse, float(np.median(residual[inside]))
    leverage = weights * np.einsum("ik,ik->i", reach, x)

    def noise(specific: Floats) -> Floats:
        return np.asarray((reach.T * (weights**2 * specific)) @ reach)

    def spread(matrix: Floats, loadings: Floats) -> Floats:
        return np.asarray(np.einsum("ik,ik->i", loadings @ matrix, loadings))

    # In weight × d the system is symmetric, and a product needs no companies × companies matrix.
    def times(scaled: Floats) -> Floats:
        own = (1 + _RIDGE - 2 * leverage) * scaled
        return np.asarray(own + weights * spread(noise(scaled / weights), x))

    system = LinearOperator((len(x), len(x)), matvec=times, dtype=np.float64)
    # Its eigenvalues lie between the ridge and 1, so this always converges.
    scaled, _ = cg(system, weights * (residual[inside] + _RIDGE * median), rtol=1e-10)
    specific = np.maximum(scaled / weights, _FLOOR * median)
    mixed = noise(specific)
    # A company without a cap has no say in the factors, and its residual holds their noise.
    found = np.maximum(residual - spread(mixed, section.loadings), _FLOOR * median)
    found[inside] = specific
    return Separation(found, mixed, len(x), round(leverage.sum()))
