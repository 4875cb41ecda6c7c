"""Why an update stops with the run as it was, and the ways on."""

import numpy as np
import pandas as pd

from volgear.core.errors import DataError
from volgear.scenarios.runs.edits import REBUILD
from volgear.scenarios.runs.revisions import Revision

_ROUNDING = 1e-3  # a change in a return that the last digit of a price can explain


class RestatementError(DataError):
    """The past of a stored run is no longer what it was.

    >>> from pathlib import Path
    >>> import volgear as vg
    >>> text = '''
    ... [portfolios.fund]
    ... strategy = "TSMOM"
    ... gearing = { type = "ExAnte", target = 0.10 }
    ... '''
    >>> size = Path("fund.toml").write_text(text)
    >>> pages = vg.run_scenario("fund.toml", "runs/fund")
    >>> try:
    ...     update = vg.update_run("runs/fund")
    ... except vg.RestatementError as error:
    ...     print(f"Look at {error.asset} on {error.date}")

    Attributes:
        date, asset: Where the first change is.
    """

    date: pd.Timestamp | None = None
    asset: str | None = None


def refusal(revised: list[Revision], *, can_keep: bool) -> RestatementError:
    """Of a past that has been revised."""
    ways = ["To go on with the record kept, give --keep-record (keep_record=True)"] * can_keep
    if (largest := max(one.largest for one in revised)) < _ROUNDING and can_keep:
        ways.append(
            f"If it is only rounding, give --tolerance {2 * largest:.1g}. Under [update] in the "
            "scenario, that stands for later days too"
        )
    ways.append(f"{'Or' if can_keep else 'To go on,'} {REBUILD}")
    details = "; ".join(dict.fromkeys(one.detail for one in revised))
    error = RestatementError(
        f"the past has changed: {details}. The run is as it was. {'. '.join(ways)}"
    )
    return _placed(error, revised[0])


def too_short(ends: pd.Timestamp, last: pd.Timestamp, first: Revision) -> RestatementError:
    """Of data that ends before the run does."""
    cause = f"the data ends on {ends:%Y-%m-%d}, and the run on {last:%Y-%m-%d}"
    return _placed(RestatementError(f"{cause}. Nothing was changed. Fetch it again"), first)


def _placed(error: RestatementError, first: Revision) -> RestatementError:
    error.date, error.asset = first.date, first.asset
    return error


def check_moves(new: pd.DataFrame, most: float | None) -> None:
    """A bad price cannot be taken out of the record again."""
    if most is not None and len(found := np.argwhere((new.abs() > most).to_numpy())):
        (row, column), enough = found[0], np.ceil(100 * new.abs().max().max() + 1) / 100
        raise DataError(
            f"the return of {new.columns[column]!r} on {new.index[row]:%Y-%m-%d} is "
            f"{new.to_numpy()[row, column]:+.1%}, over max_move={most:g}. Nothing was stored. "
            f"Mend the data, or if it is true give --max-move {enough:g}"
        )
