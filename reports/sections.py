"""The sections that any results get."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from volgear import analyzers
from volgear.engine.result import Result
from volgear.reports import figures
from volgear.reports.blocks import Block, Chart, Section, Table, Text, attempt
from volgear.reports.evidence import Evidence
from volgear.reports.formats import PERCENT_1

MOST_CHARTS = 4  # of any kind that is drawn for one portfolio at a time

VAR_STATISTICS = ("kupiec", "independence", "conditional_coverage", "dq", "zone_probability")
VAR_NOTE = (
    "A sound forecast is breached on a share of days equal to its level; the percentiles are a "
    "bootstrap band for that share. A p-value below 0.05 rejects: Kupiec's test for the share, "
    "independence for breaches on consecutive days, conditional coverage for both, and DQ for "
    "breaches that could have been foreseen. The Basel zone is that of the last 250 days."
)


def chart(title: str, draw: Callable[[], Figure], note: str = "") -> Block:
    """A chart, unless the sample is too short for it."""
    return attempt(title, lambda: Chart(title, draw(), note))


def charts_of_each(
    title: str, results: Mapping[str, Result], draw: Callable[[Result], Figure]
) -> list[Block]:
    """A chart for each of the first few results."""
    shown = list(results.items())[:MOST_CHARTS]
    blocks = [chart(f"{title}: {name}", partial(draw, result)) for name, result in shown]
    if len(results) > len(shown):
        call = f"volgear.{draw.__name__}(result)"
        blocks.append(Text(f"These are the first {len(shown)} portfolios. {call} draws any other."))
    return blocks


def performance(evidence: Evidence) -> Section:
    """The main table, and wealth."""
    note = (
        "After costs. The Sharpe and Sortino ratios are in excess of cash. Target error is the "
        "root mean square of (volatility over 63 rows / target − 1): lower is tighter, and "
        "sampling noise alone gives about 0.09."
    )
    table = evidence.performance
    hidden = ["cagr", "calmar", *([] if table["costs"].any() else ["costs"])]
    return Section(
        "Performance",
        [
            Table("Performance", table, note, hidden=hidden),
            chart("Wealth", lambda: figures.plot_wealth(evidence.results)),
        ],
    )


def calendar(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """Returns by year and by month."""
    yearly = pd.DataFrame(
        {name: analyzers.calendar_returns(one, "year") for name, one in evidence.results.items()}
    )
    yearly.index = pd.PeriodIndex(yearly.index).year.rename("year")
    note = "Compounded. The first and last years may be partial."
    blocks: list[Block] = [Table("Yearly returns (%)", yearly, note, every=PERCENT_1)]
    blocks += charts_of_each("Monthly returns", featured, figures.plot_monthly_returns)
    return Section("Yearly and monthly returns", blocks)


def drawdowns(evidence: Evidence) -> Section:
    """Falls from the peak."""
    return Section("Drawdowns", [chart("Drawdown", lambda: figures.plot_drawdown(evidence.results))])


def volatility(evidence: Evidence) -> Section:
    """The target test, and volatility over time."""
    note = (
        "The target counts as hit if it lies between the two percentiles, a 90% band from a "
        "stationary bootstrap. A p-value below 0.10 says the same as a miss."
    )
    return Section(
        "Volatility against target",
        [
            *evidence.target_tests.blocks("Target test", note),
            chart("Realised volatility", lambda: figures.plot_volatility(evidence.results)),
        ],
    )


def gearing(evidence: Evidence, extra: list[Block]) -> Section:
    """The multiplier, and the leverage that it leads to."""
    results = evidence.results
    note = "The multiplier of the strategy's unscaled weights."
    return Section(
        "Gearing and leverage",
        [
            chart("Gearing", lambda: figures.plot_gearing(results), note),
            *extra,
            chart("Leverage", lambda: figures.plot_leverage(results)),
        ],
    )


def exposure(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """What was held."""
    return Section("Exposure", charts_of_each("Weights", featured, figures.plot_weights))


def value_at_risk(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """Breaches of the forecasts for the weights held."""
    note = (
        "“normal” is a normal quantile of the forecast volatility. “filtered” takes the quantile "
        f"from the last 1,000 returns, each divided by its own forecast. {VAR_NOTE}"
    )
    return Section(
        "Value at risk",
        [
            *evidence.var_tests.blocks("VaR breaches", note, hidden=VAR_STATISTICS),
            *charts_of_each("Returns and value at risk", featured, figures.plot_var),
        ],
    )
