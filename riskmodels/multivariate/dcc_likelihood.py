"""The DCC recursion, Q = (1 − a − b) Q̄ + a zz′ + b Q from Q = Q̄, and its two likelihoods.

Both are costs: ½ Σ (log |R| + z′R⁻¹z − z′z), the part of the negative log-likelihood that the
correlations add. A missing residual is 0 in the recursion, and takes no part in its day's term.
"""

import math

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.kernels import batch_kernel, vector_day_kernel, vector_kernel

_DAYS = 64  # factorised side by side in the vector lanes
_PER_LOG = 16  # a logarithm is slow, so it is taken of a product of this many terms
_LEAST = 1e-100  # or of more, while the product is far from underflow


@vector_day_kernel
def run_dcc(
    comoments: Floats, target: Floats, residuals: Floats, z: Floats, a: float, b: float
) -> None:
    """Move the lower triangle of Q on through `residuals`, which may hold NaN. `z` is for a row."""
    size = len(target)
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
    # Pairs go by how far apart they stand on a ring, so that every inner loop is long.
    gaps, width = size // 2, -(-size // 8) * 8
    shocks, scales = np.zeros((_PER_LOG, width + gaps)), np.zeros((_PER_LOG, width + gaps))
    targets, diagonal = np.zeros((gaps, width)), np.empty(size)
    for i in range(size):
        diagonal[i] = target[i, i]
        for gap in range(gaps):
            targets[gap, i] = target[i, (i + gap + 1) % size]
    entries, sums, products = targets.copy(), np.zeros((gaps, width)), np.ones((gaps, width))
    for first in range(0, days, _PER_LOG):
        count = min(_PER_LOG, days - first)
        for t in range(count):
            for i in range(size):
                shocks[t, i] = today = z[first + t, i]
                scales[t, i] = present[first + t, i] / math.sqrt(diagonal[i])
                diagonal[i] = _next(diagonal[i], target[i, i], a * today**2, a, b)
            for i in range(gaps):
                shocks[t, size + i], scales[t, size + i] = shocks[t, i], scales[t, i]
        for gap in range(gaps):
            entry, aim, total, product = entries[gap], targets[gap], sums[gap], products[gap]
            for t in range(count):
                mine, others = shocks[t], shocks[t, gap + 1 :]
                scale, other_scale = scales[t], scales[t, gap + 1 :]
                for i in range(width):
                    rho, both = entry[i] * scale[i] * other_scale[i], mine[i] * others[i]
                    determinant = 1 - rho * rho
                    squares = mine[i] ** 2 + others[i] ** 2
                    total[i] += rho * (rho * squares - 2 * both) / determinant
                    product[i] *= determinant
                    entry[i] = _next(entry[i], aim[i], a * both, a, b)
            for i in range(size):
                if not product[i] > _LEAST or first + count == days:
                    total[i] += math.log(product[i])
                    product[i] = 1.0
    cost = 0.0
    for gap in range(gaps):
        for i in range(gaps if 2 * (gap + 1) == size else size):  # half way round, each comes twice
            cost += sums[gap, i]
    return cost / 2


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
