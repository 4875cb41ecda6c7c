"""Stored runs: results as Parquet, and a JSON manifest. Opening one runs no code."""

import io
import json
import math
import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from volgear.core.errors import DataError
from volgear.datafeeds import MarketData
from volgear.datafeeds.quality.finding import Finding, findings_table
from volgear.engine import Result
from volgear.engine.results.result import Results
from volgear.engine.results.statement import Statement
from volgear.reports import Report, backtest_report
from volgear.reports.sections.context import datasets
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.runs.folders import write_folder
from volgear.scenarios.runs.manifest import damaged, digest, read_listed, read_manifest
from volgear.scenarios.runs.order_file import withdraw_orders

_PACKAGES = ("volgear", "numpy", "pandas", "scipy", "numba", "arch", "polars", "pyarrow")
_FRAMES = ("daily", "weights", "unscaled_weights", "benchmark_weights", "events")
_STATEMENT = tuple(Statement.__annotations__)


@dataclass(frozen=True)
class Sources:
    """What a scenario's run was made from, which an update compares with its files.

    Attributes:
        scenario: What `Scenario.from_record` needs.
        tables: The dated tables that it names, such as rates or weights.
        returns: The data's returns as last accepted, if they are not those that the record used.
        updates: How many updates have extended the run.
        new_days: How many rows the last of them added.
    """

    scenario: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    returns: pd.DataFrame | None = None
    updates: int = 0
    new_days: int = 1


def save_run(run: Report | Result | Mapping[str, Result], folder: str | os.PathLike[str]) -> Path:
    """Store results, or a study's report, in a folder. Gives the path of its `report.html`.

    The folder also gets every table as CSV, and what `load_run` needs. An earlier run there is
    replaced as a whole, or not at all, and only if it too was saved from Python. No file that
    volgear did not write is touched.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.save_run(result, "runs/trend").name)
    report.html
    """
    store(run if isinstance(run, Report) else backtest_report(run), Path(folder))
    return Path(folder) / "report.html"


def store(
    report: Report,
    folder: Path,
    sources: Sources | None = None,
    *,
    keep: bool = False,
    based_on: Mapping[str, Any] | None = None,
) -> Path | None:
    """As `save_run`, with what `update_run` needs. The rest is as for `write_folder`."""
    kept = write_folder(folder, *_packed(report, sources), keep=keep, based_on=based_on)
    withdraw_orders(folder)
    return kept


def _packed(report: Report, sources: Sources | None) -> tuple[dict[str, bytes], dict[str, Any]]:
    """A run's files by name, and the facts for its manifest."""
    sets, frames, texts = datasets(report.results), {}, {}
    if sources is not None:
        frames = {f"table_{n}": table for n, table in enumerate(sources.tables.values(), 1)}
        frames |= {} if sources.returns is None else {"accepted_returns": sources.returns}
    for number, data in enumerate(sets, 1):
        words = dict.fromkeys(data.metadata.columns[data.metadata.dtypes == "object"], "str")
        frames[f"data_{number}_returns"] = data.returns
        frames[f"data_{number}_metadata"] = data.metadata.astype(words).where(data.metadata.notna())
        frames[f"data_{number}_remarks"] = findings_table(data.remarks)
        frames |= {} if data.prices is None else {f"data_{number}_prices": data.prices}
        for field_number, table in enumerate(data.fields.values(), 1):
            frames[f"data_{number}_field_{field_number}"] = pd.DataFrame(table)
    for number, result in enumerate(report.results.values(), 1):
        parts = {name: getattr(result, name) for name in _FRAMES}
        parts |= vars(result.statement) if result.statement else {}
        parts["ends"] = pd.DataFrame({"last": result.last_weights, "next": result.next_weights})
        frames |= {f"portfolio_{number}_{k}": part for k, part in parts.items() if part is not None}
        if result.handover is not None:
            texts[f"portfolio_{number}_handover.json"] = json.dumps(result.handover).encode()
    results = {f"{name}.parquet": frame.to_parquet() for name, frame in frames.items()} | texts
    # New results get a new name, so the old ones stay whole until the manifest is swapped.
    place = f"results/{digest(b''.join(results.values()))[:12]}"
    facts = {
        "title": report.title,
        "seed": report.seed,
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
        "scenario": sources and sources.scenario,
        "tables": list(sources.tables) if sources else [],
        "updates": sources.updates if sources else 0,
        "new_days": sources.new_days if sources else 1,
        "results": place,
        "data": [_data_facts(data) for data in sets],
        "portfolios": [_result_facts(key, one, sets) for key, one in report.results.items()],
    }
    files = {f"{place}/{name}": content for name, content in results.items()}
    return files | report.files(), facts


