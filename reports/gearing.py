"""The report of the gearing study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from volgear import analyzers
from volgear.analyzers.risk.regimes import market_stress
from volgear.datafeeds import SimulatedMarket
from volgear.engine.results.result import Result
from volgear.reports import gearing_figures
from volgear.reports.figures import of_results
from volgear.reports.figures.palette import Palette
from volgear.reports.page.blocks import Block, Chart, Section, Table, chart
from volgear.reports.page.document import Report
from volgear.reports.page.formats import PERCENT, RATIO, Column, Fixed, percent
from volgear.reports.sections import (
    context,
    gearing_var,
    markets,
    overview,
    performance,
    risk,
    verdicts,
)
from volgear.reports.sections.evidence import Evidence, gather

EX_ANTE, EX_POST, CALIBRATED = "ex-ante", "ex-post", "calibrated"
STEADY, CONTROLLER = "steady", "controller"
ByRule: TypeAlias = Mapping[str, Mapping[str, Result]]
_CALM_AND_STRESSED = ("2018-03-30", "2020-03-31")


@dataclass(frozen=True)
class GearingFindings:
    """What the study ran. A table that is still being made elsewhere is given as a function.

    Attributes:
        by_rule: The results, by strategy and then by rule.
        frontier: Target loss, target error and turnover by strategy, rule, setting and buffer.
        frictions: The main figures with costs and with a lag, by portfolio and case.
        simulated: A market whose risk is known, and results on it by strategy and then by rule.
    """

    by_rule: ByRule
    frontier: pd.DataFrame | Callable[[], pd.DataFrame]
    frictions: pd.DataFrame | Callable[[], pd.DataFrame]
    simulated: tuple[SimulatedMarket, ByRule] | None = None


def gearing_report(findings: GearingFindings, seed: int) -> Report:
    """Whether each portfolio missed its target, and which rule held it best."""
    by_rule = findings.by_rule
    results = {one.name: one for rules in by_rule.values() for one in rules.values()}
    evidence = Evidence(results, seed, [[one.name for one in r.values()] for r in by_rule.values()])
    featured = {
        r[key].name: r[key] for key in (STEADY, CALIBRATED) for r in by_rule.values() if key in r
    }
    first = next(iter(results.values()))
    plain = {strategy: [rules[EX_ANTE], rules[EX_POST]] for strategy, rules in by_rule.items()}
    crisis: list[Block] = []
    if len(first.gearing.loc["2007":"2008"]) > first.periods_per_year:
        close = gearing_figures.volatility_estimates(plain, slice("2007", "2008"))
        crisis = [
            Chart("Gearing in 2007 and 2008", of_results.gearing(results, "2007", "2008")),
            Chart("Volatility estimates in 2007 and 2008", close),
        ]
    estimates = Chart(
        "Volatility estimates",
        gearing_figures.volatility_estimates(plain, slice(None)),
        "What each plain rule divides the target by. Ex-ante follows a change of weights at once.",
    )
    unscaled = [
        Chart(
            f"Unscaled weights: {strategy}",
            of_results.weight_chart(pair[0].unscaled_weights, "Weight before gearing (%)"),
        )
        for strategy, pair in plain.items()
    ]
    answer, screen = verdicts.answer(evidence), overview.first_screen(evidence)
    before = [
        performance.performance(evidence),
        risk.volatility(evidence),
        *([_true_risk(*findings.simulated)] if findings.simulated else []),
    ]
    after = [
        performance.gearing(evidence, [estimates, *crisis, *unscaled]),
        performance.drawdowns(evidence),
        performance.calendar(evidence, featured),
        performance.exposure(evidence, featured),
        risk.value_at_risk(evidence, featured),
        performance.next_day(evidence),
        gearing_var.geared_var(plain, seed),
        gearing_var.unscaled_var(by_rule, plain, seed),
        _why_they_differ(by_rule, results, seed),
        markets.markets(first.data),
        context.events(results),
        context.settings(results, seed),
    ]
    return Report(
        "Which gearing rule holds the target?",
        context.subtitle(first.data, first.dates),
        answer,
        [*before, performance.trading(evidence, _trade_offs(findings)), *after],
        context.cautions(first.data),
        results,
        seed,
        **screen,
    )


def _true_risk(market: SimulatedMarket, by_rule: ByRule) -> Section:
    note = (
        "Not your data: simulated GARCH assets, whose true covariance is known. "
        "The true error is the root mean square of (true volatility / target − 1). The oracle "
        "gears by the truth. A rule that beats it on target error does so by feedback, not by "
        "knowing the risk."
    )
    tables = {name: analyzers.true_risk(rules, market) for name, rules in by_rule.items()}
    paths = {
        one.name: analyzers.true_volatility(one, market)
        for rules in zip(*(rules.values() for rules in by_rule.values()), strict=True)
        for one in rules
    }
    target = next(iter(by_rule.values()))[EX_ANTE].target.max()
    figure = gearing_figures.truth(paths, target, len(by_rule))
    return Section(
        "Where the truth is known",
        [
            Table("True risk", pd.concat(tables, names=["strategy", "rule"]), note),
            Chart("True volatility", figure, "On that simulated market."),
        ],
        shown=2,
    )


def _trade_offs(findings: GearingFindings) -> list[Block]:
    blocks: list[Block] = []
    frontier, frictions = (
        table() if callable(table) else table for table in (findings.frontier, findings.frictions)
    )
    if len(frontier):
        note = (
            "Each line is one setting of a rule, with no-trade buffers from 0 (right) to 0.4 "
            "(left). Lower and further left is better. Thin lines are faster settings of the "
            "plain rules."
        )
        for aim, text in (("loss", note), ("error", "The same lines, for the other aim.")):
            if f"target_{aim}" in frontier:
                figure = gearing_figures.frontier_curves(frontier, Palette(), f"target_{aim}")
                blocks.append(Chart(f"Target {aim} against turnover", figure, text))
        blocks.append(Table("Frontier", frontier, columns={"buffer": Column("Buffer", RATIO)}))
    note = "The same portfolios when they pay to trade, and when they trade a day late."
    return [*blocks, Table("Costs and lag", frictions, note)]


def _why_they_differ(by_rule: ByRule, results: Mapping[str, Result], seed: int) -> Section:
    alike = gather(
        by_rule, lambda r: analyzers.rule_correlations(r[EX_ANTE], r[EX_POST]), ("strategy",)
    )
    headings = {"returns": "Returns", "unscaled_vol": "Volatility forecasts", "gearing": "Gearing"}
    parts = {
        "ex_ante": "Mean ex-ante variance",
        "timing": "+ Timing",
        "remainder": "+ Remainder",
        "ex_post": "= Ex-post variance",
    }
    parts_note = (
        "The ex-ante term applies the whole sample's covariance to each day's weights. Timing is "
        "negative where the weights were low when risk was high, and 0 for constant weights. The "
        "remainder comes from removing the portfolio's mean and not the assets'. A variance of "
        "100 is a volatility of 10%."
    )
    return Section(
        "Why the rules differ",
        [
            *alike.blocks(
                "Correlations between ex-ante and ex-post",
                "1 would mean that the two rules move alike.",
                columns={key: Column(text, RATIO) for key, text in headings.items()},
            ),
            chart("Correlation of monthly returns", lambda: of_results.correlation(results)),
            *gather(results, analyzers.variance_decomposition).blocks(
                "Variance decomposition",
                parts_note,
                columns={
                    k: Column(f"{text} (%² a year)", Fixed(2, 1e4)) for k, text in parts.items()
                },
            ),
            *_estimates({name: rules[EX_ANTE] for name, rules in by_rule.items()}, seed),
        ],
    )


def _estimates(results: Mapping[str, Result], seed: int) -> list[Block]:
    first = next(iter(results.values()))
    days = pd.to_datetime(_CALM_AND_STRESSED)
    if not days.isin(first.dates[21:]).all():
        stress = market_stress(first.data).reindex(first.dates[21:]).dropna()
        days = pd.DatetimeIndex(
            [stress.idxmin(), stress.idxmax()] if len(stress) else first.dates[[-1, -1]]
        )
    cases = {
        (name, f"{regime}, {day:%Y-%m-%d}"): (result, day)
        for name, result in results.items()
        for regime, day in zip(("calm", "stressed"), days, strict=True)
    }
    drawn = gather(
        cases,
        lambda case: analyzers.estimate_distributions(*case, window=21, seed=seed),
        ("strategy", "date"),
    )
    if drawn.frame.empty:
        return drawn.blocks("One month's estimates of volatility")
    spread = drawn.frame.groupby(["strategy", "date"], sort=False).std()
    wider = (spread["ex_post"] / spread["ex_ante"] - 1).groupby("strategy", sort=False).max()
    note = (
        "Both estimates from 21 days of normal returns, drawn from that date's covariance. The "
        "ex-post one is wider by at most "
        + verdicts.listed([f"{percent(by, 1)} for {name}" for name, by in wider.items()])
        + "."
    )
    columns = {
        "ex_ante": Column("Ex-ante (% of the truth)", PERCENT),
        "ex_post": Column("Ex-post (% of the truth)", PERCENT),
    }
    return [
        Chart("One month's estimates of volatility", gearing_figures.estimates(drawn.frame), note),
        Table("Standard deviation of the estimates", spread, columns=columns),
    ]
