"""Did the portfolio run at its volatility target?"""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.samples import Returns, Sample, sample_of
from volgear.core.arguments import check_choice, check_rate
from volgear.core.clock import YEAR
from volgear.core.errors import SettingError
from volgear.core.spans import Daily, Span, length_in_rows, window_rows
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import annual_volatility


def target_vol_test(
    result: Returns,
    target: float | None = None,
    seed: int = 0,
    *,
    method: str = "stationary",
    draws: int = 2000,
    periods_per_year: float | None = None,
) -> Series:
    """Bootstrap the annual volatility, and test that it equals the target.

    Gives `target`, `realised`, `lower` and `upper` (5th and 95th percentiles), a two-sided
    `p_value`, and the mean `block_length` in rows. For a result with a benchmark, the volatility
    is that of the active returns: the tracking error.

    Args:
        result: A result, or a Series of returns.
        target: Annual volatility. By default the result's own. Where that changes by date, each
            return is first rescaled from its own day's target to the mean target.
        seed: Seeds the draws.
        method: "stationary" draws blocks of days, whose length comes from the squared returns.
            "iid" draws single days, and so ignores that volatility clusters.
        draws: The number of bootstrap samples.
        periods_per_year: For a Series whose dates do not show it.
    """
    check_choice("method", method, ("stationary", "iid"))
    sample, target = against_target(result, target, periods_per_year)
    sample.require(bootstrap.MIN_ROWS, "the target test")
    returns, periods = sample.values, sample.periods_per_year
    squares = (returns - returns.mean()) ** 2
    block = bootstrap.block_length(squares) if method == "stationary" else 1.0
    volatilities = bootstrap.resample(
        lambda rows: annual_volatility(returns[rows], periods),
        len(returns),
        block,
        draws=draws,
        seed=seed,
    )
    lower, upper = bootstrap.band(volatilities)
    figures = {
        "target": target,
        "realised": annual_volatility(returns, periods),
        "lower": float(lower),
        "upper": float(upper),
        "p_value": bootstrap.two_sided_p(volatilities, target),
        "block_length": block,
    }
    return pd.Series(
        figures, name=sample.returns.name if not isinstance(result, Result) else result.name
    )


def rolling_volatility(
    result: Returns, window: Span = Daily(63), *, periods_per_year: float | None = None
) -> Series:
    """√(periods a year × mean r²) over each `window`, in rows or as a time, dated at its end.

    For a result with a benchmark, r is the active return, so this is the tracking error.
    """
    return _rolling(targeted(result, periods_per_year), window)


def target_error(
    result: Returns,
    window: Span = Daily(63),
    target: float | None = None,
    *,
    periods_per_year: float | None = None,
) -> float:
    """The root mean square of (rolling volatility / target − 1): how tightly the target is held.

    Normal returns that are exactly on target score about 1 / √(2 × window), from sampling noise.
    """
    return math.sqrt(squared_misses(result, window, target, periods_per_year).mean())


def squared_misses(
    result: Returns, window: Span, target: float | None, periods_per_year: float | None
) -> Series:
    """(rolling volatility / target − 1)² for each window."""
    sample, target = against_target(result, target, periods_per_year)
    return (_rolling(sample, window) / target - 1) ** 2


def targeted(result: Returns, periods_per_year: float | None) -> Sample:
    """The returns that a target is about: the active ones, where there is a benchmark."""
    sample = sample_of(result, periods_per_year)
    if isinstance(result, Result) and result.benchmark_weights is not None:
        return sample.of(result.active_returns.loc[sample.returns.index])
    return sample


def against_target(
    result: Returns, target: float | None, periods_per_year: float | None
) -> tuple[Sample, float]:
    """Returns, and the one target that they should all have run at."""
    sample = targeted(result, periods_per_year)
    if target is not None:
        return sample, check_rate("target", target, positive=True)
    if not isinstance(result, Result) or not (result.target > 0).any():
        raise SettingError("there is no gearing rule to take a target from: give one, such as 0.10")
    # A day without a position still counts as a miss, unless the target then was 0.
    targets = result.target.ffill().bfill().loc[sample.returns.index]
    targets = targets[targets > 0]
    if targets.nunique() == 1:
        return sample.of(sample.returns[targets.index]), float(targets.iloc[0])
    mean = float(targets.mean())
    return sample.of(sample.returns[targets.index] * mean / targets), mean


def _rolling(sample: Sample, window: Span) -> Series:
    rows, squares = window_rows(window, sample.periods_per_year), sample.returns**2
    sample.require(rows, f"a volatility over {rows} rows")
    if isinstance(window, str) and not sample.even:
        days = pd.Timedelta(days=round(length_in_rows("window", window, YEAR)))
        variance = squares.rolling(days).sum() / sample.years.rolling(days).sum()
        variance = variance[sample.years.cumsum() * YEAR >= days.days]
    else:
        sums = (np.convolve(part, np.ones(rows), mode="valid") for part in (squares, sample.years))
        variance = pd.Series(next(sums) / next(sums), squares.index[rows - 1 :])
    return (variance.clip(lower=0) ** 0.5).rename("volatility")
