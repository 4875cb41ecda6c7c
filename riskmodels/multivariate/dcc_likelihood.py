"""The DCC recursion, Q = (1 − a − b) Q̄ + a zz′ + b Q from Q = Q̄, and its two likelihoods.

Both are costs: ½ Σ (log |R| + z′R⁻¹z − z′z), the part of the negative log-likelihood that the
correlations add. A missing residual is 0 in the recursion, and takes no part in its day's term.
"""

import math

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.kernels import batch_kernel, vector_kernel

_DAYS = 64  # factorised side by side in the vector lanes
_PER_LOG = 16  # a logarithm is slow, so it is taken of a product of this many terms


@vector_kernel
def run_dcc(comoments: Floats, target: Floats, residuals: Floats, a: float, b: float) -> None:
    """Move the lower triangle of Q on through rows of `residuals`, which may hold NaN."""
    size = len(target)
    z = np.empty(size)
    for t in range(len(residuals)):
        for i in range(size):
            z[i] = 0.0 if math.isnan(residuals[t, i]) else residuals[t, i]
            shock = a * z[i]
            for j in range(i + 1):
                comoments[i, j] = _next(comoments[i, j], target[i, j], shock * z[j], a, b)


@vector_kernel
def _next(entry: float, target: float, shock: float, a: float, b: float) -> float:
    return b * entry + ((1 - a - b) * target + shock)


@batch_kernel
def composite_cost(z: Floats, present: Floats, target: Floats, a: float, b: float) -> float:
    """The sum of the costs of all pairs. `z` is 0, and so is `present`, where a row is missing."""
    days, size = z.shape
    scales, entries = np.empty((days, size)), np.empty(size)
    products, sums = np.empty(size), np.empty(size)
    for i in range(size):
        entries[i] = target[i, i]
    for t in range(days):
        for i in range(size):
            scales[t, i] = present[t, i] / math.sqrt(entries[i])
            entries[i] = _next(entries[i], target[i, i], a * z[t, i] ** 2, a, b)
    total = 0.0
    for i in range(1, size):
        for j in range(i):
            entries[j], products[j], sums[j] = target[i, j], 1.0, 0.0
        for t in range(days):
            mine, scale = z[t, i], scales[t, i]
            for j in range(i):
                other, rho = z[t, j], entries[j] * scale * scales[t, j]
                determinant = 1 - rho * rho
                sums[j] += rho * (rho * (mine**2 + other**2) - 2 * mine * other) / determinant
                products[j] *= determinant
                entries[j] = _next(entries[j], target[i, j], a * mine * other, a, b)
            if t % _PER_LOG == _PER_LOG - 1 or t == days - 1:
                for j in range(i):
                    sums[j] += math.log(products[j])
                    products[j] = 1.0
        for j in range(i):
            total += sums[j]
    return total / 2


@batch_kernel
def full_cost(z: Floats, present: Floats, target: Floats, a: float, b: float) -> float:
    """The cost of all assets together, for arguments as in `composite_cost`."""
    days, size = z.shape
    comoments = target.copy()
    # For each of some days: the lower triangle of Q, with D z as one more row beneath.
    block = np.empty((size + 1, size, _DAYS))
    seen, diagonal = np.empty((size, _DAYS)), np.empty((size, _DAYS))
    total = 0.0
    for first in range(0, days, _DAYS):
        for lane in range(_DAYS):
            t = min(first + lane, days - 1)
            for i in range(size):
                seen[i, lane] = here = present[t, i] if t == first + lane else 0.0
                diagonal[i, lane] = comoments[i, i] if here else 1.0
                block[size, i, lane] = here * z[t, i] * math.sqrt(comoments[i, i])
                total -= here * z[t, i] ** 2
                for j in range(i):
                    block[i, j, lane] = comoments[i, j]
                shock = a * z[t, i]
                for j in range(i + 1):
                    comoments[i, j] = _next(comoments[i, j], target[i, j], shock * z[t, j], a, b)
        total += _factorise(block, seen, diagonal)
    return total / 2


@batch_kernel
def _factorise(block: Floats, seen: Floats, diagonal: Floats) -> float:
    """Cholesky's method in place. Returns Σ (log |R| + z′R⁻¹z) over the lanes."""
    size = len(seen)
    entry, pivot, product = np.empty(_DAYS), np.empty(_DAYS), np.ones(_DAYS)
    total = 0.0
    for j in range(size):
        for i in range(j, size + 1):
            for lane in range(_DAYS):
                entry[lane] = diagonal[j, lane] if i == j else block[i, j, lane]
            for k in range(j % 4):
                for lane in range(_DAYS):
                    entry[lane] -= block[i, k, lane] * block[j, k, lane]
            for k in range(j % 4, j, 4):  # four terms for each load and store of `entry`
                for lane in range(_DAYS):
                    entry[lane] -= (
                        block[i, k, lane] * block[j, k, lane]
                        + block[i, k + 1, lane] * block[j, k + 1, lane]
                        + block[i, k + 2, lane] * block[j, k + 2, lane]
                        + block[i, k + 3, lane] * block[j, k + 3, lane]
                    )
            if i == j:  # a missing asset's column is zeroed, which takes it out of what follows
                for lane in range(_DAYS):
                    left = entry[lane] if seen[j, lane] else 1.0
                    product[lane] *= left / diagonal[j, lane]
                    pivot[lane] = seen[j, lane] / math.sqrt(left)
            else:
                for lane in range(_DAYS):
                    block[i, j, lane] = entry[lane] * pivot[lane]
        for lane in range(_DAYS):
            total += block[size, j, lane] ** 2
        if j % _PER_LOG == _PER_LOG - 1 or j == size - 1:
            for lane in range(_DAYS):
                total += math.log(product[lane])
                product[lane] = 1.0
    return total
