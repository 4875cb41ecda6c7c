"""Maximum likelihood for many GARCH series at once, on plain arrays.

Parameters are always a row of μ, ω, α, β, γ for each series, with γ = 0 unless the process is GJR.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import batch_kernel
from volgear.core.threads import thread_map
from volgear.riskmodels.garch.likelihood import BLOCK, garch_derivatives
from volgear.riskmodels.garch.newton import Region, minimise

MU, OMEGA, ALPHA, BETA, GAMMA = range(5)
FEWEST = 100  # returns that a fit needs
FITTED, TOO_SHORT, CONSTANT, NOT_CONVERGED = "fitted", "too short", "constant", "not converged"

_LEAST_OMEGA = 1e-10  # as a share of the sample variance
_LARGEST_CHUNK = 256
# Real likelihoods often have several peaks. Each series is climbed from a long memory and a short
# one; only if those end apart, from the other (α, β) too.
_FIRST_STARTS = ((0.01, 0.985), (0.1, 0.2))
_OTHER_STARTS = ((0.05, 0.75), (0.05, 0.0), (0.0, 0.995))


class Estimates(NamedTuple):
    """One entry for each series. `params` and `loglik` are NaN unless `status` is "fitted"."""

    params: Floats
    loglik: Floats
    observations: Ints
    status: NDArray[np.str_]


def estimate_garch(
    returns: Floats,
    *,
    gjr: bool = False,
    demean: bool = True,
    previous: Floats | None = None,
    fewest: int = FEWEST,
    threads: int = 1,
) -> Estimates:
    """Fit each column, leaving out its gaps. `previous` parameters are one more place to start."""
    count = returns.shape[1]
    starts = np.full((count, 5), np.nan) if previous is None else previous
    chunks = -(-count // _LARGEST_CHUNK)
    threads = min(threads, -(-count // 16))
    width = -(-count // (threads * -(-chunks // threads)))

    def fit(first: int) -> Estimates:
        part = slice(first, first + width)
        return _Sample(returns[:, part], gjr, demean).fit(starts[part], fewest)

    with thread_map(threads) as run:
        parts = list(run(fit, range(0, count, width)))
    return Estimates(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def parameter_covariance(
    returns: Floats, params: Floats, kind: str, *, gjr: bool, demean: bool
) -> Floats:
    """The 5 × 5 covariance of each column's estimates: "robust", "hessian" or "outer_product"."""
    sample = _Sample(returns, gjr, demean)
    which = np.flatnonzero(~np.isnan(params[:, MU]))
    points = sample.to_points(params)[which]
    hessian, outer = (sample.derivatives(which, points, flag)[2] for flag in (False, True))
    bread = outer if kind == "outer_product" else hessian
    bread[np.linalg.slogdet(bread).sign == 0] = np.nan
    inner = np.linalg.inv(bread)
    if kind == "robust":
        inner = inner @ outer @ inner
    jacobian = sample.units[which, :, None] * sample.mixing
    covariance = np.full((len(params), 5, 5), np.nan)
    covariance[which] = jacobian @ inner @ jacobian.transpose(0, 2, 1)
    return covariance


