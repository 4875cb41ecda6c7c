"""Politis and Romano's stationary bootstrap of days, seeded.

A draw joins blocks with uniform starts and geometric lengths, which wrap round at the end. Its rows
are never listed: a block's sum is a difference of running totals.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from volgear.core.arguments import check_count, check_seed
from volgear.core.arrays import Floats
from volgear.core.kernels import day_kernel, inner_kernel

MIN_ROWS = 30  # below this a bootstrap band means little
BAND = (5, 95)
_CHUNK = 100_000  # blocks in memory at once
_Words: TypeAlias = NDArray[np.uint32]
_Spans: TypeAlias = NDArray[np.float32]


def block_length(*series: Floats) -> float:
    """The longest of the series' mean block lengths, by Politis and White's (2004) rule.

    It has the correction of Patton, Politis and White (2009), and the tuning of the `arch` package.
    """
    # A series that is constant, or nearly so, gives 0 / 0. It needs no blocks.
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.fmax.reduce([1.0, *map(_block_length, series)]))


def _block_length(series: Floats) -> float:
    rows, centred = len(series), series - series.mean()
    run = max(5, int(math.log10(rows)))
    lags = np.arange(min(math.ceil(math.sqrt(rows)) + run + 1, rows - 1))
    products = np.correlate(np.append(centred, np.zeros(lags[-1])), centred)
    early, late = np.cumsum(centred**2), np.cumsum(centred[::-1] ** 2)
    correlations = products / np.sqrt(early[-2 - lags] * late[-2 - lags])
    small = np.abs(correlations[:-1]) < 2 * math.sqrt(math.log10(rows) / rows)
    quiet = np.flatnonzero(np.convolve(small, np.ones(run), "valid") == run)
    reach = min(2 * max(quiet[0], 1), lags[-1]) if len(quiet) else lags[-1]
    weighted = np.clip(2 * (1 - lags / reach), 0, 1) * products
    ratio = 2 * (lags @ weighted) / (2 * weighted.sum() - products[0])
    return float(min((rows * ratio**2) ** (1 / 3), math.ceil(min(3 * math.sqrt(rows), rows / 3))))


def means(table: Floats, block: float, *, draws: int, seed: int, size: int = 0) -> Floats:
    """Each draw's mean of each column. A `block` of 1 is i.i.d.

    A draw has `size` rows: by default, as many as the table.
    """
    size = size or len(table)
    totals = np.vstack([np.zeros(table.shape[1]), table, table]).cumsum(axis=0).copy(order="C")
    parts = []
    for words, spans in _blocks(size, block, draws, seed):
        parts.append(np.zeros((len(words), table.shape[1])))
        _add_up(totals, size, words, spans, parts[-1])
    return np.vstack(parts) / size


def worst_drawdowns(returns: Floats, block: float, *, draws: int, seed: int) -> Floats:
    """The least `drawdown` in each of the draws that `means` makes with this seed."""
    growth, parts = 1 + np.tile(returns, 2), []
    for words, spans in _blocks(len(returns), block, draws, seed):
        parts.append(np.empty(len(words)))
        _fall(growth, len(returns), words, spans, parts[-1])
    return np.concatenate(parts)


def _blocks(size: int, block: float, draws: int, seed: int) -> Iterator[tuple[_Words, _Spans]]:
    """For some draws at a time, enough blocks. One with a span of x has 1 + ⌊x⌋ rows."""
    check_count("draws", draws, low=100)
    rng, usual = np.random.default_rng(check_seed(seed)), size / block
    count = min(math.ceil(usual + 6 * math.sqrt(usual) + 10), size)
    step = max(_CHUNK // count, 1)
    for done in range(0, draws, step):
        # Half of a random word gives a block's start, and half its length.
        words = rng.bit_generator.random_raw((min(step, draws - done), count)).view(np.uint32)
        spans = np.zeros((len(words), count), np.float32)
        if block > 1:
            np.log((words[:, count:].astype(np.float32) + 0.5) * 2.0**-32, out=spans)
            spans *= 1 / math.log1p(-1 / block)
        spans[:, -1] = size  # the last takes what is left, once in a billion draws
        yield words, spans


@inner_kernel
def _block(word: np.uint32, span: np.float32, rows: int, left: int) -> tuple[int, int]:
    """A block's first row, and its length."""
    return (np.int64(word) * rows) >> 32, 1 + int(span) if span < left else left  # type: ignore[return-value]


@day_kernel
def _add_up(totals: Floats, size: int, words: _Words, spans: _Spans, out: Floats) -> None:
    for draw in range(len(out)):
        left, block = size, 0
        while left:
            first, length = _block(words[draw, block], spans[draw, block], len(totals) // 2, left)
            before, after = np.uint64(first), np.uint64(first + length)
            for column in range(out.shape[1]):
                out[draw, column] += totals[after, column] - totals[before, column]
            left, block = left - length, block + 1


@day_kernel
def _fall(growth: Floats, size: int, words: _Words, spans: _Spans, out: Floats) -> None:
    for draw in range(len(out)):
        left, block, wealth, peak, least = size, 0, 1.0, 1.0, 1.0
        while left:
            first, length = _block(words[draw, block], spans[draw, block], size, left)
            for row in range(first, first + length):
                wealth *= growth[np.uint64(row)]
                peak = wealth if wealth > peak else peak
                if wealth < least * peak:
                    least = wealth / peak
            left, block = left - length, block + 1
        out[draw] = least - 1 if least > 0 else -1.0


def deviations(first: Floats, second: Floats, rows: int) -> Floats:
    """Sample standard deviations, from the means of so many rows and of their squares."""
    return np.asarray(np.sqrt(np.maximum(second - first**2, 0.0) * rows / (rows - 1)))


def band(draws: Floats) -> tuple[Floats, Floats]:
    """The 5th and 95th percentiles of the draws."""
    lower, upper = np.percentile(draws, BAND, axis=0)
    return lower, upper


def two_sided_p(draws: Floats, null: float) -> float:
    """The level at which a percentile band would just exclude `null`. It is never quite 0."""
    tail = min(np.count_nonzero(draws <= null), np.count_nonzero(draws >= null))
    return min(2 * (int(tail) + 1) / (len(draws) + 1), 1.0)
