"""The Gaussian likelihood of GARCH(1,1) and GJR, with exact first and second derivatives.

One series is a chain of dependent steps, so the speed comes from running many side by side in
the processor's vector lanes. A lane's answer does not depend on its neighbours.

The parameters are μ, ω, α, β and, for GJR, the α that applies after a fall (α + γ). The series
have mean square 1, and mean 0 unless μ is held at 0. So the start value, mean (y − μ)², is 1 + μ².
"""

import math

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import batch_kernel

_LANES = 16
BLOCK = 16  # days. A logarithm is slow, so it is taken of the product of a block's variances

# Offsets into one flat array: the compiler can then see that the rows do not overlap, and
# vectorise. m, w, a, b, c are the five parameters; D is a derivative of the variance, and G and
# H are the gradient and the Hessian's lower triangle.
_M, _W, _A, _B, _C, _DAYS, _VARIANCE, _PRODUCT, _VALUE = range(0, 9 * _LANES, _LANES)
_DM, _DW, _DA, _DB, _DC = range(9 * _LANES, 14 * _LANES, _LANES)
_DMM, _DMA, _DMB, _DMC, _DWB, _DAB, _DBB, _DBC = range(14 * _LANES, 22 * _LANES, _LANES)
_GM, _GW, _GA, _GB, _GC = range(22 * _LANES, 27 * _LANES, _LANES)
_HMM, _HWM, _HWW, _HAM, _HAW, _HAA = range(27 * _LANES, 33 * _LANES, _LANES)
_HBM, _HBW, _HBA, _HBB, _HCM, _HCW, _HCA, _HCB, _HCC = range(33 * _LANES, 42 * _LANES, _LANES)
_SIZE = 42 * _LANES


def garch_derivatives(
    series: Floats, lengths: Ints, which: Ints, points: Floats, *, outer: bool = False
) -> tuple[Floats, Floats, Floats]:
    """½ Σ (log h + e² / h), its gradient and its Hessian, for series `which` at `points`.

    `series` has a row for each series, padded with zeros to a multiple of `BLOCK`. With `outer`,
    the sum of the outer products of the daily scores takes the place of the Hessian.
    """
    count, size = points.shape
    values, gradients = np.empty(count), np.empty((count, size))
    hessians = np.empty((count, size, size))
    # With None, numba compiles a version that leaves out the asymmetric terms.
    gjr = True if size == 5 else None
    _derivatives(series, lengths, which, points, gjr, outer, values, gradients, hessians)
    return values, gradients, hessians


