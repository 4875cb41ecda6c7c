"""Find the table in a grid of cells: its dates, its header, and what is only notes."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from volgear.core.arguments import some
from volgear.core.arrays import Bools, Ints
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.parsing.date_formats import NEARLY_A_DATE, date_like
from volgear.datafeeds.parsing.dates import date_column
from volgear.datafeeds.parsing.headers import Row, find_header, headings_of
from volgear.datafeeds.parsing.options import Options, give
from volgear.datafeeds.parsing.raw_table import Table, position
from volgear.datafeeds.parsing.vocabulary import DATE, SUMMARY, fold, key
from volgear.datafeeds.quality.finding import count

_NUMBER = r"^\W{0,3}\d[\d\s.,']*([eE][-+]?\d+)?\W{0,3}$"
_TOP = 100  # rows that are searched for the name of the date column


class NoTableError(DataError):
    """A grid without a column of dates."""


def locate(grid: Table, options: Options, widths: Ints | None = None) -> Table:
    """The dated rows of a grid, under their headings. `widths` counts each line's cells."""
    date = _date_position(grid, options)
    if options.date_column is None and (turned := _transposed(grid, date, options)) is not None:
        grid, widths, date = turned, None, _date_position(turned, options)
    if date is None:
        raise no_dates(grid.name)
    grid.date = date
    dated = date_like(grid.columns[date], options.date_format)
    frame = pl.DataFrame({str(i): cells for i, cells in enumerate(grid.columns)})
    undated = np.flatnonzero(~dated)
    filled = frame[undated].select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    loose = undated[filled.to_numpy()]
    first = _first_data_row(frame, dated, grid)
    loose = np.union1d(loose, np.flatnonzero(dated[:first]))
    dated[:first] = False
    notes: dict[int, Row] = dict(zip(loose.tolist(), frame[loose].rows(), strict=True))
    start, end, used = _block(grid, notes, dated, options)
    rows = start + np.flatnonzero(dated[start:end])
    columns = frame[rows].get_columns()
    above = {i: row for i, row in notes.items() if used <= i < start}
    header = find_header(above, columns, date, options)
    table = replace(grid, columns=columns, rows=grid.rows[rows])
    table.headings = headings_of([above[i] for i in header], date)
    skipped = {i: row for i, row in notes.items() if used <= i < end and i not in header}
    repeated = {above[i] for i in header}  # at the top of each page
    skipped = {i: row for i, row in skipped.items() if row not in repeated}
    _account_for(table, grid, skipped, max(header, default=-1), rows)
    if widths is not None:
        header_width = int(widths[header[0]]) if header else None
        _check_widths(table, widths[rows], header_width, unfinished=rows[-1] == len(widths) - 1)
    return table


def no_dates(name: str) -> NoTableError:
    """The error for a table in which no dates were found."""
    return NoTableError(
        f"{name} has no column of dates with numbers beside it. If it should, give "
        f"{give('date_column')}, {give('date_format')} or {give('separator')}"
    )


def _date_position(grid: Table, options: Options) -> int | None:
    tops = [cells.head(_TOP).drop_nulls().to_list() for cells in grid.columns]
    if options.date_column is not None:
        wanted = fold(str(options.date_column))
        names = [next((c for c in top if fold(c) == wanted), "".join(top[:1])) for top in tops]
        return position("date_column", options.date_column, names, grid.name)
    words = [[cell for cell in top if not re.match(r"\W*\d", cell)] for top in tops]
    labels = [next((word for word in column if key(word) in DATE), "") for column in words]
    labels[0] = labels[0] or _first_heading(grid)
    return date_column(_without_empty_rows(grid.columns), labels, options)


def _without_empty_rows(columns: list[pl.Series]) -> list[pl.Series]:
    """Dates are sought in a sample of rows, which must not be all from the void below a table."""
    if columns[0].null_count() < len(columns[0]) / 2:
        return columns
    frame = pl.DataFrame({str(i): cells for i, cells in enumerate(columns)})
    return frame.filter(pl.any_horizontal(pl.all().is_not_null())).get_columns()


def _first_heading(grid: Table) -> str:
    """The cell above the first column's first number, unless it stands alone like a title."""
    row = (grid.columns[0].str.contains(r"^\W*\d").arg_max() or 0) - 1
    if row < 0 or all(cells[row] is None for cells in grid.columns[1:]):
        return ""
    return str(grid.columns[0][row] or "")


def _transposed(grid: Table, date: int | None, options: Options) -> Table | None:
    """The grid turned over, if more dates run along one of its first rows than down `date`."""
    down = 0 if date is None else date_like(grid.columns[date][:_TOP], options.date_format).sum()
    if len(grid.columns) < 3 or down > 1:
        return None
    frame = pl.DataFrame({str(i): cells for i, cells in enumerate(grid.columns)})
    for row in frame.head(10).rows():
        cells = pl.Series(row, dtype=pl.String)
        if date_like(cells.unique(), options.date_format, numbers=False).sum() > len(row) / 2:
            columns, rows = frame.transpose().get_columns(), np.arange(1, frame.width + 1)
            grid.facts["dates run"] = "across the columns"
            return replace(grid, columns=columns, rows=rows, transposed=True)
    return None


def _first_data_row(frame: pl.DataFrame, dated: Bools, grid: Table) -> int:
    """A date in the title is not data: the table starts in the first run that holds a number."""
    edges = np.flatnonzero(np.diff(dated, prepend=False, append=False))
    top = grid.columns[grid.date].head(_TOP)
    header = next((i for i, cell in enumerate(top) if key(cell or "") == DATE[0]), 0)
    for start, end in edges.reshape(-1, 2).tolist():
        run = frame[start:end].drop(str(grid.date))
        title = end - start == 1 and end <= header
        if not title and any(cells.str.contains(r"^\D{0,4}\d").any() for cells in run):
            return int(start)
    raise no_dates(grid.name)


