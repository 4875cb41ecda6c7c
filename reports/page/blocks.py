"""The parts of a report."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from volgear.core.errors import DataError, ShortSampleError
from volgear.engine.results.result import Result
from volgear.reports.figures.described import Description
from volgear.reports.figures.drawing import draw
from volgear.reports.page.formats import COLUMNS, Column, cell, printable, significant
from volgear.reports.page.periods import DAY, worded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHARTS = 4  # of any kind that is drawn for one portfolio at a time


@dataclass(frozen=True)
class Text:
    """A paragraph. With a title, it can be folded away."""

    text: str
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """A described chart, or a finished figure, with a line on how to read it."""

    title: str
    picture: "Description | Figure"
    note: str = ""

    @cached_property
    def figure(self) -> "Figure":
        """The chart in matplotlib."""
        return draw(self.picture) if isinstance(self.picture, Description) else self.picture


@dataclass(frozen=True, eq=False)
class Table:
    """A frame of decimals, with a line on how to read it.

    Attributes:
        columns: Headings and formats beyond the standard ones, by column.
        every: One format for all columns, whose headings are then names, printed as they are.
        hidden: Columns and index levels that only the files have.
        most_rows: The page shows this many rows. The CSV file has all.
        warning: What a reader must see, where a note may be folded away.
        stem: Its `name`, where the title may vary.
        applies: Which rows are printed, if not all.
    """

    title: str
    frame: pd.DataFrame
    note: str = ""
    _: KW_ONLY
    columns: Mapping[str, Column] = field(default_factory=dict)
    every: Callable[[float], str] | None = None
    hidden: Sequence[str] = ()
    most_rows: int = 600
    warning: str = ""
    stem: str = ""
    applies: Sequence[bool] = ()

    @property
    def name(self) -> str:
        """The stem of its CSV file. It is plain ASCII, whatever the title holds."""
        return self.stem or slug(re.sub(r"\s*\(.*\)$", "", self.title))

    def layout(self, frame: pd.DataFrame, period: str = DAY) -> list[Column]:
        """The heading and format of each index level of its `frame`, and then of each column."""
        levels = [self._column(name, period) for name in frame.index.names]
        return levels + [
            Column(printable(key), self.every)
            if self.every and key not in self.columns
            else self._column(key, period)
            for key in frame.columns
        ]

    def shown(self) -> pd.DataFrame:
        """The part that is printed."""
        frame = self.frame.loc[list(self.applies) or slice(None)].iloc[: self.most_rows]
        for name in self.hidden:
            frame = frame.droplevel(name) if name in frame.index.names else frame.drop(columns=name)
        return frame

    def text(self, period: str = DAY) -> tuple[list[str], list[list[str]]]:
        """The headings and rows as printed, with the index levels first."""
        frame = self.shown()
        layout = self.layout(frame, period)
        rows = [
            [cell(value, column.show) for value, column in zip(row, layout, strict=True)]
            for row in rows_of(frame)
        ]
        return [column.heading for column in layout], rows

    def numeric(self) -> list[bool]:
        """Which of the printed columns hold numbers."""
        frame = self.shown()
        return [False] * frame.index.nlevels + [*map(pd.api.types.is_numeric_dtype, frame.dtypes)]

    def _column(self, key: object, period: str) -> Column:
        name = "" if key is None else str(key)
        heading = printable(name).replace("_", " ")
        plain = Column(heading[:1].upper() + heading[1:], significant)
        own = self.columns.get(name) or COLUMNS.get(name)
        return Column(worded(own.heading, period), own.show) if own else plain


def rows_of(frame: pd.DataFrame) -> list[list[object]]:
    """Each row's labels and then its values."""
    labels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns = [*labels, *(column for _, column in frame.items())]
    return [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]


Block: TypeAlias = Text | Chart | Table


@dataclass(frozen=True)
class Section:
    """Blocks under one heading. A page shows the first few, and folds the rest away."""

    title: str
    blocks: Sequence[Block]
    shown: int = 1


def excuse(error: DataError) -> str:
    """Why a statistic is missing, to stand in its place."""
    if not isinstance(error, ShortSampleError):
        return f"not available, since {error}"
    return "the sample is too short, since " + re.sub(r"\brow(?=s?\b)", DAY, str(error))


def chart(title: str, draw: "Callable[[], Description | Figure]", note: str = "") -> Block:
    """The chart, or in its place a line saying why the sample cannot give it."""
    try:
        return Chart(title, draw(), note)
    except DataError as error:
        return Text(f"{title}: {excuse(error)}.")


def charts_of_each(
    title: str, results: Mapping[str, Result], draw: Callable[..., Description], **options: object
) -> list[Block]:
    """A chart for each of the first few results."""
    shown = list(results.items())[:_MOST_CHARTS]
    blocks = [chart(f"{title}: {name}", partial(draw, one, **options)) for name, one in shown]
    if len(results) > len(shown):
        call = f"volgear.plot_{draw.__name__}(result)"
        blocks.append(Text(f"These are the first {len(shown)} portfolios. {call} draws any other."))
    return blocks


def slug(title: str) -> str:
    """A name that is safe in a file system and in a link."""
    return re.sub(r"[^a-z0-9]+", "_", title.lower().replace("'", "")).strip("_")[:80] or "table"
