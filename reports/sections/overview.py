"""The first screen of a report on backtests: a verdict, the main figures and three charts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from volgear.analyzers.inference.target_test import SIZE
from volgear.core.clock import DAILY
from volgear.core.errors import DataError
from volgear.core.spans import Span
from volgear.engine.results.result import Series
from volgear.reports.figures import of_results
from volgear.reports.page.blocks import Chart
from volgear.reports.page.contents import Tile
from volgear.reports.page.formats import cell, percent, short_percent
from volgear.reports.page.periods import period_name
from volgear.reports.sections import verdicts
from volgear.reports.sections.evidence import Evidence

_MOST_LISTED = 3  # portfolios in a tile; for more, it gives the range


def first_screen(evidence: Evidence, outside: "Series | None" = None) -> dict[str, Any]:
    """Those fields of a `Report`. `outside` is a benchmark's wealth."""
    return {
        "verdict": [_on_risk(evidence), _on_outcome(evidence)],
        "tiles": _tiles(evidence),
        "lead": _lead(evidence, outside),
        "period": period_name(_periods(evidence)),
    }


def _periods(evidence: Evidence) -> float:
    return next(iter(evidence.results.values())).periods_per_year


def window(evidence: Evidence) -> Span:
    """That of a chart of realised risk."""
    return 63 if _periods(evidence) > DAILY else "12M" if _periods(evidence) > 11 else 8


def _on_risk(evidence: Evidence) -> str:
    tests, names = evidence.target_tests.frame, list(evidence.results)
    if len(tests) > 1:
        missed = tests[tests["p_value"] < SIZE]
        if 0 < len(missed) < min(len(tests), _MOST_LISTED + 1):
            each = [f"“{k}” at {_rate(realised)}" for k, realised in missed["realised"].items()]
            count = f"{len(missed)} of the {len(tests)} portfolios"
            return f"{count} clearly missed the target: {verdicts.listed(each)} a year."
        return verdicts.missed_count(tests)
    if not evidence.geared and len(names) > 1:
        return f"None of the {len(names)} portfolios has a volatility target."
    if tests.empty and evidence.geared:
        return "The record is too short to test against the target."
    if tests.empty:
        return f"“{names[0]}” has no volatility target."
    name, test = tests.index[0], tests.iloc[0]
    what = "tracking error" if name in evidence.active else "volatility"
    target = f"its {short_percent(test['target'])} target"
    ran = f"its {what} was {_rate(test['realised'])} a year."
    if test["p_value"] < SIZE:
        way = "above" if test["realised"] > test["target"] else "below"
        return f"“{name}” ran {way} {target}: {ran}"
    if test["conclusive"]:
        return f"“{name}” shows no miss of {target}: {ran}"
    return f"The record cannot tell whether “{name}” met {target}: {ran}"


def _on_outcome(evidence: Evidence) -> str:
    if ruined := verdicts.bankruptcies(evidence):
        return f"{verdicts.listed(list(ruined.values()))}."
    if len(evidence.results) == 1:
        row, (result,) = evidence.performance.iloc[0], evidence.results.values()
        whole = _under_a_year(evidence)
        growth = result.nav.iloc[-1] - 1 if whole else row["cagr"]
        return (
            f"It {'lost' if growth < 0 else 'grew'} {percent(abs(growth), 1)} "
            f"{'in all' if whole else 'a year'}, and its worst fall was "
            f"{percent(-row['max_drawdown'], 1)}."
        )
    for tests, claim in (
        (evidence.loss_tests.frame, "held each day's risk nearest the target"),
        (evidence.sharpe_tests.frame, "had the highest Sharpe ratio"),
    ):
        if len(tests):
            best = tests.reset_index().drop_duplicates("leader")
            clear = best["p_value"] < SIZE
            gap = "which could be luck" if not clear.any() else "by more than luck explains"
            gap = gap if clear.nunique() == 1 else "though not each by more than luck explains"
            return f"{verdicts.listed([f'“{name}”' for name in best['leader']])} {claim}, {gap}."
    return "Their Sharpe ratios cannot be compared on this record."


def _under_a_year(evidence: Evidence) -> bool:
    return min(one.years.sum() for one in evidence.results.values()) < 0.99


def _rate(value: float) -> str:
    return percent(value, 1 if abs(value) >= 0.05 else 2)


def _tiles(evidence: Evidence) -> list[Tile]:
    table = evidence.performance

    def tile(label: str, values: Series, show: Callable[[float], str], detail: str = "") -> Tile:
        values = values.dropna()
        if 1 < len(table) <= _MOST_LISTED or values.empty:
            return Tile(label, {str(k): cell(v, show) for k, v in values.items()}, detail)
        ends = dict.fromkeys(cell(end, show) for end in (values.min(), values.max()))
        return Tile(label, {"": " to ".join(ends)}, detail)

    def target(active: bool) -> str:
        aims = [r.target for k, r in evidence.geared.items() if (k in evidence.active) == active]
        every = pd.concat(aims).dropna() if aims else pd.Series()
        ends = dict.fromkeys(map(short_percent, (every.min(), every.max())))
        return f"target {' to '.join(ends)}" if aims else "a year"

    tiles = [tile("CAGR", table["cagr"], _rate, "compound, a year")]
    if _under_a_year(evidence):  # a few weeks' luck must not be compounded into a year's
        total = pd.Series({name: one.nav.iloc[-1] - 1 for name, one in evidence.results.items()})
        tiles = [tile("Total return", total, _rate, "under a year")]
    tiles.append(tile("Volatility", table["volatility"], _rate, target(False)))
    if evidence.active:
        tiles.append(tile("Tracking error", table["tracking_error"], _rate, target(True)))
    tiles += [
        tile("Sharpe ratio", table["sharpe"], "{:z.2f}".format, "in excess of cash"),
        tile("Max drawdown", table["max_drawdown"], _rate, "from a peak"),
        tile("Turnover", table["turnover"], "{:,.1f}×".format, "of wealth, a year"),
        tile("Costs", table["costs"], percent, "a year")
        if table["costs"].any()
        else tile("Leverage", table["leverage"], "{:,.2f}×".format, "gross, on average"),
    ]
    return [one for one in tiles if one.values]


def _lead(evidence: Evidence, outside: "Series | None") -> list[Chart]:
    results, wealth = evidence.results, of_results.wealth(evidence.results)
    if outside is not None:
        wealth = replace(wealth, others={f"{outside.name} (benchmark)": outside})
    charts = [Chart("Wealth", wealth), Chart("Drawdown", of_results.drawdown(results))]
    try:
        realised = of_results.volatility(results, window(evidence))
    except DataError:  # the sections say that the sample is too short
        return charts
    if len(evidence.active) == len(results):
        realised = replace(realised, unit=realised.unit.replace("Volatility", "Tracking error"))
    note = "For a portfolio with a benchmark, the volatility chart has the tracking error."
    return [*charts, Chart("Realised volatility", realised, note * bool(evidence.active))]
