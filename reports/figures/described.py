"""What a chart shows. From one description, matplotlib draws a figure and the page draws SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arrays import Floats
from volgear.engine.results.result import Series


@dataclass(frozen=True, eq=False)
class Lines:
    """Named series over dates or years, in the units that the reader sees.

    Attributes:
        decimals, suffix: How a value is printed. On a `log` scale it has four digits.
        floor, reach: The axis reaches 0, and up to this value at least.
        guide, guides: The name of what lines are held against, and its series for each line.
        apart: A figure gives each line a panel. A page has no need, since a click hides a line.
        others: Lines that are not the subject, such as a benchmark.
        bars, marks: Each period's outcome, and those that stand out.
    """

    lines: Mapping[str, Series]
    unit: str
    _: KW_ONLY
    decimals: int = 2
    suffix: str = "%"
    log: bool = False
    floor: bool = False
    reach: float | None = None
    guide: str = ""
    guides: Mapping[str, Series] = field(default_factory=dict)
    apart: bool = False
    others: Mapping[str, Series] = field(default_factory=dict)
    bars: Mapping[str, Series] = field(default_factory=dict)
    marks: Mapping[str, Series] = field(default_factory=dict)

    @property
    def yearly(self) -> bool:
        """Whether the series are indexed by year."""
        return not isinstance(next(iter(self.lines.values())).index, pd.DatetimeIndex)


@dataclass(frozen=True, eq=False)
class Grid:
    """Numbers in cells whose colours run from −`limit` to `limit`, by default the largest size."""

    frame: pd.DataFrame
    unit: str
    decimals: int = 2
    limit: float | None = None


@dataclass(frozen=True, eq=False)
class Strips:
    """A band of colour through time for each column: too many series for lines."""

    frame: pd.DataFrame
    unit: str
    heading: str = ""

    @property
    def limit(self) -> float:
        """Where the colours end. One large value must not wash out the rest."""
        values = self.frame.to_numpy()
        return float(np.quantile(np.abs(values[values != 0]), 0.98))


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in a plane. Those with the same `name` share an entry in the legend.

    Attributes:
        kind: "line", "joined" (a line with dots), "dots", or "steps" and "filled" for a histogram,
            whose `x` are its edges.
    """

    name: str
    x: Floats
    y: Floats
    colour: str
    kind: str = "line"
    thin: bool = False

    @classmethod
    def of(cls, name: str, series: Series, colour: str, kind: str = "line") -> "Curve":
        """A series against its index."""
        return cls(name, series.index.to_numpy(float), series.to_numpy(float), colour, kind)

    @classmethod
    def histogram(cls, name: str, values: Floats, edges: Floats, colour: str, kind: str) -> "Curve":
        """The percentage of `values` between each pair of edges."""
        return cls(name, edges, 100 * np.histogram(values, edges)[0] / len(values), colour, kind)

    def outline(self) -> tuple[Floats, Floats]:
        """The points to draw."""
        if self.kind in ("steps", "filled"):
            return np.repeat(self.x, 2), np.pad(np.repeat(self.y, 2), 1)
        return self.x, self.y


@dataclass(frozen=True, eq=False)
class Curves:
    """Curves over a numeric axis. With a `floor`, in x and in y, that axis reaches 0."""

    curves: Sequence[Curve]
    x_unit: str
    unit: str
    floor: tuple[bool, bool] = (False, False)


@dataclass(frozen=True, eq=False)
class Panels:
    """Small charts by their titles, in rows of so many."""

    panels: Mapping[str, Lines | Curves]
    columns: int = 1


Description: TypeAlias = Lines | Grid | Strips | Panels
