"""Daily series that carry their first and second derivatives through a GARCH recursion.

A second derivative is a matrix for each day, which is seldom wanted whole. So it is kept as a sum
of outer products that are still to be smoothed, and a weighted sum over days costs only a few
matrix products.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from volgear.core.arrays import Floats


class Pair(NamedTuple):
    """Row t's left × right′ + right × left′, smoothed `depth` times. `left` may be one row."""

    left: Floats
    right: Floats
    depth: int = 0


def smooth(series: Floats, beta: Floats) -> Floats:
    """q = series + Σ βⱼ × the q of j rows before, down the first axis."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], [1.0, *-beta], series, axis=0), dtype=np.float64)


def both_ways(left: Floats, weights: Floats, right: Floats) -> Floats:
    """The weighted sum over rows of left × right′ + right × left′."""
    half = np.outer(left, weights @ right) if left.ndim == 1 else (left.T * weights) @ right
    return np.asarray(half + half.T)


def _lagged(series: Floats, rows: int) -> Floats:
    return np.concatenate([np.zeros_like(series[:rows]), series[:-rows]])


@dataclass(frozen=True)
class Jet:
    """A series and its derivatives in some variables.

    Attributes:
        value: One number for each row.
        slope: Rows by variables.
        pairs: The second derivative, but for the part from the start value.
        start: How many times the start value's second derivative each row holds.
    """

    value: Floats
    slope: Floats
    pairs: tuple[Pair, ...]
    start: Floats

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(
            self.value + other.value,
            self.slope + other.slope,
            self.pairs + other.pairs,
            self.start + other.start,
        )

    def lagged(self, rows: int) -> "Jet":
        """The series of so many rows before, which is 0 until it begins."""
        pairs = tuple(
            Pair(left if left.ndim == 1 else _lagged(left, rows), _lagged(right, rows), depth)
            for left, right, depth in self.pairs
        )
        value, slope, start = (_lagged(one, rows) for one in (self.value, self.slope, self.start))
        return Jet(value, slope, pairs, start)

    def times(self, factor: float, slope: Floats) -> "Jet":
        """The series times a parameter, whose own derivative is `slope`."""
        pairs = (*(p._replace(left=factor * p.left) for p in self.pairs), Pair(slope, self.slope))
        first = factor * self.slope + np.outer(self.value, slope)
        return Jet(factor * self.value, first, pairs, factor * self.start)

    def smoothed(self, beta: Floats, slopes: Floats) -> "Jet":
        """`smooth`, where the derivative of each β is its row of `slopes`."""
        value, lags = smooth(self.value, beta), list(enumerate(slopes, 1))
        moved = sum(np.outer(_lagged(value, lag), slope) for lag, slope in lags)
        first = smooth(self.slope + moved, beta)
        pairs = (*self.pairs, *(Pair(slope, _lagged(first, lag)) for lag, slope in lags))
        deeper = tuple(pair._replace(depth=pair.depth + 1) for pair in pairs)
        return Jet(value, first, deeper, smooth(self.start, beta))

    def curvature(self, weights: Floats, beta: Floats, of_start: Floats) -> Floats:
        """The weighted sum of the rows' second derivatives."""
        total, backwards = (weights @ self.start) * of_start, [weights]
        for left, right, depth in self.pairs:
            while len(backwards) <= depth:
                backwards.append(smooth(backwards[-1][::-1], beta)[::-1])
            total += both_ways(left, backwards[depth], right)
        return np.asarray(total)

    def curvatures(self, beta: Floats, of_start: Floats, along: Floats) -> Floats:
        """Each row's second derivative in the directions that are the columns of `along`."""
        total = self.start[:, None, None] * (along.T @ of_start @ along)
        for left, right, depth in self.pairs:
            half = (left @ along)[..., None] * (right @ along)[:, None]
            for _ in range(depth):
                half = smooth(half, beta)
            total += half + half.transpose(0, 2, 1)
        return np.asarray(total)
