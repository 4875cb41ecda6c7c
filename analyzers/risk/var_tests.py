"""Value at risk, and tests of its breaches."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.risk.var_methods import Book, forecast_losses
from volgear.analyzers.samples import require_rows
from volgear.core.arguments import check_number
from volgear.core.arrays import Floats
from volgear.core.errors import DataError, SettingError
from volgear.core.spans import Span
from volgear.engine.results.result import Result, Series

LEVELS = (0.01, 0.025, 0.05)
_DQ_LAGS = 4
_BASEL_DAYS = 250


def value_at_risk(
    result: Result,
    method: str,
    levels: float | Iterable[float] = LEVELS,
    *,
    unscaled: bool = False,
    window: Span | None = None,
    degrees: float = 5,
) -> pd.DataFrame:
    """Each day's value at risk, as a positive fraction of wealth, with a column for each level.

    A row is forecast from earlier days only. Days with no position, or too little history for
    the method, are left out. The quantile p of n past returns is the one ranked p × (n + 1) from
    the worst, interpolated (Hyndman and Fan's sixth rule), so it is breached on a share p of days.

    Source: Hyndman and Fan (1996) for the quantile; Hull and White (1998) for "filtered".

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.value_at_risk(result, 'normal', 0.01).iloc[-1, 0]:.2%}")
    1.44%

    Args:
        result: What `backtest` returned.
        method: How the quantile is forecast.

            - "normal", "student_t": that distribution, scaled to `forecast_vol`.
            - "ex_post_historical": the portfolio's own last 260 returns.
            - "historical": today's weights applied to the last 260 days.
            - "filtered": the last 1,000 returns, each rescaled from its forecast to today's.
            - "quantile_sum": Σ weight × the asset's lower quantile. This is wrong for a short
              position, which gains in that tail; it is kept because the literature uses it.
            - "quantile_sum_signed": the same with the upper tail for shorts. It still ignores
              diversification.
        levels: Chances of a breach, such as 0.01.
        unscaled: Forecast for `unscaled_weights`, outside the ledger, in place of those held.
        window: Rows of history, or a time, in place of the method's own number.
        degrees: The degrees of freedom of "student_t".
    """
    book, chances = Book.of(result, unscaled), checked_levels(levels)
    forecast = forecast_losses(book, method, window, degrees)
    columns = pd.Index(chances, name="level")
    return pd.DataFrame(forecast.value_at_risk(chances), book.dates[forecast.rows], columns)


def var_backtest(
    result: Result,
    method: str,
    levels: float | Iterable[float] = LEVELS,
    *,
    unscaled: bool = False,
    window: Span | None = None,
    degrees: float = 5,
    seed: int = 0,
    draws: int = 1000,
) -> pd.DataFrame:
    """How often losses passed the forecasts of `value_at_risk`, whose arguments this takes.

    Gives a row for each level, with the columns of `breach_tests`, and `lower` and `upper`: the
    5th and 95th percentiles of the breach rate under a seeded stationary bootstrap.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.var_backtest(result, "normal")["breaches"].to_dict())
    {0.01: 11, 0.025: 13, 0.05: 25}
    """
    forecasts = value_at_risk(
        result, method, levels, unscaled=unscaled, window=window, degrees=degrees
    )
    require_rows(len(forecasts), bootstrap.MIN_ROWS, f"a test of the {method} method's forecasts")
    returns = (result.unscaled_returns if unscaled else result.returns).loc[forecasts.index]
    tests = [breach_tests(returns, forecasts[level], level) for level in forecasts]  # type: ignore[arg-type]
    table = pd.DataFrame(tests, forecasts.columns)
    hits = (-returns.to_numpy()[:, None] > forecasts.to_numpy()).astype(np.float64)
    rates = bootstrap.means(hits, bootstrap.block_length(*hits.T), draws=draws, seed=seed)
    lower, upper = bootstrap.band(rates)
    table.insert(3, "lower", lower)
    table.insert(4, "upper", upper)
    return table


def breach_tests(returns: ArrayLike, var: ArrayLike, level: float) -> Series:
    """Tests of any value-at-risk forecasts. `var` holds positive losses, row for row with returns.

    Gives `days`, `breaches`, `breach_rate`, and a statistic and a p-value (`_p`) for each test.
    A small p-value speaks against the forecasts.

    - `kupiec`: the breach rate equals the level.
    - `independence` (Christoffersen): a breach is no likelier on the day after a breach.
    - `conditional_coverage`: both of those.
    - `dq` (Engle and Manganelli): neither the VaR nor the last 4 days' breaches predict a breach.

    `zone` is the Basel traffic light of the last 250 days, and `zone_probability` the chance of
    that many breaches or fewer. Both are missing in a shorter sample.

    Source: Kupiec (1995); Christoffersen (1998); Engle and Manganelli (2004); Basel Committee
    (1996).

    >>> import numpy as np, volgear as vg
    >>> returns = np.tile([-0.03] + [0.001] * 49, 10)
    >>> print(vg.breach_tests(returns, np.full(500, 0.02), 0.01)[["breaches", "zone"]].tolist())
    [10, 'yellow']
    """
    from scipy.special import bdtr, chdtrc

    (level,) = checked_levels(level)
    earned, limit = paired(returns, var)
    hits = (-earned > limit).astype(np.float64)
    figures: dict[str, Any] = {"days": len(hits), "breaches": int(hits.sum())}
    figures["breach_rate"] = hits.mean()
    kupiec = _likelihood_ratio(hits, level)
    later = hits[1:]
    independence = sum(_likelihood_ratio(later[hits[:-1] == was], later.mean()) for was in (0, 1))
    for name, (statistic, degrees) in {
        "kupiec": (kupiec, 1),
        "independence": (independence, 1),
        "conditional_coverage": (kupiec + independence, 2),
        "dq": _dynamic_quantile(hits, limit, level),
    }.items():
        figures[name], figures[f"{name}_p"] = statistic, float(chdtrc(degrees, statistic))
    figures["zone"], figures["zone_probability"] = None, math.nan
    if len(hits) >= _BASEL_DAYS:
        count = int(hits[-_BASEL_DAYS:].sum())
        chance = float(bdtr(count, _BASEL_DAYS, level))
        zone = "green" if chance < 0.95 or not count else "yellow" if chance < 0.9999 else "red"
        figures["zone"], figures["zone_probability"] = zone, chance
    return pd.Series(figures)


def _likelihood_ratio(hits: Floats, chance: float) -> float:
    """Twice the log-likelihood that their own rate gains over `chance`."""
    days, count = len(hits), float(hits.sum())
    sides = (count, days * chance), (days - count, days * (1 - chance))
    return max(2 * sum(seen * math.log(seen / expected) for seen, expected in sides if seen), 0.0)


def checked_levels(levels: float | Iterable[float]) -> Floats:
    """Chances of a breach, without repeats."""
    wanted = list(levels) if isinstance(levels, Iterable) else [levels]
    if not wanted:
        raise SettingError("levels must hold at least one level, such as 0.01")
    for level in wanted:
        if isinstance(level, Real) and float(level) > 0.5:
            raise SettingError(
                f"a level is the chance of a breach, as a decimal: write 0.01 for the 99% VaR, "
                f"not {level:g}"
            )
    return np.array(list(dict.fromkeys(check_number("level", x, positive=True) for x in wanted)))


def paired(returns: ArrayLike, var: ArrayLike) -> tuple[Floats, Floats]:
    """Returns, and a forecast for each of them."""
    labelled = isinstance(returns, pd.Series) and isinstance(var, pd.Series)
    if labelled and not pd.Series(returns).index.equals(pd.Series(var).index):
        raise DataError("returns and var must have the same dates")
    earned, limit = np.asarray(returns, dtype=np.float64), np.asarray(var, dtype=np.float64)
    if earned.ndim != 1 or limit.shape not in (earned.shape, ()):
        raise DataError(f"returns of shape {earned.shape} do not match var of shape {limit.shape}")
    if not (np.isfinite(earned).all() and np.isfinite(limit).all()):
        raise DataError("returns and var must have no missing values: drop those days")
    require_rows(len(earned), 3 * _DQ_LAGS, "a test of breaches")
    return earned, np.broadcast_to(limit, earned.shape)


def _dynamic_quantile(hits: Floats, var: Floats, level: float) -> tuple[float, int]:
    """The statistic, and its degrees of freedom."""
    windows = sliding_window_view(hits - level, _DQ_LAGS + 1)
    size = np.abs(var).mean() or 1.0
    regressors = np.column_stack([np.ones(len(windows)), var[_DQ_LAGS:] / size, windows[:, :-1]])
    # A constant VaR, as at a constant target, repeats the intercept: count the rank, not columns.
    fit, _, rank, _ = np.linalg.lstsq(regressors, windows[:, -1], rcond=1e-9)
    statistic = float(np.sum((regressors @ fit) ** 2) / (level * (1 - level)))
    return statistic, int(rank)
