"""The largest input that the reader accepts: far above real use, and below what would hang."""

from volgear.core.errors import DataError

LIMITS = {
    "bytes": 2**30,  # of one file, after decompression
    "rows": 50_000_000,
    "columns": 50_000,
    "cells": 250_000_000,
    "files": 50_000,
}


def check_limit(name: str, unit: str, amount: int) -> None:
    """Refuse more than the limit of `unit`."""
    if amount > LIMITS[unit]:
        raise DataError(f"{name} has more than the limit of {LIMITS[unit]:,} {unit}")


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check_limit(name, "rows", rows)
    check_limit(name, "columns", columns)
    check_limit(name, "cells", rows * columns)
