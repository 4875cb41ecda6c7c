"""The section on the markets themselves."""

from dataclasses import replace

import pandas as pd

from volgear import analyzers
from volgear.analyzers.performance.correlations import correlations_by_month
from volgear.core.errors import DataError
from volgear.datafeeds import MarketData
from volgear.reports.figures.described import Grid, Lines
from volgear.reports.page.blocks import Block, Chart, Section, Table, Text, excuse
from volgear.reports.page.formats import RATIO, Column
from volgear.reports.sections.evidence import gather

_MOST_IN_A_GRID = 60


def markets(data: MarketData) -> Section:
    """Each market alone, and how they move together."""
    priced = data.returns.loc[:, data.returns.count() > 0]
    alone = gather(
        {asset: data.select(asset) for asset in priced.columns},
        lambda one: analyzers.summary(one, extended=True).iloc[0],
        ("asset",),
    )
    shown = ["annual_return", "volatility", "sharpe", "max_drawdown", "skewness", "excess_kurtosis"]
    table = alone.frame.reindex(columns=shown)
    table.insert(0, "first_return", priced.apply(pd.Series.first_valid_index))
    table.insert(1, "rows", priced.count())
    note = "Each market held alone, over the days on which it has a return."
    blocks = replace(alone, frame=table).blocks("Markets", note)
    return Section("The markets", [*blocks, *_correlations(data)])


def _correlations(data: MarketData) -> list[Block]:
    title = "Correlations month by month"
    try:
        table = correlations_by_month(data)
    except DataError as error:
        return [Text(f"{title}: {excuse(error)}.")]
    lines = {f"{str(name).capitalize()} of all pairs": line for name, line in table.items()}
    note = (
        "From the daily returns within each month, which are few, so the extremes are mostly noise."
    )
    blocks: list[Block] = [
        Chart(title, Lines(lines, "Correlation", suffix=""), note),
        Table(
            "Correlations in each month",
            table,
            columns={k: Column(k.capitalize(), RATIO) for k in map(str, table)},
        ),
    ]
    if len(data.assets) <= _MOST_IN_A_GRID:
        months = (1 + data.returns).groupby(data.dates.to_period("M")).prod(min_count=1)
        grid = Grid(months.corr(min_periods=3), "Correlation", limit=1)
        blocks.append(Chart("Correlation of the markets' monthly returns", grid))
    return blocks
