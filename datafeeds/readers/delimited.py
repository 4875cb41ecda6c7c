"""From delimited text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from itertools import zip_longest

import numpy as np
import polars as pl

from volgear.core.arrays import Ints
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.date_formats import date_like
from volgear.datafeeds.parsing.options import Options
from volgear.datafeeds.parsing.raw_table import Table
from volgear.datafeeds.readers.decoding import decode
from volgear.datafeeds.readers.files import File
from volgear.datafeeds.readers.size_limits import check_limit, check_shape

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def text_grid(file: File, options: Options, *, dated: bool = True) -> tuple[Table, Ints]:
    """Every line of a text file as trimmed cells, and how many cells each line had."""
    text, encoding, guessed = decode(file, options.encoding)
    if not text or text.isspace():
        raise DataError(f"{file.name} is empty")
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\{\s*\"|\[\s*[\[{])", text, re.IGNORECASE):
        raise DataError(f"{file.name} holds HTML, XML or JSON, not a table. Save it as CSV")
    check_limit(file.name, "rows", text.count("\n"))
    text = _unwrapped(text)
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _separator(text, options, dated)
    try:
        columns, rows, widths = _split(file.name, text, separator)
    except csv.Error as error:
        raise DataError(f"{file.name} has a quotation mark that is never closed: {error}") from None
    grid = Table(file.name, file.stem, [trimmed(c) for c in columns], rows, separator=separator)
    grid.facts["format"] = f"{encoding} text, separated by {_NAMES.get(separator, repr(separator))}"
    if guessed:
        grid.remark(
            "encoding", f"not UTF-8, so read as {encoding}. If names look wrong, save it as UTF-8"
        )
    return grid, widths


def _unwrapped(text: str) -> str:
    """Excel saves a file that it opened as one column with each whole line in quotation marks."""
    if not re.fullmatch(r'(?:(?:"(?:[^"\n]|"")*+")?\n)*+(?:"(?:[^"\n]|"")*+")?', text):
        return text
    return "\n".join(line[1:-1].replace('""', '"') for line in text.split("\n"))


def trimmed(cells: pl.Series) -> pl.Series:
    """Text without the space around it, and null where nothing is left."""
    return cells.str.strip_chars(" \t\r\n\xa0\u200b\u202f\u2009\u3000").replace("", None)


def _separator(text: str, options: Options, dated: bool) -> str:
    """The one that sets a date apart on most lines, or else gives the most even rows."""
    sample = "\n".join(line[:2000] for line in text[: 2**20].split("\n")[:300])
    dates, even = {}, {}
    for separator in _NAMES:
        lines = (_spaces_to_tabs(sample) if separator == " " else sample).split("\n")
        mark = "\t" if separator == " " else separator
        split = (next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines)
        rows = [row[:40] for row in split if len(row) > 1]
        cells = pl.Series([cell.strip() for row in rows for cell in row], dtype=pl.String)
        owner = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        dates[separator] = len(np.unique(owner[date_like(cells, options.date_format)]))
        even[separator] = max(Counter(map(len, rows)).values(), default=0)
        if dated and dates[separator] > len(lines) * 0.6:
            return separator
    # Spaces also part the words of names and notes, so they must win by far.
    dates[" "], even[" "] = dates[" "] // 2, 0
    return max(_NAMES, key=lambda separator: (dates[separator] * dated, even[separator]))


def _spaces_to_tabs(text: str) -> str:
    """Columns aligned with runs of spaces keep single spaces, as in "Adj Close"."""
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
    aligned = re.search(r"\d  +\S", text) and not re.search(r"\d [-+]?\d+\.\d", text)
    gap = r"[ \t]{2,}|\t" if aligned else r"[ \t]+(?!\d\d?:\d\d)"
    return re.sub(rf'("[^"\n]*")|{gap}', lambda found: found[1] or "\t", text)


def _split(name: str, text: str, separator: str) -> tuple[list[pl.Series], Ints, Ints]:
    if separator == " ":
        text, separator = _spaces_to_tabs(text), "\t"
    if '"' in text:
        return _split_quoted(name, text, separator)
    lines: pl.Series = pl.Series([text]).str.split("\n")[0]
    widths = lines.str.count_matches(separator, literal=True).to_numpy().astype(np.int64) + 1
    check_shape(name, len(lines), widths.max())
    cells = lines.str.split_exact(separator, int(widths.max()) - 1).struct.unnest()
    return cells.get_columns(), np.arange(1, len(lines) + 1), widths


def _split_quoted(name: str, text: str, separator: str) -> tuple[list[pl.Series], Ints, Ints]:
    # polars refuses, or misreads, the loose quoting of titles and of `, "1,234"`.
    text += "\n" * text.endswith("\n")  # an empty last line shows that the file is whole
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    records: list[list[str]] = []
    ends, widest = [0], 0
    for record in reader:
        if len(record) > widest or len(records) % 1000 == 0:
            widest = max(widest, len(record))
            check_shape(name, len(records), widest)
        if reader.line_num > ends[-1] + 1 and _swallows_rows(record, separator):
            raise DataError(
                f"{name}, row {ends[-1] + 1}: a quotation mark is not closed before the next rows "
                "of data. Close it"
            )
        records.append(record)
        ends.append(reader.line_num)
    columns = [pl.Series(cells, dtype=pl.String) for cells in zip_longest(*records)]
    return columns, np.array(ends[:-1]) + 1, np.array([len(record) for record in records])


def _swallows_rows(record: list[str], separator: str) -> bool:
    lines = [line for cell in record for line in cell.split("\n")[1:]]
    cells = [cell.strip() for line in lines if separator in line for cell in line.split(separator)]
    return bool(date_like(pl.Series(cells, dtype=pl.String), None, numbers=False).any())
