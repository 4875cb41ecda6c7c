"""Whether a symmetric matrix is positive definite."""

from volgear.core.arrays import Floats

SINGULAR = 1e-10  # an eigenvalue of a correlation matrix that is this small is rounding error


def eigenvalues_exceed(matrix: Floats, bound: float) -> bool:
    """Whether every eigenvalue is above `bound`. A factorisation is cheaper than finding them."""
    from scipy.linalg.lapack import dpotrf

    shifted = matrix.copy()
    shifted.ravel()[:: len(matrix) + 1] -= bound
    return bool(dpotrf(shifted.T, lower=1, clean=0, overwrite_a=1)[1] == 0)