@batch_kernel
def _derivatives(
    series: Floats,
    lengths: Ints,
    which: Ints,
    points: Floats,
    gjr: bool | None,
    outer: bool,
    values: Floats,
    gradients: Floats,
    hessians: Floats,
) -> None:
    count, size = points.shape
    state = np.empty(_SIZE + BLOCK * _LANES)  # then the returns of the next few days
    for first in range(0, count, _LANES):
        used = min(_LANES, count - first)
        days = _start(state, lengths, which[first : first + used], points[first : first + used])
        for day in range(0, days, BLOCK):
            for lane in range(_LANES):
                row = np.uint64(which[first + min(lane, used - 1)])  # unsigned: no wrap-around
                for t in range(BLOCK):
                    state[_SIZE + t * _LANES + lane] = series[row, np.uint64(day + t)]
            _run(state, day, gjr, outer)
            for lane in range(used):
                state[_VALUE + lane] += math.log(state[_PRODUCT + lane])
                state[_PRODUCT + lane] = 1.0
        for lane in range(used):
            values[first + lane] = state[_VALUE + lane] / 2
            for i in range(size):
                gradients[first + lane, i] = state[_GM + i * _LANES + lane]
                for j in range(i + 1):
                    entry = state[_HMM + (i * (i + 1) // 2 + j) * _LANES + lane]
                    hessians[first + lane, i, j] = hessians[first + lane, j, i] = entry


@batch_kernel
def _start(s: Floats, lengths: Ints, which: Ints, points: Floats) -> int:
    """Set the first day's variance and its derivatives. Returns the longest length."""
    for i in range(_SIZE):
        s[i] = 0.0
    share = 0.5 if points.shape[1] == 5 else 1.0  # of the day before the first, taken as a rise
    days = 0
    for j in range(_LANES):
        n = min(j, len(which) - 1)  # spare lanes repeat the last series
        for i in range(points.shape[1]):
            s[i * _LANES + j] = points[n, i]
        mu, persistence = s[_M + j], share * s[_A + j] + (1 - share) * s[_C + j] + s[_B + j]
        square = 1 + mu * mu
        s[_DAYS + j], s[_PRODUCT + j] = lengths[which[n]], 1.0
        s[_VARIANCE + j] = s[_W + j] + persistence * square
        s[_DM + j], s[_DMM + j], s[_DW + j] = 2 * mu * persistence, 2 * persistence, 1.0
        s[_DA + j], s[_DMA + j] = share * square, share * 2 * mu
        s[_DB + j], s[_DMB + j] = square, 2 * mu
        s[_DC + j], s[_DMC + j] = square / 2, mu
        days = max(days, lengths[which[n]])
    return days


@batch_kernel
def _run(s: Floats, day: int, gjr: bool | None, outer: bool) -> None:
    """Add each day's terms to the sums, and move the variance and its derivatives on."""
    for t in range(BLOCK):
        for j in range(_LANES):
            e, h, alpha, beta = (
                s[_SIZE + t * _LANES + j] - s[_M + j],
                s[_VARIANCE + j],
                s[_A + j],
                s[_B + j],
            )
            dm, dw, da, db = s[_DM + j], s[_DW + j], s[_DA + j], s[_DB + j]
            dmm, dma, dmb = s[_DMM + j], s[_DMA + j], s[_DMB + j]
            dwb, dab, dbb = s[_DWB + j], s[_DAB + j], s[_DBB + j]
            inside = 1.0 if day + t < s[_DAYS + j] else 0.0
            u = inside / h
            eu = e * u
            ratio = e * eu
            # The day's term differentiated by h, by h twice, and by h and μ.
            by_h, by_hh, by_hm = (0.5 - 0.5 * ratio) * u, (ratio - 0.5) * u * u, eu * u
            by_mm, curved = u, by_h
            if outer:
                by_hh, by_hm, by_mm, curved = by_h * by_h, -eu * by_h, eu * eu, 0.0
            km, kw, ka, kb = by_hh * dm + by_hm, by_hh * dw, by_hh * da, by_hh * db
            s[_PRODUCT + j] *= inside * h + (1.0 - inside)
            s[_VALUE + j] += ratio
            s[_GM + j] += by_h * dm - eu
            s[_GW + j] += by_h * dw
            s[_GA + j] += by_h * da
            s[_GB + j] += by_h * db
            s[_HMM + j] += (km + by_hm) * dm + curved * dmm + by_mm
            s[_HWM + j] += km * dw
            s[_HWW + j] += kw * dw
            s[_HAM + j] += km * da + curved * dma
            s[_HAW + j] += kw * da
            s[_HAA + j] += ka * da
            s[_HBM + j] += km * db + curved * dmb
            s[_HBW + j] += kw * db + curved * dwb
            s[_HBA + j] += ka * db + curved * dab
            s[_HBB + j] += kb * db + curved * dbb
            rise = e
            if gjr is not None:
                dc, dmc, dbc, after_fall = s[_DC + j], s[_DMC + j], s[_DBC + j], s[_C + j]
                s[_GC + j] += by_h * dc
                s[_HCM + j] += km * dc + curved * dmc
                s[_HCW + j] += kw * dc
                s[_HCA + j] += ka * dc
                s[_HCB + j] += kb * dc + curved * dbc
                s[_HCC + j] += by_hh * dc * dc
                fall = e if e < 0 else 0.0
                alpha, rise = after_fall if e < 0 else alpha, e - fall
                s[_DMC + j] = beta * dmc - 2 * fall
                s[_DBC + j] = beta * dbc + dc
                s[_DC + j] = beta * dc + fall * fall
            s[_DMM + j] = beta * dmm + 2 * alpha
            s[_DMA + j] = beta * dma - 2 * rise
            s[_DMB + j] = beta * dmb + dm
            s[_DWB + j] = beta * dwb + dw
            s[_DAB + j] = beta * dab + da
            s[_DBB + j] = beta * dbb + 2 * db
            s[_DM + j] = beta * dm - 2 * alpha * e
            s[_DW + j] = beta * dw + 1
            s[_DA + j] = beta * da + rise * rise
            s[_DB + j] = beta * db + h
            s[_VARIANCE + j] = beta * h + s[_W + j] + alpha * e * e
