"""A finished report, and its forms: an HTML page, a workbook, CSV files and terminal text."""

import html
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from volgear.core.errors import SettingError
from volgear.reports.page.contents import Contents
from volgear.reports.page.files import csv_bytes, write_file
from volgear.reports.page.formats import printable
from volgear.reports.page.markup import page_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Report(Contents):
    """The findings of a study or a backtest. A notebook shows its page.

    >>> import volgear as vg
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
    >>> found = vg.backtest_report(vg.backtest(vg.sample_data().select(start="2017"), trend))
    >>> list(found.tables)[0], list(found.figures)[0]
    ('performance', 'Wealth')

    Attributes:
        title: The page's heading.
        subtitle: The data and dates that it covers.
        answer: The findings, in plain sentences.
        sections: The evidence. Its first table is the main one.
        cautions: What a reader must know before believing it.
        results: The backtests that it is about, by name. A study may have none.
        seed: The seed of its random draws.
        verdict, tiles, lead: The first screen's sentences, main figures and charts.
        series: Dated tables for the workbook, beyond those of the results.
        period: The word for a row of its data, such as "day" or "month".
        workbook: Whether `files` has the workbook.
    """

    workbook: bool = False

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, in decimals, by the name of its CSV file."""
        return {name: table.frame for name, table in self.named_tables().items()}

    @property
    def figures(self) -> "dict[str, Figure]":
        """Every chart as a matplotlib figure, by its title."""
        return {chart.title: chart.figure for chart in self.charts()}

    def html(self) -> str:
        """One self-contained page, which makes no network request."""
        return page_of(self)

    def _xlsx(self) -> bytes:
        from volgear.reports.page.workbook import workbook_of

        return workbook_of(self)

    def files(self) -> dict[str, bytes]:
        """The page and each table's CSV file, by file name."""
        tables = {f"{name}.csv": csv_bytes(frame) for name, frame in self.tables.items()}
        book = {"report.xlsx": self._xlsx()} if self.workbook else {}
        return {"report.html": self.html().encode(), **book, **tables}

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write a workbook if the name ends in .xlsx, and else the page. Gives the path."""
        if is_workbook(path):
            return write_file(Path(path), self._xlsx())
        return self.write_html(path)

    def write_html(self, path: str | os.PathLike[str]) -> Path:
        """Write the page alone, and return its path."""
        return write_file(Path(path), self.html().encode())

    def _repr_html_(self) -> str:
        """In a frame, so that the page's styles and the notebook's leave each other alone."""
        look = 'style="width:100%;height:52rem;border:0;background:#fff" sandbox="allow-scripts"'
        return f'<div><iframe {look} srcdoc="{html.escape(self.html())}"></iframe></div>'

    def __str__(self) -> str:
        """The main table and the answer, for a terminal."""
        from volgear.reports.page.terminal import table_text

        main = [table_text(table, self.period) for table in [*self.named_tables().values()][:1]]
        answer = "\n".join(map(printable, [*self.answer, *self.cautions]))
        return "\n\n".join([f"{printable(self.title)}\n{printable(self.subtitle)}", *main, answer])

    def __repr__(self) -> str:
        return f"Report({self.title!r}, {len(self.sections)} sections, {len(self.tables)} tables)"


# Names that promise a format which a report does not have.
_OTHER_FORMATS = ".csv .doc .docx .jpeg .jpg .json .md .ods .parquet .pdf .png .pptx .svg .tex .tsv"
_OTHER_FORMATS += " .txt .xls .xlsb .xlsm .xml .zip"


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether a file's name asks for a workbook. One that asks for another format is refused."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS.split():
        raise SettingError(
            f"a report cannot be written as {suffix}: end the name in .html or .xlsx. A browser "
            "prints the page to PDF, and save_run writes each table as CSV"
        )
    return suffix == ".xlsx"
