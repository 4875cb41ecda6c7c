"""How much of a record is luck: bootstrap bands, and paired tests of risk."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.performance.summary import sharpe
from volgear.analyzers.risk.target import daily_losses, squared_misses
from volgear.analyzers.samples import Returns, common_periods, common_rows, require_rows, sample_of
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.core.spans import Daily, Span, window_rows
from volgear.engine.results.result import Series
from volgear.engine.results.wealth import ROUNDING, drawdown

_SAME = 1e-7  # losses that differ by no more are equal but for rounding


def bootstrap_bands(
    result: Returns, *, draws: int = 1000, seed: int = 0, periods_per_year: float | None = None
) -> pd.DataFrame:
    """The `estimate` and 90% band (`lower`, `upper`) of three figures of `summary`.

    The rows are `annual_return`, `sharpe` and `max_drawdown`. The stationary bootstrap draws
    blocks of days, so it breaks up any run of losses that is longer than a block.

    Source: Politis and Romano (1994), with the block length of Politis and White (2004).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.bootstrap_bands(result).loc["sharpe"].round(1).to_dict())
    {'estimate': 0.5, 'lower': -0.7, 'upper': 1.9}
    """
    sample = sample_of(result, periods_per_year)
    sample.require(bootstrap.MIN_ROWS, "a bootstrap band")
    returns, cash, periods = sample.values, cash_returns(result, sample), sample.periods_per_year

    block, excess = bootstrap.block_length(returns, returns**2), returns - cash
    centred = excess - excess.mean()  # so that a small variance is not lost in rounding
    table = np.column_stack([returns, centred, centred**2])
    mean, first, second = bootstrap.means(table, block, draws=draws, seed=seed).T
    spread = bootstrap.deviations(first, second, len(returns))
    ratios = (first + excess.mean()) / np.where(spread > ROUNDING, spread, np.nan)
    worst = bootstrap.worst_drawdowns(returns, block, draws=draws, seed=seed)
    lower, upper = bootstrap.band(np.column_stack([mean * periods, ratios * periods**0.5, worst]))
    deepest = max(drawdown(returns).min(), -1.0)
    estimate = [returns.mean() * periods, sharpe(returns, cash, periods), deepest]
    return pd.DataFrame(
        {"estimate": estimate, "lower": lower, "upper": upper},
        pd.Index(["annual_return", "sharpe", "max_drawdown"], name="figure"),
    )


def target_loss_test(
    first: Returns,
    second: Returns,
    target: float | None = None,
    *,
    periods_per_year: float | None = None,
) -> Series:
    """Test that two portfolios have the same `target_loss`, on the `days` that both are scored on.

    Gives each one's loss (`first`, `second`), their `difference`, its 90% band (`lower`, `upper`),
    its `t` and a two-sided `p_value`. A negative t favours the first. This is Diebold and Mariano's
    test: t = mean difference / its Newey-West standard error, with ⌊4 (days / 100)^(2/9)⌋ lags.
    It is meant for one strategy under two rules: another strategy has other tails.

    >>> import volgear as vg
    >>> data, rules = vg.sample_data(), (vg.Steady(0.10), vg.ExPost(0.10))
    >>> steady, plain = (vg.backtest(data, vg.Portfolio(vg.TSMOM(), rule)) for rule in rules)
    >>> bool(vg.target_loss_test(steady, plain)["t"] < 0)
    True
    """
    samples = (sample_of(one, periods_per_year) for one in (first, second))
    rates = sorted(sample.periods_per_year for sample in samples)
    if rates[1] > 2 * rates[0]:
        raise DataError(
            f"one record has {rates[0]:.0f} rows a year and the other {rates[1]:.0f}, so their "
            "losses cannot be paired. Give both on the same dates"
        )
    losses = common_rows(*(daily_losses(one, target, periods_per_year) for one in (first, second)))
    require_rows(days := len(losses), bootstrap.MIN_ROWS, "a test of target losses")
    gaps = (losses[0] - losses[1]).to_numpy()
    gap = float(gaps.mean())
    error = _newey_west_error(gaps)
    if np.abs(gaps).max() < _SAME:
        t = 0.0
    else:
        t = gap / error if error else math.copysign(math.inf, gap)
    reach = NormalDist().inv_cdf(bootstrap.BAND[1] / 100) * error
    figures = {"first": losses[0].mean(), "second": losses[1].mean(), "difference": gap}
    figures |= {"lower": gap - reach, "upper": gap + reach, "t": t}
    figures |= {"p_value": math.erfc(abs(t) / math.sqrt(2)), "days": days}
    return pd.Series(figures, dtype=np.float64)


def _newey_west_error(values: Floats) -> float:
    """The standard error of the mean. Importing statsmodels for it would double a report's time."""
    centred, lags = values - values.mean(), math.floor(4 * (len(values) / 100) ** (2 / 9))
    # Bartlett's weights are those of the squares of moving sums.
    sums = np.convolve(centred, np.ones(lags + 1))
    return math.sqrt(sums @ sums / (lags + 1)) / len(values)


def target_error_test(
    first: Returns,
    second: Returns,
    window: Span = Daily(63),
    target: float | None = None,
    *,
    draws: int = 2000,
    seed: int = 0,
    periods_per_year: float | None = None,
) -> Series:
    """Test that two portfolios hold their targets equally tightly, on the dates that both have.

    Gives each one's `target_error` (`first`, `second`), their `difference`, its 90% band (`lower`,
    `upper`) and a two-sided `p_value`. The same blocks of windows are drawn for both. A block is
    at least as long as a window, since neighbouring windows share their days.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(f"{vg.target_error_test(*results.values())['difference']:.2f}")
    -0.16
    """
    window = window_rows(window, sample_of(first, periods_per_year).periods_per_year)
    pair = (squared_misses(one, window, target, periods_per_year) for one in (first, second))
    misses = common_rows(*pair).to_numpy()
    require_rows(len(misses) + window - 1, 6 * window, f"a test of errors over {window} rows")
    return _paired_roots(misses, window, draws, seed)


def volatility_test(
    first: Returns,
    second: Returns,
    *,
    draws: int = 2000,
    seed: int = 0,
    periods_per_year: float | None = None,
) -> Series:
    """Like `target_error_test`, for whether two annual volatilities are equal.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(vg.volatility_test(*results.values())[["first", "second"]].round(3).tolist())
    [0.105, 0.099]
    """
    samples = common_periods(*(sample_of(source, periods_per_year) for source in (first, second)))
    pair = np.column_stack([sample.values for sample in samples])
    require_rows(len(pair), bootstrap.MIN_ROWS, "a test of volatilities")
    annual = samples[0].periods_per_year * len(pair) / (len(pair) - 1)
    return _paired_roots(annual * (pair - pair.mean(axis=0)) ** 2, 1, draws, seed)


def _paired_roots(squares: Floats, least_block: int, draws: int, seed: int) -> Series:
    """Bootstrap the gap between the roots of two columns' means."""
    block = max(bootstrap.block_length(squares[:, 0] - squares[:, 1]), least_block)
    drawn = np.sqrt(bootstrap.means(squares, block, draws=draws, seed=seed)) @ [1, -1]
    (one, other), (lower, upper) = np.sqrt(squares.mean(axis=0)), bootstrap.band(drawn)
    figures = {"first": one, "second": other, "difference": one - other}
    figures |= {"lower": lower, "upper": upper, "p_value": bootstrap.two_sided_p(drawn, 0.0)}
    return pd.Series(figures, dtype=np.float64)
