"""Charts that only the gearing study draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volgear import analyzers
from volgear.core.arguments import check_choice
from volgear.core.errors import ShortSampleError
from volgear.engine.results.result import Result, Series
from volgear.reports.figures import of_results
from volgear.reports.figures.described import Curve, Curves, Lines, Panels
from volgear.reports.figures.drawing import draw
from volgear.reports.figures.palette import INK, PALE, Palette
from volgear.reports.page.formats import COLUMNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def frontier_curves(frontier: pd.DataFrame, palette: Palette, figure: str) -> Panels:
    """What `plot_frontier` draws."""
    check_choice("figure", figure, frontier.filter(like="target_").columns)
    panels = {}
    for strategy, table in frontier.groupby("strategy", sort=False):
        curves = []
        for rule, settings in table.groupby("rule", sort=False):
            colour = palette[rule]["color"]
            for place, (_, line) in enumerate(settings.groupby("setting", sort=False)):
                x, y = line[["turnover", figure]].to_numpy().T
                curves.append(Curve(str(rule), x, y, colour, "joined", thin=place > 0))
        floor = True, figure == "target_error"
        units = "Turnover (× wealth a year)", COLUMNS[figure].heading
        panels[str(strategy)] = Curves(curves, *units, floor)
    return Panels(panels, min(len(panels), 2))


def truth(paths: Mapping[str, Series], target: float, columns: int) -> Panels:
    """A panel for each portfolio's true volatility, on one scale."""
    most = 100 * max(path.max() for path in paths.values())

    def panel(name: str, path: Series) -> Lines:
        guides = {name: pd.Series(100 * target, path.index)}
        line, unit = {name: 100 * path}, "% a year"
        return Lines(line, unit, decimals=1, floor=True, reach=most, guide="Target", guides=guides)

    return Panels({name: panel(name, path) for name, path in paths.items()}, columns)


def unscaled_var(results: Sequence[Result]) -> Panels:
    """What `plot_unscaled_var` draws."""
    var = {
        r.name: 100 * analyzers.value_at_risk(r, "normal", 0.01, unscaled=True)[0.01]
        for r in results
    }
    leverage = of_results.leverage({one.name: one for one in results})
    return Panels({"Before gearing": Lines(var, "VaR (% of wealth)"), "After": leverage})


def volatility_estimates(by_rule: Mapping[str, Sequence[Result]], years: slice) -> Panels:
    """Each rule's forecast for the weights before gearing, with a panel for each strategy."""
    unit, panels = "Volatility before gearing (% a year)", {}
    for strategy, results in by_rule.items():
        lines = {one.name: 100 * one.unscaled_vol.loc[years] for one in results}
        panels[strategy] = Lines(lines, unit, decimals=0, floor=True)
    return Panels(panels)


def two_histories(result: Result, window: int) -> Panels:
    """A geared fund's two historical VaRs, and the returns behind them where they differ most."""
    methods = {"Today's weights": "historical", "Its own history": "ex_post_historical"}
    var = pd.DataFrame(
        {
            name: analyzers.value_at_risk(result, method, 0.01, window=window)[0.01]
            for name, method in methods.items()
        }
    ).dropna()
    if var.empty:
        raise ShortSampleError(f"both kinds of history need {window} earlier rows")
    today, own = methods
    day = var.index[int((var[today] - var[own]).abs().argmax())]
    past = result.data.returns.loc[:day].iloc[-window - 1 : -1].fillna(0.0)
    histories = {
        today: past @ result.weights.loc[day],
        own: result.returns.loc[:day].iloc[-window - 1 : -1],
    }
    return Panels(
        {
            "The two forecasts": Lines({k: 100 * var[k] for k in methods}, "1% VaR (% of wealth)"),
            f"The two histories on {day:%Y-%m-%d}": Lines(
                {name: 100 * one for name, one in histories.items()}, "Return (%)"
            ),
        }
    )


def estimates(draws: pd.DataFrame) -> Panels:
    """What `plot_estimates` draws."""
    bins, panels = np.linspace(0.3, 1.8, 46), {}
    for (strategy, date), table in draws.groupby(["strategy", "date"], sort=False):
        curves = [
            Curve.histogram("Ex-ante estimate", table["ex_ante"].to_numpy(), bins, PALE, "filled"),
            Curve.histogram("Ex-post estimate", table["ex_post"].to_numpy(), bins, INK, "steps"),
        ]
        units = "Estimate / true volatility", "Draws (%)"
        panels[f"{strategy}: {date}"] = Curves(curves, *units, (False, True))
    return Panels(panels, 2)


def plot_frontier(
    frontier: pd.DataFrame, palette: Palette | None = None, *, figure: str = "target_error"
) -> Figure:
    """A `figure` against turnover, from the table that `gearing_frontier` gives."""
    return draw(frontier_curves(frontier, palette or Palette(), figure))


def plot_unscaled_var(results: Sequence[Result], palette: Palette | None = None) -> Figure:
    """Each result's 1% normal value at risk before gearing, above the leverage that it held."""
    return draw(unscaled_var(results), palette)


def plot_estimates(draws: pd.DataFrame) -> Figure:
    """Histograms of `estimate_distributions`, with a panel for each "strategy" and "date"."""
    return draw(estimates(draws))
