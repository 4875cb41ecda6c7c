"""Seeded resampling of days, by arch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from volgear.core.arguments import check_count, check_seed
from volgear.core.arrays import Floats, Ints

MIN_ROWS = 30  # below this a bootstrap band means little
BAND = (5, 95)


def block_length(*series: Floats) -> float:
    """The longest of the series' mean block lengths, by Politis and White's rule."""
    from arch.bootstrap import optimal_block_length

    # A series that is constant, or nearly so, gives 0 / 0. It needs no blocks.
    with np.errstate(divide="ignore", invalid="ignore"):
        lengths = optimal_block_length(np.column_stack(series))["stationary"]
    return float(max(lengths.fillna(1.0).max(), 1.0))


def resample(
    statistic: Callable[[Ints], ArrayLike], rows: int, block: float, *, draws: int, seed: int
) -> Floats:
    """The statistic of each stationary-bootstrap draw of row numbers. A block of 1 is i.i.d."""
    from arch.bootstrap import StationaryBootstrap

    check_count("draws", draws, low=100)
    rng = np.random.default_rng(check_seed(seed))
    bootstrap = StationaryBootstrap(block, np.arange(rows), seed=rng)  # type: ignore[arg-type]
    picks = (np.asarray(bootstrap.update_indices(), dtype=np.int64) for _ in range(draws))
    return np.array([statistic(pick) for pick in picks], dtype=np.float64)


def band(draws: Floats) -> tuple[Floats, Floats]:
    """The 5th and 95th percentiles of the draws."""
    lower, upper = np.percentile(draws, BAND, axis=0)
    return lower, upper


def two_sided_p(draws: Floats, null: float) -> float:
    """The level at which a percentile band would just exclude `null`. It is never quite 0."""
    tail = min(np.count_nonzero(draws <= null), np.count_nonzero(draws >= null))
    return min(2 * (int(tail) + 1) / (len(draws) + 1), 1.0)
