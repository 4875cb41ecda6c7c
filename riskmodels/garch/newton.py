"""Newton's method for many small problems at once, under the constraints of a GARCH process.

Each parameter has a lower bound, and a weighted sum of some (the persistence) has an upper one.
A solution on a bound is found exactly, not approached.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volgear.core.arrays import Bools, Floats, Ints
from volgear.core.kernels import batch_kernel

# Takes the numbers of some problems and a point for each; gives values, gradients and Hessians.
Objective = Callable[[Ints, Floats], tuple[Floats, Floats, Floats]]

_VALUE, _SLOPE, _CONVERGED = range(3)
_MOST_STEPS = 200
_TOLERANCE = 1e-8  # in log-likelihood. The step that promises less is still taken.
_ON_BOUND = 1e-13


@dataclass(frozen=True)
class Region:
    """Where x may lie: x ≥ `lower` and `load` · x ≤ `cap`. A loaded x has a lower bound of 0."""

    lower: Floats
    load: Floats
    cap: float


def minimise(objective: Objective, starts: Floats, region: Region) -> tuple[Floats, Floats, Bools]:
    """From each row of `starts`: the local minimum, its value, and whether it was reached."""
    best, trial = starts.copy(), starts.copy()
    progress = np.zeros((len(starts), 3))
    progress[:, _VALUE] = np.inf
    running = np.flatnonzero(~np.isnan(starts[:, 0]))
    for _ in range(_MOST_STEPS):
        if not len(running):
            break
        derivatives = objective(running, trial[running])
        running = _advance(
            running, *derivatives, best, trial, progress, region.lower, region.load, region.cap
        )
    return best, progress[:, _VALUE], progress[:, _CONVERGED] == 1


@batch_kernel
def _advance(
    running: Ints,
    values: Floats,
    gradients: Floats,
    hessians: Floats,
    best: Floats,
    trial: Floats,
    progress: Floats,
    lower: Floats,
    load: Floats,
    cap: float,
) -> Ints:
    """Judge each trial point and set the next. Returns the problems that are still running."""
    size = best.shape[1]
    vectors, factor = np.empty((4, size)), np.empty((size, size))
    remaining = np.empty_like(running)
    count = 0
    for n in range(len(running)):
        problem = running[n]
        x, proposal, record = best[problem], trial[problem], progress[problem]
        rise, slope = values[n] - record[_VALUE], record[_SLOPE]
        if rise < 1e-4 * slope:
            for i in range(size):
                x[i] = proposal[i]
            slope, longest = _propose(
                x, gradients[n], hessians[n], lower, load, cap, proposal, vectors, factor
            )
            record[_VALUE], record[_SLOPE] = values[n], slope
            if abs(slope) < _TOLERANCE:
                record[_CONVERGED] = 1
                if longest < 1e-3:  # a longer step is along a flat ridge, and unchecked
                    record[_VALUE] += slope / 2
                    for i in range(size):
                        x[i] = proposal[i]
                continue
        else:  # back to the minimum of a parabola along the step
            share = slope / (2 * (slope - rise))
            share = min(share, 0.5) if share > 0.2 else 0.2
            for i in range(size):
                proposal[i] = x[i] + share * (proposal[i] - x[i])
            record[_SLOPE] = share * slope
            if not -record[_SLOPE] > 1e-3 * _TOLERANCE:  # any gain is lost in rounding
                record[_CONVERGED] = math.isfinite(record[_VALUE]) and rise < _TOLERANCE
                continue
        remaining[count] = problem
        count += 1
    return remaining[:count]


@batch_kernel
def _propose(
    x: Floats,
    gradient: Floats,
    hessian: Floats,
    lower: Floats,
    load: Floats,
    cap: float,
    proposal: Floats,
    vectors: Floats,
    factor: Floats,
) -> tuple[float, float]:
    """Set the next trial point. Returns the first-order change in value, and the longest move."""
    size = len(x)
    room, step, free = vectors[0], vectors[1], vectors[2]
    slack, pivot = cap, 0
    for i in range(size):
        room[i] = x[i] - lower[i]
        slack -= load[i] * x[i]
        if load[i] * x[i] > load[pivot] * x[pivot]:
            pivot = i
    # The slack under the cap takes the place of the largest loaded parameter, which is far from
    # its own bound. That turns the cap into one more lower bound.
    swapped = load[pivot] * x[pivot] > slack
    if swapped:
        room[pivot] = slack
        _swap(gradient, hessian, load, pivot)
    for i in range(size):
        free[i] = room[i] > _ON_BOUND or gradient[i] < 0
    _bounded_step(gradient, hessian, vectors, factor)
    change = 0.0  # in whichever of the two was left out
    for i in range(size):
        change -= step[i] if swapped and i == pivot else load[i] * step[i]
    reserve = 0.7 * max(load[pivot] * x[pivot], slack)
    share = reserve / -change if -change > reserve else 1.0
    slope = longest = 0.0
    for i in range(size):
        slope += share * step[i] * gradient[i]
        move = share * (change / load[i] if swapped and i == pivot else step[i])
        proposal[i] = lower[i] if x[i] + move < lower[i] + _ON_BOUND else x[i] + move
        longest = max(longest, abs(move))
    return slope, longest


@batch_kernel
def _swap(gradient: Floats, hessian: Floats, load: Floats, pivot: int) -> None:
    """Change variables in place, from parameter `pivot` to the slack under the cap."""
    size = len(gradient)
    gradient[pivot] /= -load[pivot]
    for i in range(size):
        if i != pivot:
            gradient[i] += load[i] * gradient[pivot]
    for j in range(size):
        hessian[pivot, j] /= -load[pivot]
        for i in range(size):
            if i != pivot:
                hessian[i, j] += load[i] * hessian[pivot, j]
    for j in range(size):
        hessian[j, pivot] /= -load[pivot]
        for i in range(size):
            if i != pivot:
                hessian[j, i] += load[i] * hessian[j, pivot]


@batch_kernel
def _bounded_step(gradient: Floats, hessian: Floats, vectors: Floats, factor: Floats) -> None:
    """Descend the quadratic model. A variable that meets its bound stays there."""
    size = len(gradient)
    room, step, free, direction = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(size):
        step[i] = 0.0
    for _ in range(size):
        for i in range(size):
            direction[i] = -gradient[i]
            for j in range(size):
                direction[i] -= hessian[i, j] * step[j]
        _solve(hessian, free, direction, factor)
        length, blocker = 1.0, -1
        for i in range(size):
            if direction[i] < 0 and length * direction[i] < -room[i] - step[i]:
                length, blocker = max((room[i] + step[i]) / -direction[i], 0.0), i
        for i in range(size):
            step[i] += length * direction[i]
        if blocker < 0:
            return
        free[blocker] = 0.0


@batch_kernel
def _solve(hessian: Floats, free: Floats, vector: Floats, factor: Floats) -> None:
    """Solve in place for the free variables by LDL′, turning negative curvature upwards."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1):
            entry = hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
            for k in range(j):
                entry -= factor[i, k] * factor[k, k] * factor[j, k]
            factor[i, j] = entry / factor[j, j] if j < i else entry
        curvature = max(abs(factor[i, i]), 1e-10 * abs(hessian[i, i]), 1e-10)
        hessian[i, i] += curvature - factor[i, i]
        factor[i, i] = curvature
        vector[i] *= free[i]
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
    for i in range(size - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
