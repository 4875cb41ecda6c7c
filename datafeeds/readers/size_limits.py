"""The largest input that the reader accepts: far above real use, and below what would hang."""

from volgear.core.errors import DataError

LIMITS = {
    "bytes": 2**30,  # of one file, after decompression
    "rows": 50_000_000,
    "columns": 50_000,
    "cells": 250_000_000,
    "files": 50_000,
}
_SPARSE_CELLS = 10_000_000  # in a sheet that is nearly all empty


def check_limit(name: str, unit: str, amount: int) -> None:
    """Refuse more than the limit of `unit`."""
    if amount > LIMITS[unit]:
        raise DataError(f"{name} has more than the limit of {LIMITS[unit]:,} {unit}")


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check_limit(name, "rows", rows)
    check_limit(name, "columns", columns)
    check_limit(name, "cells", rows * columns)


def sheet_room(size: int) -> int:
    """The most cells that a sheet of `size` bytes may span. Empty ones take memory too."""
    return min(max(_SPARSE_CELLS, size), LIMITS["cells"])


def check_sheet(name: str, rows: int, columns: int, size: int, farthest: str) -> None:
    """Refuse a sheet that a stray cell has stretched. `farthest` says where to look."""
    if rows * columns > sheet_room(size) or rows > LIMITS["rows"] or columns > LIMITS["columns"]:
        raise DataError(
            f"{name} spans {rows:,} rows by {columns:,} columns, more than the limit of "
            f"{sheet_room(size):,} cells for its size, because it reaches to {farthest}. Delete "
            "what is not data, or save the table alone"
        )


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet shows it: row 3 of column 28 is AB3."""
    letters = ""
    while column > 0:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"{letters}{row}"
