"""Stored runs: results as Parquet, and a JSON manifest. Opening one runs no code."""

import io
import math
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from volgear.core.errors import DataError
from volgear.datafeeds import MarketData
from volgear.datafeeds.quality.finding import Finding, findings_table
from volgear.engine import Result
from volgear.engine.results.result import Results
from volgear.reports import Report, backtest_report
from volgear.reports.sections.context import datasets
from volgear.scenarios.runs.fingerprints import fingerprint
from volgear.scenarios.runs.folders import (
    MANIFEST,
    digest,
    read_listed,
    read_manifest,
    write_folder,
)

_PACKAGES = ("volgear", "numpy", "pandas", "scipy", "numba", "arch", "polars", "pyarrow")
_FRAMES = ("daily", "weights", "unscaled_weights", "benchmark_weights", "events")


def save_run(run: Report | Result | Mapping[str, Result], folder: str | os.PathLike[str]) -> Path:
    """Store results, or a study's report, in a folder. Gives the path of its `report.html`.

    The folder also gets every table as CSV, and what `load_run` needs. An earlier run there is
    replaced as a whole, or not at all. No file that volgear did not write is touched.
    """
    return store(run if isinstance(run, Report) else backtest_report(run), Path(folder), None)


def store(report: Report, folder: Path, scenario: Mapping[str, Any] | None) -> Path:
    """As `save_run`, with the scenario that `update_run` replays."""
    sets, frames = datasets(report.results), {}
    for number, data in enumerate(sets, 1):
        words = dict.fromkeys(data.metadata.columns[data.metadata.dtypes == "object"], "str")
        frames[f"data_{number}_returns"] = data.returns
        frames[f"data_{number}_metadata"] = data.metadata.astype(words)
        frames[f"data_{number}_remarks"] = findings_table(data.remarks)
    for number, result in enumerate(report.results.values(), 1):
        parts = {name: getattr(result, name) for name in _FRAMES}
        parts["ends"] = pd.DataFrame({"last": result.last_weights, "next": result.next_weights})
        frames |= {f"portfolio_{number}_{k}": part for k, part in parts.items() if part is not None}
    packed = {f"{name}.parquet": frame.to_parquet() for name, frame in frames.items()}
    # New results get a new name, so the old ones stay whole until the manifest is swapped.
    place = f"results/{digest(b''.join(packed.values()))[:12]}"
    facts = {
        "title": report.title,
        "seed": report.seed,
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
        "scenario": scenario,
        "results": place,
        "data": [_data_facts(data) for data in sets],
        "portfolios": [_result_facts(key, one, sets) for key, one in report.results.items()],
    }
    files = {f"{place}/{name}": content for name, content in packed.items()}
    write_folder(folder, files | report.files(), facts)
    return folder / "report.html"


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
    }


def _result_facts(key: str, result: Result, sets: list[MarketData]) -> dict[str, Any]:
    forecast = result.next_forecast_vol
    return {
        "key": key,
        "name": result.name,
        "data": sets.index(result.data) + 1,
        "settings": dict(result.settings),
        "next_date": f"{result.next_weights.name:%Y-%m-%d}",
        "next_forecast_vol": None if math.isnan(forecast) else forecast,
    }


def load_run(folder: str | os.PathLike[str]) -> dict[str, Result]:
    """The results of a stored run by name, as `compare` gives them."""
    path = Path(folder)
    manifest = read_manifest(path)

    def frame(name: str) -> pd.DataFrame:
        content = read_listed(path, manifest, f"{manifest['results']}/{name}.parquet")
        return pd.read_parquet(io.BytesIO(content))

    def data(number: int, facts: Mapping[str, Any]) -> MarketData:
        remarks = frame(f"data_{number}_remarks").itertuples(index=False)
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
        )

    def result(number: int, facts: Mapping[str, Any], sets: list[MarketData]) -> Result:
        daily, ends = frame(f"portfolio_{number}_daily"), frame(f"portfolio_{number}_ends")
        held = [name for name in _FRAMES[1:] if name != "benchmark_weights" or "benchmark" in daily]
        forecast = facts["next_forecast_vol"]
        return Result(
            name=facts["name"],
            daily=daily,
            last_weights=ends["last"].rename(daily.index[-1]),
            next_weights=ends["next"].rename(pd.Timestamp(facts["next_date"])),
            next_forecast_vol=math.nan if forecast is None else forecast,
            data=sets[facts["data"] - 1],
            settings=facts["settings"],
            **{name: frame(f"portfolio_{number}_{name}") for name in held},
        )

    try:
        if not manifest["portfolios"]:
            raise DataError(f"{path} holds no backtests, only a report and its tables as CSV")
        sets = [data(number, facts) for number, facts in enumerate(manifest["data"], 1)]
        portfolios = enumerate(manifest["portfolios"], 1)
        return Results({facts["key"]: result(number, facts, sets) for number, facts in portfolios})
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise DataError(f"{path / MANIFEST} is damaged: {error!r}") from error
