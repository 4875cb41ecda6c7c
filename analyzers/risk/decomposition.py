"""Why ex-ante and ex-post measures of risk differ."""

from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.risk.var_methods import Book
from volgear.analyzers.samples import require_rows
from volgear.core.arguments import check_count, check_seed, some
from volgear.core.calendar import unambiguous
from volgear.core.errors import SettingError, ShortSampleError
from volgear.core.spans import Daily, Span, window_rows
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.results.result import Result, Series
from volgear.riskmodels import RiskModel

_CHUNK = 500  # draws in memory at once


def variance_decomposition(result: Result, *, unscaled: bool = False) -> Series:
    """The annual variance of weights · asset returns, as the exact sum of three parts.

    - `ex_ante`: the mean of w′Σw over the days, with Σ the whole sample's covariance.
    - `timing`: what the weights add by moving with risk. It is negative if they are low when risk
      is high, and 0 if they are constant.
    - `remainder`: the effect of removing the portfolio's own mean, and not the assets' means.
    - `ex_post`: their sum, the sample variance.

    With `unscaled`, the weights are those before gearing.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.variance_decomposition(result).round(4).to_dict())
    {'ex_ante': 0.0179, 'timing': -0.0076, 'remainder': 0.0, 'ex_post': 0.0104}
    """
    book = Book.of(result, unscaled)
    weights, days = book.weights, len(book.dates)
    require_rows(days, 2, "a variance")
    returns = book.market.loc[book.dates].fillna(0.0).to_numpy()
    centred = returns - returns.mean(axis=0)
    ex_ante = np.sum(centred.T @ centred * (weights.T @ weights)) / (days - 1) / days
    about_means = np.sum((weights * centred).sum(axis=1) ** 2) / (days - 1)
    ex_post = (weights * returns).sum(axis=1).var(ddof=1)
    parts = {
        "ex_ante": ex_ante,
        "timing": about_means - ex_ante,
        "remainder": ex_post - about_means,
        "ex_post": ex_post,
    }
    return pd.Series(parts, name=result.name) * result.periods_per_year


def estimate_distributions(
    result: Result,
    date: Any,
    *,
    window: Span = Daily(21),
    risk: RiskModel = DEFAULT_RISK,
    unscaled: bool = False,
    draws: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """How far one month's two estimates of volatility stray, each as a multiple of the truth.

    Each draw holds the weights of the `window` rows up to `date`, and draws normal returns from
    the covariance that `risk` gave at that close. `ex_ante` is the root of the mean w′Sw, with S
    the draw's sample covariance. `ex_post` is the standard deviation of what the weights earned.
    For constant weights the two are equal, and (window − 1) × their square is χ².

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.estimate_distributions(result, '2018-03-29')['ex_post'].std():.2f}")
    0.16
    """
    book = Book.of(result, unscaled)
    window = window_rows(window, book.periods_per_year, low=2)
    date = unambiguous("date", date)
    try:
        end = int(book.dates.searchsorted(pd.Timestamp(date), side="right"))
    except (TypeError, ValueError):
        raise SettingError(f"date must be a date, not {date!r}") from None
    require_rows(end, window, f"an estimate on {date}")
    weights = book.weights[end - window : end]
    held = np.flatnonzero(weights.any(axis=0))
    past = book.market.loc[: book.dates[end - 1]].iloc[:, held]
    if not len(held):
        raise ShortSampleError(f"{result.name!r} held nothing in the {window} rows up to {date}")
    covariance = risk.fit(past, result.periods_per_year).covariance().to_numpy()
    if (unknown := np.isnan(covariance.diagonal())).any():
        raise ShortSampleError(f"{some(past.columns[unknown])} had no risk estimate on {date}")
    # What each day's weights would earn on any day: window × window, however many assets.
    common = weights[:, held] @ covariance @ weights[:, held].T
    rng = np.random.default_rng(check_seed(seed))
    values, vectors = np.linalg.eigh(common / common.diagonal().mean())
    root = vectors * np.sqrt(np.maximum(values, 0))
    root, variances = root[:, values > 1e-13 * values[-1]], []  # its rank is at most the assets'
    for done in range(0, check_count("draws", draws, low=100), _CHUNK):
        shocks = rng.standard_normal((min(_CHUNK, draws - done), window, root.shape[1]))
        ex_ante = shocks.var(axis=1, ddof=1) @ (root**2).mean(axis=0)
        variances.append([ex_ante, np.einsum("dtk,tk->dt", shocks, root).var(axis=1, ddof=1)])
    return pd.DataFrame(np.hstack(variances).T, columns=["ex_ante", "ex_post"]) ** 0.5
