"""Expected shortfall, and Acerbi and Szekely's test of it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volgear.analyzers.inference import bootstrap
from volgear.analyzers.risk.var_methods import Book, forecast_losses, unit_tail
from volgear.analyzers.risk.var_tests import LEVELS, checked_levels, paired
from volgear.analyzers.samples import require_rows
from volgear.core.arguments import check_count, check_number, check_seed
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.core.spans import Span
from volgear.engine.results.result import Result, Series

_CHUNK = 100_000  # simulated losses in memory at once


def expected_shortfall(
    result: Result,
    method: str,
    levels: float | Iterable[float] = LEVELS,
    *,
    unscaled: bool = False,
    window: Span | None = None,
    degrees: float = 5,
) -> pd.DataFrame:
    """Each day's mean loss beyond its value at risk, as a positive fraction of wealth.

    It takes the arguments of `value_at_risk`, and has a column for each level. It is the mean of
    that value at risk over all levels from 0 to the one given.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.expected_shortfall(result, 'normal', 0.025).iloc[-1, 0]:.2%}")
    1.45%
    """
    book = Book.of(result, unscaled)
    forecast = forecast_losses(book, method, window, degrees)
    columns = {level: forecast.shortfall(level)[0] for level in checked_levels(levels)}
    return pd.DataFrame(columns, book.dates[forecast.rows]).rename_axis(columns="level")


def es_backtest(
    result: Result,
    method: str,
    levels: float | Iterable[float] = LEVELS,
    *,
    unscaled: bool = False,
    window: Span | None = None,
    degrees: float = 5,
    seed: int = 0,
    draws: int = 10_000,
) -> pd.DataFrame:
    """Test the forecasts of `expected_shortfall`, whose arguments this takes.

    Gives a row for each level, with the columns of `shortfall_test`. The thresholds are simulated
    from the method's own tail, for this sample's length.

    Source: Acerbi and Szekely (2014).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.es_backtest(result, "normal", 0.025)["z2"].round(2).to_dict())
    {0.025: -0.44}
    """
    book, chances = Book.of(result, unscaled), checked_levels(levels)
    forecast = forecast_losses(book, method, window, degrees)
    require_rows(len(forecast.rows), bootstrap.MIN_ROWS, f"a test of the {method} method")
    returns, var = book.returns[forecast.rows], forecast.value_at_risk(chances)
    tests = [
        _test(returns, var[:, column], *forecast.shortfall(level), level, seed, draws)
        for column, level in enumerate(chances)
    ]
    return pd.DataFrame(tests, pd.Index(chances, name="level"))


def shortfall_test(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    level: float,
    *,
    degrees: float | None = None,
    size: float = 0.05,
    seed: int = 0,
    draws: int = 10_000,
) -> Series:
    """Acerbi and Szekely's second test of any forecasts. `var` and `es` hold positive losses.

    `z2` is 1 − Σ (breaching loss / its `es`) / (days × level). It is 0 on average if the forecasts
    are right, and negative if they are too low. It rejects below `threshold`, its quantile at
    `size`. That and the one-sided `p_value` are simulated for this many days, with a normal tail
    or that of Student's t with so many `degrees` of freedom.

    Source: Acerbi and Szekely (2014).

    >>> import numpy as np, volgear as vg
    >>> returns = np.tile([-0.03] + [0.001] * 39, 10)
    >>> print(f"{vg.shortfall_test(returns, 0.02, 0.024, 0.025)['z2']:.2f}")
    -0.25
    """
    (level,) = checked_levels(level)
    earned, limit = paired(returns, var)
    _, multiples = unit_tail(degrees, level)
    size = check_number("size", size, high=0.5, positive=True)
    return _test(earned, limit, paired(returns, es)[1], multiples, level, seed, draws, size)


def _test(
    returns: Floats,
    var: Floats,
    es: Floats,
    multiples: Floats,
    level: float,
    seed: int,
    draws: int,
    size: float = 0.05,
) -> Series:
    days, hits = len(returns), -returns > var
    if not len(multiples) or (es[hits] <= 0).any():
        raise DataError("an expected shortfall is not above 0, so a loss cannot be set against it")
    z2 = 1 + (returns[hits] / es[hits]).sum() / (days * level)
    rng = np.random.default_rng(check_seed(seed))
    breaches = rng.binomial(days, level, check_count("draws", draws, low=100))
    totals = []
    for counts in np.array_split(breaches, 1 + breaches.sum() // _CHUNK):
        losses = np.append(rng.choice(multiples, counts.sum()), 0.0)
        totals.append(np.add.reduceat(losses, np.cumsum(counts) - counts) * (counts > 0))
    null = 1 - np.concatenate(totals) / (days * level)
    figures = {
        "days": days,
        "breaches": hits.sum(),
        "z2": z2,
        "threshold": np.quantile(null, size),
        "p_value": (np.count_nonzero(null <= z2) + 1) / (draws + 1),
    }
    return pd.Series(figures)
