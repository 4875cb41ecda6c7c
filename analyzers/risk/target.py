"""How near its target a portfolio ran: day by day, and over windows."""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, Sample, sample_of
from volgear.core.arguments import check_rate
from volgear.core.clock import YEAR
from volgear.core.errors import SettingError, ShortSampleError
from volgear.core.spans import Daily, Span, length_in_rows, window_rows
from volgear.engine.results.result import Result, Series, earned_by
from volgear.engine.results.wealth import ROUNDING


def target_loss(
    result: Returns, target: float | None = None, *, periods_per_year: float | None = None
) -> float:
    """The mean of z² − log z² − 1, with z a day's return over that day's target. Lower is better.

    This is the QLIKE loss (Patton, 2011). It is least when each day's true volatility is the
    target, so feedback cannot flatter it as it does `target_error`. Its level is mostly noise:
    normal returns that are exactly on target score 1.27, and fat tails score more. So compare rules
    on the same strategy and days, with `target_loss_test`.

    Days on which the positions earned nothing are left out. A result's returns are taken in
    excess of cash, or of its benchmark. `target` is by default the result's own.

    >>> import pandas as pd, volgear as vg
    >>> round(vg.target_loss(pd.Series([0.05, -0.10]), 0.10, periods_per_year=4), 3)
    0.807
    """
    return float(daily_losses(result, target, periods_per_year).mean())


def daily_losses(result: Returns, target: float | None, periods_per_year: float | None) -> Series:
    """The terms of `target_loss`."""
    sample, target = against_target(result, target, periods_per_year, excess=True)
    moved = sample.returns.abs() > ROUNDING
    if isinstance(result, Result):  # a holiday's interest and fees would pass for a tiny move
        bets = result.weights if result.benchmark_weights is None else result.active_weights
        moved &= _on(moved, earned_by(bets, result.data)).abs() > ROUNDING
    if not moved.any():
        raise ShortSampleError("the target loss needs a day with a return, and there is none")
    squares = (sample.returns**2 / (target**2 * sample.years))[moved]
    return squares - np.log(squares.to_numpy()) - 1


def rolling_volatility(
    result: Returns, window: Span = Daily(63), *, periods_per_year: float | None = None
) -> Series:
    """√(periods a year × mean r²) over each `window`, in rows or as a time, dated at its end.

    A result's r is in excess of cash. With a benchmark it is the active return, so this is the
    tracking error.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.rolling_volatility(result, '3M').iloc[-1]:.1%}")
    11.6%
    """
    return _rolling(targeted(result, periods_per_year, excess=True), window)


def target_error(
    result: Returns,
    window: Span = Daily(63),
    target: float | None = None,
    *,
    periods_per_year: float | None = None,
) -> float:
    """The root mean square of (rolling volatility / target − 1): the aim of a realised window.

    Normal returns that are exactly on target score about 1 / √(2 × window), from sampling noise.
    Feedback can score less, by making up for a loud month with a quiet one: see `target_loss`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.target_error(result, '3M'):.2f}")
    0.17
    """
    return math.sqrt(squared_misses(result, window, target, periods_per_year).mean())


def squared_misses(
    result: Returns, window: Span, target: float | None, periods_per_year: float | None
) -> Series:
    """(rolling volatility / target − 1)² for each window."""
    sample, target = against_target(result, target, periods_per_year, excess=True)
    return (_rolling(sample, window) / target - 1) ** 2


def targeted(result: Returns, periods_per_year: float | None, *, excess: bool = False) -> Sample:
    """The returns that a target is about: the active ones, where there is a benchmark.

    `excess` takes off the return on cash, which a mean of squares would count as risk.
    """
    sample = sample_of(result, periods_per_year)
    if isinstance(result, Result) and result.benchmark_weights is not None:
        return sample.of(_on(sample.returns, result.active_returns))
    if excess and isinstance(result, Result):
        return sample.of(sample.returns - _on(sample.returns, result.cash_returns))
    return sample


def against_target(
    result: Returns, target: float | None, periods_per_year: float | None, *, excess: bool = False
) -> tuple[Sample, float]:
    """Returns, and the one target that they should all have run at."""
    sample = targeted(result, periods_per_year, excess=excess)
    if target is not None:
        return sample, check_rate("target", target, positive=True)
    if not isinstance(result, Result) or not (result.target > 0).any():
        raise SettingError("there is no gearing rule to take a target from: give one, such as 0.10")
    # A day without a position still counts as a miss, unless the target then was 0.
    targets = _on(sample.returns, result.target.ffill().bfill()).to_numpy()
    returns, targets = sample.returns[targets > 0], targets[targets > 0]
    if len(targets) and not np.ptp(targets):
        return sample.of(returns), float(targets[0])
    mean = float(targets.mean()) if len(targets) else math.nan
    return sample.of(returns * mean / targets), mean


def _on(rows: Series, series: Series) -> Series:
    """A result's series on some of its rows, which are nearly always all."""
    return series if len(rows) == len(series) else series.loc[rows.index]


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
    return pd.Series(np.sqrt(np.maximum(variance.to_numpy(), 0)), variance.index, name="volatility")
