"""Stock books on which a factor model's forecasts are scored."""

from dataclasses import replace

import numpy as np
import pandas as pd

import volgear as vg
from reference import data_path


def real_stocks(count, seed=0):
    """So many of the US stocks that have nearly all their history, with sectors and caps."""
    files = (data_path(f"markets/equities_{name}") for name in ("prices.parquet", "meta.csv"))
    data = vg.load(next(files), metadata=next(files))
    data = replace(data, metadata=data.metadata.rename(columns={"market_cap_usd": "market_cap"}))
    whole = data.returns.columns[data.returns.count() > 0.95 * len(data.dates)]
    return data.select(list(np.random.default_rng(seed).choice(whole, count, replace=False)))


def factor_biases(data, loadings):
    """Realised over forecast volatility, for each book of the four kinds."""
    assets, styles = pd.Index(data.assets), loadings.factors.index[loadings.factors == "style"]
    estimate = vg.RiskEstimate(vg.FactorModel(loadings), data.assets, data.periods_per_year)
    sides, ratios, span = np.random.default_rng(0).choice([-1, 1], (5, len(assets))), [], None
    for date, row in zip(data.dates.date, data.returns.to_numpy(), strict=True):
        if (held := estimate.volatility() > 0).any():
            if span != (span := loadings.span(estimate.coverage.date)):
                section = loadings.cross_section(span, assets)
                scores, caps = np.zeros((len(styles), len(assets))), np.zeros(len(assets))
                scores[:, section.assets] = section.loadings[:, loadings.factors == "style"].T
                caps[section.assets] = section.caps
            equal, neutral = held / held.sum(), scores - scores[:, held].mean(axis=1)[:, None]
            books = held * np.vstack([equal, equal - caps / (caps @ held), sides, neutral])
            forecasts = [estimate.portfolio_volatility(book) for book in books]
            ratios.append(books @ np.nan_to_num(row) / forecasts)
        estimate.observe(date, row)
    names = ["equal", "equal less cap", *["random"] * len(sides), *["style"] * len(styles)]
    return pd.Series(np.std(ratios, axis=0, ddof=1) * data.periods_per_year**0.5, names)
