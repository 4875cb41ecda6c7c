"""Decaying sums of cross products, the correlation engine of several models.

The matrices are symmetric, so only their lower triangles are kept.
"""

import math

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.kernels import kernel, vector_day_kernel


@kernel
def covariance_from(comoments: Floats, variances: Floats) -> Floats:
    """The covariance with these variances, and the correlation of `comoments`."""
    size = len(variances)
    covariance, scale = np.empty((size, size)), np.full(size, np.nan)
    for i in range(size):
        if comoments[i, i] > 0 and variances[i] >= 0:
            scale[i] = math.sqrt(variances[i] / comoments[i, i])
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = comoments[i, j] * (scale[i] * scale[j])
    return covariance


@vector_day_kernel
def portfolio_variance(
    comoments: Floats, scaled: Floats, volatility: Floats, weights: Floats
) -> float:
    """w′Σw for the Σ of `covariance_from`, without building it. NaN in a held asset spreads.

    `scaled` is room to work in.
    """
    total = 0.0
    for i in range(len(scaled)):
        size = weights[i] * volatility[i] / math.sqrt(comoments[i, i])
        scaled[i] = size if weights[i] != 0.0 else 0.0
    for i in range(len(scaled)):
        if scaled[i] != 0.0:
            below = 0.0
            for j in range(i):
                below += comoments[i, j] * scaled[j]
            total += scaled[i] * (2.0 * below + comoments[i, i] * scaled[i])
    return total
