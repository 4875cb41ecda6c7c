"""The parts of a report."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from volgear.datafeeds.errors import ShortSampleError
from volgear.reports.formats import COLUMNS, Column, cell, printable, significant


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


def attempt(what: str, make: Callable[[], Block]) -> Block:
    """The block, or in its place a line saying that the sample is too short for it."""
    try:
        return make()
    except ShortSampleError as error:
        return Text(f"{what}: the sample is too short, since {error}.")


def slug(title: str) -> str:
    """A name that is safe in a file system and in a link."""
    return re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:80] or "table"
