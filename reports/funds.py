"""The risk report of a real fund."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from volgear import analyzers
from volgear.analyzers import FundRisk
from volgear.analyzers.inference.target_test import SIZE
from volgear.analyzers.risk.fund_weights import Nav
from volgear.core.arguments import check_type, some
from volgear.datafeeds.holdings import Holdings
from volgear.datafeeds.marketdata import MarketData
from volgear.reports.figures import of_results
from volgear.reports.figures.described import Lines
from volgear.reports.page.blocks import Block, Chart, Section, Table, Text
from volgear.reports.page.contents import Tile
from volgear.reports.page.document import Report, is_workbook
from volgear.reports.page.formats import (
    COUNT,
    PERCENT,
    PERCENT_1,
    Column,
    p_value,
    percent,
    short_percent,
)
from volgear.reports.page.periods import length, period_name
from volgear.reports.sections import context
from volgear.reports.sections.evidence import Gathered, gather
from volgear.reports.sections.risk import VAR_STATISTICS

_COLUMNS = {
    "weight": Column("Weight (%)", PERCENT_1),
    "weight_before": Column("Weight before (%)", PERCENT_1),
    "marginal": Column("Marginal volatility (% a year)", PERCENT),
    "contribution": Column("Part of volatility (% a year)", PERCENT),
    "contribution_before": Column("Part before (% a year)", PERCENT),
    "change": Column("Change (points)", PERCENT),
    "share": Column("Share of risk (%)", PERCENT_1),
    "var": Column("Value at risk (%)", PERCENT),
    "shortfall": Column("Expected shortfall (%)", PERCENT),
    "var_money": Column("Value at risk (money)", COUNT),
    "shortfall_money": Column("Expected shortfall (money)", COUNT),
    "scenarios": Column("Past periods used", COUNT),
    "return": Column("Return (%)", PERCENT_1),
    "return_money": Column("Profit (money)", COUNT),
    "estimated": Column("Of which estimated (%)", PERCENT_1),
    "missing": Column("No history then", str),
    "missing_risk": Column("Their share of risk (%)", PERCENT_1),
    "move": Column("Move (%)", PERCENT_1),
    "profit": Column("Profit (% of the fund)", PERCENT),
    "before": Column("Volatility before (% a year)", PERCENT),
    "market": Column("+ Markets (points)", PERCENT),
    "holdings": Column("+ Holdings (points)", PERCENT),
    "now": Column("= Volatility now (% a year)", PERCENT),
}


def risk_report(
    holdings: Holdings,
    data: MarketData,
    path: str | os.PathLike[str],
    *,
    nav: Nav = None,
    target: float | None = None,
    title: str = "Risk report",
    **options: Any,
) -> Path:
    """Write the risk of a fund's holdings as a page, or for .xlsx a workbook. Gives the path.

    The arguments, the other `options` and the formulas are those of `fund_risk`.

    >>> import tempfile
    >>> import volgear as vg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     vg.risk_report({"SP500": 0.6}, vg.sample_data(), f"{folder}/risk.html").name
    'risk.html'
    """
    is_workbook(path)
    found = analyzers.fund_risk(holdings, data, nav=nav, target=target, **options)
    return fund_report(found, title=title).write(path)


def fund_report(found: FundRisk, *, title: str = "Risk report") -> Report:
    """What `risk_report` writes, as an object whose tables can be read or shown in a notebook.

    >>> import volgear as vg
    >>> list(vg.fund_report(vg.fund_risk({"SP500": 0.6}, vg.sample_data())).tables)[:2]
    ['value_at_risk', 'risk_by_group']
    """
    check_type("found", found, FundRisk, "fund_risk(holdings, data)")
    data, record = found.data, _record(found)
    verdict = _verdict(found)
    forecasts = found.forecasts.to_frame()
    return Report(
        title,
        f"Holdings of {found.date:%Y-%m-%d}. {context.subtitle(data, data.dates)}",
        [*verdict, *_findings(found), *_on_record(found, record)],
        [
            _losses(found),
            _contributions(found),
            _changes(found),
            _stress(found),
            Section("The record of the VaR", _record_blocks(record)),
            Section("Data warnings", context.data_warnings(data)),
        ],
        [*found.notes, *context.cautions(data)],
        verdict=verdict,
        tiles=_tiles(found),
        lead=_lead(found),
        series={"forecasts": forecasts} | ({} if found.record is None else {"NAV": found.record}),
        period=period_name(data.periods_per_year),
    )


def _level(found: FundRisk) -> float:
    return float(found.losses.index[0][1])


def _horizon(found: FundRisk) -> str:
    return length(found.horizon, found.data.periods_per_year)


def _verdict(found: FundRisk) -> list[str]:
    first = f"The fund's forecast volatility is {percent(found.volatility, 1)} a year"
    if not math.isnan(gap := found.volatility - found.target):
        way = f"{abs(100 * gap):.1f} points {'above' if gap > 0 else 'below'}"
        first += f", {way if abs(gap) >= 0.0005 else 'at'} its {short_percent(found.target)} target"
    normal, past = (found.losses["var"][kind].iloc[0] for kind in ("normal", "historical"))
    second = (
        f"Over {_horizon(found)}, there is a {short_percent(_level(found))} chance of losing more "
        f"than {percent(normal)} by a normal forecast"
    )
    return [
        f"{first}.",
        second + ("." if math.isnan(past) else f", or {percent(past)} by history."),
    ]


def _findings(found: FundRisk) -> list[str]:
    largest, change = found.assets.iloc[0], found.change
    sentences = [
        f"“{largest.name}” is the largest risk, with {percent(largest['share'], 0)} of it."
    ]
    if not change.isna().any():
        sentences.append(
            f"Since {found.since:%Y-%m-%d}, the markets changed the volatility by "
            f"{100 * change['market']:+z.2f} points, and the holdings by "
            f"{100 * change['holdings']:+z.2f}."
        )
    if len(replayed := found.episodes.dropna(subset="return")):
        worst = replayed.iloc[int(replayed["return"].argmin())]
        sentences.append(
            f"In the worst episode, “{worst.name}”, it would {_outcome(worst['return'])}."
        )
        if worst["missing"]:
            sentences[-1] += (
                f" Holdings with {percent(worst['missing_risk'], 0)} of the risk had no history "
                "then, so their part is estimated."
            )
    if not len(replayed):
        sentences.append("No episode is replayed: the data does not cover the whole of any.")
    if len(shocks := found.shocks.groupby("scenario", sort=False)["profit"].sum()):
        which = "the worst shock" if len(shocks) > 1 else "the shock"
        sentences.append(f"In {which}, “{shocks.idxmin()}”, it would {_outcome(shocks.min())}.")
    return sentences


def _outcome(result: float) -> str:
    return f"{'lose' if result < 0 else 'gain'} {percent(abs(result), 1)}"


def _tiles(found: FundRisk) -> list[Tile]:
    aim = "a year" if math.isnan(found.target) else f"target {short_percent(found.target)}"
    losses, level = found.losses.iloc[0], short_percent(_level(found))
    over = f"over {_horizon(found)}, normal"
    weights = found.assets["weight"]
    tiles = [
        Tile("Forecast volatility", {"": percent(found.volatility, 1)}, aim),
        Tile(f"{level} value at risk", {"": percent(losses["var"])}, over),
        Tile(f"{level} shortfall", {"": percent(losses["shortfall"])}, over),
        Tile("Gross exposure", {"": percent(weights.abs().sum(), 0)}, f"net {weights.sum():z.0%}"),
    ]
    if not math.isnan(moved := found.change["now"] - found.change["before"]):
        since = f"since {found.since:%Y-%m-%d}"
        tiles.insert(1, Tile("Change in volatility", {"": f"{100 * moved:+z.2f} pts"}, since))
    if (returns := found.episodes["return"]).count():
        tiles.append(Tile("Worst episode", {"": percent(returns.min(), 1)}, f"{returns.idxmin()}"))
    return tiles


def _lead(found: FundRisk) -> list[Chart]:
    if found.forecasts.empty:
        return []
    lines = {"Forecast": 100 * found.forecasts}
    guides = {"Forecast": 0 * found.forecasts + 100 * found.target}
    unit = "Forecast volatility (% a year)"
    picture = Lines(lines, unit, decimals=1, floor=True, guide="Target", guides=guides)
    charts = [Chart("Forecast volatility", picture)]
    if (record := found.record) is not None:
        picture = of_results.breaches(record["return"], record["var"], _level(found), "normal")
        title = "The NAV's returns and value at risk"
        charts.append(Chart(title, replace(picture, unit=f"{title} (%)")))
    return charts


def _in_money(found: FundRisk, table: pd.DataFrame, *names: str) -> pd.DataFrame:
    if math.isnan(found.equity):
        return table
    return table.assign(**{f"{name}_money": table[name] * found.equity for name in names})


def _losses(found: FundRisk) -> Section:
    note = (
        f"Losses over {_horizon(found)}. The value at risk is exceeded with the chance in “Level”, "
        "and the expected shortfall is the mean loss when it is. “normal” takes a normal quantile "
        "of the forecast, which understates rare losses. “historical” holds today's weights "
        "through each such period in the last 1,000 days in which every holding had a history. "
        "A dash means that there are too few."
    )
    table = _in_money(found, found.losses, "var", "shortfall")
    title = f"Value at risk (over {_horizon(found)})"
    return Section("Value at risk", [Table(title, table, note, columns=_COLUMNS)])


def _contributions(found: FundRisk) -> Section:
    note = "The parts add up to the volatility. A negative one is a hedge."
    tables = {"Risk by group": found.groups, "Risk by asset": found.assets}
    blocks = [Table(k, one, note, columns=_COLUMNS) for k, one in tables.items() if one is not None]
    return Section("Where the risk is", blocks, shown=2)


def _changes(found: FundRisk) -> Section:
    whole = found.change.to_frame(found.since).T.rename_axis("since")
    note = "The markets' part is what the old weights would have changed by alone."
    blocks = [
        Table("Change in volatility", whole, note, columns=_COLUMNS),
        Table("Changes by asset", found.changes, "The largest come first.", columns=_COLUMNS),
    ]
    return Section("What changed", blocks, shown=2)


def _stress(found: FundRisk) -> Section:
    known = found.episodes["return"].notna()
    episodes = _in_money(found, found.episodes[known], "return")
    note = (
        "Today's weights, bought at each start and held to the end. An asset with no history then "
        "is named, and moves as today's covariance expects from those that had one. That leaves "
        "out its own surprises, so the larger their share of risk, the less the figure is worth."
    )
    hidden = [] if episodes["missing"].any() else ["estimated", "missing", "missing_risk"]
    blocks: list[Block] = []
    if known.any():
        blocks = [Table("Past episodes", episodes, note, columns=_COLUMNS, hidden=hidden)]
    totals = found.shocks.groupby("scenario", sort=False)["profit"].sum().to_frame("return")
    shock_note = "The named assets move so, and the others as their covariance with them expects."
    blocks += [
        Table("Shocks", _in_money(found, totals, "return"), shock_note, columns=_COLUMNS),
        Table("Shocks by asset", found.shocks, columns=_COLUMNS),
    ]
    if not known.all():
        names = some(found.episodes.index[~known], 20)
        blocks.append(Text(f"Not replayed, since no asset's history covers all of it: {names}."))
    return Section("Stress tests", blocks, shown=1 + int(known.any()))


def _record(found: FundRisk) -> Gathered | None:
    if found.record is None:
        return None
    level = _level(found)
    return gather(
        {short_percent(level): found.record},
        lambda one: analyzers.breach_tests(one["return"], one["var"], level),
        ("level",),
    )


def _record_blocks(record: Gathered | None) -> list[Block]:
    note = (
        "Each return of the NAV against the normal value at risk of the holdings, as forecast at "
        "the close before. A p-value below 0.05 rejects: Kupiec's test for the share of breaches, "
        "independence for breaches in a row, conditional coverage for both, and DQ for breaches "
        "that could have been foreseen. The Basel zone is that of the last 250 returns."
    )
    columns = {"days": Column("Returns", COUNT)}
    options = {"hidden": VAR_STATISTICS, "columns": columns}
    return record.blocks("VaR breaches", note, **options) if record else []


def _on_record(found: FundRisk, record: Gathered | None) -> list[str]:
    if record is None or record.frame.empty:
        return []
    test, level = record.frame.iloc[0], _level(found)
    way = "too often" if test["breach_rate"] > level else "too seldom"
    way = way if test["kupiec_p"] < SIZE else "within chance"
    times = "once" if test["breaches"] == 1 else f"{test['breaches']:,.0f} times"
    return [
        f"The NAV breached the {short_percent(level)} value at risk {times} "
        f"in {test['days']:,.0f} returns, which is {way} "
        f"(p = {p_value(test['kupiec_p'])}).".replace("= <", "< ")
    ]