class _Sample:
    """Series scaled to a variance of 1, so that no fit depends on the units."""

    def __init__(self, returns: Floats, gjr: bool, demean: bool) -> None:
        self.gjr, self.demean = gjr, demean
        rows = np.array(returns.T, order="C")
        self.series = np.zeros((len(rows), -(-len(returns) // BLOCK) * BLOCK))
        self.lengths, self.means, self.scales = _standardise(rows, demean, self.series)
        self.units = np.ones((len(rows), 5))
        self.units[:, MU], self.units[:, OMEGA] = self.scales, self.scales**2
        self.mixing = np.eye(5, 4 + gjr)  # from the optimiser's point, which has α + γ for γ
        self.mixing[GAMMA, ALPHA] = -gjr
        load = [0, 0, 0.5, 1, 0.5] if gjr else [0.0, 0, 1, 1]
        lower = [-np.inf, _LEAST_OMEGA, 0, 0, 0][: len(load)]
        self.region = Region(np.array(lower), np.array(load), 1.0)

    def to_points(self, params: Floats) -> Floats:
        points = params.copy()
        points[:, MU] -= self.means
        points[:, GAMMA] += points[:, ALPHA]
        return np.ascontiguousarray((points / self.units)[:, : 4 + self.gjr])

    def derivatives(
        self, which: Ints, points: Floats, outer: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        values, gradients, hessians = garch_derivatives(
            self.series, self.lengths, which, points, outer=outer
        )
        if not self.demean:
            gradients[:, MU] = hessians[:, MU] = hessians[:, :, MU] = 0.0
            hessians[:, MU, MU] = 1.0
        return values, gradients, hessians

    def fit(self, previous: Floats, fewest: int) -> Estimates:
        short, constant = self.lengths < fewest, np.isnan(self.scales)
        usable = np.flatnonzero(~short & ~constant)
        points = np.full((len(short), 4 + self.gjr), np.nan)
        values = np.full(len(short), np.inf)
        warm = np.maximum(self.to_points(previous), self.region.lower)
        starts = np.vstack([warm[None, usable], self._starts(_FIRST_STARTS, len(usable))])
        first = self._climb(usable, starts, points, values)[1:]
        unsure = usable[~(first.max(axis=0) < values[usable] + 1e-6)]
        self._climb(unsure, self._starts(_OTHER_STARTS, len(unsure)), points, values)

        params = points @ self.mixing.T * self.units
        params[:, MU] += self.means
        failed = np.isinf(values)
        loglik = -values - self.lengths * (np.log(2 * np.pi) / 2 + np.log(self.scales))
        status = np.select([short, constant, failed], [TOO_SHORT, CONSTANT, NOT_CONVERGED], FITTED)
        return Estimates(params, np.where(failed, np.nan, loglik), self.lengths, status)

    def _starts(self, pairs: tuple[tuple[float, float], ...], count: int) -> Floats:
        starts = np.array([[0, 1 - alpha - beta, alpha, beta, alpha] for alpha, beta in pairs])
        return np.repeat(starts[:, None, : 4 + self.gjr], count, axis=1)

    def _climb(self, which: Ints, starts: Floats, points: Floats, values: Floats) -> Floats:
        """Improve `points` and `values` from starts × series. Returns the value of each end.

        A start of NaN is none.
        """
        owner = np.tile(which, len(starts))
        ends, reached, converged = minimise(
            lambda running, trial: self.derivatives(owner[running], trial),
            starts.reshape(len(owner), starts.shape[2]),
            self.region,
        )
        reached = np.where(converged, reached, np.inf).reshape(starts.shape[:2])
        for end, value in zip(ends.reshape(starts.shape), reached, strict=True):
            better = value < values[which]
            points[which[better]], values[which[better]] = end[better], value[better]
        return reached


@batch_kernel
def _standardise(rows: Floats, demean: bool, series: Floats) -> tuple[Ints, Floats, Floats]:
    """Fill `series`. Returns the lengths, means and scales; a constant series has no scale."""
    count = len(rows)
    lengths, means, scales = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for i in range(count):
        out, length, total, moves = series[i], 0, 0.0, False
        for value in rows[i]:
            if not math.isnan(value):
                out[length] = value
                total += value
                moves |= abs(value - out[0]) > 1e-8 * abs(value)
                length += 1
        mean = total / length if demean else 0.0
        squares = 0.0
        for t in range(length):
            squares += (out[t] - mean) ** 2
        scale = math.sqrt(squares / length) if moves else math.nan
        for t in range(length):
            out[t] = (out[t] - mean) / scale
        lengths[i], means[i], scales[i] = length, mean, scale
    return lengths, means, scales
