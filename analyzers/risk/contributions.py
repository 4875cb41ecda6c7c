"""Where a portfolio's volatility comes from: Euler's split, by asset or by group."""

import warnings

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.arrays import Floats, PerAsset, by_asset
from volgear.core.errors import DataError, SettingError
from volgear.core.tables import as_pandas
from volgear.datafeeds.marketdata import asset_names
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.results.groups import Groups, asset_groups, group_labels
from volgear.engine.results.result import Result
from volgear.riskmodels import FitWarning, RiskEstimate, RiskModel
from volgear.riskmodels.replay import replay


def risk_contributions(
    weights: PerAsset, covariance: pd.DataFrame, groups: "Groups | None" = None
) -> pd.DataFrame:
    """Each asset's or group's part of the volatility √(w′Σw). A hedge's part is below 0.

    >>> import volgear as vg
    >>> fit = vg.EWMA().fit(vg.sample_data().select(["SP500", "EUR"], start="2016"))
    >>> parts = vg.risk_contributions({"SP500": 0.6, "EUR": 0.4}, fit.covariance())
    >>> print(parts["share"].round(2).to_dict())
    {'SP500': 0.95, 'EUR': 0.05}

    Args:
        weights: By name, or in the order of `covariance`. NaN means no position.
        covariance: Σ, such as `model.fit(data).covariance()`, which is annual.
        groups: Each asset's group.

    Returns:
        The `weight`; the `contribution` wᵢ (Σw)ᵢ / √(w′Σw), in the units of √Σ, which adds up to
        the volatility; and its `share`, which adds up to 1 (NaN if there is no risk to share).
    """
    covariance = as_pandas(covariance)
    check_type("covariance", covariance, pd.DataFrame, "EWMA().fit(data).covariance()")
    assets = covariance.columns
    if assets.has_duplicates or not covariance.index.equals(assets):
        raise DataError("the covariance must name the same assets, once each, in rows and columns")
    sizes = by_asset("weights", weights, asset_names(assets), 0.0)
    sizes[np.isnan(sizes)] = 0.0
    if np.isinf(sizes).any():
        raise SettingError(f"the weight of {some(assets[np.isinf(sizes)])} is infinite")
    matrix, held = covariance.to_numpy(dtype=np.float64), sizes != 0
    if (unknown := held & ~np.isfinite(matrix.diagonal())).any():
        raise DataError(f"there is no risk estimate for {some(assets[unknown])}, which is held")
    table = pd.DataFrame({"weight": sizes, "contribution": _split(sizes, matrix)}, assets)
    if groups is not None:
        table = table.groupby(
            group_labels(groups, asset_names(assets)).to_numpy(), sort=False
        ).sum()
    total = table["contribution"].sum()
    return table.assign(share=table["contribution"] / total if total else np.nan)


def daily_risk_contributions(
    result: Result, risk: RiskModel = DEFAULT_RISK, groups: "Groups | str | None" = None
) -> pd.DataFrame:
    """Row t splits the annual volatility of day t's weights, as forecast from the days before.

    A row is NaN while a held asset has no estimate. With the model that geared the result, the
    rows add up to its `forecast_vol`. A fit that fell back on these days gives a `FitWarning`.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.daily_risk_contributions(result, groups='sector').iloc[-1].sum():.1%}")
    10.0%

    Args:
        result: A backtest.
        risk: The model of the covariance.
        groups: Each asset's group, or the name of a column of the data's metadata.
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    data, weights = result.data, result.weights.to_numpy()
    labels = None if groups is None else asset_groups(data, groups)
    estimate = RiskEstimate(risk, data.assets, data.periods_per_year)
    parts = np.full(weights.shape, np.nan)
    for day in replay(estimate, data.returns, result.dates):
        if not np.isnan(estimate.volatility()[weights[day] != 0]).any():
            parts[day] = _split(weights[day], estimate.covariance())
    warn_of_fallbacks(estimate, result.dates[0])
    table = pd.DataFrame(parts, result.dates, result.weights.columns)
    return table if labels is None else table.T.groupby(labels, sort=False).sum(min_count=1).T


def _split(weights: Floats, covariance: Floats) -> Floats:
    held, parts = np.flatnonzero(weights), np.zeros(len(weights))
    sizes, block = weights[held], covariance[held[:, None], held]
    terms = sizes * (block @ sizes)
    variance, rounding = terms.sum(), 1e-14 * (np.abs(sizes) @ np.abs(block) @ np.abs(sizes))
    if not variance >= -rounding:
        raise DataError(
            f"the weights have a variance of {variance:g}: the covariance has missing entries or "
            "is not positive semi-definite"
        )
    if variance > rounding:
        parts[held] = terms / np.sqrt(variance)
    return parts


def warn_of_fallbacks(estimate: RiskEstimate, start: pd.Timestamp) -> None:
    """Of the fits that failed from `start` on."""
    if failed := [e for e in estimate.events if e.kind == "model_fallback" and e.date >= start]:
        last = failed[-1]
        warnings.warn(
            f"{type(estimate.model).__name__} fell back {len(failed):,} times, the last on "
            f"{last.date:%Y-%m-%d} for {last.asset or 'all assets'}: {last.detail}",
            FitWarning,
            stacklevel=3,
        )
