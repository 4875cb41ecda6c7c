"""A scenario: data, portfolios, a study, a sweep and an output folder, from one TOML file."""

import inspect
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from volgear.analyzers.performance.episodes import episode_dates
from volgear.core.arguments import (
    check_choice,
    check_count,
    check_number,
    check_seed,
    check_type,
    suggest,
)
from volgear.core.errors import SettingError
from volgear.datafeeds import MarketData
from volgear.engine import Portfolio, Result, compare
from volgear.engine.portfolio import describe
from volgear.reports import Report, backtest_report
from volgear.riskmodels.coverage import MAX_GAP
from volgear.scenarios.config.builder import Builder, resolved
from volgear.scenarios.config.documents import Document, read_text
from volgear.scenarios.config.local_modules import source_digests
from volgear.scenarios.jobs import Cluster
from volgear.scenarios.runs import manifest
from volgear.scenarios.runs.folders import prepare
from volgear.scenarios.runs.storage import Sources, store
from volgear.scenarios.studies.registry import STUDIES

PORTFOLIOS, STUDY = "portfolios", "study"
_GIVEN = ("data", "seed", "client")  # the arguments of a study that are not its options
_KEYS = ("seed", "max_gap", "data", PORTFOLIOS, STUDY, "sweep", "update", "output")
TOLERANCE = 1e-5  # of a return: a price with six digits, or one that was rescaled and rounded


