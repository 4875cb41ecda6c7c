"""The daily update: replay a stored run on its data files as they now stand."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from volgear.core.errors import DataError
from volgear.datafeeds import MarketData
from volgear.engine import Result
from volgear.reports.page.formats import printable
from volgear.reports.page.terminal import table_text
from volgear.reports.sections.performance import next_day_tables
from volgear.scenarios.config.scenario import Scenario
from volgear.scenarios.runs.folders import MANIFEST, check_writable, read_manifest, recover
from volgear.scenarios.runs.storage import load_run, store

_DATA_ROUNDING, _RUN_ROUNDING = 1e-13, 1e-8  # another machine's last digits may differ


class RestatementError(DataError):
    """The past of a stored run is no longer what it was."""


@dataclass(frozen=True, repr=False)
class Update:
    """What `update_run` did. It prints the next weights, trades and risk.

    Attributes:
        results: The run as it is now stored.
        new_days: How many rows were added.
        restated: The first change to the past that was accepted, if there was one.
    """

    results: dict[str, Result]
    new_days: int
    restated: str | None = None

    def __repr__(self) -> str:
        last = f"{next(iter(self.results.values())).dates[-1]:%Y-%m-%d}"
        lines = [f"Added {self.new_days:,} new day{'s' * (self.new_days != 1)}, up to {last}."]
        if self.restated is not None:
            lines.append(f"Accepted a restatement: {printable(self.restated)}.")
        elif not self.new_days:
            lines = [f"No new days: the data still ends on {last}. Nothing was changed."]
        risk, trades = next_day_tables(self.results)
        tables = [replace(trades, most_rows=len(trades.frame)), risk]
        return "\n\n".join(
            ["\n".join(lines), *map(table_text, tables), *filter(None, [printable(trades.note)])]
        )


def update_run(folder: str | os.PathLike[str], *, accept_restatement: bool = False) -> Update:
    """Read a stored run's data files again, and extend it. It then equals one unbroken run.

    The scenario is replayed as it was stored, which runs any Python file that it names.

    Raises:
        RestatementError: The past data has changed, or the past weights have. The run is left
            as it was, unless `accept_restatement` is true.
    """
    path = Path(folder)
    stored, record = load_run(path), read_manifest(path).get("scenario")
    if record is None:
        raise DataError(f"{path} was saved from Python, so it has no scenario to replay")
    recover(path)
    try:
        scenario, part = Scenario.from_record(record, path), record["part"]
    except (KeyError, TypeError) as error:
        raise DataError(f"{path / MANIFEST} is damaged: {error!r}") from error
    before = next(iter(stored.values())).data
    data = scenario.use_periods(before.periods_per_year)

    def accepted(change: str | None) -> str | None:
        if change is not None and not accept_restatement:
            raise RestatementError(
                f"the past has changed: {change}. The run is as it was. To rebuild it, give "
                "--accept-restatement (accept_restatement=True)"
            )
        return change

    restated = accepted(_data_change(before, data))
    new_days = int((data.dates > before.dates[-1]).sum())
    if not new_days and restated is None:
        return Update(stored, 0)
    check_writable(path, ["report.html"])
    report = scenario.report(part)
    changes = (_weight_change(name, old, report.results[name]) for name, old in stored.items())
    restated = restated or accepted(next(filter(None, changes), None))
    store(report, path, scenario.record(part, path))
    return Update(dict(report.results), new_days, restated)


def _data_change(before: MarketData, now: MarketData) -> str | None:
    past = now.returns.loc[: before.dates[-1]]
    change = _first_change(before.returns, past, _DATA_ROUNDING)
    days = before.dates.symmetric_difference(pd.DatetimeIndex(past.index))
    if len(days) and (change is None or days[0] < change[0]):
        return f"the row of {days[0]:%Y-%m-%d} is {'gone' if days[0] in before.dates else 'new'}"
    return change and f"the return of {change[1]}"


def _weight_change(name: str, before: Result, now: Result) -> str | None:
    def held(result: Result) -> pd.DataFrame:
        rows = result.weights.loc[: before.dates[-1]]
        return rows.reindex(index=before.data.dates, columns=now.weights.columns).fillna(0.0)

    cause = "a file that the scenario names has changed, or volgear has"
    if change := _first_change(held(before), held(now), _RUN_ROUNDING):
        return f"in {name!r}, the weight of {change[1]}, so {cause}"
    earned = (one.returns.loc[: before.dates[-1]].to_frame(name) for one in (before, now))
    change = _first_change(next(earned), next(earned), _RUN_ROUNDING / 1000)
    return change and f"the return of {change[1]}, so {cause}"


def _first_change(
    before: pd.DataFrame, now: pd.DataFrame, rounding: float
) -> tuple[pd.Timestamp, str] | None:
    before, now = before.align(now)
    old, new = before.to_numpy(), now.to_numpy()
    for row, column in np.argwhere(~np.isclose(old, new, 0, rounding, equal_nan=True))[:1]:
        was, stands = (
            f"{x:.10g}".replace("nan", "missing") for x in (old[row, column], new[row, column])
        )
        date = before.index[row]
        return date, f"{before.columns[column]!r} on {date:%Y-%m-%d} was {was}, and is now {stands}"
    return None
