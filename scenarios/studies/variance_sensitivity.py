"""The variance sensitivity study: derivatives for a pair, and the portfolios that it chooses."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_known, check_rate, check_type, some
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.spans import Span, check_span
from volgear.core.threads import plain_algebra
from volgear.datafeeds import MarketData, sample_data
from volgear.datafeeds.marketdata import asset_names
from volgear.engine import Market, Portfolio, Result, compare
from volgear.reports import Report
from volgear.reports.variance_sensitivity import (
    OURS,
    SAMPLE,
    SEARCH,
    SensitivityFindings,
    sensitivity_report,
)
from volgear.riskmodels import (
    DCC,
    EWMA,
    OGARCH,
    FitWarning,
    RiskModel,
    Rolling,
    SensitivityGARCH,
    mean_variance,
    minimise_variance,
    variance_sensitivity,
)
from volgear.riskmodels.coverage import MAX_GAP
from volgear.riskmodels.estimate import to_correlation
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.sensitivity.analysis import checked_order
from volgear.scenarios.jobs import Cluster, run_jobs
from volgear.strategies import ExAnte, MinimumVariance
from volgear.strategies.allocation.minimum_variance import minimum_variance_weights

_WARM_UP = 260
_WEIGHTS = np.linspace(-1, 2, 31)


@dataclass(frozen=True)
class _AsItIs(ExAnte):
    """No gearing, but the result's `forecast_vol` is that of this model."""

    has_target: ClassVar[bool] = False

    def multiplier(self, market: Market, target: float, volatility: float) -> float:
        return 1.0


def variance_sensitivity_study(
    data: MarketData | None = None,
    *,
    pair: Sequence[str] | None = None,
    sizes: Iterable[int] = (2, 5, 10, 20, 30),
    window: Span = 1000,
    refit: Span = 20,
    rebalance: str = "monthly",
    p: int = 1,
    q: int = 1,
    expected_returns: Mapping[str, float] | None = None,
    risk_aversions: Iterable[float] = (5, 20, 80),
    seed: int = 0,
    client: Cluster = None,
) -> Report:
    """Compare minimum-variance portfolios by variance sensitivity and by four other models.

    Source: Diamandis, Kouretas and Zarangas (2006), after Manganelli (2004).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.variance_sensitivity_study(data, sizes=[3], refit="1Y").title)
    Where is the portfolio's variance least?

    Args:
        data: By default, `sample_data()`. Assets are taken in order, from those that still trade.
        pair: The two assets whose derivatives are drawn. By default the first two, or the S&P 500
            and oil in the sample data.
        sizes: The numbers of assets in the table, as far as the data has them. The walk-forward
            backtest holds as many as the largest size allows.
        window: Rows, or the time, in each fit of the walk-forward backtest.
        refit: Rows between its fits of `SensitivityGARCH`. DCC and O-GARCH are refitted yearly.
        rebalance: Its schedule.
        p, q: The lags of the portfolio's GARCH, as for `variance_sensitivity`. The models of the
            walk-forward backtest keep (1, 1).
        expected_returns: Annual decimals by asset, for the mean-variance problem on those assets.
            By default the past means of the first five, which are no forecast.
        risk_aversions: The values of k in that problem: to maximise m − k (variance + m²).
        seed: Seeds the bootstraps.
        client: A Dask client or scheduler address, on which to run the backtests.
    """
    if data is None:
        data, pair = sample_data(), pair or ("SP500", "WTI")
    check_type("sizes", sizes, Iterable, "[2, 5, 10]")
    wanted = sorted({check_count("each of sizes", size, low=2) for size in sizes}) or [2]
    moving = data.returns.iloc[-MAX_GAP:].fillna(0.0).any() & (data.returns.count() > _WARM_UP)
    assets = list(moving.index[moving])
    if len(assets) < 2:
        raise ShortSampleError(
            f"the study needs 2 assets that still trade and have over {_WARM_UP} returns, and "
            f"there are {len(assets)}"
        )
    names = assets[:2] if pair is None else asset_names(pair)
    if len(names) != 2 or names[0] == names[1]:
        raise SettingError(f"pair must name 2 assets that differ, not {some(names)}")
    two = data.select(names)
    check_span("window", window, low=FEWEST)
    frozen = SensitivityGARCH(window=window, refit=refit, min_history=_WARM_UP)
    models: dict[str, RiskModel] = {
        OURS: frozen,
        SEARCH: replace(frozen, method="search"),
        "DCC": DCC(window=window, min_history=_WARM_UP),
        "O-GARCH": OGARCH(window=window, min_history=_WARM_UP),
        "EWMA": EWMA.riskmetrics(0.94, min_history=_WARM_UP),
        SAMPLE: Rolling(window, min_history=_WARM_UP),
    }
    jobs = {
        name: (name, Portfolio(MinimumVariance(model), _AsItIs(1.0, model), rebalance=rebalance))
        for name, model in models.items()
    }
    counts = [size for size in wanted if size <= len(assets)] or [len(assets)]
    order = checked_order(p, q)._asdict()
    _minima(two.returns.dropna().iloc[-_WARM_UP:], data.periods_per_year, order)  # loads kernels
    choices = _mean_variance(data, assets, expected_returns, risk_aversions, order)
    table = {n: _minima(data.returns[assets[:n]], data.periods_per_year, order) for n in counts}
    held = data.select(assets[: wanted[-1]])
    ran = run_jobs(_walk, held, jobs, client=client, workers=1, label="Walk forward")
    start = max(result.dates[0] for result in ran.values())
    results = {name: replace(one, data=held).since(start) for name, one in ran.items()}
    curve = {float(a): variance_sensitivity(two, [a, 1 - a], **order) for a in _WEIGHTS.round(1)}
    minima = pd.concat(table, names=["assets", "method"])
    findings = SensitivityFindings(
        curve, minima, results, choices, expected_returns is None, (p, q)
    )
    return sensitivity_report(findings, seed)


