"""Runs analyzers over several results, once each, and notes where a sample is too short."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from volgear import analyzers
from volgear.datafeeds.errors import ShortSampleError
from volgear.engine.result import Result, Series
from volgear.reports.blocks import Block, Table, Text


@dataclass(frozen=True)
class Gathered:
    """The rows that could be computed, and why the others could not."""

    frame: pd.DataFrame
    too_short: Mapping[str, str]

    def blocks(self, title: str, note: str = "", **options: Any) -> list[Block]:
        """The table, and a line for each reason that rows are missing from it."""
        table: list[Block] = [] if self.frame.empty else [Table(title, self.frame, note, **options)]
        names: dict[str, list[str]] = {}
        for name, reason in self.too_short.items():
            names.setdefault(reason, []).append(name)
        return table + [
            Text(f"{title}: the sample is too short for {'; '.join(which)}, since {reason}.")
            for reason, which in names.items()
        ]


def gather(
    cases: Mapping[Any, Any],
    analyze: Callable[[Any], "Series | pd.DataFrame"],
    names: tuple[str, ...] = ("portfolio",),
) -> Gathered:
    """One table from an analysis of each case. `names` are those of the keys' parts."""
    parts, too_short = {}, {}
    for key, case in cases.items():
        try:
            parts[key] = analyze(case)
        except ShortSampleError as error:
            too_short[", ".join(key) if isinstance(key, tuple) else key] = str(error)
    if not parts:
        return Gathered(pd.DataFrame(), too_short)
    frames = {key: part for key, part in parts.items() if isinstance(part, pd.DataFrame)}
    if frames:
        return Gathered(pd.concat(frames, names=list(names)), too_short)
    frame = pd.DataFrame([dict(part) for part in parts.values()], pd.Index(list(parts)))
    return Gathered(frame.rename_axis(list(names)), too_short)


class Evidence:
    """The statistics that both a report's opening sentences and its tables draw on."""

    def __init__(self, results: Mapping[str, Result], seed: int) -> None:
        self.results, self.seed = dict(results), seed
        self.geared = {name: one for name, one in results.items() if (one.target > 0).any()}

    @cached_property
    def performance(self) -> pd.DataFrame:
        table = analyzers.summary(self.results).rename_axis("portfolio")
        errors = gather(self.geared, lambda one: pd.Series({"all": analyzers.target_error(one)}))
        return table if errors.frame.empty else table.assign(target_error=errors.frame["all"])

    @cached_property
    def target_tests(self) -> Gathered:
        return gather(self.geared, lambda one: analyzers.target_vol_test(one, seed=self.seed))

    @cached_property
    def var_tests(self) -> Gathered:
        return var_tests(self.results, ("normal", "filtered"), seed=self.seed)


def var_tests(results: Mapping[str, Result], methods: tuple[str, ...], **options: Any) -> Gathered:
    """The backtest of each method on each result."""
    cases = {(name, method): (one, method) for name, one in results.items() for method in methods}
    return gather(
        cases, lambda case: analyzers.var_backtest(*case, **options), ("portfolio", "method")
    )
