"""From a chart's description to a matplotlib figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from volgear.reports.figures import style
from volgear.reports.figures.charts import draw_lines, heat_map
from volgear.reports.figures.described import Curves, Description, Grid, Lines, Panels, Strips
from volgear.reports.figures.palette import GREY, INK, PALE, Palette
from volgear.reports.figures.style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(chart: Description, palette: Palette | None = None) -> Figure:
    """A figure that pyplot does not know of."""
    if isinstance(chart, Grid):
        numbers = f"{{:z.{chart.decimals}f}}"
        return heat_map(chart.frame, chart.unit, limit=chart.limit, numbers=numbers)
    if isinstance(chart, Strips):
        return _strips(chart)
    if isinstance(chart, Panels):
        return _panels(chart, palette or Palette())
    if chart.apart:
        return _apart(chart)
    figure, (axes,) = style.new_figure(height=2.5 if chart.bars else 3.2)
    _lines(axes, chart, palette or Palette())
    return style.finish(figure)


def _panels(chart: Panels, palette: Palette) -> Figure:
    rows = -(-len(chart.panels) // chart.columns)
    height = 3.4 if rows == 1 else 2.2
    figure, panels = style.new_figure(rows, chart.columns, height=height, share_x=False)
    for axes, (title, panel) in zip(panels, chart.panels.items(), strict=False):
        if isinstance(panel, Lines):
            _lines(axes, panel, palette)
        else:
            _curves(axes, panel)
        style.panel_title(axes, title)
    for axes in panels[len(chart.panels) :]:
        axes.set_visible(False)
    return style.finish(figure)


def _curves(axes: Axes, chart: Curves) -> None:
    for curve in chart.curves:
        look: dict[str, Any] = {"color": curve.colour, "linewidth": 0.7 if curve.thin else 1.6}
        look["gid"] = None if curve.thin else literal(curve.name)
        if curve.kind == "filled":
            axes.fill(*curve.outline(), **look)
        else:
            form = {"joined": "o-", "dots": "o"}.get(curve.kind, "-")
            size = 4 if curve.kind == "joined" and not curve.thin else 2
            axes.plot(*curve.outline(), form, markersize=size, **look)
    axes.set_xlim(left=0 if chart.floor[0] else None)
    axes.set_ylim(bottom=0 if chart.floor[1] else None)
    axes.set_xlabel(literal(chart.x_unit, 60), fontsize=9)
    axes.set_ylabel(literal(chart.unit, 60), fontsize=9)


def _lines(axes: Axes, chart: Lines, palette: Palette) -> None:
    from matplotlib import ticker

    for name, bars in chart.bars.items():
        axes.vlines(bars.index, 0, bars, color=PALE, linewidth=0.5, gid=name)
    dots = {"marker": "o", "markersize": 2.5} if chart.yearly else {}
    draw_lines(axes, chart.lines, palette, linewidth=0.9, **dots)
    draw_lines(axes, chart.others, Palette(), color=GREY)
    for guide in chart.guides.values():
        axes.plot(guide.index, guide, color=INK, linewidth=0.9, gid=chart.guide)
    for name, marks in chart.marks.items():
        axes.plot(marks.index, marks, "x", color=INK, markersize=4, gid=name)
    axes.set_ylabel(chart.unit, fontsize=9)
    if chart.log and any((line > 0).any() for line in chart.lines.values()):
        style.log_axis(axes)
    if chart.floor:
        axes.set_ylim(0, chart.reach)
    if chart.yearly:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        axes.ticklabel_format(axis="x", useOffset=False)
    if not chart.decimals:
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))


def _apart(chart: Lines) -> Figure:
    lines = chart.lines
    columns = 1 if len(lines) <= 3 else 2
    rows = -(-len(lines) // columns)
    figure, panels = style.new_figure(rows, columns, height=2.8 if rows == 1 else 1.6)
    palette = Palette(lines)
    for axes, (name, line) in zip(panels, lines.items(), strict=False):
        axes.sharey(panels[0])
        axes.plot(line.index, line, linewidth=0.8, color=palette[name]["color"])
        if len(shown := chart.guides[name].dropna()):
            axes.plot(shown.index, shown, color=INK, linewidth=0.9, gid=chart.guide)
        style.date_axis(axes, 11 if columns == 1 else 7)
        style.panel_title(axes, name)
    for axes in panels[len(lines) :]:
        axes.set_visible(False)
    panels[len(lines) - columns].xaxis.set_tick_params(labelbottom=True)
    panels[0].set_ylim(0, 1.05 * max(axes.dataLim.ymax for axes in panels[: len(lines)]) or 1)
    figure.supylabel(chart.unit, fontsize=9)
    return style.finish(figure)


def _strips(chart: Strips) -> Figure:
    from matplotlib import colors, dates

    frame, values = chart.frame, chart.frame.to_numpy().T
    figure, (axes,) = style.new_figure(height=1.0 + 0.135 * max(len(values), 14))
    first, last = dates.date2num(frame.index[[0, -1]])  # type: ignore[no-untyped-call]
    image = axes.imshow(
        values[:, :: -(-values.shape[1] // 1200)],
        cmap=style.DIVERGING,
        norm=colors.CenteredNorm(0, chart.limit),
        aspect="auto",
        interpolation="nearest",
        extent=(first - 0.5, last + 0.5, len(values) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(values)), [literal(name) for name in frame], fontsize=7.5)
    axes.grid(False)
    style.date_axis(axes)
    style.panel_title(axes, chart.heading)
    bar = figure.colorbar(image, ax=axes, fraction=0.03, pad=0.015, extend="both")
    bar.set_label(chart.unit, size=9)
    return style.finish(figure)
