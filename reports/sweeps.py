"""The report of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volgear.analyzers.inference import overfitting
from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.datafeeds.marketdata import MarketData
from volgear.reports.figures.charts import heat_map
from volgear.reports.figures.style import literal
from volgear.reports.page.blocks import Block, Chart, Section, Table, Text, excuse
from volgear.reports.page.document import Report
from volgear.reports.page.formats import COLUMNS, COUNT, RATIO, Column, percent
from volgear.reports.page.periods import period_name
from volgear.reports.sections import context
from volgear.reports.sections.risk import LOSS_NOTE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HIDDEN = ("cagr", "sortino", "calmar", "leverage", "skewness", "excess_kurtosis")


def plot_sweep(table: pd.DataFrame, figure: str, rows: str, columns: str | None = None) -> Figure:
    """A heat map of one column of a sweep's table over one or two settings.

    Each square is the median over the other settings, in the table's own units.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
    >>> found = vg.sweep(data, trend, {"strategy.lookback": [65, 130, 260]})
    >>> figure = vg.plot_sweep(found.table, "sharpe", "strategy.lookback")
    """
    for name, value in (("figure", figure), ("rows", rows), ("columns", columns or rows)):
        check_choice(name, value, table.columns)
    grid = table.groupby([rows, columns or rows], sort=False)[figure].median()
    if columns is None:
        frame = grid.droplevel(0).to_frame("").T
    else:
        frame = grid.unstack().reindex(index=table[rows].unique(), columns=table[columns].unique())
    unit = (
        COLUMNS[figure].heading if figure in ("sharpe", "target_loss", "target_error") else figure
    )
    drawn = heat_map(
        frame, unit, diverging=False, numbers="{:.3f}" if figure == "target_loss" else "{:z.3g}"
    )
    drawn.axes[0].set_xlabel(literal(columns or rows), fontsize=9)
    drawn.axes[0].set_ylabel(literal(rows) if columns else "", fontsize=9)
    return drawn


def sweep_report(
    table: pd.DataFrame,
    settings: Sequence[str],
    moments: Floats,
    data: MarketData,
    start: pd.Timestamp,
    title: str,
) -> Report:
    """The best cells, and how far to trust that they are the best."""
    failed = table[table["error"].notna()]
    ran = table[table["sharpe"].notna()] if "sharpe" in table else table.iloc[:0]
    dates = data.dates[data.dates >= start]
    answer, sections = ["No cell gave a Sharpe ratio."], []
    columns = {name: Column(name, lambda value: f"{value:g}") for name in settings}
    columns["cell"] = Column("Cell", COUNT)
    if len(ran):
        ranked = ran.sort_values("sharpe", ascending=False, kind="stable").drop(columns="error")
        best = ranked.iloc[0]
        answer = [
            f"The best of {len(ran):,} cells has a Sharpe ratio of {best['sharpe']:z.2f}: "
            f"{_named(table, settings, ranked.index[0])}."
        ]
        hidden = [*_HIDDEN, *(name for name in ("costs", "fallbacks") if not ran[name].any())]
        note = "By Sharpe ratio, over the dates that all cells share."
        top = Table("Best cells", ranked.head(10), note, columns=columns, hidden=hidden)
        guards = _guards(table, settings, ran, moments[ran.index], data, dates, answer)
        answer += _on_risk(table, settings)
        sections = [
            Section("The best cells", [top, *_maps(table, settings)], shown=2),
            Section("Is the best one luck?", guards),
            Section(
                "Every cell", [Table("Sweep", table, columns=columns, hidden=[*hidden, "error"])]
            ),
        ]
    if len(failed):
        answer.append(f"{len(failed):,} of the {len(table):,} cells failed.")
        errors = Table("Failed cells", failed[[*settings, "error"]], columns=columns, most_rows=50)
        sections.append(Section("Failures", [errors]))
    sections.append(Section("Data warnings", context.data_warnings(data)))
    subtitle, period = context.subtitle(data, dates), period_name(data.periods_per_year)
    return Report(title, subtitle, answer, sections, context.cautions(data), period=period)


def _named(table: pd.DataFrame, settings: Sequence[str], cell: int) -> str:
    return ", ".join(f"{name} = {table[name][cell]}" for name in settings)


def _on_risk(table: pd.DataFrame, settings: Sequence[str]) -> list[str]:
    aims = {
        "target_loss": "The least target loss, which scores each day's risk,",
        "target_error": "The least target error over 63 days, the other aim,",
    }
    sentences = []
    for figure, aim in aims.items():
        if figure in table and table[figure].notna().any():
            cell = table.index[int(table[figure].argmin())]
            sentences.append(
                f"{aim} is {table[figure][cell]:.3f}, against {table[figure].median():.3f} for the "
                f"median cell: {_named(table, settings, cell)}, which ran at "
                f"{percent(table.get('tracking_error', table['volatility'])[cell])} a year."
            )
    luck = "Those gaps are not tested, and one under 0.01 is often luck."
    return [*sentences, luck] if sentences else []


def _maps(table: pd.DataFrame, settings: Sequence[str]) -> list[Block]:
    varied = sorted(settings, key=lambda name: -table[name].nunique())
    axes = varied[1::-1] if len(varied) > 1 and table[varied[1]].nunique() > 1 else varied[:1]
    note = "A broad plateau is easier to trust than a lone peak."
    if len(varied) > len(axes):
        note += " Each square is the median over the other settings."
    return [
        Chart(title, plot_sweep(table, figure, *axes), text)
        for figure, title, text in (
            ("sharpe", "Sharpe ratio", note),
            ("target_loss", "Target loss", f"Lower is better. {LOSS_NOTE}"),
            ("target_error", "Target error", "The other aim: how near each 63 days came out."),
        )
        if figure in table
    ]


def _guards(
    table: pd.DataFrame,
    settings: Sequence[str],
    ran: pd.DataFrame,
    moments: Floats,
    data: MarketData,
    dates: pd.DatetimeIndex,
    answer: list[str],
) -> list[Block]:
    """The three guards. Their verdicts are added to `answer`."""
    best = ran.iloc[int(ran["sharpe"].argmax())]
    try:
        chance = overfitting.overfitting_probability(moments)
        steps, overall = overfitting.walk_forward(moments, data.periods_per_year)
        deflated = overfitting.deflated_sharpe(
            best["sharpe"],
            rows=len(dates),
            trials=len(ran),
            trial_variance=float(np.var(ran["sharpe"].to_numpy(), ddof=1)),
            periods_per_year=data.periods_per_year,
            skewness=best["skewness"],
            excess_kurtosis=best["excess_kurtosis"],
        )
    except DataError as error:
        return [Text(f"The guards against overfitting: {excuse(error)}.")]
    verdict = "passes" if deflated["probability"] >= 0.95 else "falls short of"
    answer += [
        f"Luck alone would give the best of so many cells {deflated['hurdle']:.2f}. The chance "
        f"that this one truly beats that is {percent(deflated['probability'], 1)}, which {verdict} "
        "the usual 95%.",
        f"The best cell on half of the history was below the median on the other half in "
        f"{percent(chance, 0)} of splits; 50% would mean that choosing is worth nothing.",
        f"Choosing from the past alone gave a Sharpe ratio of {overall['walk_forward']:z.2f}, "
        f"against {overall['hindsight']:z.2f} in hindsight and {overall['median']:z.2f} for the "
        "median cell, all on the last three quarters of the days.",
    ]
    figures = {
        "Sharpe ratio expected of the luckiest cell": deflated["hurdle"],
        "Deflated Sharpe ratio (a probability)": deflated["probability"],
        "Probability of backtest overfitting": chance,
        "Walk-forward Sharpe ratio": overall["walk_forward"],
        "Best Sharpe ratio in hindsight, on the same days": overall["hindsight"],
        "Median Sharpe ratio, on the same days": overall["median"],
    }
    guard_note = (
        "The deflated ratio should be above 0.95, and the probability of overfitting well below "
        "0.5. Both know only of this grid, not of ideas that were tried and dropped before it."
    )
    firsts = np.cumsum(moments[0, :, 0]).astype(int)[steps.index - 1]
    steps = steps.assign(
        choice=[_named(table, settings, cell) for cell in ran.index[steps["choice"]]]
    )
    walk_columns = {
        "before": Column("Sharpe ratio until then", RATIO),
        "after": Column("Sharpe ratio in the next block", RATIO),
    }
    walk_note = (
        "The history is cut into 16 blocks. From the fifth on, each holds the cell with the best "
        "record so far. Changing cell is taken to cost nothing."
    )
    guards = pd.Series(figures).rename_axis("guard").to_frame("value")
    return [
        Table("Overfitting", guards, guard_note, columns={"value": Column("Value", RATIO)}),
        Table(
            "Walk forward",
            steps.set_axis(dates[firsts].rename("from")),
            walk_note,
            columns=walk_columns,
        ),
    ]
