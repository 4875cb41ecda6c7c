"""Sweeps: one portfolio over a grid of settings."""

import json
import logging
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.inference.overfitting import BLOCKS
from volgear.core.arguments import check_count, check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.datafeeds import MarketData
from volgear.engine import Portfolio
from volgear.engine.portfolio import describe
from volgear.reports import Report
from volgear.reports.page.formats import printable
from volgear.reports.sweeps import sweep_report
from volgear.riskmodels.coverage import MAX_GAP
from volgear.scenarios.jobs import Cluster, Workers
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.sweeps import cells
from volgear.scenarios.sweeps.grids import Grid, cell_maker, combinations

_LOG = logging.getLogger("volgear")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` found.

    Attributes:
        table: A row for each cell: its settings, the figures of `summary`, its `target_error`,
            how many fits fell back (`fallbacks`), and the `error` that stopped it, if one did.
        settings: The names of the columns that hold settings.
        start: The first date on which all cells are scored.
        data: The market data.
        moments: For the guards against overfitting: each cell's count, sum and sum of squares of
            excess returns, in 16 blocks of days.
    """

    table: pd.DataFrame
    settings: tuple[str, ...]
    start: pd.Timestamp
    data: MarketData
    moments: Floats

    def report(self, title: str = "Sweep") -> Report:
        """The best cells, heat maps, and the guards against overfitting."""
        return sweep_report(self.table, self.settings, self.moments, self.data, self.start, title)

    def __repr__(self) -> str:
        failed = self.table["error"].count()
        return f"Sweep({len(self.table):,} cells, {failed:,} failed, from {self.start:%Y-%m-%d})"


def sweep(
    data: MarketData,
    portfolio: Portfolio | Callable[..., Portfolio],
    grid: Grid,
    *,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Cluster = None,
    progress: bool = True,
    max_gap: int = MAX_GAP,
) -> Sweep:
    """Run every combination of some settings. As in `compare`, all are scored on common dates.

    A cell that fails is recorded with its error, and the rest go on.

    Args:
        data: What `load` returns.
        portfolio: The portfolio to vary, or a function from the grid's keys to a portfolio.
        grid: Lists of values, by paths such as "buffer", "strategy.lookback" or "gearing.risk".
        folder: Where finished cells are kept, so that an interrupted sweep can resume. They are
            used only for the same data, settings and version of volgear.
        workers: Processes on this machine. By default one for each core, unless the sweep is so
            small that starting them would take longer.
        client: A Dask client or scheduler address, to run on instead.
        progress, max_gap: As for `backtest`.
    """
    check_type("data", data, MarketData, "load(path_or_table, kind=...)")
    check_count("max_gap", max_gap)
    settings = combinations(grid)
    portfolios, found = _portfolios(cell_maker(portfolio), settings)
    key = fingerprint(data, portfolios, max_gap, metadata.version("volgear")) if folder else ""
    journal = _Journal(Path(folder) / f"cells-{key[:16]}.jsonl" if folder else None)
    if workers is None and len(portfolios) * data.returns.size <= 10_000_000:
        workers = 1
    pool = Workers(data, client, workers)

    def run(work: Callable[..., Any], todo: Mapping[int, Portfolio], label: str, *more: Any) -> Any:
        jobs = {i: (batch, max_gap, *more) for i, batch in enumerate(cells.batches(todo, data))}
        return (answer for _, answer in pool.run(work, jobs, label, progress))

    found |= journal.finished
    todo = {number: one for number, one in portfolios.items() if number not in found}
    with pool:
        start = journal.start or max(
            run(cells.latest_start, portfolios, "Warm-up"), default=data.dates[0]
        )
        for answers in run(cells.summaries, todo, "Sweep", start):
            journal.add(start, answers)
            found |= answers
    return _assemble(settings, [found[number] for number in range(len(settings))], start, data)


def _portfolios(
    make: Callable[..., Portfolio], settings: list[dict[str, Any]]
) -> tuple[dict[int, Portfolio], dict[int, cells.Cell]]:
    made, errors = {}, {}
    for number, cell in enumerate(settings):
        try:
            portfolio = make(**cell)
            check_type("what the function gave", portfolio, Portfolio, "Portfolio(TSMOM(), ...)")
            made[number] = portfolio
        except Exception as error:  # recorded in the table
            errors[number] = error
    # A setting that only some cells have is no slip, and one that none has is.
    if not made:
        raise next(iter(errors.values()))
    return made, {number: cells.failure(error) for number, error in errors.items()}


def _assemble(
    settings: list[dict[str, Any]], found: list[cells.Cell], start: pd.Timestamp, data: MarketData
) -> Sweep:
    def plain(value: object) -> object:
        return value if isinstance(value, Real | str) else describe(value)

    chosen = pd.DataFrame([{key: plain(value) for key, value in one.items()} for one in settings])
    figures = pd.DataFrame([cell.get("figures", {}) for cell in found], chosen.index, dtype=float)
    figures["error"] = pd.Series([cell.get("error") for cell in found], dtype="str")
    chosen = chosen.rename(columns={key: f"{key}_setting" for key in chosen if key in figures})
    moments = np.array([cell.get("moments", np.full((BLOCKS, 3), np.nan)) for cell in found])
    table = pd.concat([chosen, figures], axis=1).rename_axis("cell")
    if failed := int(table["error"].count()):
        first = table["error"].dropna().iloc[0]
        _LOG.warning("%d of %d cells failed. The first: %s", failed, len(table), printable(first))
    return Sweep(table, tuple(chosen.columns), start, data, moments)


class _Journal:
    """Finished cells, a line for each batch. A line that a kill cut short is ignored."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.start: pd.Timestamp | None = None
        self.finished: dict[int, cells.Cell] = {}
        if path is None:
            return
        self._append("")  # fail now, not after the first batch
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                entry = json.loads(line)
                self.start = pd.Timestamp(entry["start"])
                self.finished |= {int(number): cell for number, cell in entry["cells"].items()}
        if self.finished:
            _LOG.warning("Resuming from %d finished cells.", len(self.finished))
        elif len(list(path.parent.glob("cells-*.jsonl"))) > 1:
            _LOG.warning("The data or settings differ from the earlier sweep's: starting afresh.")

    def add(self, start: pd.Timestamp, answers: Mapping[int, cells.Cell]) -> None:
        # Failures are tried again: their cause may have been mended.
        sound = {number: cell for number, cell in answers.items() if "error" not in cell}
        if sound:
            self._append("\n" + json.dumps({"start": f"{start:%Y-%m-%d}", "cells": sound}))

    def _append(self, text: str) -> None:
        if self._path is not None:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("a", encoding="ascii") as file:
                    file.write(text)
            except OSError as error:
                raise SettingError(f"cannot write {self._path}: {error.strerror}") from error
