"""Whether a risk model's forecasts are of the right size, for books of several kinds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from volgear.analyzers.inference.bootstrap import MIN_ROWS
from volgear.analyzers.risk.var_methods import day_shares
from volgear.analyzers.samples import require_rows
from volgear.core.arguments import check_count, check_seed, check_type
from volgear.core.arrays import Bools, Floats
from volgear.core.errors import SettingError, SimulationError
from volgear.core.spans import Daily, Span, rows_in
from volgear.core.threads import plain_algebra
from volgear.datafeeds.marketdata import MarketData
from volgear.riskmodels import RiskEstimate, RiskModel
from volgear.riskmodels.tables import rows_of
from volgear.strategies.allocation.minimum_variance import minimum_variance_weights


def forecast_bias(
    data: MarketData,
    models: Mapping[str, RiskModel],
    *,
    hold: Span = Daily(21),
    books: int = 20,
    seed: int = 0,
) -> pd.DataFrame:
    """Each model's bias statistic: realised over forecast volatility. Above 1, it understates risk.

    The statistic is the standard deviation of (a day's return / its forecast from the days before),
    as in Menchero, Orr and Wang's notes on the Barra US Equity Model (2011). For a sound model and
    T normal returns, it is within 1 ± √(2 / T) 19 times in 20. All models are scored on the same
    days, and on the assets for which all have an estimate.

    >>> import volgear as vg
    >>> models = {"fast": vg.EWMA.riskmetrics(), "slow": vg.Rolling(500)}
    >>> bias = vg.forecast_bias(vg.sample_data().select(start="2014"), models)
    >>> bool(bias.loc["fast", "minimum_variance"] > bias.loc["slow", "minimum_variance"])
    True

    Args:
        data: What `load` returns, with two assets or more.
        models: Risk models by name.
        hold: The rows or time for which a book's weights stand.
        books: How many long/short books are drawn each time.
        seed: Seeds those draws.

    Returns:
        A row for each model. `long` is for equal weights. `long_short` is for random halves of the
        assets, long and short, sized by 1 / their volatility so far. `minimum_variance` is for the
        model's own fully invested minimum, which seeks out its errors; `least_volatility` is what
        that book realised. Those two leave out days on which the model's covariance is singular,
        as when it has seen fewer rows than assets, and are NaN if that is most days. Then come the
        `days` scored, the mean number of `assets`, and the fits that failed or were too short, as
        `fallbacks`.
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    check_type("models", models, Mapping, "{'EWMA': EWMA(), 'DCC': DCC()}")
    if not models or len(data.assets) < 2:
        raise SettingError("a bias statistic needs at least one model, and two assets")
    for name, model in models.items():
        check_type(f"model {name!r}", model, RiskModel, "EWMA()")
    every, rng = (
        rows_in("hold", hold, data.periods_per_year),
        np.random.default_rng(check_seed(seed)),
    )
    estimates = [RiskEstimate(one, data.assets, data.periods_per_year) for one in models.values()]
    sizes = ((data.returns**2).expanding().mean().shift() ** -0.5).to_numpy()
    shape = len(data.dates), len(estimates), check_count("books", books) + 2
    earned, forecasts = np.full(shape, np.nan), np.full(shape, np.nan)
    held, weights, due = np.zeros(len(data.assets), bool), np.zeros(0), 0
    long = np.zeros(data.returns.shape)
    with plain_algebra(len(data.assets)):
        for day, (date, row) in enumerate(rows_of(data.returns)):
            known = np.all([one.coverage.volatility > 0 for one in estimates], axis=0)
            if known.sum() > 1:
                if day >= due or (held & ~known).any():
                    held, due = known, day + every
                    weights = _books(estimates, held, sizes[day], books, rng)
                earned[day], long[day] = weights @ np.nan_to_num(row), weights[0, 0]
                for at, estimate in enumerate(estimates):
                    forecasts[day, at] = [*map(estimate.portfolio_volatility, weights[at])]
            for estimate in estimates:
                estimate.observe(date, row)
    shares = day_shares(data, data.dates, long)
    scored = long.any(axis=1) & (shares > 0)
    require_rows(
        int(scored.sum()), MIN_ROWS, "a bias statistic on the days that every model covers"
    )
    annual = earned[scored] / np.sqrt(shares[scored, None, None])
    ratios = annual / np.where(forecasts[scored] > 0, forecasts[scored], np.nan)
    least = pd.DataFrame(annual[..., -1])
    sound = least.count().to_numpy() > len(least) / 2
    table = {
        "long": ratios[..., 0].std(axis=0, ddof=1),
        "long_short": np.sqrt(ratios[..., 1:-1].var(axis=0, ddof=1).mean(axis=1)),
        "minimum_variance": np.where(sound, pd.DataFrame(ratios[..., -1]).std(), np.nan),
        "least_volatility": np.where(sound, least.std(), np.nan),
        "days": len(annual),
        "assets": np.count_nonzero(long) / np.count_nonzero(long.any(axis=1)),
        "fallbacks": [sum(e.kind == "model_fallback" for e in one.events) for one in estimates],
    }
    return pd.DataFrame(table, pd.Index(list(models), name="model"))


def _books(
    estimates: list[RiskEstimate], held: Bools, sizes: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Models by books by assets: the long book, the long/short ones, and each model's minimum."""
    weights, names = np.zeros((len(estimates), count + 2, len(held))), int(held.sum())
    sides = rng.permuted(np.tile(1 - 2 * (np.arange(names) % 2), (count, 1)), axis=1)
    weights[:, 0, held], weights[:, 1:-1, held] = 1 / names, sides * sizes[held]
    for at, estimate in enumerate(estimates):
        try:
            weights[at, -1, held] = minimum_variance_weights(*estimate.among(held)[1:])
        except SimulationError:  # it is singular
            weights[at, -1, held] = np.nan
    return weights
