"""Figures that only the gearing study draws."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from volgear import analyzers
from volgear.core.arguments import check_choice
from volgear.engine.results.result import Result, Series
from volgear.reports.figures import style
from volgear.reports.figures.charts import draw_lines
from volgear.reports.figures.palette import INK, PALE, Palette
from volgear.reports.figures.style import literal
from volgear.reports.page.formats import COLUMNS


def plot_frontier(
    frontier: pd.DataFrame, palette: Palette | None = None, *, figure: str = "target_error"
) -> Figure:
    """A `figure` against turnover, from the table that `gearing_frontier` gives."""
    check_choice("figure", figure, frontier.filter(like="target_").columns)
    palette = palette or Palette()
    strategies = frontier.groupby("strategy", sort=False)
    drawn, panels = style.new_figure(1, len(strategies), height=3.8, share_x=False)
    for axes, (strategy, table) in zip(panels, strategies, strict=True):
        for rule, settings in table.groupby("rule", sort=False):
            name = f"{strategy}, {rule}"
            for place, (_, line) in enumerate(settings.groupby("setting", sort=False)):
                look = {"linewidth": 0.7, "markersize": 2} if place else {"gid": literal(name)}
                options = {"marker": "o", "markersize": 4, "linewidth": 2, **palette[name], **look}
                axes.plot(line["turnover"], line[figure], **options)
        style.panel_title(axes, strategy)
        axes.set(xlim=(0, None), ylim=(0 if figure == "target_error" else None, None))
        axes.set_xlabel("Turnover (× wealth a year)", fontsize=9)
    panels[0].set_ylabel(COLUMNS[figure].heading, fontsize=9)
    return style.finish(drawn)


def plot_truth(
    paths: Mapping[str, Series], target: float, columns: int, palette: Palette
) -> Figure:
    """A panel for each portfolio's true volatility, on one scale."""
    figure, panels = style.new_figure(-(-len(paths) // columns), columns, height=1.15)
    for axes, (name, path) in zip(panels, paths.items(), strict=False):
        axes.plot(100 * path, color=palette[name]["color"], linewidth=0.5)
        axes.axhline(100 * target, color=INK, linewidth=1)
        axes.set_ylim(0, 250 * target)
        style.panel_title(axes, name)
    figure.supylabel("True volatility (% a year)", fontsize=9)
    return style.finish(figure)


def plot_unscaled_var(results: Sequence[Result], palette: Palette | None = None) -> Figure:
    """Each result's 1% normal value at risk before gearing, above the leverage that it held."""
    figure, (top, bottom) = style.new_figure(2, height=2.0)
    palette = palette or Palette()
    var = {
        r.name: 100 * analyzers.value_at_risk(r, "normal", 0.01, unscaled=True)[0.01]
        for r in results
    }
    draw_lines(top, var, palette, linewidth=0.8)
    draw_lines(bottom, {one.name: one.leverage for one in results}, palette, linewidth=0.8)
    top.set_ylabel("VaR before gearing\n(% of wealth)", fontsize=9)
    bottom.set_ylabel("Gross leverage\n(× wealth)", fontsize=9)
    return style.finish(figure)


def plot_estimates(draws: pd.DataFrame) -> Figure:
    """Histograms of `estimate_distributions`, with a panel for each "strategy" and "date"."""
    cases = draws.groupby(["strategy", "date"], sort=False)
    figure, panels = style.new_figure(-(-len(cases) // 2), 2, height=2.0)
    bins = np.linspace(0.3, 1.8, 46)
    for axes, ((strategy, date), table) in zip(panels, cases, strict=False):
        for column, look in (
            ("ex_ante", {"fill": True, "color": PALE}),
            ("ex_post", {"color": INK}),
        ):
            shares = 100 * np.histogram(table[column], bins)[0] / len(table)
            axes.stairs(
                shares, bins, gid=f"{column.replace('_', '-').capitalize()} estimate", **look
            )
        style.panel_title(axes, f"{strategy}: {date}")
        axes.set_ylabel("Draws (%)", fontsize=9)
    for axes in panels[-2:]:
        axes.set_xlabel("Estimate / true volatility", fontsize=9)
    return style.finish(figure)
