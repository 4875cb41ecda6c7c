"""One thing that looks wrong in the data, or that the reader did to it."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from volgear.core.tables import TEXT


class Finding(NamedTuple):
    """A warning about data. `asset` is empty, and `date` is None, where it concerns them all."""

    kind: str
    asset: str
    date: pd.Timestamp | None
    detail: str


def findings_table(found: Iterable[Finding]) -> pd.DataFrame:
    """A frame with the columns kind, asset, date and detail."""
    table = pd.DataFrame(list(found), columns=list(Finding._fields))
    return table.astype({"kind": TEXT, "asset": TEXT, "date": "datetime64[us]", "detail": TEXT})


def count(number: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
