"""From a workbook to grids of cells."""

import io
import re
import zipfile
from collections.abc import Iterator

import numpy as np
import polars as pl

from volgear.core.errors import DataError
from volgear.datafeeds.parsing.options import Options
from volgear.datafeeds.parsing.raw_table import Table, position
from volgear.datafeeds.readers.delimited import trimmed
from volgear.datafeeds.readers.files import File
from volgear.datafeeds.readers.size_limits import check_shape


def is_workbook(file: File) -> bool:
    """Whether an unpacked file is .xlsx or .xls."""
    return file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_grids(file: File, options: Options) -> Iterator[tuple[str, Table]]:
    """The name and cells of the chosen sheet, or else of every sheet that is not empty."""
    import fastexcel

    _check_dimensions(file)
    try:
        book = fastexcel.read_excel(file.content)
        names = book.sheet_names
        if options.sheet is not None:
            names = [names[position("sheet", options.sheet, names, file.name)]]
        for name in names:
            text, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
                for dtype in ("string", "float")
            )
            if not text.is_empty():
                columns = [_exact(trimmed(t), n) for t, n in zip(text, numbers, strict=True)]
                label = f"{file.name}, sheet {name!r}"
                grid = Table(label, file.stem, columns, np.arange(1, len(text) + 1))
                grid.facts["format"] = f"workbook, sheet {name!r}"
                yield name, grid
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise DataError(f"{file.name} cannot be read as a workbook: {reason}") from None


def _exact(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """Numbers with all their digits: the library rounds those that it turns into text."""
    rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(rounded, text)


def _check_dimensions(file: File) -> None:
    """One stray cell in the far corner makes a sheet of billions."""
    if not file.content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    size = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if size:
                    width = sum((c - 64) * 26**i for i, c in enumerate(reversed(size[1])))
                    check_shape(file.name, int(size[2]), width)
