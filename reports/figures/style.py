"""One look for every figure. Nothing here touches matplotlib's global settings.

Here and in the other modules, matplotlib is imported only to draw, since most pages need none.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from volgear.reports.figures.palette import GREY
from volgear.reports.page.formats import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DIVERGING = "PuOr"
WIDTH = 9.6  # inches
_LONGEST_NAME = 32
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Arial Unicode MS",
)


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.2, share_x: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, and its panels. `height` is each row's, in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained", facecolor="white")
    panels: list[Axes] = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.grid(color="#e6eaee", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9, color=GREY)
    return figure, panels


def literal(name: object, most: int = _LONGEST_NAME) -> str:
    """A user's name as matplotlib must have it, in order not to read it as mathematics."""
    text = printable(name)
    return (text if len(text) <= most else f"{text[: most - 1]}…").replace("$", r"\$")


def panel_title(axes: Axes, title: object) -> None:
    """A small heading over one panel."""
    axes.set_title(literal(title, 80), loc="left", fontsize=10, fontweight="bold")


def date_axis(axes: Axes, most: int = 11) -> None:
    """Short date labels, with no empty margin."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=most)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.margins(x=0)


def log_axis(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers, however narrow its range."""
    from matplotlib import ticker

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    decades = np.log10(high / low)
    if decades < 0.7:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(6))
    else:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def finish(figure: Figure) -> Figure:
    """Add one legend for all panels, and fonts for any script that the names are in."""
    from matplotlib.text import Text

    entries = {
        str(artist.get_gid()): artist
        for axes in figure.axes
        for artist in axes.get_children()
        if artist.get_gid()
    }
    if entries:
        longest = max(map(len, entries))
        columns = min(len(entries), max(2, 112 // (longest + 7)))
        box = figure.legend(
            entries.values(),
            [name.replace("_", "-") for name in entries],  # matplotlib 3.9 hides "_name"
            loc="outside upper left",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
        for text, name in zip(box.get_texts(), entries, strict=True):
            text.set_text(name)
        for line in box.get_lines():
            line.set(linewidth=2.2, alpha=1, markersize=5)
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(entries) // columns))
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(["DejaVu Sans", *_installed_fallbacks()])
    return figure


@functools.cache
def _installed_fallbacks() -> list[str]:
    from matplotlib import font_manager

    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FALLBACK_FONTS if name in installed]
