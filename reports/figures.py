"""Figures of results. Each returns a matplotlib figure, and leaves pyplot alone."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib import colors, dates
from matplotlib.figure import Figure

from volgear import analyzers
from volgear.datafeeds.arguments import check_type
from volgear.engine.result import Result, Series, named_results
from volgear.reports import style
from volgear.reports.charts import draw_lines, heat_map, line_chart
from volgear.reports.formats import short_percent
from volgear.reports.style import Palette, literal

Results: TypeAlias = Result | Mapping[str, Result]

_MOST_LINES, _MOST_ROWS = 6, 60


def _each(results: Results, pick: Callable[[Result], Series]) -> dict[str, Series]:
    return {name: pick(result) for name, result in named_results(results).items()}


def plot_wealth(results: Results) -> Figure:
    """Wealth from 1, on a logarithmic scale."""
    lines = _each(results, lambda result: result.nav.where(result.nav > 0))
    return line_chart({"": lines}, "Wealth (× start, log scale)", log=True)


def plot_drawdown(results: Results) -> Figure:
    """The fall of wealth from its peak, in percent."""
    return line_chart({"": _each(results, lambda result: 100 * result.drawdown)}, "Drawdown (%)")


def plot_volatility(results: Results, window: int = 63) -> Figure:
    """Realised volatility over each `window` rows, against the target."""
    lines = _each(results, lambda result: 100 * analyzers.rolling_volatility(result, window))
    figure, (axes,) = style.new_figure()
    draw_lines(axes, lines, Palette(), linewidth=0.8)
    for target in _each(results, lambda result: 100 * result.target.dropna()).values():
        if len(target):
            axes.plot(target.index, target, color=style.INK, ls="--", lw=1.1, gid="Target")
    axes.set_ylabel(f"Volatility over {window} rows (% a year)", fontsize=9)
    return style.finish(figure)


def plot_gearing(results: Results, start: Any = None, end: Any = None) -> Figure:
    """The multiplier of the unscaled weights, on a logarithmic scale, between two dates."""
    lines = _each(results, lambda result: result.gearing.where(result.gearing > 0).loc[start:end])
    return line_chart({"": lines}, "Gearing (×, log scale)", log=True, linewidth=0.8)


def plot_leverage(results: Results) -> Figure:
    """The sum of absolute weights."""
    lines = _each(results, lambda result: result.leverage)
    return line_chart({"": lines}, "Gross leverage (× wealth)", linewidth=0.8)


def plot_var(result: Result, method: str = "normal", level: float = 0.01) -> Figure:
    """Each day's return, the value at risk forecast for it, and the breaches."""
    figure, (axes,) = style.new_figure(height=2.5)
    floor = -100 * analyzers.value_at_risk(result, method, level)[level]
    returns = 100 * result.returns.loc[floor.index]
    breaches = returns[returns < floor]
    axes.vlines(returns.index, 0, returns, color="#c3cad2", linewidth=0.5, gid="Return")
    label = f"{short_percent(level)} VaR ({method})"
    axes.plot(floor.index, floor, color=style.INK, linewidth=0.8, gid=label)
    axes.plot(breaches.index, breaches, "x", color=style.INK, markersize=4, gid="Breach")
    axes.set_ylabel("Return (%)", fontsize=9)
    style.date_axis(axes)
    return style.finish(figure)


def plot_weights(result: Result) -> Figure:
    """The weights held: lines for a few assets, and else a map of the 60 largest."""
    check_type("result", result, Result, "backtest(data, portfolio)")
    size = result.weights.abs().mean()
    held = size[size > 0]
    weights = 100 * result.weights.loc[:, size.index.isin(held.nlargest(_MOST_ROWS).index)]
    if len(held) <= _MOST_LINES:
        return line_chart({"": weights}, "Weight (% of wealth)", linewidth=0.8)
    figure, (axes,) = style.new_figure(height=1.0 + 0.135 * max(weights.shape[1], 14))
    values = weights.to_numpy().T
    first, last = dates.date2num(result.dates[[0, -1]])  # type: ignore[no-untyped-call]
    # One large weight must not wash out the rest.
    limit = float(np.quantile(np.abs(values[values != 0]), 0.98))
    step = -(-values.shape[1] // 1200)
    image = axes.imshow(
        values[:, ::step],
        cmap=style.DIVERGING,
        norm=colors.CenteredNorm(0, limit),
        aspect="auto",
        interpolation="nearest",
        extent=(first - 0.5, last + 0.5, len(values) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(values)), [literal(asset) for asset in weights], fontsize=7.5)
    axes.grid(False)
    style.date_axis(axes)
    if len(held) > _MOST_ROWS:
        style.panel_title(axes, f"The {_MOST_ROWS} largest of {len(held):,} assets")
    bar = figure.colorbar(image, ax=axes, fraction=0.03, pad=0.015, extend="both")
    bar.set_label("Weight (% of wealth)", size=9)
    return style.finish(figure)


def plot_monthly_returns(result: Result) -> Figure:
    """Compounded returns in percent, years by months."""
    monthly = 100 * analyzers.calendar_returns(result, "month")
    months = pd.PeriodIndex(monthly.index)
    grid = monthly.set_axis([months.year, months.month]).unstack().reindex(columns=range(1, 13))
    names = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
    return heat_map(grid.set_axis(names, axis=1), "Return in the month (%)", numbers="{:z.1f}")


def plot_correlation(results: Mapping[str, Result]) -> Figure:
    """The correlations of the results' monthly returns."""
    return heat_map(analyzers.monthly_correlations(results), "Correlation", limit=1)
