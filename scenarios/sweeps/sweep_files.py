"""The `[sweep]` table of a scenario file."""

import copy
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from volgear.core.arguments import check_choice, check_count
from volgear.core.errors import SettingError, SimulationError
from volgear.engine import Portfolio
from volgear.reports import Report
from volgear.scenarios.config.documents import PlacedError
from volgear.scenarios.config.scenario import Scenario
from volgear.scenarios.jobs import Cluster
from volgear.scenarios.runs.folders import prepare
from volgear.scenarios.runs.manifest import SWEEP
from volgear.scenarios.runs.storage import store
from volgear.scenarios.sweeps.grids import combinations, position
from volgear.scenarios.sweeps.journal import Journal
from volgear.scenarios.sweeps.runner import run_grid, tell_failures

_GRID = ("sweep", "grid")


def sweep_file(
    path: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Cluster = None,
    fresh: bool = False,
) -> dict[Path, Report]:
    """Run a scenario file's sweep, and store its report. Gives it by its page's path."""
    scenario = Scenario.named(path)
    build = scenario.builder
    if "sweep" not in scenario.values:
        raise scenario.document.error((), "there is no [sweep] table: volgear init shows one")
    table = build.table(("sweep",), scenario.values["sweep"], ("portfolio", "grid", "workers"))
    name: Any = table.get(
        "portfolio", next(iter(scenario.tables)) if len(scenario.tables) == 1 else None
    )
    build.call(
        ("sweep",),
        _check,
        {"portfolio": name, "workers": table.get("workers", 1), "names": scenario.tables},
    )
    grid = dict(_flattened(build.table(_GRID, table.get("grid", {}))))

    def make(**settings: Any) -> Portfolio:
        return scenario.portfolio(name, _edited(scenario.tables[name], settings))

    _check_values(scenario, grid, make)
    out = scenario.folder("-sweep") if folder is None else Path(folder)
    prepare(out, SWEEP)
    count = table.get("workers") if workers is None else workers
    journal = Journal(out, fresh=fresh)
    found = run_grid(scenario.data, make, grid, journal, count, client, True, scenario.max_gap)
    if (errors := found.table["error"]).notna().all():
        journal.remove()
        raise SimulationError(f"every cell of the sweep failed. The first: {errors.iloc[0]}")
    tell_failures(found)
    report = found.report(f"Sweep of “{name}”")
    store(report, out)
    journal.remove()
    return {out / "report.html": report}


def _check(portfolio: object, workers: object, names: Mapping[str, Any]) -> None:
    check_choice("portfolio", portfolio, names)
    check_count("workers", workers)


def _flattened(table: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{within}{key}.")
        else:
            yield f"{within}{key}", value


def _edited(table: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    edited = copy.deepcopy(dict(table))
    for path in sorted(settings, key=lambda path: path.count(".")):
        _put(edited, "", path.split("."), copy.deepcopy(settings[path]))
    return edited


def _put(part: Any, name: str, path: list[str], value: object) -> Any:
    if not path:
        return value
    part = {"type": part} if isinstance(part, str) else part
    if isinstance(part, list):
        at = position(path[0], part, name)
        part[at] = _put(part[at], path[0], path[1:], value)
    elif isinstance(part, dict):
        part[path[0]] = _put(part.get(path[0], {}), path[0], path[1:], value)
    else:
        raise SettingError(f"{name} has no settings within it")
    return part


def _check_values(scenario: Scenario, grid: Mapping[str, Any], make: Any) -> None:
    """A value that works in no cell is a mistake. One that fails in some is only recorded."""
    cells = scenario.builder.call(_GRID, combinations, {"grid": grid})
    sound: set[tuple[str, str]] = set()
    errors: dict[tuple[str, str], SettingError] = {}
    for cell in cells:
        values = {(key, repr(value)) for key, value in cell.items()}
        try:
            if not values <= sound:
                make(**cell)
                sound |= values
        except SettingError as error:
            errors = dict.fromkeys(values, error) | errors
    if wrong := sorted(errors.keys() - sound):
        cause = errors[wrong[0]]
        text = cause.cause if isinstance(cause, PlacedError) else str(cause)
        key = next((key for key, _ in wrong if key.split(".")[-1] in text), wrong[0][0])
        given = scenario.values["sweep"]["grid"]
        raise scenario.document.error((*_GRID, *([key] if key in given else key.split("."))), text)
