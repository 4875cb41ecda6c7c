"""The nearest correlation matrix, quickly, where only a few eigenvalues are too low.

With B = A − floor · I, the answer less floor · I is X = B + U′U off the diagonal, for the U of few
rows that minimises ½ tr(U B U′) + ¼ ‖U′U off the diagonal‖². This is Burer and Monteiro's (2003)
form of the dual. Its gradient is U X, and a point where that is 0 is the answer if X is valid.
"""

import numpy as np

from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.core.kernels import vector_day_kernel
from volgear.riskmodels.conditioning.definite import SINGULAR, eigenvalues_exceed

_MOST_ROWS, _MOST_STEPS, _TOLERANCE = 8, 1000, 1e-11
_DAMPING = 0.03


def lowest(matrix: Floats, bound: float) -> tuple[Floats, Floats]:
    """The eigenvalues up to `bound` in rising order, with their eigenvectors as rows."""
    from scipy.linalg.lapack import dsyevx

    values, vectors, count, _, failed = dsyevx(matrix.T, range="V", vl=-1e300, vu=bound)
    if failed:
        raise DataError("the eigenvalues of a correlation matrix could not be found")
    return values[:count], vectors.T[:count]


def lift(matrix: Floats, floor: float, values: Floats, vectors: Floats) -> Floats | None:
    """The nearest with no eigenvalue under `floor`, given the `lowest`, or None on failure."""
    rows, shifted = np.zeros((0, len(matrix))), matrix.copy()
    np.fill_diagonal(shifted, 1 - floor)
    while (low := values < floor - SINGULAR).any() and len(rows) + low.sum() <= _MOST_ROWS:
        rows = np.vstack([rows, vectors[low] * np.sqrt(floor - values[low, None])])
        # One row converges quickly as it is. For several, this is near the inverse Hessian.
        guide = shifted
        if len(rows) > 1:
            guide = np.asarray(
                np.linalg.inv(shifted + rows.T @ rows + _DAMPING * np.eye(len(guide)))
            )
        if not _descend(
            shifted, guide, rows, np.zeros((6, *rows.shape)), np.zeros((3, len(matrix)))
        ):
            break
        nearest: Floats = matrix + rows.T @ rows
        np.fill_diagonal(nearest, 1.0)
        # The descent keeps a running gradient, which one long step can spoil.
        if np.abs(rows @ nearest - floor * rows).max() > 100 * _TOLERANCE:
            break
        if eigenvalues_exceed(nearest, floor - SINGULAR):
            return nearest
        values, vectors = lowest(nearest, floor)  # lifting some has pushed others down
    return None


@vector_day_kernel
def _descend(b: Floats, guide: Floats, u: Floats, room: Floats, d: Floats) -> bool:
    """Polak and Ribière's conjugate gradients, in place. `room` and `d` are to work in."""
    ub, p, pb, g, old, guided = (
        room[0],
        room[1],
        room[2],
        room[3],
        room[4],
        room[5 if len(u) > 1 else 3],
    )
    count, size = u.shape
    _times(u, b, ub)
    before = 1.0
    for step in range(_MOST_STEPS):
        _squares(u, u, d[0])
        for k in range(count):
            for i in range(size):
                old[k, i], g[k, i] = g[k, i], ub[k, i] - u[k, i] * d[0, i]
            for m in range(count):
                overlap = _dot(u[k], u[m])
                for i in range(size):
                    g[k, i] += overlap * u[m, i]
        if _inner(g, g) < _TOLERANCE**2 * _inner(u, u):
            return True
        if count > 1:
            _times(g, guide, guided)
        steepness = _inner(guided, g)
        memory = max(steepness - _inner(guided, old), 0.0) / before if step else 0.0
        before = steepness
        for k in range(count):
            for i in range(size):
                p[k, i] = memory * p[k, i] - guided[k, i]
        _times(p, b, pb)
        reach = _best_step(u, p, pb, g, d)
        for k in range(count):
            for i in range(size):
                u[k, i] += reach * p[k, i]
                ub[k, i] += reach * pb[k, i]
    return False


@vector_day_kernel
def _best_step(u: Floats, p: Floats, pb: Floats, g: Floats, d: Floats) -> float:
    """Along `p`, the slope is a cubic. This is a root at which it rises."""
    _squares(u, p, d[1])
    _squares(p, p, d[2])
    slope, second = _inner(p, g), _inner(p, pb) - 2 * _dot(d[1], d[1]) - _dot(d[0], d[2])
    third, fourth = -3 * _dot(d[1], d[2]), -_dot(d[2], d[2])
    for k in range(len(u)):
        for m in range(len(u)):
            mixed, moved = _dot(u[k], p[m]) + _dot(p[k], u[m]), _dot(p[k], p[m])
            second += mixed * mixed / 2 + _dot(u[k], u[m]) * moved
            third, fourth = third + 1.5 * mixed * moved, fourth + moved * moved
    low, high, at = 0.0, np.inf, -slope / second if second > 0 else 1.0
    for _ in range(50):
        value = slope + at * (second + at * (third + at * fourth))
        if abs(value) < -1e-3 * slope:
            break
        low, high = (at, high) if value < 0 else (low, at)
        at = min(2 * at, (low + high) / 2)
    return at


@vector_day_kernel
def _times(rows: Floats, matrix: Floats, out: Floats) -> None:
    size = len(matrix)
    for k in range(len(rows)):
        row, total = rows[k], out[k]
        for i in range(size):
            total[i] = 0.0
            for j in range(size % 4):
                total[i] += row[j] * matrix[j, i]
        for j in range(size % 4, size, 4):  # four terms for each load and store
            one, two, three, four = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
            w, x, y, z = row[j], row[j + 1], row[j + 2], row[j + 3]
            for i in range(size):
                total[i] += w * one[i] + x * two[i] + y * three[i] + z * four[i]


@vector_day_kernel
def _squares(first: Floats, second: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(first)):
        for i in range(len(out)):
            out[i] += first[k, i] * second[k, i]


@vector_day_kernel
def _inner(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += _dot(first[k], second[k])
    return total


@vector_day_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