class Scenario:
    """A checked scenario. Its data is read when first asked for.

    Args:
        name: The file's name, for messages.
        text: The file's text.
        base: The folder that its paths are relative to.
        overrides: Tables from the command line, whose keys replace the file's.
    """

    def __init__(self, name: str, text: str, base: Path, overrides: Mapping[str, Any]) -> None:
        self.document, self.overrides = Document(name, text), dict(overrides)
        self.builder = build = Builder(self.document, base)
        self.values = values = build.table((), self.document.values, _KEYS)
        for key, table in overrides.items():
            own = build.table((key,), values.get(key, {}))
            values[key] = table if "source" in table and "type" in own else own | table
        counts: dict[str, Any] = {key: values[key] for key in ("seed", "max_gap") if key in values}
        self.seed, self.max_gap = build.call((), _counts, counts)
        output = build.arguments(("output",), _Output, values.get("output", {}))
        self._output = build.call(("output",), _Output, output)
        self.title = self._output.title
        policy = build.arguments(("update",), update_policy, values.get("update", {}))
        self.policy = build.call(("update",), update_policy, policy)
        self.tables = build.table((PORTFOLIOS,), values.get(PORTFOLIOS, {}))
        self.portfolios = {key: self.portfolio(key, table) for key, table in self.tables.items()}
        self.study: str | None = None
        if STUDY in values:
            options = build.table((STUDY,), values[STUDY])
            choice = {"name": "name", "value": options.pop("name", None), "choices": STUDIES}
            build.call((STUDY,), check_choice, choice)
            self.study = choice["value"]
            self._options = build.arguments((STUDY,), STUDIES[choice["value"]], options, _GIVEN)
        if not self.portfolios and self.study is None:
            raise self.document.error(
                (), "there is nothing to run: add [portfolios.NAME] or [study]"
            )

    @classmethod
    def named(
        cls, scenario: str | os.PathLike[str], data: Mapping[str, Any] | None = None
    ) -> "Scenario":
        """A built-in study or a file. `data` holds arguments of `load`, with absolute paths."""
        overrides = {"data": dict(data)} if data else {}
        if scenario in STUDIES:
            return cls(str(scenario), "", Path.cwd(), overrides | {STUDY: {"name": scenario}})
        path = Path(scenario)
        if not path.is_file():
            hint = (
                suggest(str(scenario), STUDIES) or f". The built-in ones are {', '.join(STUDIES)}"
            )
            raise SettingError(f"{str(scenario)!r} is neither a scenario file nor a study{hint}")
        return cls(path.name, read_text(path), path.absolute().parent, overrides)

    def portfolio(self, name: str, table: object) -> Portfolio:
        """The portfolio that a table describes."""
        place = (PORTFOLIOS, name)
        made: Portfolio = self.builder.call(
            place, Portfolio, self.builder.arguments(place, Portfolio, table)
        )
        return made

    @cached_property
    def data(self) -> MarketData:
        """The data, which is `sample_data()` unless the scenario names other."""
        data: MarketData = self.builder.value(
            ("data",), self.builder.table(("data",), self.values.get("data", {})), [MarketData]
        )
        return data

    def use_periods(self, periods_per_year: float) -> MarketData:
        """The data, with the periods a year of an earlier run, whatever its dates now suggest."""
        table = self.values.get("data", {})
        if "source" in table and "type" not in table:
            self.values["data"] = table | {"periods_per_year": periods_per_year}
        self.data = replace(self.data, periods_per_year=periods_per_year)
        return self.data

    def folder(self, suffix: str = "") -> Path:
        """Where the output goes, unless another folder is given."""
        written = self._output.folder or f"runs/{Path(self.document.name).stem}"
        return resolved(self.builder.base, written.rstrip("/\\") + suffix)

    def report(self, part: str, client: Cluster = None) -> Report:
        """Run the `PORTFOLIOS`, or the `STUDY`."""
        if part == PORTFOLIOS:
            return self.report_of(compare(self.data, self.portfolios, max_gap=self.max_gap))
        assert self.study is not None
        data = self.data if "data" in self.values else None
        given = {**self._options, "data": data, "seed": self.seed, "client": client}
        report: Report = self.builder.call((STUDY,), STUDIES[self.study], given)
        title = self.title if self.title and not self.portfolios else report.title
        return replace(report, title=title, workbook=self._output.workbook)

    def report_of(self, results: Mapping[str, Result]) -> Report:
        """The report of its portfolios' results."""
        output = self._output
        report = backtest_report(
            results,
            title=self.title or "Backtest",
            seed=self.seed,
            benchmark=output.benchmark,
            factors=output.factors,
            episodes=output.episodes,
        )
        return replace(report, workbook=output.workbook)

    def code(self) -> dict[str, str]:
        """The digest of each Python file that it names, or that those import."""
        files = (resolved(self.builder.base, path) for path in self.builder.paths)
        found = (source_digests(file) for file in files if file.suffix == ".py")
        return {name: digest for digests in found for name, digest in digests.items()}

    def sources(self, part: str, folder: Path) -> Sources:
        """What is stored beside its results."""
        return Sources(self._record(part, folder), self.builder.tables)

    def _record(self, part: str, folder: Path) -> dict[str, Any]:
        options = {}
        if self.study is not None and part == STUDY:
            known = inspect.signature(STUDIES[self.study]).parameters
            options = {key: self._options.get(key, one.default) for key, one in known.items()}
        return {
            "study_options": {k: describe(v) for k, v in options.items() if k not in _GIVEN},
            "max_gap": self.max_gap,
            "name": self.document.name,
            "text": self.document.text,
            "overrides": self.overrides,
            "code": self.code(),
            "part": part,
            "base": str(self.builder.base.resolve()),
            "folder": str(folder.resolve()),
            "paths": list(dict.fromkeys(self.builder.paths)),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any], folder: Path) -> "Scenario":
        """A stored run's scenario as its file now stands, or as it was stored if that has gone.

        The run may have been moved along with its files.
        """
        base = Path(record["base"])
        with suppress(ValueError):  # on another drive
            moved = folder.resolve() / os.path.relpath(base, record["folder"])
            whole = all(resolved(moved, path).exists() for path in record["paths"])
            if (whole and record["paths"]) or (moved / record["name"]).is_file():
                base = moved
        file = base / record["name"]
        text = read_text(file) if record["text"] and file.is_file() else record["text"]
        return cls(record["name"], text, base, record["overrides"])


def _counts(seed: int = 0, max_gap: int = MAX_GAP) -> tuple[int, int]:
    return check_seed(seed), check_count("max_gap", max_gap)


