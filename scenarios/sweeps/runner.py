"""Sweeps: one portfolio over a grid of settings."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.inference.overfitting import BLOCKS
from volgear.core.arguments import check_count, check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SimulationError
from volgear.core.tables import TEXT
from volgear.datafeeds import MarketData
from volgear.engine import Portfolio
from volgear.engine.portfolio import describe
from volgear.reports import Report
from volgear.reports.page.formats import printable
from volgear.reports.sweeps import sweep_report
from volgear.riskmodels.coverage import MAX_GAP
from volgear.scenarios.clusters import LostWorkersError
from volgear.scenarios.jobs import Cluster, Workers
from volgear.scenarios.sweeps import cells
from volgear.scenarios.sweeps.grids import Grid, cell_maker, combinations
from volgear.scenarios.sweeps.journal import Journal

_LOG = logging.getLogger("volgear")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` found.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
    >>> found = vg.sweep(data, trend, {"strategy.lookback": [65, 130, 260]})
    >>> print(found.settings, len(found.table))
    ('strategy.lookback',) 3

    Attributes:
        table: A row for each cell: its settings, the figures of `summary`, its `target_loss` and
            `target_error`, how many fits fell back (`fallbacks`), and any `error` that stopped it.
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


class UnfinishedSweepError(SimulationError):
    """A sweep lost its workers. In `finished`, the cells left have the error "not run"."""

    finished: Sweep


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
    fresh: bool = False,
) -> Sweep:
    """Run every combination of some settings. As in `compare`, all are scored on common dates.

    A cell that fails is recorded with its error, and the rest go on.

    Source: Bailey, Borwein, López de Prado and Zhu (2017), for its report's probability of
    overfitting.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10))
    >>> found = vg.sweep(data, trend, {"strategy.lookback": [65, 130, 260]})
    >>> print(found.table["turnover"].round().tolist())
    [98.0, 64.0, 48.0]

    Args:
        data: What `load` returns.
        portfolio: The portfolio to vary, or a function from the grid's keys to a portfolio.
        grid: Lists of values, by paths such as "buffer", "strategy.lookback" or "gearing.risk".
        folder: Where finished cells are kept until the end, so that an interrupted sweep can
            resume. They are used only for the same data, settings, code and libraries.
        workers: Processes on this machine. By default one for each core, unless the sweep is so
            small that starting them would take longer.
        client: A Dask client or scheduler address, to run on instead.
        progress, max_gap: As for `backtest`.
        fresh: Run every cell, even if `folder` holds finished ones.
    """
    journal = Journal(None if folder is None or folder == "" else Path(folder), fresh=fresh)
    found = run_grid(data, portfolio, grid, journal, workers, client, progress, max_gap)
    tell_failures(found)
    journal.remove()
    return found


def run_grid(
    data: MarketData,
    portfolio: Portfolio | Callable[..., Portfolio],
    grid: Grid,
    journal: Journal,
    workers: int | None,
    client: Cluster,
    progress: bool,
    max_gap: int,
) -> Sweep:
    """The work of `sweep`. The journal stays until the caller has put the answer somewhere safe."""
    check_type("data", data, MarketData, "load(path_or_table, kind=...)")
    check_count("max_gap", max_gap)
    settings = combinations(grid)
    portfolios, found = _portfolios(cell_maker(portfolio), settings)
    if workers is None and len(portfolios) * data.returns.size <= 10_000_000:
        workers = 1
    pool = Workers(data, client, workers)

    def run(work: Callable[..., Any], todo: Mapping[int, Portfolio], label: str, *more: Any) -> Any:
        jobs = {i: (batch, max_gap, *more) for i, batch in enumerate(cells.batches(todo, data))}
        return (answer for _, answer in pool.run(work, jobs, label, progress))

    start, finished = journal.open(data, portfolios, max_gap)
    found |= finished
    todo = {number: one for number, one in portfolios.items() if number not in found}
    try:
        with pool:
            start = start or max(run(cells.latest_start, portfolios, "Warm-up"))
            for answers in run(cells.summaries, todo, "Sweep", start):
                journal.add(start, answers)
                found |= answers
    except LostWorkersError as error:
        count = sum("error" not in cell for cell in found.values())
        kept = (
            f"are kept in {journal.path.parent}: run the sweep again to resume"
            if journal.path
            else "are in this error's `finished`"
        )
        tally = f". The {count:,} finished cells of {len(settings):,} {kept}" if count else ""
        stopped = UnfinishedSweepError(f"{error}{tally}")
        stopped.finished = _assemble(settings, found, start or data.dates[0], data)
        raise stopped from error
    return _assemble(settings, found, start, data)


def tell_failures(found: Sweep) -> None:
    """Say so if any cells failed."""
    if len(errors := found.table["error"].dropna()):
        first = printable(errors.iloc[0])
        _LOG.warning("%d of %d cells failed. The first: %s", len(errors), len(found.table), first)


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
    settings: list[dict[str, Any]],
    known: Mapping[int, cells.Cell],
    start: pd.Timestamp,
    data: MarketData,
) -> Sweep:
    def plain(value: object) -> object:
        return value if isinstance(value, Real | str) else describe(value)

    found = [known.get(number, {"error": "not run"}) for number in range(len(settings))]
    chosen = pd.DataFrame([{key: plain(value) for key, value in one.items()} for one in settings])
    figures = pd.DataFrame([cell.get("figures", {}) for cell in found], chosen.index, dtype=float)
    figures["error"] = pd.Series([cell.get("error") for cell in found], dtype=TEXT)
    chosen = chosen.rename(columns={key: f"{key}_setting" for key in chosen if key in figures})
    moments = np.array([cell.get("moments", np.full((BLOCKS, 3), np.nan)) for cell in found])
    table = pd.concat([chosen, figures], axis=1).rename_axis("cell")
    return Sweep(table, tuple(chosen.columns), start, data, moments)
