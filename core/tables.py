"""Other libraries' tables as pandas, and what differs between the versions of pandas."""

from typing import Any, TypeVar

import pandas as pd

_Given = TypeVar("_Given")

COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
TEXT: Any = "str" if COPY_ON_WRITE else object  # before pandas 3, "str" makes a word of a blank


def as_text(values: "pd.Series[Any]") -> "pd.Series[str]":
    """Each value as text. A blank stays missing."""
    return values.astype(str).where(values.notna())


def as_pandas(table: _Given) -> _Given:
    """A polars or Arrow table as a frame indexed by its dates. Anything else stays as it is."""
    given: Any = table
    if type(given).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return table
    given = given.collect() if hasattr(given, "collect") else given
    converted: Any = given.to_pandas() if hasattr(given, "to_pandas") else given
    if isinstance(converted, pd.DataFrame):
        words = converted.select_dtypes(exclude=["number", "bool"])
        dated = [name for name in words if _holds_dates(words[name])]
        if dated or words.shape[1] == 1:  # or else its one column of labels, such as assets
            converted = converted.set_index((dated or list(words))[0])
        if dated:
            converted.index = pd.to_datetime(converted.index)
    return converted  # type: ignore[no-any-return]


def as_series(table: _Given) -> _Given:
    """Like `as_pandas`, but a table of dates and one column of values gives that column."""
    converted: Any = as_pandas(table)
    lone = (
        converted is not table and isinstance(converted, pd.DataFrame) and converted.shape[1] == 1
    )
    return converted.iloc[:, 0] if lone else converted  # type: ignore[no-any-return]


def _holds_dates(column: "pd.Series[Any]") -> bool:
    if pd.api.types.infer_dtype(column) == "string":
        return bool(column.str.match(r"\d{4}-\d\d-\d\d").all())
    return pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date")
