"""The uncertainty of a mean whose terms may cluster, or be steered back by feedback.

The rows are cut into up to 64 blocks. The blocks' means are taken to have a covariance in
proportion to I + (ρ² − 1) K, where K is that of the block means of an autoregression with a
memory of τ rows, scaled so that its rows add up to 1. So ρ is the long-run standard error over
the short-run one: above 1 for clusters, and below 1 for feedback. A few years cannot pin ρ and τ
down, so every pair on a grid gives its standard error, weighted by its restricted likelihood.
"""

import functools
from dataclasses import dataclass

import numpy as np

from volgear.core.arrays import Floats

_MOST_BLOCKS, _SHORTEST_BLOCK = 64, 5
_RATIOS = np.append(0.0, 0.25 * np.sqrt(2) ** np.arange(12))  # ρ, up to 11
_MEMORIES = 10 / 260 * 2.0 ** np.arange(6)  # τ in years: 2 weeks to 15 months
# The weight of each ρ before the data is seen. Under steering, long swings are unlikely.
_FREE_PRIOR = np.append(3.0, np.ones(len(_RATIOS) - 1))
_STEERED_PRIOR = np.append(30.0, np.minimum(1.0, 1 / _RATIOS[1:]))
_LEAST_ERROR = 1e-9


@dataclass(frozen=True)
class MeanError:
    """A mixture of Student's t distributions, for the error of a mean as a share of that mean.

    Attributes:
        block: The rows in a block.
    """

    scales: Floats
    weights: Floats
    degrees: int
    block: float

    def above(self, error: float) -> float:
        """The chance of a larger error."""
        from scipy.special import stdtr

        return float(self.weights @ stdtr(self.degrees, -error / self.scales))

    def within(self, chance: float) -> float:
        """The size that the error stays below with this chance."""
        size, step = 0.0, 100 * float(self.scales.max())
        for _ in range(60):  # by halving: importing scipy's solvers would take far longer
            step /= 2
            size += step * (2 * self.above(size + step) > 1 - chance)
        return size


def mean_error(values: Floats, periods_per_year: float, *, steered: bool) -> MeanError:
    """How far the mean of these positive values may be from their long-run mean."""
    blocks = min(_MOST_BLOCKS, len(values) // _SHORTEST_BLOCK)
    length, totals = len(values) / blocks, np.append(0.0, np.cumsum(values))
    sums = np.diff(np.interp(length * np.arange(blocks + 1), np.arange(len(totals)), totals))
    misses = sums / sums.mean() - 1 if totals[-1] > 0 else np.zeros(blocks)
    scales, scores = [], []
    for memory in _MEMORIES * periods_per_year:
        roots, vectors = _spectrum(blocks, length / memory)
        variances = 1 + np.outer(_RATIOS**2 - 1, roots)
        ones, seen = vectors.sum(axis=0), misses @ vectors
        precision = (ones**2 / variances).sum(axis=1)
        residual = (seen**2 / variances).sum(axis=1)
        residual -= (ones * seen / variances).sum(axis=1) ** 2 / precision
        residual = np.maximum(residual, _LEAST_ERROR**2)
        scales.append(np.sqrt(residual / (blocks - 1) * (variances @ ones**2)) / blocks)
        logs = np.log(variances).sum(axis=1) + np.log(precision) + (blocks - 1) * np.log(residual)
        scores.append(np.log(_STEERED_PRIOR if steered else _FREE_PRIOR) - logs / 2)
    weights = np.exp(np.ravel(scores) - np.max(scores))
    return MeanError(np.ravel(scales), weights / weights.sum(), blocks - 1, length)


@functools.lru_cache(maxsize=64)
def _spectrum(blocks: int, span: float) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of K, for blocks that are `span` memories long."""
    lags, faded = np.abs(np.subtract.outer(range(blocks), range(blocks))), -np.expm1(-span)
    apart = faded**2 * np.exp(-span * np.maximum(lags - 1, 0)) / (2 * span)
    roots, vectors = np.linalg.eigh(np.where(lags == 0, 1 - faded / span, apart))
    return roots, vectors
