"""Was the long-run volatility the target?"""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.inference.persistence import mean_error
from volgear.analyzers.risk.target import against_target
from volgear.analyzers.samples import Returns, Sample
from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import annual_volatility

SIZE = 0.05  # a p-value below this rejects
NEAR = 0.005  # a miss within this share of the target is no miss
FAR = 0.2  # a test that could not have seen a miss of this share of the target says nothing
_RESET_YEARS, _RESET_SHARE = 0.1, 0.9


def target_vol_test(
    result: Returns,
    target: float | None = None,
    seed: int = 0,
    *,
    method: str = "mixture",
    draws: int = 2000,
    periods_per_year: float | None = None,
) -> Series:
    """Test that the long-run annual volatility is the target, and say how far off it may be.

    Gives `target`, `realised`, its 90% band (`lower`, `upper`), a two-sided `p_value`, and the
    `block_length` in rows. `largest_miss` is the distance from the target to the far end of the
    95% band: a miss of that size could be hidden. `conclusive` is 0 where the test cannot tell:
    it does not reject, yet could hide a miss of a fifth of the target. For a result with a
    benchmark, the volatility is that of the active returns: the tracking error.

    >>> import volgear as vg
    >>> result = vg.backtest(vg.sample_data(), vg.Portfolio(vg.TSMOM(), vg.Steady(0.10)))
    >>> test = vg.target_vol_test(result)

    Args:
        result: A result, or a Series of returns.
        target: Annual volatility. By default the result's own. Where that changes by date, each
            return is first rescaled from its own day's target to the mean target.
        seed: Seeds the draws of a bootstrap.
        method: "mixture" weighs many models of how squared returns cluster, or are steered by
            feedback. It counts a volatility within 0.5% of the target (9.95% to 10.05%, for 10%)
            as the target. The bootstraps, "stationary" and "iid", reject too often where
            volatility clusters, and too seldom under feedback.
        draws: The number of bootstrap samples.
        periods_per_year: For a Series whose dates do not show it.
    """
    check_choice("method", method, ("mixture", "stationary", "iid"))
    sample, target = against_target(result, target, periods_per_year)
    sample.require(bootstrap.MIN_ROWS, "the target test")
    realised = annual_volatility(sample.values, sample.periods_per_year)
    if method == "mixture":
        steered = isinstance(result, Result) and _is_steered(result)
        ends, p_value, block = _by_mixture(sample, realised, target, steered)
    else:
        ends, p_value, block = _by_bootstrap(sample, target, method, draws, seed)
    miss = float(np.abs(ends - target).max())
    figures = {
        "target": target,
        "realised": realised,
        "lower": ends[1],
        "upper": ends[2],
        "p_value": p_value,
        "block_length": block,
        "largest_miss": miss,
        "conclusive": float(p_value < SIZE or miss <= FAR * target),
    }
    return pd.Series(
        figures, name=result.name if isinstance(result, Result) else sample.returns.name
    )


def _is_steered(result: Result) -> bool:
    """Whether a gearing rule was free to set the risk at least monthly, nearly all the time."""
    reset = (result.gearing.diff() != 0) & ~result.binding_limits.any(axis=1)
    rows = math.ceil(_RESET_YEARS * result.periods_per_year)
    return bool(reset.astype(float).rolling(rows, min_periods=1).max().mean() >= _RESET_SHARE)


def _squares(sample: Sample) -> Floats:
    return np.asarray((sample.values - sample.values.mean()) ** 2)


def _by_mixture(
    sample: Sample, realised: float, target: float, steered: bool
) -> tuple[Floats, float, float]:
    """The ends of the 95% and 90% bands in order, the p-value and the block length."""
    # The variance's relative error is twice the volatility's, which is the less skewed.
    error = mean_error(_squares(sample), sample.periods_per_year, steered=steered)
    wide, narrow = error.within(0.95) / 2, error.within(0.90) / 2
    ratios = 1 + np.array([wide, narrow, -narrow, -wide])
    ends = np.divide(realised, ratios, out=np.full(4, math.inf), where=ratios > 0)
    miss = abs(realised / target - 1)
    return ends, error.above(2 * (miss - NEAR)) + error.above(2 * (miss + NEAR)), error.block


def _by_bootstrap(
    sample: Sample, target: float, method: str, draws: int, seed: int
) -> tuple[Floats, float, float]:
    returns, periods = sample.values, sample.periods_per_year
    block = bootstrap.block_length(_squares(sample)) if method == "stationary" else 1.0
    table = np.column_stack([returns - returns.mean(), _squares(sample)])
    first, second = bootstrap.means(table, block, draws=draws, seed=seed).T
    volatilities = bootstrap.deviations(first, second, len(returns)) * math.sqrt(periods)
    ends = np.percentile(volatilities, [2.5, *bootstrap.BAND, 97.5])
    return ends, bootstrap.two_sided_p(volatilities, target), block
