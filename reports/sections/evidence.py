"""Runs analyzers over several results, once each, and notes where a sample cannot bear a test."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

from volgear import analyzers
from volgear.analyzers.risk import var_methods
from volgear.core.errors import DataError
from volgear.engine.results.result import Result, Series
from volgear.reports.page.blocks import Block, Table, Text, excuse

WINDOWS = (21, 63, 260)
_METHODS = ("normal", "filtered")
_DRAWS = 1000


@dataclass(frozen=True)
class Gathered:
    """The rows that could be computed, and why the others could not."""

    frame: pd.DataFrame
    left_out: Mapping[str, str]

    def blocks(self, title: str, note: str = "", **options: Any) -> list[Block]:
        """The table, and a line for each reason that rows are missing from it."""
        table: list[Block] = [] if self.frame.empty else [Table(title, self.frame, note, **options)]
        names: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            names.setdefault(reason, []).append(name)
        if not table and len(names) == 1:
            return [Text(f"{title}: {next(iter(names))}.")]
        return table + [
            Text(f"{title} for “{'”, “'.join(who)}”: {why}.") for why, who in names.items()
        ]


def gather(
    cases: Mapping[Any, Any],
    analyze: Callable[[Any], "Series | pd.DataFrame"],
    names: tuple[str, ...] = ("portfolio",),
) -> Gathered:
    """One table from an analysis of each case. `names` are those of the keys' parts."""
    parts, left_out = {}, {}
    for key, case in cases.items():
        try:
            parts[key] = analyze(case)
        except DataError as error:
            left_out[", ".join(key) if isinstance(key, tuple) else key] = excuse(error)
    if not parts:
        return Gathered(pd.DataFrame(), left_out)
    frames = {key: part for key, part in parts.items() if isinstance(part, pd.DataFrame)}
    if frames:
        return Gathered(pd.concat(frames, names=list(names)), left_out)
    frame = pd.DataFrame([dict(part) for part in parts.values()], pd.Index(list(parts)))
    return Gathered(frame.rename_axis(list(names)), left_out)


class Evidence:
    """The statistics that both a report's opening sentences and its tables draw on.

    Attributes:
        geared: The results that have a target.
        rivals: Sets of portfolios that are tested against each other. By default, all are.
    """

    def __init__(
        self, results: Mapping[str, Result], seed: int, rivals: Sequence[Sequence[str]] = ()
    ) -> None:
        self.results, self.seed = dict(results), seed
        self.geared = {name: one for name, one in results.items() if (one.target > 0).any()}
        self.active = {n: one for n, one in results.items() if one.benchmark_weights is not None}
        self.rivals = rivals or [list(results)]

    @cached_property
    def performance(self) -> pd.DataFrame:
        table = analyzers.summary(self.results).rename_axis("portfolio")
        losses = gather(self.geared, lambda one: pd.Series({"loss": analyzers.target_loss(one)}))
        if not losses.frame.empty:
            table["target_loss"] = losses.frame["loss"]
        errors = self.target_errors.frame
        return table.assign(target_error=errors["error_63"]) if "error_63" in errors else table

    @cached_property
    def target_errors(self) -> Gathered:
        def errors(result: Result) -> Series:
            rows = min(len(result.dates), int((result.target.ffill().bfill() > 0).sum()))
            windows = [window for window in WINDOWS if window <= rows] or WINDOWS[:1]
            return pd.Series({f"error_{n}": analyzers.target_error(result, n) for n in windows})

        return gather(self.geared, errors)

    @cached_property
    def target_tests(self) -> Gathered:
        return gather(self.geared, analyzers.target_vol_test)

    @cached_property
    def var_tests(self) -> Gathered:
        return self.by_method(analyzers.var_backtest)

    @cached_property
    def loss_tests(self) -> Gathered:
        """Only among portfolios with one strategy, since the loss also grows with fat tails."""
        alike: dict[tuple[int, str | None], list[str]] = {}
        for place, names in enumerate(self.rivals):
            for name in names:
                strategy = self.results[name].settings.get("strategy")
                alike.setdefault((place, strategy), []).append(name)
        losses = self.performance.get("target_loss", pd.Series(dtype=float))
        return self._leader_against_rest(-losses, analyzers.target_loss_test, alike.values())

    @cached_property
    def tightness_tests(self) -> Gathered:
        errors = self.performance.get("target_error", pd.Series(dtype=float))
        test = partial(analyzers.target_error_test, window=63, draws=_DRAWS, seed=self.seed)
        return self._leader_against_rest(-errors, test, self.rivals)

    @cached_property
    def sharpe_tests(self) -> Gathered:
        test = partial(analyzers.sharpe_test, draws=_DRAWS, seed=self.seed)
        return self._leader_against_rest(self.performance["sharpe"], test, self.rivals)

    def by_method(self, test: Callable[..., pd.DataFrame], **options: Any) -> Gathered:
        """A backtest of each result's normal and filtered forecasts of loss."""
        cases = {(n, m): (one, m) for n, one in self.results.items() for m in _METHODS}

        def run(case: tuple[Result, str]) -> pd.DataFrame:
            return test(*case, window=var_methods.WINDOWS.get(case[1]), seed=self.seed, **options)

        return gather(cases, run, ("portfolio", "method"))

    def _leader_against_rest(
        self, scores: Series, test: Callable[..., Series], sets: Iterable[Sequence[str]]
    ) -> Gathered:
        pairs = {}
        for names in sets:
            ranked = (
                scores.reindex(list(names))
                .dropna()
                .sort_values(ascending=False, kind="stable")
                .index
            )
            for other in ranked[1:]:
                pairs[ranked[0], other] = (self.results[ranked[0]], self.results[other])
        return gather(pairs, lambda pair: test(*pair), ("leader", "against"))
