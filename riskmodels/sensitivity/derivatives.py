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


def smooth(series: Floats, beta: float) -> Floats:
    """q = series + β × yesterday's q, down the first axis."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], [1.0, -beta], series, axis=0), dtype=np.float64)


def both_ways(left: Floats, weights: Floats, right: Floats) -> Floats:
    """The weighted sum over rows of left × right′ + right × left′."""
    half = np.outer(left, weights @ right) if left.ndim == 1 else (left.T * weights) @ right
    return np.asarray(half + half.T)


def _lagged(series: Floats) -> Floats:
    return np.concatenate([np.zeros_like(series[:1]), series[:-1]])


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

    def lagged(self) -> "Jet":
        """Yesterday's series, which is 0 on the first row."""
        pairs = tuple(
            Pair(left if left.ndim == 1 else _lagged(left), _lagged(right), depth)
            for left, right, depth in self.pairs
        )
        return Jet(_lagged(self.value), _lagged(self.slope), pairs, _lagged(self.start))

    def times(self, factor: float, slope: Floats) -> "Jet":
        """The series times a parameter, whose own derivative is `slope`."""
        pairs = (*(p._replace(left=factor * p.left) for p in self.pairs), Pair(slope, self.slope))
        first = factor * self.slope + np.outer(self.value, slope)
        return Jet(factor * self.value, first, pairs, factor * self.start)

    def smoothed(self, beta: float, slope: Floats) -> "Jet":
        """`smooth`, where the derivative of β is `slope`."""
        value = smooth(self.value, beta)
        first = smooth(self.slope + np.outer(_lagged(value), slope), beta)
        pairs = (*self.pairs, Pair(slope, _lagged(first)))
        deeper = tuple(pair._replace(depth=pair.depth + 1) for pair in pairs)
        return Jet(value, first, deeper, smooth(self.start, beta))

    def curvature(self, weights: Floats, beta: float, of_start: Floats) -> Floats:
        """The weighted sum of the rows' second derivatives."""
        total, backwards = (weights @ self.start) * of_start, [weights]
        for left, right, depth in self.pairs:
            while len(backwards) <= depth:
                backwards.append(smooth(backwards[-1][::-1], beta)[::-1])
            total += both_ways(left, backwards[depth], right)
        return np.asarray(total)

    def curvatures(self, beta: float, of_start: Floats, along: Floats) -> Floats:
        """Each row's second derivative in the directions that are the columns of `along`."""
        total = self.start[:, None, None] * (along.T @ of_start @ along)
        for left, right, depth in self.pairs:
            half = (left @ along)[..., None] * (right @ along)[:, None]
            for _ in range(depth):
                half = smooth(half, beta)
            total += half + half.transpose(0, 2, 1)
        return np.asarray(total)