def _data_facts(data: MarketData) -> dict[str, Any]:
    return {
        "fingerprint": fingerprint(data),
        "source": data.source,
        "periods_per_year": float(data.periods_per_year),
        "excess": list(data.excess),
        "first_prices": {asset: f"{date:%Y-%m-%d}" for asset, date in data.first_prices.items()},
        "notes": list(data.notes),
        "simulated": data.simulated,
        "calendars": dict(data.calendars),
        "prices": data.prices is not None,
        "fields": [[name, table.ndim] for name, table in data.fields.items()],
    }


def _result_facts(key: str, result: Result, sets: list[MarketData]) -> dict[str, Any]:
    forecast = result.next_forecast_vol
    return {
        "key": key,
        "name": result.name,
        "data": sets.index(result.data) + 1,
        "settings": dict(result.settings),
        "next_date": f"{result.next_weights.name:%Y-%m-%d}",
        "account": result.statement is not None,
        "next_forecast_vol": None if math.isnan(forecast) else forecast,
    }


def load_run(folder: str | os.PathLike[str]) -> dict[str, Result]:
    """The results of a stored run by name, as `compare` gives them.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> page = vg.save_run(result, "runs/trend")
    >>> print(list(vg.load_run("runs/trend")))
    ['TSMOM']
    """
    return results_in(Path(folder), read_manifest(Path(folder)))


def _frame(path: Path, manifest: Mapping[str, Any], name: str) -> pd.DataFrame:
    content = read_listed(path, manifest, f"{manifest['results']}/{name}.parquet")
    return pd.read_parquet(io.BytesIO(content))


def sources_in(path: Path, manifest: Mapping[str, Any]) -> Sources:
    """Format 1 kept only the scenario."""
    frame, names = partial(_frame, path, manifest), manifest.get("tables", ())
    tables = {name: frame(f"table_{number}") for number, name in enumerate(names, 1)}
    revised = f"{manifest['results']}/accepted_returns.parquet" in manifest["files"]
    returns = frame("accepted_returns") if revised else None
    return Sources(manifest["scenario"], tables, returns, manifest.get("updates", 0))


def results_in(path: Path, manifest: Mapping[str, Any]) -> dict[str, Result]:
    """Format 2 brought handovers and calendars, 3 prices and fields, and 4 accounts."""
    frame = partial(_frame, path, manifest)

    def handover(number: int) -> Any:
        name = f"{manifest['results']}/portfolio_{number}_handover.json"
        return json.loads(read_listed(path, manifest, name)) if name in manifest["files"] else None

    def data(number: int, facts: Mapping[str, Any]) -> MarketData:
        remarks = frame(f"data_{number}_remarks").itertuples(index=False)
        fields: dict[str, Any] = {}
        for place, (name, dimensions) in enumerate(facts.get("fields", ()), 1):
            table = frame(f"data_{number}_field_{place}")
            fields[name] = table if dimensions == 2 else table.iloc[:, 0]
        return MarketData(
            frame(f"data_{number}_returns"),
            facts["periods_per_year"],
            tuple(facts["excess"]),
            {asset: pd.Timestamp(date) for asset, date in facts["first_prices"].items()},
            frame(f"data_{number}_metadata"),
            facts["source"],
            tuple(facts["notes"]),
            facts["simulated"],
            tuple(Finding(k, a, None if pd.isna(d) else d, text) for k, a, d, text in remarks),
            facts.get("calendars", {}),
            frame(f"data_{number}_prices") if facts.get("prices") else None,
            fields,
        )

    def result(number: int, facts: Mapping[str, Any], sets: list[MarketData]) -> Result:
        daily, ends = frame(f"portfolio_{number}_daily"), frame(f"portfolio_{number}_ends")
        held = [name for name in _FRAMES[1:] if name != "benchmark_weights" or "benchmark" in daily]
        forecast, tables = facts["next_forecast_vol"], _STATEMENT if facts.get("account") else ()
        account = {name: frame(f"portfolio_{number}_{name}") for name in tables}
        return Result(
            name=facts["name"],
            daily=daily,
            last_weights=ends["last"].rename(daily.index[-1]),
            next_weights=ends["next"].rename(pd.Timestamp(facts["next_date"])),
            next_forecast_vol=math.nan if forecast is None else forecast,
            data=sets[facts["data"] - 1],
            settings=facts["settings"],
            handover=handover(number),
            statement=Statement(**account) if account else None,
            **{name: frame(f"portfolio_{number}_{name}") for name in held},
        )

    try:
        if not manifest["portfolios"]:
            raise DataError(f"{path} holds no backtests, only a report and its tables as CSV")
        sets = [data(number, facts) for number, facts in enumerate(manifest["data"], 1)]
        portfolios = enumerate(manifest["portfolios"], 1)
        return Results({facts["key"]: result(number, facts, sets) for number, facts in portfolios})
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise damaged(path) from error