@plain_algebra()
def _walk(data: MarketData, name: str, portfolio: Portfolio) -> Result:
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the report says so
        result = compare(data, {name: portfolio}, progress=False)[name]
    return replace(result, settings=replace(portfolio, gearing=None).settings())


@plain_algebra()
def _mean_variance(
    data: MarketData,
    assets: list[str],
    expected: Mapping[str, float] | None,
    aversions: Iterable[float],
    order: dict[str, int],
) -> pd.DataFrame:
    """Equation 5 at the last close, for each risk aversion."""
    check_type("risk_aversions", aversions, Iterable, "[5, 20]")
    periods, rows = data.periods_per_year, {}
    if expected is None:
        returns = data.returns[assets[:5]]
        means = returns.mean()
    else:
        expected = dict(expected) if isinstance(expected, pd.Series) else expected
        check_type("expected_returns", expected, Mapping, "{'SP500': 0.06, 'WTI': 0.02}")
        check_known("expected_returns", asset_names(expected), data.assets)
        if len(expected) < 2:
            raise SettingError("expected_returns must name 2 assets or more")
        returns = data.select(list(expected)).returns
        annual = [check_rate(f"expected_returns[{k!r}]", m, low=-1) for k, m in expected.items()]
        means = pd.Series(annual, returns.columns) / periods
    for aversion in aversions:
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the table says so
            best = mean_variance(returns, means, aversion, **order)
        figures = {"mean": periods * means @ best.weights, "converged": best.converged}
        figures["volatility"] = (periods * best.variance) ** 0.5
        rows[float(aversion)] = figures | {f"weight: {k}": w for k, w in best.weights.items()}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("risk_aversion")


@plain_algebra()
def _minima(returns: pd.DataFrame, periods: float, order: dict[str, int]) -> pd.DataFrame:
    """Each method's weights at the last close, scored by the portfolio's own GARCH fit."""
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the table says so
        ours = minimise_variance(returns, **order)
    rows = {OURS: (ours.variance, time.perf_counter() - started, ours.converged)}
    rivals = {"DCC": DCC(window=None), "O-GARCH": OGARCH(window=None), "EWMA": EWMA.riskmetrics()}
    for name, model in rivals.items():
        started = time.perf_counter()
        fit = model.fit(returns, periods)
        covariance = fit.covariance().to_numpy()
        if np.isnan(covariance).any():
            raise DataError(f"{name} has no estimate for some of the assets on the last day")
        weights = minimum_variance_weights(covariance.diagonal() ** 0.5, to_correlation(covariance))
        seconds, sound = time.perf_counter() - started, "model_fallback" not in set(fit.events.kind)
        rows[name] = (variance_sensitivity(returns, weights, **order).variance, seconds, sound)
    table = pd.DataFrame.from_dict(rows, "index", columns=["volatility", "seconds", "converged"])
    table["volatility"] = (periods * table["volatility"]) ** 0.5
    table.insert(1, "above", table["volatility"] / table["volatility"].iloc[0] - 1)
    return table
