"""The ranking study: which estimate best orders portfolios by their future volatility."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.ranking.forecasts import MONTHS, TEST_MONTHS, Panel, forecast_period
from volgear.analyzers.ranking.portfolios import Rules
from volgear.core.arguments import check_choice, check_count, check_type
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.datafeeds import Loadings, MarketData, price_loadings, simulate_equities
from volgear.datafeeds.factors.loadings import AREAS
from volgear.reports import Report
from volgear.reports.volatility_ranking import RankingFindings, ranking_report
from volgear.scenarios.jobs import Cluster, run_jobs


def volatility_ranking_study(
    data: MarketData | None = None,
    *,
    loadings: Loadings | None = None,
    first: Any = None,
    last: Any = None,
    min_names: int = 40,
    max_names: int = 300,
    min_cap: float = 2e8,
    resamples: int = 2,
    draws: int = 50,
    history: int = 36,
    area: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    client: Cluster = None,
) -> Report:
    """Score sixteen schemes by how they rank portfolios' volatility over the next three months.

    The schemes are direct or factor covariance, window or GARCH variances, and windows of 1, 3, 6
    or 12 months. There is a test period for each month.

    Source: Grotmol, Jullum, Aas and Scheuerer's note for Exabel.

    >>> import volgear as vg
    >>> stocks = vg.simulate_equities(companies=60, months=16)
    >>> options = {"loadings": stocks.loadings, "history": 12, "min_names": 10, "workers": 1}
    >>> report = vg.volatility_ranking_study(stocks.data, **options)
    >>> print(report.tables["mean_rank_correlation"].shape)
    (16, 2)

    Args:
        data: Daily returns of companies. By default, `simulate_equities()`.
        loadings: By default, `price_loadings(data)`.
        first, last: The first and last months in which a test period starts, such as "2013-02".
        min_names, max_names: The companies in a portfolio. A long/short one needs half of
            `min_names` on each side.
        min_cap: The least market cap, in the units of the caps. It is unused without caps.
        resamples, draws: How many portfolios are drawn from each one, and in how many draws.
        history: The months of loadings before a test period, to which GARCH is fitted.
        area: The region or subregion whose τ is drawn over time. By default North America, or else
            the one with the most test periods.
        workers: Processes on this machine. By default, one for each core.
        seed: Seeds the resampling and the bootstrap.
        client: A Dask client or scheduler address, on which to run the test periods.
    """
    rules = Rules(min_names, max_names, min_cap, resamples, draws)
    check_count("history", history, low=max(MONTHS))
    if data is None:
        if loadings is not None:
            raise SettingError("loadings need the data that they describe")
        market = simulate_equities(seed=seed)
        data, loadings = market.data, market.loadings
    check_type("data", data, MarketData, "load('prices.csv')")
    if data.periods_per_year < 200:
        raise DataError(f"the study needs daily data, not {data.periods_per_year:g} rows a year")
    loadings = price_loadings(data) if loadings is None else loadings
    check_type("loadings", loadings, Loadings, "Loadings('loadings.csv')")
    if (loadings.table["market_cap"] == 1).all():
        rules = replace(rules, min_cap=0.0)
    if area is not None:
        known = {
            str(name)
            for _, one in loadings.table.filter(AREAS).items()
            for name in one.dropna().unique()
        }
        if not known:
            raise SettingError("area needs loadings with a region or subregion column")
        check_choice("area", area, sorted(known))
    panel = Panel.of(data, loadings)
    months = _test_months(panel, history, first, last)
    jobs = {period: (month, history, rules, seed) for period, month in months.items()}
    ran = run_jobs(forecast_period, panel, jobs, client=client, workers=workers, label="Periods")
    tables = {period: table for period, (table, _) in ran.items() if len(table)}
    if not tables:
        raise DataError(
            f"no portfolio has min_names={min_names} companies with a cap of "
            f"min_cap={rules.min_cap:g} or more, among the {len(data.assets):,} in the data"
        )
    counts = pd.DataFrame([ran[period][1] for period in tables])
    forecasts = pd.concat(tables, names=["period"])
    return ranking_report(RankingFindings(data, loadings, rules, forecasts, counts, area), seed)


def _test_months(panel: Panel, history: int, first: Any, last: Any) -> dict[pd.Timestamp, int]:
    starts = panel.dates[panel.edges[:-1]]
    covered = int(np.argmax(starts > panel.loadings.table["date"].iloc[0]))
    months = pd.Series(range(len(starts)), starts).iloc[covered + history : 1 - TEST_MONTHS]
    if months.empty:
        raise ShortSampleError(
            f"the study needs {history + TEST_MONTHS} whole months with loadings ({history} of "
            f"history, then {TEST_MONTHS} to test), and there are {len(starts) - covered}. "
            "Loadings from prices use up the first year, and history= can be as low as 12"
        )
    try:
        ends = (None if end is None else str(pd.Period(str(end), "M")) for end in (first, last))
        chosen = months.loc[slice(*ends)]
    except ValueError:
        raise SettingError(f"first={first!r} and last={last!r} must be months") from None
    if chosen.empty:
        raise ShortSampleError(
            f"test periods can start from {months.index[0]:%Y-%m} to {months.index[-1]:%Y-%m} only"
        )
    return dict(zip(chosen.index, chosen.tolist(), strict=True))
