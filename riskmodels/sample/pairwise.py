"""Sample correlations in which each pair of assets uses the rows that both have."""

import math

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import batch_kernel, vector_day_kernel
from volgear.riskmodels.sample.window import ROUNDING

# Entry [i, j] is taken over the rows that both have: their count, Σ xᵢ, Σ xᵢ² and Σ xᵢxⱼ.
_COUNT, _SUM, _SQUARES, _PRODUCTS = range(4)
_FEWEST = 3  # two rows always give ±1


def pairwise_correlation(returns: Floats) -> Floats:
    """The correlations of a table with gaps. NaN for a pair that shares too few rows, or no move.

    The result need not be positive semi-definite.
    """
    present = 1.0 * ~np.isnan(returns)
    filled = np.nan_to_num(returns)
    squares = filled * filled
    sums = np.stack([part.T @ present for part in (present, filled, squares)] + [filled.T @ filled])
    return correlation_of_sums(sums, ROUNDING * squares.sum(axis=0), np.arange(returns.shape[1]))


@vector_day_kernel
def move_sums(sums: Floats, entering: Floats, leaving: Floats, rows: Floats) -> None:
    """Add one row to the sums of every pair, and take another away. `rows` is room to work in."""
    size = len(entering)
    for j in range(size):
        rows[0, j] = not math.isnan(entering[j])
        rows[1, j] = not math.isnan(leaving[j])
        rows[2, j] = entering[j] if rows[0, j] else 0.0
        rows[3, j] = leaving[j] if rows[1, j] else 0.0
    for i in range(size):
        has, had, new, old = rows[0, i], rows[1, i], rows[2, i], rows[3, i]
        if has or had:
            for j in range(size):
                sums[_SUM, i, j] += new * rows[0, j] - old * rows[1, j]
            for j in range(size):
                sums[_SQUARES, i, j] += new * new * rows[0, j] - old * old * rows[1, j]
            for j in range(i + 1):
                sums[_COUNT, i, j] += has * rows[0, j] - had * rows[1, j]
                sums[_PRODUCTS, i, j] += new * rows[2, j] - old * rows[3, j]


@batch_kernel
def correlation_of_sums(sums: Floats, noise: Floats, assets: Ints) -> Floats:
    """The correlations of `assets`, in rising order. A spread under an asset's `noise` is none."""
    size = len(assets)
    correlation = np.empty((size, size))
    for row in range(size):
        i = np.uint64(assets[row])
        correlation[row, row] = 1.0
        for column in range(row):
            j = np.uint64(assets[column])
            count, first, second = sums[_COUNT, i, j], sums[_SUM, i, j], sums[_SUM, j, i]
            left = count * sums[_SQUARES, i, j] - first * first
            right = count * sums[_SQUARES, j, i] - second * second
            value = math.nan
            if count >= _FEWEST and left > count * noise[i] and right > count * noise[j]:
                value = (count * sums[_PRODUCTS, i, j] - first * second) / math.sqrt(left * right)
            correlation[row, column] = correlation[column, row] = value
    return correlation
