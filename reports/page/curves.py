"""From the description of curves to what the page's template draws."""

import numpy as np

from volgear.core.arrays import Floats
from volgear.reports.figures.described import Curves
from volgear.reports.page.axes import tick_text, value_ticks
from volgear.reports.page.plotting import Plot, Stroke

_SIDE = 1000  # of the square that paths are drawn in


def curves_plot(chart: Curves) -> Plot:
    """A still plot: it has no script behind it."""
    points = [np.column_stack(curve.outline()) for curve in chart.curves]
    points = [one[np.isfinite(one).all(axis=1)] for one in points]
    xs, ys = np.vstack(points).T
    (left, right), (low, high) = _ends(xs, chart.floor[0]), _ends(ys, chart.floor[1])
    strokes = []
    for curve, one in zip(chart.curves, points, strict=True):
        places = np.round(_SIDE * (one - [left, high]) / [right - left, low - high]).astype(int)
        pairs, thin = [f"{x} {y}" for x, y in places.tolist()], " thin" * curve.thin
        if curve.kind != "dots" and pairs:
            path = "M" + " ".join(pairs)
            strokes.append(Stroke(curve.name, curve.kind + thin, curve.colour, "", path))
        if curve.kind in ("dots", "joined"):
            path = "".join(f"M{pair}h0" for pair in dict.fromkeys(pairs))
            size = "dots" if thin or curve.kind == "dots" else "marks"
            strokes.append(Stroke(curve.name, size + thin, curve.colour, "", path))
    y_ticks = [(100 - place, text) for place, text in _ticks(low, high)]
    return Plot((0, 0, _SIDE, _SIDE), _ticks(left, right), y_ticks, {}, strokes)


def _ends(values: Floats, floor: bool) -> tuple[float, float]:
    known = np.append(values, np.zeros(int(floor or not len(values))))
    margin = 0.04 * (np.ptp(known) or abs(known[0]) or 1.0)
    return known.min() - margin * (not floor or known.min() < 0), known.max() + margin


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    ticks = value_ticks(low, high, log=False)
    return [(100 * (tick - low) / (high - low), tick_text(tick)) for tick in ticks]
