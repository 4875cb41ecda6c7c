"""What a report says about its data, its events and its settings."""

import re
from collections.abc import Mapping

import pandas as pd

from volgear.core.clock import DAILY
from volgear.datafeeds import MarketData, findings
from volgear.datafeeds.marketdata import timeline_of
from volgear.engine.results.result import Result
from volgear.reports.page.blocks import Block, Section, Table, Text
from volgear.reports.page.formats import COUNT
from volgear.reports.page.periods import length, period_name

ROUTINE = ("listing", "estimate_ready", "invested", "refit")
_SMALL_LOAN = 0.05  # of wealth
_CONVENTIONS = (
    "Each day's weights are decided from earlier days only, and drift with prices between trades. "
    "Volatility is the sample standard deviation × the root of the periods a year. Return is the "
    "mean × the periods a year. Turnover is buys plus sells, as a multiple of wealth. A market "
    "with no price cannot be traded that day. Every random draw is seeded."
)


def subtitle(data: MarketData, dates: pd.DatetimeIndex) -> str:
    """The source, the size and the span of a study, with its periods a year."""
    assets = f"{len(data.assets):,} asset{'s' * (len(data.assets) != 1)}"
    source = re.sub(r"^(a|the) ", lambda word: word[0].capitalize(), data.source)
    since = "" if timeline_of(data).clock.steady else " at first, then as the dates show"
    period = period_name(data.periods_per_year)
    return (
        f"{source}: {assets}, {len(dates):,} {period}{'s' * (len(dates) != 1)} from "
        f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {data.periods_per_year:g} a year{since}"
    )


def cautions(data: MarketData) -> list[str]:
    """What a reader must know about the data."""
    said = any("simulated" in note.lower() for note in data.notes)
    simulated = ["The data is simulated: it says nothing of real markets."]
    notes = [*(simulated if data.simulated and not said else []), *data.notes]
    if data.periods_per_year < DAILY:
        years, window = 63 / data.periods_per_year, length(63, data.periods_per_year)
        notes.append(f"The data is not daily: a window of {window} is {years:.3g} years.")
    return notes


def free_loans(results: Mapping[str, Result]) -> list[str]:
    """A geared portfolio of shares looks far better than it is if its loan costs nothing."""
    loans = {
        name: one.weights.drop(columns=list(one.data.excess), errors="ignore").sum(axis=1).mean()
        - 1
        for name, one in results.items()
        if not one.cash_rate.any()
    }
    name = max(loans, key=loans.__getitem__, default=None)
    if name is None or loans[name] < _SMALL_LOAN:
        return []
    return [
        f"“{name}” borrows {loans[name]:.0%} of its wealth on average, at no interest, which "
        "flatters its return and Sharpe ratio. Set cash_rate, or load futures with excess=True."
    ]


def data_warnings(data: MarketData) -> list[Block]:
    """What looks wrong in the data."""
    found = findings(data)
    if found.empty:
        return [Text("Nothing in the data looks wrong.")]
    counts = ", ".join(
        f"{str(k).replace('_', ' ')} ({n:,})" for k, n in found["kind"].value_counts().items()
    )
    note = f"In all: {counts}. The data was used as it stands."
    return [Table(f"Data warnings ({len(found):,})", found.set_index("kind"), note, most_rows=60)]


def events(results: Mapping[str, Result]) -> Section:
    """What happened in the runs, and what looks wrong in their data."""
    every = pd.concat(
        {name: one.events for name, one in results.items()}, names=["portfolio", None]
    )
    every = every.reset_index("portfolio")
    blocks: list[Block] = []
    if len(every):
        counts = pd.crosstab(every["portfolio"].to_numpy(), every["kind"].to_numpy())
        counts = counts.reindex(list(results), fill_value=0).rename_axis(index="portfolio")
        blocks = [Table("Event counts", counts, "Warm-up included.", every=COUNT)]
    notable = every[~every["kind"].isin(ROUTINE)].fillna({"asset": ""})
    if len(notable):
        merged = notable.groupby(["date", "kind", "asset", "detail"])["portfolio"].agg(
            lambda names: "all" if len(names) == len(results) else "; ".join(names)
        )
        note = "Listings, refits, first estimates and first positions are counted, but not listed."
        blocks.append(Table("Events", merged.reset_index().set_index("date"), note, most_rows=60))
    for data in datasets(results):
        blocks += data_warnings(data)
    return Section("Events and data warnings", blocks, shown=0)


def datasets(results: Mapping[str, Result]) -> list[MarketData]:
    """The different data that the results ran on: nearly always one."""
    return list({id(result.data): result.data for result in results.values()}.values())


def settings(results: Mapping[str, Result], seed: int) -> Section:
    """Everything that is needed to make the runs again."""
    table = pd.DataFrame({name: dict(one.settings) for name, one in results.items()})
    common = table[table.nunique(axis=1) == 1].iloc[:, 0] if len(results) > 1 else pd.Series()
    parts = {"all": common} | {name: table[name].drop(common.index) for name in results}
    values = pd.concat({key: part for key, part in parts.items() if len(part)})
    frame = values.rename_axis(["portfolio", "setting"]).to_frame("value")
    return Section(
        "Settings and conventions",
        [
            Table("Settings", frame, applies=(values.fillna("None") != "None").tolist()),
            Text(f"{_CONVENTIONS} The seed was {seed}.", "Conventions"),
        ],
        shown=0,
    )
