"""Kinds of chart that all studies share. A series enters the legend through its `gid`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from volgear.engine.results.result import Series
from volgear.reports.figures import style
from volgear.reports.figures.palette import INK, Palette
from volgear.reports.figures.style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_lines(
    axes: Axes, lines: Mapping[Any, Series] | pd.DataFrame, palette: Palette, **look: Any
) -> None:
    """One line for each named series."""
    dated = False
    for name, series in lines.items():
        dated = isinstance(series.index, pd.DatetimeIndex)
        options = {"linewidth": 1.0, **palette[name], **look}
        if len(series) == 1:
            options["marker"] = "o"
        axes.plot(series.index.to_numpy(), series.to_numpy(), gid=literal(name), **options)
    if dated:
        style.date_axis(axes)


def heat_map(
    frame: pd.DataFrame,
    unit: str,
    *,
    limit: float | None = None,
    diverging: bool = True,
    numbers: str = "{:.2f}",
) -> Figure:
    """A grid of coloured cells, with their numbers where there is room.

    A diverging map runs from −`limit` to `limit`, by default the largest size in the frame.
    """
    from matplotlib import colors

    rows, columns = frame.shape
    figure, (axes,) = style.new_figure(height=min(1.3 + 0.3 * rows, 1.5 + 0.19 * rows + 1, 12))
    values = frame.to_numpy(dtype=np.float64)
    norm = colors.Normalize()
    if diverging:
        norm = colors.CenteredNorm(0, limit or float(np.abs(np.nan_to_num(values)).max()) or 1.0)
    image = axes.imshow(
        np.ma.masked_invalid(values),
        cmap=style.DIVERGING if diverging else "viridis",
        norm=norm,
        aspect="auto",
        interpolation="nearest",
    )
    row_step, column_step = -(-rows // 60), -(-columns // 30)
    names = [literal(name) for name in frame.columns[::column_step]]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    crowded = max(map(len, names)) * len(names) > 95
    axes.set_xticks(range(0, columns, column_step), names, **(slant if crowded else {}))
    axes.set_yticks(range(0, rows, row_step), [literal(name) for name in frame.index[::row_step]])
    axes.grid(False)
    if columns <= 20 and rows <= 60:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                dark = colors.rgb_to_hsv(image.cmap(norm(value))[:3])[2] < 0.72
                text = numbers.format(value).replace("-", "−")
                colour = "white" if dark else INK
                axes.text(column, row, text, ha="center", va="center", size=8, color=colour)
    figure.colorbar(image, ax=axes, fraction=0.04, pad=0.02).set_label(literal(unit, 60), size=9)
    return style.finish(figure)
