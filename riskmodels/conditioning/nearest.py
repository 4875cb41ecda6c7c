"""Higham's nearest correlation matrix, by Qi and Sun's Newton method on its dual.

That takes a handful of eigendecompositions, where alternating projections take dozens.
"""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volgear.core.arguments import check_number
from volgear.core.arrays import Floats, PerAsset, by_asset
from volgear.core.errors import DataError, SettingError
from volgear.core.kernels import batch_kernel
from volgear.datafeeds.marketdata import asset_names
from volgear.riskmodels.estimate import to_correlation

_TOLERANCE = 1e-10
_MOST_STEPS = 200
_LARGE = 100  # rows
_ROUGH = 1e-5  # a tolerance that single precision can meet, in two thirds of the time
_ROUGH_STEPS = 10  # if it has not by then, double precision takes over


@overload
def nearest_correlation(
    matrix: pd.DataFrame, weights: "PerAsset | None" = None, floor: float = 0.0
) -> pd.DataFrame: ...
@overload
def nearest_correlation(
    matrix: Floats | Sequence[Sequence[float]],
    weights: "PerAsset | None" = None,
    floor: float = 0.0,
) -> Floats: ...
def nearest_correlation(
    matrix: pd.DataFrame | ArrayLike, weights: "PerAsset | None" = None, floor: float = 0.0
) -> pd.DataFrame | Floats:
    """The correlation matrix X nearest to a symmetric matrix A, labelled as A is.

    Source: Higham (2002), solved by the Newton method of Qi and Sun (2006).

    >>> import volgear as vg
    >>> print(vg.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]])[0].round(4).tolist())
    [1.0, 0.7607, 0.1573]

    Args:
        matrix: A, such as a matrix of pairwise correlations.
        weights: One for each asset, above 0. X minimises the Frobenius norm of W^½ (A − X) W^½,
            so the entries of a heavy asset move less.
        floor: The least eigenvalue that X may have. With 0, a repaired matrix is singular.
    """
    values = np.array(matrix, dtype=np.float64)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise DataError(f"the matrix must be square, not of shape {values.shape}")
    if not np.isfinite(values).all():
        raise DataError("the matrix has missing or infinite entries")
    if not np.allclose(values, values.T, rtol=0, atol=1e-8):
        raise DataError("the matrix is not symmetric")
    if check_number("floor", floor) >= 1:
        raise SettingError(f"floor must be below 1, the mean eigenvalue, not {floor:g}")
    labels = matrix.columns if isinstance(matrix, pd.DataFrame) else range(len(values))
    scale = np.ones(len(values))
    if weights is not None:
        scale = by_asset("weights", weights, asset_names(labels), 1.0)
        if not ((scale > 0) & np.isfinite(scale)).all():
            raise SettingError("weights must all be finite and above 0")
    nearest = project((values + values.T) / 2, scale / scale.max(), floor)
    if isinstance(matrix, pd.DataFrame):
        return pd.DataFrame(nearest, matrix.index, matrix.columns)
    return nearest


def project(matrix: Floats, weights: Floats, floor: float, tolerance: float = _TOLERANCE) -> Floats:
    """`nearest_correlation` for plain arrays that are known to be valid.

    With a loose `tolerance`, call it under `plain_algebra`: it mixes numpy's and scipy's libraries.
    """
    # X − floor · I, weighted, is the nearest semi-definite matrix with the diagonal `target`.
    target = (1 - floor) * weights
    shifted = matrix * np.sqrt(np.outer(weights, weights))
    diagonal, step = target.copy(), np.zeros(len(matrix))
    best, slope, size = np.inf, 0.0, np.sum(shifted**2)
    rough_steps = _ROUGH_STEPS if len(matrix) > _LARGE and tolerance >= _ROUGH else 0
    for count in range(_MOST_STEPS):
        np.fill_diagonal(shifted, diagonal + step)
        eigenvalues, vectors = (_rough_eigen if count < rough_steps else _eigen)(shifted)
        kept = np.maximum(eigenvalues, 0.0)
        dual = kept @ kept / 2 - target @ (diagonal + step)
        noise = size * (1e-6 if count < rough_steps else 1e-13)
        if count != rough_steps and dual > best + 1e-4 * slope + noise:
            step, slope = step / 2, slope / 2
            continue
        diagonal, best = diagonal + step, dual
        gradient = vectors**2 @ kept - target
        if (np.abs(gradient) < tolerance * target + 1e-14 * kept[-1]).all():
            root = vectors * np.sqrt(kept)
            nearest = (1 - floor) * to_correlation(root @ root.T)
            np.fill_diagonal(nearest, 1.0)
            return nearest
        step = _newton_step(eigenvalues, vectors, gradient, tolerance * target.min() / 2)
        slope = float(gradient @ step)
    raise DataError(f"the nearest correlation matrix was not found in {_MOST_STEPS} steps")


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """numpy's `eigh` wakes its threads even for a small matrix, which stalls a busy machine.

    For a large one it is better, since scipy's threads would compete with those of the products.
    """
    from scipy.linalg.lapack import dsyevd

    if len(matrix) > _LARGE:
        return np.linalg.eigh(matrix)
    eigenvalues, vectors, failed = dsyevd(matrix)
    if failed:
        raise DataError("the eigenvalues of a correlation matrix could not be found")
    return eigenvalues, vectors


@batch_kernel
def _rough_eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """numpy has no `eigh` in single precision, and scipy's holds up other threads."""
    eigenvalues, vectors = np.linalg.eigh(matrix.astype(np.float32))
    return eigenvalues.astype(np.float64), vectors.astype(np.float64)


def _newton_step(eigenvalues: Floats, vectors: Floats, gradient: Floats, enough: float) -> Floats:
    """Solve by conjugate gradients, until what is left of the gradient is `enough`.

    The Hessian is a sum over the positive eigenvectors, or I less one over the negative ones.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    error = float(np.linalg.norm(gradient))
    rising = eigenvalues > 0
    positive = 2 * np.count_nonzero(rising) < len(rising)
    side = rising == positive
    share = np.ones((len(vectors), np.count_nonzero(side)))
    share[~side] = 2 * eigenvalues[side] / (eigenvalues[side] - eigenvalues[~side, None])
    base, sign = (0.0, 1.0) if positive else (1.0, -1.0)
    base += 1e-6 * min(error, 1.0)
    # An inexact step still descends, and the caller tests for convergence itself. So single
    # precision, at twice the speed, will do for a large matrix.
    kind: Any = np.float32 if len(vectors) > _LARGE else np.float64
    whole, part, shares = (one.astype(kind) for one in (vectors, vectors[:, side], share))

    def times(direction: Floats) -> Floats:
        mixed = shares * (whole.T @ (direction.astype(kind)[:, None] * part))
        return np.asarray(base * direction + sign * np.einsum("ij,ij->i", whole @ mixed, part))

    diagonal = np.maximum(base + sign * np.einsum("ij,ij->i", whole**2 @ shares, part**2), 1e-6)
    step, _ = cg(
        LinearOperator(vectors.shape, matvec=times, dtype=np.float64),
        -gradient,
        rtol=min(max(error, 1e-3), 0.02),
        atol=enough,
        maxiter=200,
        M=LinearOperator(vectors.shape, matvec=lambda left: left / diagonal, dtype=np.float64),
    )
    return np.asarray(step, dtype=np.float64)
