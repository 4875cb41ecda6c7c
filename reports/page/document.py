"""A finished report, and its forms: an HTML page, CSV files and terminal text."""

import base64
import io
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata, resources
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from volgear.engine.results.result import Result
from volgear.reports.page.blocks import Chart, Section, Table, slug
from volgear.reports.page.files import csv_bytes, write_file
from volgear.reports.page.formats import printable


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The findings of a study or a backtest.

    Attributes:
        title: The page's heading.
        subtitle: The data and dates that it covers.
        answer: The findings, in plain sentences.
        sections: The evidence. Its first table is the main one.
        cautions: What a reader must know before believing it.
        results: The backtests that it is about, by name. A study may have none.
        seed: The seed of its random draws.
    """

    title: str
    subtitle: str
    answer: Sequence[str]
    sections: Sequence[Section]
    cautions: Sequence[str] = ()
    results: Mapping[str, Result] = field(default_factory=dict)
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sections", [part for part in self.sections if part.blocks])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, in decimals, by the name of its CSV file."""
        return {name: table.frame for name, table in self._tables().items()}

    @property
    def figures(self) -> dict[str, Figure]:
        """Every matplotlib figure, by its title."""
        blocks = (block for section in self.sections for block in section.blocks)
        return {block.title: block.figure for block in blocks if isinstance(block, Chart)}

    def _tables(self) -> dict[str, Table]:
        named: dict[str, Table] = {}
        for block in (block for section in self.sections for block in section.blocks):
            if isinstance(block, Table):
                name = block.name if block.name not in named else f"{block.name}_{len(named)}"
                named[name] = block
        return named

    def html(self) -> str:
        """One self-contained page, which makes no network request."""
        files = resources.files("volgear.reports.page")
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        environment.filters |= {"png": _png, "slug": slug, "printable": printable}
        return environment.from_string(files.joinpath("page.html").read_text("utf-8")).render(
            report=self,
            css=files.joinpath("page.css").read_text("utf-8"),
            version=metadata.version("volgear"),
        )

    def files(self) -> dict[str, bytes]:
        """The page and each table's CSV file, by file name."""
        tables = {f"{name}.csv": csv_bytes(frame) for name, frame in self.tables.items()}
        return {"report.html": self.html().encode(), **tables}

    def write_html(self, path: str | os.PathLike[str]) -> Path:
        """Write the page alone, and return its path."""
        return write_file(Path(path), self.html().encode())

    def __str__(self) -> str:
        """The main table and the answer, for a terminal."""
        from volgear.reports.page.terminal import table_text

        main = [table_text(table) for table in list(self._tables().values())[:1]]
        answer = "\n".join(map(printable, [*self.answer, *self.cautions]))
        return "\n\n".join([f"{printable(self.title)}\n{printable(self.subtitle)}", *main, answer])

    def __repr__(self) -> str:
        return f"Report({self.title!r}, {len(self.sections)} sections, {len(self.tables)} tables)"


def _png(figure: Figure) -> str:
    drawn, packed = io.BytesIO(), io.BytesIO()
    # Without a font for a name, a figure shows boxes, and the tables still show the name.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(drawn, format="png", dpi=150, pil_kwargs={"compress_level": 1})
    # A palette makes a line chart a third of the size, with no visible loss.
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(packed, format="png")
    return base64.b64encode(packed.getvalue()).decode()
