"""A portfolio's GARCH variance as a function of its weights, with the parameters θ re-estimated.

The variables are p = (θ, a). The fit keeps the score g(p) at 0, so along its path
∂θ/∂a = −M g_a and ∂²θ/∂a∂a′ = −M J′ g_pp J, with M the inverse of g_θ and J = ∂p/∂a.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.riskmodels.garch.batch import FITTED, GAMMA, OMEGA, estimate_garch
from volgear.riskmodels.garch.newton import Region, minimise
from volgear.riskmodels.sensitivity.derivatives import Jet, Pair, both_ways

_ON_BOUND, _LEAST_OMEGA = 1e-9, 1e-10
_FLAT = 1e-12  # of the largest curvature: the parameters do not move along a ridge this level


class Order(NamedTuple):
    """The lags of the variance and of the squared return, named as Bollerslev does."""

    p: int = 1
    q: int = 1

    @property
    def names(self) -> list[str]:
        """Those of θ."""
        if self == (1, 1):
            return ["omega", "alpha", "beta"]
        kinds = ("alpha", self.q), ("beta", self.p)
        return ["omega", *(f"{name}_{lag + 1}" for name, lags in kinds for lag in range(lags))]


class _Recursion:
    """h, its derivatives in θ, and the score. Row 0 is idle, and the last is the next day.

    Before the first day, every variance and squared return is the mean squared return.
    """

    def __init__(self, returns: Floats, moves: Floats, theta: Floats, order: Order) -> None:
        days, count, q = len(returns), len(theta), order.q
        self.beta, axes = theta[1 + q :], np.eye(count, count + moves.shape[1])
        spread, padded = np.pad(moves, ((1, 1), (count, 0))), np.pad(returns, 1)
        value, slope, rows = padded**2, 2 * padded[:, None] * spread, np.arange(days + 2)
        none = np.zeros(days + 2)
        self.of_start = 2 * spread.T @ spread / days
        self.square = square = Jet(value, slope, (Pair(spread, spread),), none)
        mean, mean_slope = value.sum() / days, slope.sum(axis=0) / days

        def start(lag: int) -> Jet:
            early = np.where((rows > 0) & (rows <= lag), 1.0, 0.0)
            return Jet(early * mean, np.outer(early, mean_slope), (), early)

        ones = Jet(np.where(rows > 0, 1.0, 0.0), 0 * slope, (), none)
        inputs = [ones, *(square.lagged(lag) + start(lag) for lag in range(1, q + 1))]
        starts = [start(lag) for lag in range(1, order.p + 1)]
        first, *terms = map(Jet.times, [*inputs, *starts], theta, axes)
        self.h = sum(terms, first).smoothed(self.beta, axes[1 + q :])
        inputs += [self.h.lagged(lag) + early for lag, early in enumerate(starts, 1)]
        self.by_theta = [one.smoothed(self.beta, axes[1 + q :]) for one in inputs]

        # The cost of a day is ½ (log h + y² / h). φ is its derivative in h.
        self._inverse = inverse = np.pad(1 / self.h.value[1:-1], 1)
        self._ratio = value * inverse
        self.cost = (np.log(self.h.value[1:-1]).sum() + self._ratio.sum()) / 2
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
    """The zero-mean GARCH of `returns` + `moves` · a, and its derivatives at a = 0.

    Attributes:
        params: ω, each α and each β, in the units given.
        bounds: The parameters that are on a bound, where they stay.
        variances: Row t is the variance of day t, and one more row is the next day's.
    """

    def __init__(self, returns: Floats, moves: Floats, order: Order) -> None:
        self._unit, self.order = float(np.mean(returns**2)), order
        theta, scale = _fit(returns, self._unit, order), math.sqrt(self._unit)
        count = len(theta)
        # Each bound that can hold, as the direction of θ that it fixes.
        directions = np.vstack([np.eye(count), np.arange(count) > 0])
        names, held = [*order.names, "alpha + beta"], _room(theta) < _ON_BOUND
        self.bounds = tuple(name for name, holds in zip(names, held, strict=True) if holds)
        fixed = np.vstack([directions[held], np.zeros((count, count))])
        self._free = np.linalg.svd(fixed)[2][held.sum() :].T

        # One more Newton step takes the fit to rounding error, as second derivatives need.
        rough = _Recursion(returns / scale, moves[:, :0], theta, order)
        step = self._inverse(rough) @ rough.score
        if np.abs(step).max() < 1e-3 and (_room(theta - step) > -1e-14).all():
            theta = theta - step
        self._at = at = _Recursion(returns / scale, moves / scale, theta, order)
        self._response = self._inverse(at)
        response = -self._response @ at.score_slope[:, count:]
        self._path = np.vstack([response, np.eye(moves.shape[1])])
        self.params: Floats = np.maximum(theta, 0)
        self.params[0] *= self._unit
        self.variances: Floats = self._unit * at.h.value[1:]

    def _inverse(self, at: _Recursion) -> Floats:
        curvature = self._free.T @ at.score_slope[:, : len(self._free)] @ self._free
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
        refitted = at.score_curvature(self._response @ at.h.slope[-1, : len(self.params)])
        hessian = self._unit * self._path.T @ (direct - refitted) @ self._path
        return np.asarray((hessian + hessian.T) / 2)

    def hessians(self) -> Floats:
        """The second derivatives of `variances`."""
        at, path = self._at, self._path
        bends = [path.T @ at.score_curvature(mix) @ path for mix in self._response]
        direct = at.h.curvatures(at.beta, at.of_start, path)
        refitted = np.tensordot(at.h.slope[:, : len(bends)], bends, 1)
        return np.asarray(self._unit * (direct - refitted)[1:])


def _fit(returns: Floats, unit: float, order: Order) -> Floats:
    """θ for returns scaled to a mean square of 1. Other orders climb from the (1, 1) fit."""
    found = estimate_garch(returns[:, None], demean=False)
    if found.status[0] != FITTED:
        raise DataError(f"the GARCH fit of the portfolio's returns is {found.status[0]}")
    omega, alpha, beta = theta = found.params[0, OMEGA:GAMMA] / [unit, 1, 1]
    if order == (1, 1):
        return np.asarray(theta)
    scaled, (p, q) = returns / math.sqrt(unit), order

    def costs(_: Ints, points: Floats) -> tuple[Floats, Floats, Floats]:
        at = [_Recursion(scaled, np.zeros((len(scaled), 0)), point, order) for point in points]
        values, scores = np.array([one.cost for one in at]), np.array([one.score for one in at])
        return values, scores, np.array([one.score_slope for one in at])

    # The weight starts on the first lags, spread evenly, or on the last β.
    shares = [(np.eye(1, q)[0], np.eye(1, p)[0]), (np.ones(q) / q, np.ones(p) / max(p, 1))]
    shares.append((np.ones(q) / q, np.eye(1, p, p - 1)[0]))
    level = omega if p else 1 - alpha
    starts = np.array([[level, *(alpha * ours), *(beta * theirs)] for ours, theirs in shares])
    load = np.append(0.0, np.ones(p + q))
    ends, values, converged = minimise(costs, starts, Region(_LEAST_OMEGA * (1 - load), load, 1.0))
    if not converged.any():
        raise DataError(f"the GARCH({p}, {q}) fit of the portfolio's returns did not converge")
    return np.asarray(ends[np.where(converged, values, np.inf).argmin()])


def _room(theta: Floats) -> Floats:
    return np.append(theta, 1 - theta[1:].sum())
