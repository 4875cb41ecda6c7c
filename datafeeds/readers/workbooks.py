"""From a workbook to grids of cells."""

import io
import re
import zipfile
from collections.abc import Iterator

import numpy as np
import polars as pl

from volgear.datafeeds.parsing.options import Options
from volgear.datafeeds.parsing.raw_table import Table, position
from volgear.datafeeds.readers.delimited import trimmed
from volgear.datafeeds.readers.files import File, refusing_damage
from volgear.datafeeds.readers.workbook_probe import probe
from volgear.datafeeds.readers.xlsx import checked_xlsx

_DAYS_TO_1904 = 1462
# How each format says that it counts days from 1904.
_MARKS_OF_1904 = {
    "xl/workbook.xml": rb"""workbookPr\s[^>]*?\bdate1904\s*=\s*["'](1|true)["']""",
    "xl/workbook.bin": rb"(?s)\A\x83\x01.{0,600}?\x99\x01[\x0c-\x7f]([\0-\xff])",
    "content.xml": rb"""null-date\s[^>]*?date-value\s*=\s*["']1904-01-01""",
}
_XLS_1904 = b"\x22\0\2\0\1\0\x0e\0\2\0"  # the record Date1904, and the one that follows it


def is_workbook(file: File) -> bool:
    """Whether an unpacked file is .xlsx, .xls, .xlsb or .ods."""
    return file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_grids(file: File, options: Options) -> Iterator[tuple[str, Table]]:
    """The name and cells of the chosen sheet, or else of every sheet that is not empty."""
    import fastexcel

    with refusing_damage(file.name, "a workbook", fastexcel.FastExcelError):
        if (content := checked_xlsx(file, options.sheet)) is None:
            probe(file, options.sheet)
        book, shift = fastexcel.read_excel(content or file.content), _serial_shift(file)
        names = book.sheet_names
    if options.sheet is not None:
        names = [names[position("sheet", options.sheet, names, file.name)]]
    for name in names:
        with refusing_damage(file.name, "a workbook", fastexcel.FastExcelError):
            text, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
                for dtype in ("string", "float")
            )
        if not text.is_empty():
            columns = [_exact(t, n) for t, n in zip(text, numbers, strict=True)]
            label, rows = f"{file.name}, sheet {name!r}", np.arange(1, len(text) + 1)
            grid = Table(label, file.stem, columns, rows, serial_shift=shift)
            grid.facts["format"] = f"workbook, sheet {name!r}"
            yield name, grid


def _exact(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """Numbers with all their digits: the library rounds those that it turns into text."""
    if text.null_count() == len(text):
        return text
    text = trimmed(text)
    rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(rounded, text)


def _serial_shift(file: File) -> int:
    """The library minds the 1904 date system only in cells that have a date format."""
    if not file.content.startswith(b"PK"):
        return _DAYS_TO_1904 * (_XLS_1904 in file.content)
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        for name in archive.namelist():
            if mark := _MARKS_OF_1904.get(name.lower()):
                with archive.open(name) as part:
                    found = re.search(mark, part.read(2**22))
                if found and (not name.lower().endswith(".bin") or found[1][0] & 1):
                    return _DAYS_TO_1904
    return 0
