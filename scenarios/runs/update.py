"""The daily update: extend a stored run from the positions that it holds."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from volgear.core.errors import DataError, SettingError
from volgear.core.events import Event, event_table
from volgear.datafeeds.holdings import Holdings
from volgear.engine import Result
from volgear.engine.results.result import Results
from volgear.engine.resumption import Inputs, Resumed, resume
from volgear.reports import Report
from volgear.scenarios.config.scenario import PORTFOLIOS, Scenario, update_policy
from volgear.scenarios.runs.briefing import Update
from volgear.scenarios.runs.edits import check_extendable, edits
from volgear.scenarios.runs.folders import prepare, recover
from volgear.scenarios.runs.manifest import FORMAT, MANIFEST, damaged, kind_of, read_manifest
from volgear.scenarios.runs.order_file import Broker, withdraw_orders, write_orders
from volgear.scenarios.runs.refusals import check_moves, refusal, too_short
from volgear.scenarios.runs.revisions import Restated, Revision, revised_tables, revision
from volgear.scenarios.runs.storage import Sources, results_in, sources_in, store


def update_run(
    folder: str | os.PathLike[str],
    *,
    accept_restatement: bool = False,
    keep_record: bool | None = None,
    tolerance: float | None = None,
    max_age: int | None = None,
    rebuild: bool = False,
    max_move: float | None = None,
    positions: "Holdings | None" = None,
    equity: float | None = None,
    portfolio: str | None = None,
    skip: str | Iterable[str] = (),
    now: bool = False,
) -> Update:
    """Read a stored run's scenario and data files again, and add the new days to its record.

    No stored row changes, and the first new day books the trade that was shown for it. An edit to
    the scenario, a new market or a dropped one takes effect from the next decision. Any Python
    file that the scenario names is run, even if there are no new days. The scenario's `[update]`
    table gives the defaults of `keep_record`, `tolerance`, `max_age` and `max_move`.

    If a portfolio has an account, its `next_orders` go to `orders.csv` in the folder. After an
    error, or with data that is too old, there is no such file.

    >>> from pathlib import Path
    >>> import volgear as vg
    >>> text = '''
    ... [portfolios.fund]
    ... strategy = "TSMOM"
    ... gearing = { type = "ExAnte", target = 0.10 }
    ... '''
    >>> size = Path("fund.toml").write_text(text)
    >>> pages = vg.run_scenario("fund.toml", "runs/fund")
    >>> print(vg.update_run("runs/fund").new_days)  # the data has not grown
    0

    Args:
        folder: What `run_scenario` wrote.
        accept_restatement: If past data has been revised, rebuild.
        keep_record: If past data has been revised, keep the record, and decide on the revised data.
        tolerance: The largest change in a past return that is only rounding. By default 0.00001.
        max_age: The calendar days after which the `status` is "too_old".
        rebuild: Compute the whole run afresh. The earlier one is kept in the subfolder `earlier`.
        max_move: A new return larger than this, up or down, stops the update before it is stored.
        positions, equity, skip, now: As for `next_orders`, where the first is `held`. They change
            the orders, and never the record.
        portfolio: The one that they are for, if several have accounts.

    Raises:
        RestatementError: Past data has been revised. The run is left as it was.
    """
    if keep_record and (rebuild or accept_restatement):
        raise SettingError("a run cannot both keep its record and be rebuilt: give only one")
    if (Path(folder) / MANIFEST).is_file():
        withdraw_orders(Path(folder))
    broker = Broker(positions, equity, portfolio, skip, now)
    run = _Run(Path(folder), broker)
    given = {"keep_record": keep_record, "tolerance": tolerance}
    given |= {"max_age": max_age, "max_move": max_move}
    chosen = {key: value for key, value in given.items() if value is not None}
    policy = update_policy(**run.scenario.policy | chosen)
    portfolios = run.scenario.portfolios.items() if run.part == PORTFOLIOS else ()
    broker.check([name for name, one in portfolios if one.account])
    update = run.rebuilt(None) if rebuild else run.extended(policy, accept_restatement)
    limits = {name: one.limits for name, one in portfolios if one.limits and name in update.results}
    update = replace(update, limits=limits, max_age=policy["max_age"])
    if update.status == "too_old":
        return update
    orders = broker.orders(update.results, update.new_days or run.manifest.get("new_days", 1))
    file = write_orders(run.path, orders, update.last_date)
    notes = (*update.notes, *broker.remarks())
    return replace(update, notes=notes, orders=orders, orders_file=file)


class _Run:
    """A stored run, and its scenario as it now stands."""

    def __init__(self, path: Path, broker: Broker) -> None:
        recover(path)
        self.path, self.manifest, self.broker = path, read_manifest(path), broker
        if (record := self.manifest.get("scenario")) is None:
            raise DataError(f"{path} holds {kind_of(self.manifest)}, with no scenario to update")
        try:
            if not self.manifest["portfolios"]:
                raise DataError(f"{path} holds no backtests to update: run its study again")
            self.record, self.part = record, record["part"]
            self.next_date = pd.Timestamp(self.manifest["portfolios"][0]["next_date"])
            self.scenario = Scenario.from_record(record, path)
        except (KeyError, TypeError) as error:
            raise damaged(path) from error

    def rebuilt(self, restated: str | None) -> Update:
        """The scenario's run from its first day."""
        prepare(self.path, kind_of(self.manifest))
        report = self.scenario.report(self.part)
        sources = replace(self.scenario.sources(self.part, self.path), updates=1)
        kept = self._write(report, sources, keep=True)
        notes = [f"Accepted a restatement: {restated}."] if restated else []
        notes.append(f"The run was rebuilt from its first day. The earlier one is kept in {kept}.")
        notes.append("What is shown as held is the new backtest's: trade from your own positions.")
        first = next(iter(report.results.values()))
        dates = first.dates
        if pd.Timestamp(str(first.next_weights.name)) < self.next_date:
            notes.append(f"It ends on {dates[-1]:%Y-%m-%d}, before the earlier run did.")
        new_days = int((dates >= self.next_date).sum())
        return Update(dict(report.results), new_days, restated, tuple(notes), kept=kept)

    def extended(self, policy: Mapping[str, Any], or_rebuild: bool) -> Update:
        """The stored rows, and the new days after them."""
        tolerance, keep_record = policy["tolerance"], policy["keep_record"]
        stored, sources = results_in(self.path, self.manifest), sources_in(self.path, self.manifest)
        scenario, recorded = self.scenario, next(iter(stored.values())).data
        if self.part == PORTFOLIOS:
            check_extendable(stored, scenario)
        data = scenario.use_periods(recorded.periods_per_year)
        accepted = recorded.returns if sources.returns is None else sources.returns
        now, tables = Restated(recorded, accepted, data, tolerance), scenario.builder.tables
        revised = [now.revision] if now.revision else []
        revised += revised_tables(sources.tables, tables, recorded.dates[-1], tolerance)
        if revised and or_rebuild:
            return self.rebuilt(revised[0].detail)
        if data.dates[-1] < recorded.dates[-1] and now.revision:
            raise too_short(data.dates[-1], recorded.dates[-1], now.revision)
        if revised and not (keep_record and self.part == PORTFOLIOS):
            raise refusal(revised, can_keep=self.part == PORTFOLIOS)
        changes = [*self._changes(now), *_revision_events(revised, now, stored)]
        if not now.new_days:
            waiting = (f"From the next decision, once there is a new day: {c[3]}." for c in changes)
            stale = ["The trades below were decided before that revision."] * bool(revised)
            return Update(stored, 0, notes=(*dict.fromkeys(waiting), *stale, *self._remarks()))
        check_moves(now.returns.iloc[-now.new_days :], policy["max_move"])
        prepare(self.path, kind_of(self.manifest))
        if self.part != PORTFOLIOS:
            return self._study_again(stored, now.new_days, or_rebuild)

        inputs = now.inputs()
        resumed = resume(stored, scenario.portfolios, inputs, scenario.max_gap)
        last = recorded.dates[-1]
        late = any(
            not old[:last].equals(tables.get(k, old)[:last]) for k, old in sources.tables.items()
        )
        changes += self._unexplained(resumed, inputs, explained=bool(changes) or late)
        first = inputs.data.dates[len(recorded.dates)]
        results = Results(
            {name: _noted(one.result, first, changes) for name, one in resumed.items()}
        )
        returns = None if now.returns.equals(inputs.recorded.returns) else now.returns
        sources = replace(
            scenario.sources(self.part, self.path),
            returns=returns,
            updates=sources.updates + 1,
            new_days=now.new_days,
        )
        self._write(scenario.report_of(results), sources)
        notes = dict.fromkeys(f"From {first:%Y-%m-%d}: {change[3]}." for change in changes)
        restated = revised[0].detail if revised else None
        return Update(results, now.new_days, restated, (*notes, *self._remarks()))

    def _changes(self, now: Restated) -> Iterator["_Change"]:
        for name, detail in edits(self.record, self.scenario):
            yield name, "scenario_edited", None, detail
        for asset in now.added:
            yield None, "market_added", asset, f"{asset!r} is a new market"
        for asset in now.dropped:
            detail = f"{asset!r} has left the data, so any position is sold at its last price"
            yield None, "market_dropped", asset, detail

    def _remarks(self) -> list[str]:
        file = self.scenario.builder.base / self.record["name"]
        gone = self.record["text"] and not file.is_file()
        remark = f"{file} is not there, so the stored scenario was used. Put it back to edit it."
        return [remark] if gone else []

    def _unexplained(
        self, resumed: Mapping[str, Resumed], inputs: Inputs, *, explained: bool
    ) -> Iterator["_Change"]:
        """Where the record is not what today's code makes of it, though no file shows why."""
        stored_by = self.manifest["volgear_format"], self.manifest["versions"]["volgear"]
        for name, one in resumed.items():
            if stored_by != (FORMAT, metadata.version("volgear")):
                if one.departs is not None:
                    detail = (
                        f"volgear's method has changed since {name!r} was stored, and would "
                        f"give other numbers from {one.departs:%Y-%m-%d}. The stored rows stand, "
                        "and new ones use the new method (see the manual on upgrading)"
                    )
                    yield name, "method_changed", None, detail
            elif not (one.decides_alike or explained or inputs.dropped):
                detail = (
                    f"{name!r} no longer makes its last decision from the same data: a file that "
                    "its code reads or a library has changed, or its draws are not seeded"
                )
                yield name, "scenario_edited", None, detail

    def _study_again(self, stored: Mapping[str, Result], new_days: int, or_rebuild: bool) -> Update:
        """A study makes its own portfolios, so it is run again, and must repeat its stored rows."""
        report = self.scenario.report(self.part)
        for name, old in stored.items():
            new = report.results.get(name)
            held = old.weights.assign(**{"(return)": old.returns})
            again = held * 0 if new is None else new.weights.assign(**{"(return)": new.returns})
            held, again = held.align(again.loc[: old.dates[-1]], fill_value=0.0)
            if found := revision(f"in {name!r}, the figure for", held, again, 1e-8):
                if or_rebuild:
                    return self.rebuilt(found.detail)
                cause = f"{found.detail}, so the study's settings or volgear have changed"
                raise refusal([replace(found, detail=cause)], can_keep=False)
        self._write(report, self.scenario.sources(self.part, self.path))
        return Update(dict(report.results), new_days)

    def _write(self, report: Report, sources: Sources, *, keep: bool = False) -> Path | None:
        self.broker.orders(report.results, 1)  # a mistake there leaves the run as it was
        return store(report, self.path, sources, keep=keep, based_on=self.manifest)


# The portfolio or None for all, the kind of event, the asset or None, and the words.
_Change = tuple[str | None, str, str | None, str]


def _noted(result: Result, date: pd.Timestamp, changes: list[_Change]) -> Result:
    own = [Event(date, *change[1:]) for change in changes if change[0] in (None, result.name)]
    events = pd.concat([result.events, event_table(own)]) if own else result.events
    return replace(result, events=events.sort_values("date", kind="stable", ignore_index=True))


def _revision_events(
    revised: list[Revision], now: Restated, stored: Mapping[str, Result]
) -> Iterator[_Change]:
    for one in revised:
        yield None, "revision", one.asset, f"{one.detail}. The record stands"
    if now.revision:
        changes = now.changes()
        for name, result in stored.items():
            effect = float((result.weights * changes).sum().sum())
            detail = f"at the weights of {name!r}, that is {effect:+.4%} of wealth"
            yield name, "revision", None, detail
    for asset, change in now.revaluations().items():
        detail = f"the last price of {asset!r} is corrected by {change:+.4%}, earned with its next"
        yield None, "revaluation", asset, detail