def _block(
    grid: Table, notes: dict[int, Row], dated: Bools, options: Options
) -> tuple[int, int, int]:
    """The first and past-the-last row of the wanted table, and where its titles begin."""
    rows = np.flatnonzero(dated)
    dates = grid.columns[grid.date]
    blocks = [(int(rows[0]), 0)]
    above = [row for i, row in notes.items() if i < rows[0]]
    for gap in np.flatnonzero(np.diff(rows) > 1):
        top, start = int(rows[gap]) + 1, int(rows[gap + 1])
        between = [notes[i] for i in range(top, start) if i in notes]
        if between and _starts_table(
            between, above, grid.date, dates[blocks[-1][0] : top], dates[start]
        ):
            blocks.append((start, top))
            above = between
    number = options.block or 1
    if number > len(blocks):
        raise SettingError(f"block is {number}, but {grid.name} has {count(len(blocks), 'table')}")
    start, top = blocks[number - 1]
    if len(blocks) > 1:
        grid.facts["block"] = f"{number} of {len(blocks)}, from row {grid.rows[start]}"
        if options.block is None:
            others = ", ".join(str(grid.rows[start]) for start, _ in blocks[1:9])
            grid.remark(
                "other_tables",
                f"only the first of {len(blocks)} tables was read; others start at rows {others}. "
                f"Choose with {give('block')}",
            )
    return start, blocks[number][1] if number < len(blocks) else len(dated), top


def _starts_table(
    between: list[Row], above: list[Row], date: int, earlier: pl.Series, following: str
) -> bool:
    """Whether the rows between two runs of dates head a new table, not just a new page."""
    corners = {row[date] for row in above if _filled(row) > 1}

    def is_header(row: Row) -> bool:
        if row[date]:
            return _filled(row) > 1 and (row[date] in corners or key(str(row[date])) in DATE)
        return None in corners and not _has_numbers(row, date) and _filled(row) > len(row) / 2 - 1

    headers = [row for row in between if is_header(row)]
    if not headers or any(row not in above for row in headers):
        return bool(headers)
    # The same header again: a new table has a title of its own, and its dates start afresh.
    titled = any(row not in above for row in between)
    other_period = following.isdigit() and len(following) != len(earlier[-1])
    return titled and (following in earlier or other_period)


def _filled(row: Row) -> int:
    return sum(cell is not None for cell in row)


def _has_numbers(row: Row, date: int) -> bool:
    return any(cell and re.match(_NUMBER, cell) for i, cell in enumerate(row) if i != date)


def _is_lost_data(row: Row, date: int, inside: bool) -> bool:
    """Whether a row that has numbers but no date is data, and not a total or a remark."""
    label = row[date] or ""
    if any(fold(word) in SUMMARY for word in label.split()) or re.match(r"# |#[a-z]{3}", label):
        return False
    if re.match(NEARLY_A_DATE, label):
        return True
    remark = " " in label and _filled(row) <= len(row) / 2
    return inside and not remark


def _account_for(
    table: Table, grid: Table, skipped: dict[int, Row], header: int, rows: Ints
) -> None:
    """Notes are reported. A row of data without a readable date is an error."""
    worth_a_word = []
    for i, row in skipped.items():
        inside, numbers = rows[0] < i < rows[-1], i > header and _has_numbers(row, table.date)
        next_to_data = i == rows[0] - 1 and not row[table.date]
        if numbers and _is_lost_data(row, table.date, inside or next_to_data):
            error = replace(grid, headings=table.headings).error
            raise error(i, table.date, f"is not a date. Mend it, or give {give('date_format')}")
        if inside or (numbers and i >= rows[0] - 1):
            worth_a_word.append(i)
    if skipped:
        table.facts["skipped"] = f"{count(len(skipped), 'row')} of titles and notes"
    if worth_a_word:
        first = " ".join(filter(None, skipped[worth_a_word[0]]))
        table.remark(
            "skipped_rows",
            f"skipped {count(len(worth_a_word), 'row')} without a date, from row "
            f"{grid.rows[worth_a_word[0]]}: {some([first])}",
        )


def _check_widths(table: Table, widths: Ints, header: int | None, *, unfinished: bool) -> None:
    """A row with too many or too few cells may have its values under the wrong headings.

    `unfinished`: whether the file stops in the last row, before any line end.
    """
    usual = int(np.bincount(widths).argmax())
    # R and pandas leave the first column unnamed.
    if table.separator == " " and header == usual - 1 and key(table.title(table.date)) not in DATE:
        table.headings, header = [("",), *table.headings[:-1]], usual
    expected = usual if header is None else header
    for i in range(expected, len(table.columns)):
        if len(extra := table.columns[i].str.contains(_NUMBER).arg_true()):
            raise DataError(
                f"{table.name}, row {table.rows[extra[0]]} has {widths[extra[0]]} cells, not "
                f"{expected}. Does a number hold the separator without quotation marks?"
            )
    short = np.flatnonzero(widths < (expected if table.separator == " " else min(usual, expected)))
    if short.size:
        detail = f"row {table.rows[short[0]]} has {widths[short[0]]} cells, not {expected}"
        if table.separator == " " or header is None:
            raise DataError(f"{table.name}, {detail}, and nothing shows which are missing")
        if unfinished and short[0] == len(widths) - 1:
            raise DataError(f"{table.name}, {detail}: the file seems to be cut off there")
        table.remark(
            "short_rows",
            f"{detail}; the last were read as missing ({count(short.size, 'such row')})",
        )
