"""What an update tells a person, or a program."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from volgear.analyzers.risk.next_day import doubts, next_risk, trades_of
from volgear.datafeeds import MarketData, findings
from volgear.datafeeds.quality.finding import count
from volgear.engine import Limits, Result
from volgear.engine.results.handover import set_aside
from volgear.engine.results.result import DOUBT
from volgear.reports.page.blocks import Table
from volgear.reports.page.formats import PERCENT, Column, printable
from volgear.reports.page.terminal import table_text
from volgear.reports.sections.accounts import order_tables, to_trade
from volgear.reports.sections.context import ROUTINE
from volgear.reports.sections.performance import next_day_tables

_NEAR = 0.9  # of a limit
_ROUTINE = {*ROUTINE, "limit", "not_held", "flow", DOUBT}
_IN_NOTES = {"scenario_edited", "method_changed", "revision", "revaluation"}
_IN_NOTES |= {"market_added", "market_dropped"}


@dataclass(frozen=True, repr=False)
class Update:
    """What `update_run` did. It prints the next weights, trades and risk, and what needs a look.

    >>> from pathlib import Path
    >>> import volgear as vg
    >>> text = '''
    ... [portfolios.fund]
    ... strategy = "TSMOM"
    ... gearing = { type = "ExAnte", target = 0.10 }
    ... '''
    >>> size = Path("fund.toml").write_text(text)
    >>> pages = vg.run_scenario("fund.toml", "runs/fund")
    >>> print(vg.update_run("runs/fund").status)
    unchanged

    Attributes:
        results: The run as it is now stored.
        new_days: How many rows were added.
        restated: The first change to the past that was accepted, if there was one.
        notes: What has changed since the last update, and what was done about it.
        limits: Each portfolio's limits, if it has any.
        max_age: The calendar days after which the data is too old. None for no limit.
        kept: Where the earlier run is, if this one was rebuilt.
        orders, orders_file: Each account's `next_orders`, and where they were written.
    """

    results: dict[str, Result]
    new_days: int
    restated: str | None = None
    notes: tuple[str, ...] = ()
    limits: Mapping[str, Limits] = field(default_factory=dict)
    max_age: int | None = None
    kept: Path | None = None
    orders: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    orders_file: Path | None = None

    @property
    def last_date(self) -> pd.Timestamp:
        """The last close in the run."""
        return next(iter(self.results.values())).dates[-1]

    @property
    def age(self) -> int:
        """Calendar days from the last close to today."""
        return (pd.Timestamp.today().normalize() - self.last_date).days

    @property
    def status(self) -> str:
        """One of "too_old", "rebuilt", "extended" and "unchanged": the first that is true."""
        if self.max_age is not None and self.age > self.max_age:
            return "too_old"
        return "rebuilt" if self.kept else "extended" if self.new_days else "unchanged"

    @property
    def alerts(self) -> list[str]:
        """What looks wrong in the new days' data, and their events that are not routine.

        With no new days, those of the last day.
        """
        found: list[tuple[Any, ...]] = []
        days = max(self.new_days, 1)
        for data in {id(one.data): one.data for one in self.results.values()}.values():
            if len(earlier := data.dates[:-days]):
                known = {one[:3] for one in _findings(data.select(end=earlier[-1]))}
                found += [one for one in _findings(data) if one[:3] not in known]
        for result in self.results.values():
            events = result.events[result.events["date"] >= result.dates[-days:][0]]
            events = events[~events["kind"].isin(_ROUTINE | _IN_NOTES)]
            found += events[["kind", "asset", "date", "detail"]].fillna("").itertuples(False, None)
        lines = (
            f"{date:%Y-%m-%d}, {asset or 'all'}, {kind}: {detail}"
            for kind, asset, date, detail in found
        )
        return list(dict.fromkeys(lines))

    @property
    def near_limits(self) -> pd.DataFrame:
        """Each `limit` of which the next weights use 90% or more, with its `value` and `most`.

        Positions that are set aside in a halt count, so a limit may be passed.
        """
        rows = []
        for name, limits in self.limits.items():
            result, handover = self.results[name], self.results[name].handover
            sizes = (result.next_weights + _aside(result)).abs()
            used = [("max_leverage", "", sizes.sum())]
            used += [("max_weight", str(asset), size) for asset, size in sizes.items()]
            used += [("max_gearing", "", handover["order"]["gearing"])] if handover else []
            for limit, asset, value in used:
                if value >= _NEAR * (most := getattr(limits, limit) or math.inf):
                    rows.append((name, limit, asset, value, most))
        return pd.DataFrame(rows, columns=["portfolio", "limit", "asset", "value", "most"])

    @property
    def unpriced(self) -> dict[str, pd.Timestamp]:
        """The date of the last price of each asset that is held, but has none at the last close."""
        found: dict[str, Any] = {}
        for result in self.results.values():
            returns, held = result.data.returns, (result.next_weights != 0) | _aside(result).ne(0)
            for asset in returns.columns[held & returns.iloc[-1].isna()]:
                last = returns[asset].last_valid_index()
                found[asset] = result.data.listings()[asset] if last is None else last
        return {asset: date for asset, date in found.items() if date < self.last_date}

    def to_json(self) -> str:
        """All that it prints, for a program. Weights and risk are decimals, and NaN is null."""
        limits = self.near_limits.set_index("portfolio")
        portfolios = {
            name: {
                "next_date": result.next_weights.name,
                "wealth": result.nav.iloc[-1],
                "return": result.returns.iloc[-1],
                "set_aside": {asset: size for asset, size in _aside(result).items() if size},
                "weights": trades_of(result).to_dict("index"),
                "risk": next_risk(result).to_dict(),
                "waiting": [
                    {"trades_on": date, "weights": weights.to_dict()}
                    for date, weights in result.waiting_weights.iterrows()
                ],
                "near_limits": limits[limits.index == name].to_dict("records"),
                "doubts": doubts(result),
            }
            | _plain_orders(self.orders.get(name))
            for name, result in self.results.items()
        }
        names = ("status", "new_days", "last_date", "age", "unpriced", "restated", "notes", "kept")
        facts = {name: getattr(self, name) for name in (*names, "alerts", "orders_file")}
        facts["portfolios"] = portfolios
        return json.dumps(_plain(facts), indent=2, allow_nan=False)

    def __repr__(self) -> str:
        last = f"{self.last_date:%Y-%m-%d}"
        lines = [f"Added {count(self.new_days, 'new day')}, up to {last}."]
        if not self.new_days and self.kept is None:
            lines = [f"No new days: the data still ends on {last}. Nothing was changed."]
        over = f", which is over max_age={self.max_age}" if self.status == "too_old" else ""
        lines += [f"The data is {count(self.age, 'day')} old{over}.", *self.notes]
        if unpriced := self.unpriced:
            since = ", ".join(
                f"{asset} (since {date:%Y-%m-%d})" for asset, date in unpriced.items()
            )
            lines.append(f"Held, but with no price at that close, so any trade waits: {since}.")
        for name, result in self.results.items():
            if len(aside := _aside(result).loc[lambda sizes: sizes != 0]):
                sizes = ", ".join(f"{asset} {size:.2%}" for asset, size in aside.items())
                gross = result.next_weights.abs().sum() + aside.abs().sum()
                lines.append(
                    f"{name!r} also holds {sizes}, set aside in a halt and left out of the weights "
                    f"and risk below. With that, its leverage is {gross:.2f}."
                )
        lines += [f"Look at this: {alert}." for alert in self.alerts]
        if self.status == "too_old":
            return "\n".join([*map(printable, lines), "No trades are shown: refresh the data."])
        risk, trades, *waiting = next_day_tables(self.results)
        # The record's weights beside a broker's orders would be a second, different instruction.
        weights = trades.frame[~trades.frame.index.get_level_values(0).isin(self.orders)]
        shown = _whole(replace(trades, frame=weights)) if len(weights) or not self.orders else ""
        blocks = ["\n".join(map(printable, lines)), shown, printable(trades.warning)]
        blocks += [f"{table.title}:\n{_whole(table)}" for table in waiting]
        if len(near := self.near_limits):
            near = near.assign(used=near["value"] / near["most"]).set_index("portfolio")
            table = Table("", near, columns={"used": Column("Used (%)", PERCENT)})
            blocks.append(f"Limits that are near, or passed:\n{_whole(table)}")
        whose = "The backtest's own risk:\n" if self.orders else ""
        blocks += [whose + table_text(risk), *map(_whole, order_tables(self.orders))]
        if self.orders_file is not None:
            blocks.append(f"Orders: {printable(self.orders_file)}")
        return "\n\n".join(filter(None, blocks))


def _plain_orders(orders: pd.DataFrame | None) -> dict[Any, Any]:
    return {} if orders is None else {"orders": to_trade(orders).to_dict("index"), **orders.attrs}


def _aside(result: Result) -> "pd.Series[float]":
    sizes = 0.0 if result.handover is None else set_aside(result.handover)
    return pd.Series(sizes, result.weights.columns)


def _findings(data: MarketData) -> list[tuple[Any, ...]]:
    return list(findings(data).dropna(subset="date").itertuples(index=False, name=None))


def _whole(table: Table) -> str:
    return table_text(replace(table, most_rows=len(table.frame)))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value
