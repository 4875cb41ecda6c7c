"""Guards against picking the luckiest of many backtests."""

import itertools
import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from volgear.analyzers.samples import require_rows
from volgear.core.arguments import check_count, check_number
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.engine.results.result import Series

BLOCKS = 16
_TRAINING_BLOCKS = 4
_FEWEST_ROWS = 5  # in a block


def deflated_sharpe(
    sharpe: float,
    *,
    rows: int,
    trials: int,
    trial_variance: float,
    periods_per_year: float,
    skewness: float = 0.0,
    excess_kurtosis: float = 0.0,
) -> Series:
    """Bailey and López de Prado's (2014) deflated Sharpe ratio, for the best of many trials.

    Gives `hurdle`, the annual Sharpe ratio that the best of so many worthless trials is expected
    to show, and `probability`, the chance that the true ratio is above it. Trials count as
    independent, so for neighbouring settings the hurdle is on the high side.

    >>> import volgear as vg
    >>> search = {"trials": 100, "trial_variance": 0.1}
    >>> found = vg.deflated_sharpe(1.0, rows=2600, periods_per_year=260, **search)
    >>> print(found.round(2).to_dict())
    {'hurdle': 0.8, 'probability': 0.74}

    Args:
        sharpe: The best annual Sharpe ratio.
        rows: The length of its record.
        trials: How many settings were tried.
        trial_variance: The variance of their annual Sharpe ratios.
        periods_per_year: Rows in a year.
        skewness, excess_kurtosis: Of the best one's returns.
    """
    normal, root = (
        NormalDist(),
        math.sqrt(check_number("periods_per_year", periods_per_year, positive=True)),
    )
    best = check_number("sharpe", sharpe, low=-math.inf) / root
    hurdle = 0.0
    if check_count("trials", trials) > 1:
        first, second = (normal.inv_cdf(1 - 1 / (trials * factor)) for factor in (1, math.e))
        expected = (1 - np.euler_gamma) * first + np.euler_gamma * second
        hurdle = math.sqrt(check_number("trial_variance", trial_variance)) * expected / root
    variance = 1 - skewness * best + (excess_kurtosis + 2) / 4 * best**2
    if not variance > 0:
        raise DataError("no returns have this skewness with this kurtosis")
    score = (best - hurdle) * math.sqrt((check_count("rows", rows, low=2) - 1) / variance)
    return pd.Series({"hurdle": hurdle * root, "probability": normal.cdf(score)})


def block_moments(excess_returns: Floats) -> Floats:
    """The count, sum and sum of squares in each of 16 blocks: all that the guards need."""
    blocks = np.array_split(excess_returns, BLOCKS)
    return np.array([[len(block), block.sum(), block @ block] for block in blocks])


def _sharpe(moments: Floats) -> Floats:
    """For one row, from sums on the last axis. A record that never varies scores 0."""
    count, total, squares = np.moveaxis(moments, -1, 0)
    variance = (squares - total**2 / count) / (count - 1)
    return np.asarray(total / count / np.sqrt(np.where(variance > 1e-24, variance, np.inf)))


def _require(moments: Floats, purpose: str) -> None:
    if len(moments) < 2:
        raise DataError(f"{purpose} needs at least 2 settings that ran")
    require_rows(int(moments[0, :, 0].sum()), BLOCKS * _FEWEST_ROWS, purpose)


def overfitting_probability(moments: Floats) -> float:
    """Bailey, Borwein, López de Prado and Zhu's probability of backtest overfitting.

    Over every choice of half the blocks, it is how often the best setting there is below the
    median in the other half. `moments` holds each setting's `block_moments`.
    """
    _require(moments, "the probability of overfitting")
    halves = np.zeros((math.comb(BLOCKS, BLOCKS // 2), BLOCKS))
    np.put_along_axis(halves, np.array([*itertools.combinations(range(BLOCKS), BLOCKS // 2)]), 1, 1)
    below = 0.0
    for chunk in np.array_split(halves, 1 + len(halves) * len(moments) // 200_000):
        inside, outside = (
            _sharpe(np.tensordot(part, moments, (1, 1))) for part in (chunk, 1 - chunk)
        )
        chosen = np.take_along_axis(outside, inside.argmax(axis=1)[:, None], axis=1)
        side = np.sign(np.sign(outside - chosen).sum(axis=1))
        below += float((side + 1).sum()) / 2  # exactly at the median counts as half
    return below / len(halves)


def walk_forward(moments: Floats, periods_per_year: float) -> tuple[pd.DataFrame, Series]:
    """From the fifth block on, hold the setting with the best Sharpe ratio over all earlier blocks.

    Gives each block's `choice` (a position in `moments`) with its annual Sharpe ratios `before`
    and `after`, and over all those blocks the ratios of the `walk_forward` record, of the best
    setting in `hindsight`, and of the `median` one. Changing setting is taken to cost nothing.
    """
    _require(moments, "a walk forward")
    annual, later = math.sqrt(periods_per_year), np.arange(_TRAINING_BLOCKS, BLOCKS)
    before = _sharpe(moments.cumsum(axis=1)[:, later - 1])
    choices = before.argmax(axis=0)
    held, each = moments[choices, later], _sharpe(moments[:, later].sum(axis=1))
    steps = {
        "choice": choices,
        "before": annual * before.max(axis=0),
        "after": annual * _sharpe(held),
    }
    overall = {
        "walk_forward": _sharpe(held.sum(axis=0)),
        "hindsight": each.max(),
        "median": np.median(each),
    }
    return pd.DataFrame(steps, later), annual * pd.Series(overall, dtype=np.float64)
