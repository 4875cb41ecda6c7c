"""From a chart's description to what the page's template draws.

A line's SVG path is also its data: x counts days since 1970, and y is the value in units of its
last printed digit. The page's script reads the values back from it, so they are stored once.
"""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import Image

from volgear.core.arrays import Floats
from volgear.engine.results.result import Series
from volgear.reports.figures.described import Grid, Lines, Strips
from volgear.reports.figures.palette import GREY, INK, PALE, Palette
from volgear.reports.page.axes import date_ticks, tick_text, value_ticks
from volgear.reports.page.formats import Fixed, cell, significant

Days = NDArray[np.int64]

POINTS = 170_000  # on a page, at some five bytes each
_LOG = 20_000  # steps in a factor of e: enough to give back four digits
_DASHES = {"-": "", "--": "7 4", ":": "1 4", "-.": "8 4 1 4"}
_STRIP_COLUMNS, _LEVELS, _SHADES = 800, 62, 6
_TALL = 8  # pixels in a strip, since a PDF viewer blurs between pixels


class Stroke(NamedTuple):
    """One path. A guide names the `owners` that it belongs to."""

    name: str
    kind: str
    colour: str
    dashes: str
    path: str
    owners: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """A chart in SVG. Ticks are pairs of a place in percent and a label."""

    box: tuple[int, float, int, float]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    facts: dict[str, Any]
    strokes: Sequence[Stroke] = ()
    image: str = ""
    remark: str = ""

    @property
    def legend(self) -> list[Stroke]:
        """One stroke of each name."""
        return list({one.name: one for one in self.strokes if "thin" not in one.kind}.values())


def allowances(charts: Sequence[Lines], shares: Sequence[float]) -> list[float]:
    """The points that each chart may have. What a small one leaves goes to the others."""
    sizes = [sum(len(line) for _, _, line, _ in _parts(chart)) for chart in charts]
    allowed, left, weight = [0.0] * len(charts), float(POINTS), sum(shares)
    for at in sorted(range(len(charts)), key=lambda at: sizes[at] / shares[at]):
        allowed[at] = left * shares[at] / weight
        left, weight = left - min(allowed[at], sizes[at]), weight - shares[at]
    return allowed


def _parts(chart: Lines) -> Iterator[tuple[str, str, Series, list[str]]]:
    """Each kind, name, series and owners, back to front. A guide that lines share comes once."""
    kinds = {"bars": chart.bars, "other": chart.others, "line": chart.lines, "marks": chart.marks}
    for kind, named in kinds.items():
        yield from ((kind, name, line, []) for name, line in named.items())
    alike: dict[bytes, tuple[Series, list[str]]] = {}
    for owner, whole in chart.guides.items():
        guide = whole[(whole.diff() != 0) | (whole.diff(-1) != 0)]  # the ends of level stretches
        key = guide.to_numpy().tobytes() + _days(guide.index).tobytes()
        alike.setdefault(key, (guide, []))[1].append(owner)
    for guide, owners in alike.values():
        if guide.count():
            yield "guide", chart.guide, guide, owners


def _days(index: "pd.Index[Any]") -> Days:
    dates = index.to_numpy()
    if not isinstance(index, pd.DatetimeIndex):
        dates = (dates - 1970).astype("M8[Y]")
    return dates.astype("M8[D]").astype(np.int64)


def _heights(values: Floats, chart: Lines) -> Floats:
    values = np.where(np.isfinite(values), values, np.nan)
    if not chart.log:
        return np.round(values * 10.0**chart.decimals)
    values = np.where(values > 0, values, np.nan)
    digit = 10 ** (np.floor(np.log10(values)) - 3)
    heights: Floats = np.round(_LOG * np.log(np.round(values / digit) * digit))
    return heights


