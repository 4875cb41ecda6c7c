"""The charts of results, each described once. `plots` says what each one shows."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from volgear import analyzers
from volgear.core.arguments import check_type
from volgear.core.calendar import unambiguous
from volgear.core.spans import Span, rows_in
from volgear.engine.results import wealth as ledger
from volgear.engine.results.groups import Groups
from volgear.engine.results.result import Result, Series, named_results
from volgear.reports.figures.described import Grid, Lines, Strips
from volgear.reports.page.formats import short_percent
from volgear.reports.page.periods import length

Results: TypeAlias = Result | Mapping[str, Result]

_MOST_LINES, _MOST_STRIPS = 7, 60
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def _each(results: Results, pick: Callable[[Result], Series]) -> dict[str, Series]:
    return {name: pick(result) for name, result in named_results(results).items()}


def wealth(results: Results) -> Lines:
    lines = _each(results, lambda result: result.nav.where(result.nav > 0))
    return Lines(lines, "Wealth (× start, log scale)", log=True, suffix="×")


def equity(results: Results) -> Lines:
    return Lines(_each(results, lambda result: result.equity), "Equity", decimals=0, suffix="")


def drawdown(results: Results) -> Lines:
    return Lines(_each(results, lambda result: 100 * result.drawdown), "Drawdown (%)", decimals=1)


def _realised(results: Results, window: Span, what: str, guide: str, guides: Any) -> Lines:
    lines = _each(results, lambda result: 100 * analyzers.rolling_volatility(result, window))
    first = next(iter(named_results(results).values()))
    return Lines(
        lines,
        f"{what} over {length(window, first.periods_per_year)} (% a year)",
        decimals=1 if max(line.max() for line in lines.values()) > 5 else 2,
        floor=True,
        guide=guide,
        guides=_each(results, lambda result: 100 * guides(result)),
        apart=True,
    )


def volatility(results: Results, window: Span) -> Lines:
    return _realised(results, window, "Volatility", "Target", lambda result: result.target)


def tracking_error(results: Results, window: Span) -> Lines:
    def forecast(result: Result) -> Series:
        rows = rows_in("window", window, result.periods_per_year)
        return (result.forecast_tracking_error**2).rolling(rows).mean() ** 0.5

    return _realised(results, window, "Tracking error", "Forecast", forecast)


def active_return(results: Results) -> Lines:
    def ahead(result: Result) -> Series:
        return 100 * (result.nav / ledger.wealth(result.benchmark_returns.to_numpy()) - 1)

    return Lines(_each(results, ahead), "Ahead of the benchmark (%)")


def turnover(results: Results) -> Lines:
    lines = _each(
        results,
        lambda r: r.turnover.groupby(r.dates.year).sum() / r.years.groupby(r.dates.year).sum(),
    )
    return Lines(lines, "Turnover (× wealth a year)", suffix="×", floor=True)


def exposure(result: Result, by: "str | Groups" = "sector") -> Lines | Strips:
    return weight_chart(analyzers.exposures(result, by), "Net weight (% of wealth)")


def gearing(results: Results, start: Any = None, end: Any = None) -> Lines:
    start, end = unambiguous("start", start), unambiguous("end", end)
    lines = _each(results, lambda result: result.gearing.where(result.gearing > 0).loc[start:end])
    return Lines(lines, "Gearing (×, log scale)", log=True, suffix="×")


def leverage(results: Results) -> Lines:
    lines = _each(results, lambda result: result.leverage)
    return Lines(lines, "Gross leverage (× wealth)", suffix="×")


def var(result: Result, method: str = "normal", level: float = 0.01) -> Lines:
    limit = analyzers.value_at_risk(result, method, level)[level]
    return breaches(result.returns.loc[limit.index], limit, level, method)


def breaches(returns: Series, limit: Series, level: float, method: str) -> Lines:
    return Lines(
        {f"{short_percent(level)} VaR ({method})": -100 * limit},
        "Return (%)",
        bars={"Return": 100 * returns},
        marks={"Breach": 100 * returns[returns < -limit]},
    )


def weights(result: Result, *, active: bool = False) -> Lines | Strips:
    check_type("result", result, Result, "backtest(data, portfolio)")
    if active:
        return weight_chart(result.active_weights, "Active weight (% of wealth)")
    return weight_chart(result.weights, "Weight (% of wealth)")


def weight_chart(frame: pd.DataFrame, unit: str) -> Lines | Strips:
    size = frame.abs().mean()
    held = size[size > 0] if size.any() else size.iloc[:1]
    shown = 100 * frame.loc[:, size.index.isin(held.nlargest(_MOST_STRIPS).index)]
    if len(held) <= _MOST_LINES:
        return Lines({str(name): line for name, line in shown.items()}, unit, decimals=1)
    cut = f"The {_MOST_STRIPS} largest of {len(held):,} assets" * (len(held) > _MOST_STRIPS)
    return Strips(shown, unit, cut)


def monthly_returns(result: Result) -> Grid:
    monthly = 100 * analyzers.calendar_returns(result, "month")
    months = pd.PeriodIndex(monthly.index)
    grid = monthly.set_axis([months.year, months.month]).unstack().reindex(columns=range(1, 13))
    return Grid(grid.set_axis(_MONTHS, axis=1), "Return in the month (%)", decimals=1)


def correlation(results: Mapping[str, Result]) -> Grid:
    return Grid(analyzers.monthly_correlations(results), "Correlation", limit=1)