def update_policy(
    keep_record: bool = False,
    tolerance: float = TOLERANCE,
    max_age: int | None = None,
    max_move: float | None = None,
) -> dict[str, Any]:
    """The checked keys of `[update]`, which are arguments of `update_run`."""
    check_type("keep_record", keep_record, bool, "true")
    return {
        "keep_record": keep_record,
        "tolerance": check_number("tolerance", tolerance, high=0.05),
        "max_age": None if max_age is None else check_count("max_age", max_age, low=0),
        "max_move": None if max_move is None else check_number("max_move", max_move, positive=True),
    }


@dataclass(frozen=True)
class _Output:
    folder: str = ""
    title: str = ""
    workbook: bool = False
    benchmark: MarketData | None = None
    factors: MarketData | None = None
    episodes: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_type("folder", self.folder, str, '"runs/trend"')
        check_type("title", self.title, str, '"Trend at 10%"')
        check_type("workbook", self.workbook, bool, "true")
        episode_dates(self.episodes)
        for key in ("benchmark", "factors"):
            if (data := getattr(self, key)) is not None:
                check_type(key, data, MarketData, '{ source = "index.csv" }')


def run_scenario(
    scenario: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    data: Mapping[str, Any] | None = None,
    client: Cluster = None,
) -> dict[Path, Report]:
    """Run a built-in study or a scenario file, and store it. Gives each report by its page's path.

    A file with both portfolios and a study gives two reports; the study's is in a subfolder.
    An earlier run there is replaced. If it has had updates, it is kept in the subfolder `earlier`.

    >>> from pathlib import Path
    >>> import volgear as vg
    >>> text = '''
    ... [portfolios.fund]
    ... strategy = "TSMOM"
    ... gearing = { type = "ExAnte", target = 0.10 }
    ... '''
    >>> size = Path("fund.toml").write_text(text)
    >>> print([page.name for page in vg.run_scenario("fund.toml", "runs/fund")])
    ['report.html']

    Args:
        scenario: A study's name, or the path of a TOML file. The file may run Python code.
        folder: Where to store the run, in place of the scenario's own folder.
        data: Keys that replace those of the file's `[data]` table, such as `source`.
        client: A Dask client or scheduler address, for a study's independent jobs.
    """
    plan = Scenario.named(
        scenario, {key: _absolute(key, value) for key, value in (data or {}).items()}
    )
    top = plan.folder() if folder is None else Path(folder)
    folders = {PORTFOLIOS: top} if plan.portfolios else {}
    if plan.study is not None:
        folders = {STUDY: top / STUDY if folders else top} | folders
    for part, path in folders.items():
        prepare(path, manifest.STUDY if part == STUDY else manifest.RUN)
    reports = {part: plan.report(part, client) for part in folders}
    for part, path in folders.items():
        keep = part != STUDY and _is_a_record(path)
        if kept := store(reports[part], path, plan.sources(part, path), keep=keep):
            logging.getLogger("volgear").warning("The earlier run is kept in %s.", kept)
    return {path / "report.html": reports[part] for part, path in folders.items()}


def _is_a_record(folder: Path) -> bool:
    """Whether a run there has been updated, or is too old to say. Any other is only a backtest."""
    stored = (folder / manifest.MANIFEST).exists()
    return stored and bool(manifest.read_manifest(folder).get("updates", True))


def _absolute(key: str, value: Any) -> Any:
    if key in ("source", "metadata") and isinstance(value, list | tuple):
        return [_absolute(key, item) for item in value]
    if key in ("source", "metadata"):
        if not isinstance(value, str | os.PathLike):
            raise SettingError(f"{key} must be a path, so that the run can be updated from it")
        return str(Path(value).expanduser().absolute())
    return value


def write_template(path: Path) -> Path:
    """Write a commented scenario file that runs as it is, unless the file exists."""
    text = resources.files("volgear.scenarios.config").joinpath("template.toml").read_bytes()
    try:
        with path.open("xb") as file:
            file.write(text)
    except FileExistsError:
        raise SettingError(f"{path} exists already: give another name") from None
    except OSError as error:
        raise SettingError(f"cannot write {path}: {error.strerror}") from None
    return path