def lines_plot(chart: Lines, palette: Palette, points: float) -> Plot:
    """With too many points, every line keeps the same few dates, and each one's extremes."""
    parts = [
        (kind, name, owners, _days(line.index), _heights(line.to_numpy(float), chart))
        for kind, name, line, owners in _parts(chart)
    ]
    dates = np.unique(np.concatenate([x for *_, x, _ in parts]))
    step = math.ceil(sum(len(x) for *_, x, _ in parts) / points)
    kept = [dates[::-step]] if step else []
    for kind, _, _, x, y in parts:
        if len(drawn := np.flatnonzero(~np.isnan(y))):
            ends = [drawn[0], drawn[-1], np.nanargmin(y), np.nanargmax(y)]
            kept.append(x if kind == "marks" else x[ends])
    strokes, keep = [], np.concatenate([dates[:1], *kept])
    for kind, name, owners, x, y in parts:
        look = palette[name] if kind == "line" else {"linestyle": "-"}
        colour = look.get("color", {"bars": PALE, "other": GREY}.get(kind, INK))
        shown = np.isin(x, keep) | np.isnan(y) | (kind == "guide" and len(x) <= points / len(parts))
        path = _path(x[shown], y[shown], kind == "marks")
        strokes.append(Stroke(name, kind, colour, _DASHES[look["linestyle"]], path, owners))
    heights = np.concatenate([y for *_, y in parts] + [np.zeros(int(chart.floor))])
    heights = np.append(heights, _heights(np.array([chart.reach], float), chart))
    known = heights[~np.isnan(heights)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    margin = max(0.04 * (high - low), 200 if chart.log else 1)
    low, high = low - margin * (not chart.floor), high + margin
    scale = _LOG if chart.log else 10**chart.decimals
    bounds = np.exp(np.array([low, high]) / scale) if chart.log else np.array([low, high]) / scale
    y_ticks = [
        (100 * (high - scale * (math.log(tick) if chart.log else tick)) / (high - low), tick)
        for tick in value_ticks(bounds[0], bounds[1], chart.log)
    ]
    first, last, x_ticks = _span(dates, chart.yearly)
    facts = {"scale": scale, "log": chart.log, "floor": chart.floor, "yearly": chart.yearly}
    return Plot(
        (first, -high, last - first, high - low),
        x_ticks,
        [(place, tick_text(tick)) for place, tick in y_ticks],
        facts | {"decimals": chart.decimals, "suffix": chart.suffix},
        strokes,
        remark=f"Drawn from one day in {step}, with each line's highest and lowest." * (step > 1),
    )


def _span(days: Days, yearly: bool) -> tuple[int, int, list[tuple[float, str]]]:
    first, last = (int(days[0]), int(days[-1])) if len(days) else (0, 0)
    margin = 120 if yearly else int(first == last)
    first, last = first - margin, last + margin
    ticks = date_ticks(first, last, yearly)
    return first, last, [(100 * (day - first) / (last - first), text) for day, text in ticks]


def _path(x: Days, y: Floats, dots: bool) -> str:
    known = np.flatnonzero(~np.isnan(y))
    points, pieces = np.column_stack([x[known], -y[known]]).astype(np.int64), []
    for run in np.split(points, np.flatnonzero((np.diff(known) > 1) | dots) + 1):
        if len(run):
            steps = str(np.diff(run, axis=0).ravel().tolist())[1:-1].replace(",", "") or "0 0"
            pieces.append(f"M{run[0, 0]} {run[0, 1]}l{steps}")
    return "".join(pieces).replace(" -", "-")


def strips_plot(chart: Strips) -> Plot:
    """A colour for each date and series. Its red, or its blue, falls as the value grows."""
    days, limit = _days(chart.frame.index), chart.limit
    first, last, x_ticks = _span(days, False)
    columns = min(_STRIP_COLUMNS, last - first + 1)
    middles = first + (np.arange(columns) + 0.5) * (last - first) / columns
    rows = np.maximum(days.searchsorted(np.round(middles), "right") - 1, 0)
    shares = np.clip(np.nan_to_num(chart.frame.to_numpy()[rows].T) / limit, -1, 1)
    image = Image.fromarray(
        (np.round(_LEVELS * shares) + _LEVELS).astype(np.uint8).repeat(_TALL, axis=0)
    )
    size = np.arange(-_LEVELS, _LEVELS + 1)[:, None] / _LEVELS
    fall = np.abs(size) * np.where(size > 0, [250, 141, 77], [42, 161, 250])
    image.putpalette(np.round(255 - fall).astype(np.uint8).tobytes())
    image.save(packed := io.BytesIO(), format="png")
    names = chart.frame.columns
    return Plot(
        (first, 0, last - first, len(names)),
        x_ticks,
        [(100 * (at + 0.5) / len(names), str(name)) for at, name in enumerate(names)],
        {"limit": limit, "columns": columns, "tall": _TALL},
        image=base64.b64encode(packed.getvalue()).decode(),
        remark=f"{chart.heading}. " * bool(chart.heading)
        + f"Blue is long and orange is short. The colours are full at {significant(limit)}%.",
    )


def grid_cells(chart: Grid) -> list[list[tuple[str, int]]]:
    """Each cell's text, and its shade from −6 to 6."""
    values = chart.frame.to_numpy(float)
    limit = chart.limit or float(np.abs(np.nan_to_num(values)).max()) or 1.0
    shades = np.round(_SHADES * np.nan_to_num(values) / limit).astype(int).tolist()
    show = Fixed(chart.decimals)
    return [
        [
            ("" if math.isnan(value) else cell(value, show).replace("-", "−"), shade)
            for value, shade in zip(*row, strict=True)
        ]
        for row in zip(values.tolist(), shades, strict=True)
    ]
