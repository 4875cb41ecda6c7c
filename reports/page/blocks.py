"""The parts of a report."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from volgear.core.errors import DataError, ShortSampleError
from volgear.engine.results.result import Result
from volgear.reports.page.formats import COLUMNS, Column, cell, printable, significant

_MOST_CHARTS = 4  # of any kind that is drawn for one portfolio at a time


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Chart:
    """A figure, with a line on how to read it."""

    title: str
    figure: Figure
    note: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """A frame of decimals, with a line on how to read it.

    Attributes:
        columns: Headings and formats beyond the standard ones, by column.
        every: One format for all columns, whose headings are then names, printed as they are.
        hidden: Columns that only the CSV file has.
        most_rows: The page shows this many rows. The CSV file has all.
    """

    title: str
    frame: pd.DataFrame
    note: str = ""
    _: KW_ONLY
    columns: Mapping[str, Column] = field(default_factory=dict)
    every: Callable[[float], str] | None = None
    hidden: Sequence[str] = ()
    most_rows: int = 600

    @property
    def name(self) -> str:
        """The stem of its CSV file. It is plain ASCII, whatever the title holds."""
        return slug(re.sub(r"\s*\(.*\)$", "", self.title))

    def text(self) -> tuple[list[str], list[list[str]]]:
        """The headings and rows as printed, with the index levels first."""
        frame = self.frame.drop(columns=list(self.hidden)).iloc[: self.most_rows]
        layout = [self._column(name) for name in frame.index.names]
        layout += [
            Column(printable(key), self.every) if self.every else self._column(key)
            for key in frame.columns
        ]
        labels = frame.index.to_frame(index=False).astype(object).itertuples(index=False)
        values = frame.astype(object).itertuples(index=False)
        rows = [
            [cell(value, column.show) for value, column in zip(a + b, layout, strict=True)]
            for a, b in zip(labels, values, strict=True)
        ]
        return [column.heading for column in layout], rows

    def numeric(self) -> list[bool]:
        """Which of the printed columns hold numbers."""
        kinds = self.frame.drop(columns=list(self.hidden)).dtypes
        return [False] * self.frame.index.nlevels + list(map(pd.api.types.is_numeric_dtype, kinds))

    def _column(self, key: object) -> Column:
        name = "" if key is None else str(key)
        heading = printable(name).replace("_", " ")
        plain = Column(heading[:1].upper() + heading[1:], significant)
        return self.columns.get(name) or COLUMNS.get(name) or plain


Block: TypeAlias = Text | Chart | Table


@dataclass(frozen=True)
class Section:
    """Blocks under one heading."""

    title: str
    blocks: Sequence[Block]


def excuse(error: DataError) -> str:
    """Why a statistic is missing, to stand in its place."""
    short = isinstance(error, ShortSampleError)
    return f"the sample is too short, since {error}" if short else f"not available, since {error}"


def chart(title: str, draw: Callable[[], Figure], note: str = "") -> Block:
    """The chart, or in its place a line saying why the sample cannot give it."""
    try:
        return Chart(title, draw(), note)
    except DataError as error:
        return Text(f"{title}: {excuse(error)}.")


def charts_of_each(
    title: str, results: Mapping[str, Result], draw: Callable[..., Figure], **options: object
) -> list[Block]:
    """A chart for each of the first few results."""
    shown = list(results.items())[:_MOST_CHARTS]
    blocks = [chart(f"{title}: {name}", partial(draw, one, **options)) for name, one in shown]
    if len(results) > len(shown):
        call = f"volgear.{draw.__name__}(result)"
        blocks.append(Text(f"These are the first {len(shown)} portfolios. {call} draws any other."))
    return blocks


def slug(title: str) -> str:
    """A name that is safe in a file system and in a link."""
    return re.sub(r"[^a-z0-9]+", "_", title.lower().replace("'", "")).strip("_")[:80] or "table"
