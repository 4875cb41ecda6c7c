"""A portfolio's GARCH variance as a function of its weights, with the parameters re-estimated.

The variables are p = (ω, α, β, a). The fit keeps the score g(p) at 0, so along its path
∂θ/∂a = −M g_a and ∂²θ/∂a∂a′ = −M J′ g_pp J, with M the inverse of g_θ and J = ∂p/∂a.
"""

import math
from functools import cached_property

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.riskmodels.garch.batch import FITTED, GAMMA, OMEGA, estimate_garch
from volgear.riskmodels.sensitivity.derivatives import Jet, Pair, both_ways

# Each bound that can hold, as the direction of θ that it fixes.
_BOUNDS = {"omega": (1, 0, 0), "alpha": (0, 1, 0), "beta": (0, 0, 1), "alpha + beta": (0, 1, 1)}
_ON_BOUND = 1e-9
_FLAT = 1e-12  # of the largest curvature: the parameters do not move along a ridge this level


class _Recursion:
    """h, its derivatives in θ, and the score. Row 0 is the start value, the last the next day."""

    def __init__(self, returns: Floats, moves: Floats, theta: Floats) -> None:
        days, size = len(returns), 3 + moves.shape[1]
        (omega, alpha, self.beta), axes = theta, np.eye(size)
        spread = np.pad(moves, ((1, 1), (3, 0)))
        padded, first = np.pad(returns, 1), np.eye(1, days + 2)[0]
        value, slope = padded**2, 2 * padded[:, None] * spread
        value[0], slope[0] = value.sum() / days, slope.sum(axis=0) / days
        self.of_start = 2 * spread.T @ spread / days
        self.square = square = Jet(value, slope, (Pair(spread, spread),), first)
        start = Jet(first * value, first[:, None] * slope, (), first)
        ones, before = Jet(1 - first, 0 * slope, (), 0 * first), square.lagged()
        level = Jet(omega * ones.value, np.outer(ones.value, axes[0]), (), ones.start)
        self.h = (start + level + before.times(alpha, axes[1])).smoothed(self.beta, axes[2])
        self.by_theta = [
            one.smoothed(self.beta, axes[2]) for one in (ones, before, self.h.lagged())
        ]

        # The cost of a day is ½ (log h + y² / h). φ is its derivative in h.
        self._inverse = inverse = np.pad(1 / self.h.value[1:-1], 1)
        self._ratio = value * inverse
        self._phi = (1 - self._ratio) * inverse / 2
        self._phi_h, self._phi_s = (self._ratio - 0.5) * inverse**2, -(inverse**2) / 2
        self._phi_slope = self._phi_h[:, None] * self.h.slope + self._phi_s[:, None] * slope
        self.score = np.array([self._phi @ q.value for q in self.by_theta])
        self.score_slope = np.array(
            [q.value @ self._phi_slope + self._phi @ q.slope for q in self.by_theta]
        )

    def score_curvature(self, mix: Floats) -> Floats:
        """The second derivative of mix · score."""
        h, cubed, given = self.h, self._inverse**3, (self.beta, self.of_start)
        value = np.tensordot(mix, [q.value for q in self.by_theta], 1)
        slope = np.tensordot(mix, [q.slope for q in self.by_theta], 1)
        total = both_ways(h.slope, value * (1 - 3 * self._ratio) * cubed / 2, h.slope)
        total += both_ways(h.slope, value * cubed, self.square.slope)
        total += both_ways(self._phi_slope, np.ones(len(value)), slope)
        total += h.curvature(value * self._phi_h, *given)
        total += self.square.curvature(value * self._phi_s, *given)
        for share, q in zip(mix, self.by_theta, strict=True):
            total += q.curvature(share * self._phi, *given)
        return total


class PortfolioGARCH:
    """The zero-mean GARCH(1,1) of `returns` + `moves` · a, and its derivatives at a = 0.

    Attributes:
        params: ω, α and β, in the units given.
        bounds: The parameters that are on a bound, where they stay.
        variances: Row t is the variance of day t, and one more row is the next day's.
    """

    def __init__(self, returns: Floats, moves: Floats) -> None:
        found = estimate_garch(returns[:, None], demean=False)
        if found.status[0] != FITTED:
            raise DataError(f"the GARCH fit of the portfolio's returns is {found.status[0]}")
        self._unit = float(np.mean(returns**2))
        scale, units = math.sqrt(self._unit), np.array([self._unit, 1, 1])
        theta = found.params[0, OMEGA:GAMMA] / units
        room = dict(zip(_BOUNDS, _room(theta), strict=True))
        self.bounds = tuple(name for name in _BOUNDS if room[name] < _ON_BOUND)
        fixed = np.array([_BOUNDS[name] for name in self.bounds], dtype=np.float64).reshape(-1, 3)
        self._free = np.linalg.svd(np.vstack([fixed, np.zeros((3, 3))]))[2][len(fixed) :].T

        # One more Newton step takes the fit to rounding error, as second derivatives need.
        rough = _Recursion(returns / scale, moves[:, :0], theta)
        step = self._inverse(rough) @ rough.score
        if np.abs(step).max() < 1e-3 and (_room(theta - step) > -1e-14).all():
            theta = theta - step
        self._at = at = _Recursion(returns / scale, moves / scale, theta)
        self._response = self._inverse(at)
        self._path = np.vstack([-self._response @ at.score_slope[:, 3:], np.eye(moves.shape[1])])
        self.params: Floats = np.maximum(theta, 0) * units
        self.variances: Floats = self._unit * at.h.value[1:]

    def _inverse(self, at: _Recursion) -> Floats:
        curvature = self._free.T @ at.score_slope[:, :3] @ self._free
        return np.asarray(self._free @ np.linalg.pinv(curvature, _FLAT) @ self._free.T)

    @cached_property
    def gradients(self) -> Floats:
        """The derivatives of `variances`."""
        return np.asarray(self._unit * self._at.h.slope[1:] @ self._path)

    @cached_property
    def hessian(self) -> Floats:
        """The second derivative of the next day's variance."""
        at, days = self._at, len(self.variances)
        direct = at.h.curvature(np.eye(1, days + 1, days)[0], at.beta, at.of_start)
        refitted = at.score_curvature(self._response @ at.h.slope[-1, :3])
        hessian = self._unit * self._path.T @ (direct - refitted) @ self._path
        return np.asarray((hessian + hessian.T) / 2)

    def hessians(self) -> Floats:
        """The second derivatives of `variances`."""
        at, path = self._at, self._path
        bends = [path.T @ at.score_curvature(mix) @ path for mix in self._response]
        direct = at.h.curvatures(at.beta, at.of_start, path)
        return np.asarray(self._unit * (direct - np.tensordot(at.h.slope[:, :3], bends, 1))[1:])


def _room(theta: Floats) -> Floats:
    return np.append(theta, 1 - theta[1] - theta[2])
