"""The report of the variance sensitivity study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from volgear import analyzers
from volgear.engine.results.result import Result, Series
from volgear.reports.figures import of_results
from volgear.reports.figures.described import Curve, Curves, Lines, Panels
from volgear.reports.figures.drawing import draw
from volgear.reports.figures.palette import INK
from volgear.reports.page.blocks import Block, Chart, Section, Table, chart
from volgear.reports.page.document import Report
from volgear.reports.page.formats import COUNT, PERCENT, PERCENT_1, RATIO, Column, Fixed, percent
from volgear.reports.sections import context
from volgear.reports.sections.evidence import gather
from volgear.reports.sections.verdicts import significance
from volgear.riskmodels import VarianceSensitivity
from volgear.riskmodels.sensitivity.variance_search import overfitting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OURS, SEARCH, SAMPLE = "Sensitivity", "Sensitivity, by search", "Sample"
_UNIT = "%² a day"
_CURVES = {"variance": "Variance", "first": "First derivative", "second": "Second derivative"}


@dataclass(frozen=True)
class SensitivityFindings:
    """What the study ran.

    Attributes:
        curve: The analysis of a pair, at each weight of its first asset.
        minima: Each method's minimum at the last close, by number of assets and method.
        results: The walk-forward backtests.
        choices: The solutions of the mean-variance problem, by risk aversion.
        past_means: Whether those took past means for the expected returns.
        lags: The p and q of all but the walk-forward backtests.
    """

    curve: Mapping[float, VarianceSensitivity]
    minima: pd.DataFrame
    results: Mapping[str, Result]
    choices: pd.DataFrame | None = None
    past_means: bool = True
    lags: tuple[int, int] = (1, 1)


def _curve_table(curve: Mapping[float, VarianceSensitivity]) -> pd.DataFrame:
    rows = [(one.variance, one.gradient.iloc[0], one.hessian.iloc[0, 0]) for one in curve.values()]
    return pd.DataFrame(rows, pd.Index(curve, name="weight"), list(_CURVES))


def plot_sensitivity(curve: Mapping[float, VarianceSensitivity]) -> Figure:
    """A pair's next-day variance and both its derivatives, by the weight of the first asset."""
    return draw(_by_weight(curve))


def plot_derivatives(curve: Mapping[float, VarianceSensitivity]) -> Figure:
    """Each day's derivatives in the first asset's weight, for a pair's one-asset portfolios."""
    return draw(_over_time(curve))


def _by_weight(curve: Mapping[float, VarianceSensitivity]) -> Panels:
    table, first = 1e4 * _curve_table(curve), next(iter(curve.values())).weights.index[0]
    units = f"Weight of {first} (× wealth)", _UNIT
    panels = {
        title: Curves([Curve.of("", table[column], INK, "joined")], *units)
        for column, title in _CURVES.items()
    }
    return Panels(panels, 3)


def _over_time(curve: Mapping[float, VarianceSensitivity]) -> Panels:
    first, second = curve[0.0].weights.index
    ends = {f"All in {second}": curve[0.0], f"All in {first}": curve[1.0]}
    slopes = {name: 1e4 * one.gradients[first] for name, one in ends.items()}
    bends = {name: 1e4 * _second(one) for name, one in ends.items()}
    panels = {"First derivative": slopes, "Second derivative": bends}
    return Panels({title: Lines(lines, _UNIT, suffix="") for title, lines in panels.items()})


def _second(pair: VarianceSensitivity) -> Series:
    return pair.hessians.iloc[:, 0].droplevel(1)


def sensitivity_report(findings: SensitivityFindings, seed: int) -> Report:
    """Where the variance is least, and whether that holds out of sample."""
    results, first = findings.results, next(iter(findings.results.values()))
    walk = analyzers.summary(results)[["volatility", "turnover", "leverage", "max_drawdown"]]
    walk.insert(1, "bias", [_bias(one) for one in results.values()])
    walk["fallbacks"] = [(one.events["kind"] == "model_fallback").sum() for one in results.values()]
    ranked = walk["volatility"].sort_values()
    best = ranked.index[0]
    tests = gather(
        {name: results[name] for name in ranked.index[1:]},
        lambda other: analyzers.volatility_test(results[best], other, seed=seed),
        ("against",),
    )
    answer = [
        f"Out of sample, the minimum-variance portfolio of {len(first.data.assets)} assets was "
        f"calmest with {best}: {percent(ranked.iloc[0])} a year, against "
        f"{percent(ranked.iloc[1])} with {ranked.index[1]}."
    ]
    if len(tests.frame):
        answer[0] += f" The gap {significance(tests.frame['p_value'].iloc[0])}."
    rivals = findings.minima["above"].drop(OURS, level="method")
    ours = (
        f"Variance sensitivity ran at {percent(walk['volatility'][OURS])} a year, with a turnover "
        f"of {walk['turnover'][OURS]:.1f} times wealth a year, and {walk['bias'][OURS]:.2f} times "
        "the volatility that it forecast."
    )
    if SEARCH in results:
        ours += (
            f" By the paper's search it ran at {percent(walk['volatility'][SEARCH])}, and "
            f"{walk['bias'][SEARCH]:.2f} times its forecast."
        )
        if failed := walk["fallbacks"][SEARCH]:
            ours += f" That is partly the sample covariance, which replaced {failed:,} of its fits."
    answer += [
        ours,
        f"On the last day, the other methods' minima were {percent(rivals.min(), 1)} to "
        f"{percent(rivals.max(), 1)} above the search's. That proves little, since it "
        "minimises the very number that is scored.",
    ]
    if findings.lags != (1, 1):
        answer.append(f"The analysis is of GARCH{findings.lags}, and the walk forward of (1, 1).")
    walk_note = (
        "Each method's fully invested minimum-variance portfolio, decided from past data alone, "
        "without costs. Lower volatility is better, and realised over forecast should be 1. "
        f"“{OURS}” holds the GARCH parameters fixed, and “{SEARCH}” is the paper's method. Fits "
        "that fell back are listed under events."
    )
    test_note = (
        f"A paired bootstrap of the volatility with {best} against each other one. A p-value below "
        "0.05 means that the gap is unlikely to be luck."
    )
    bias = {"bias": Column("Realised over forecast (×)", RATIO)}
    test_columns = {
        key: Column(f"{text} (% a year)", PERCENT)
        for key, text in (("first", best), ("second", "Other"), ("difference", "Difference"))
    }
    return Report(
        "Where is the portfolio's variance least?",
        context.subtitle(first.data, first.dates),
        answer,
        [
            Section("The minimum on the last day", [_minima(findings.minima)]),
            Section(
                "The minimum out of sample",
                [
                    Table("Walk forward", walk.rename_axis("method"), walk_note, columns=bias),
                    *tests.blocks("Volatility tests", test_note, columns=test_columns),
                    chart("Realised volatility", lambda: of_results.volatility(results, 63)),
                    chart("Leverage", lambda: of_results.leverage(results)),
                ],
            ),
            Section("Two assets", [*_pair(findings.curve), *_specification(findings.curve)]),
            Section("Mean and variance", _choices(findings)),
            context.events(results),
            context.settings(results, seed),
        ],
        context.cautions(first.data),
        results,
        seed,
    )


def _minima(table: pd.DataFrame) -> Table:
    note = (
        "Each method's weights are scored by a GARCH fit to that portfolio's returns, over the "
        "whole sample. “Sensitivity” here is the paper's search. It minimises this score, so it "
        "wins by construction, and with many assets it overfits the one day. Trust the "
        "walk-forward table instead."
    )
    columns = {
        "assets": Column("Assets", COUNT),
        "volatility": Column("Minimum volatility (% a year)", PERCENT),
        "above": Column("Above the search (%)", PERCENT_1),
        "seconds": Column("Time (seconds)", Fixed(2)),
        "converged": Column("Every fit converged", str),
    }
    doubt = overfitting(int(table.index.get_level_values("assets").max()))
    warning = f"W{doubt[1:]}." if doubt else ""
    return Table("Minimum volatility", table, note, columns=columns, warning=warning)


def _bias(result: Result) -> float:
    ratios = result.gross_returns / (result.forecast_vol * result.years**0.5)
    return float(ratios.std())


def _choices(findings: SensitivityFindings) -> list[Block]:
    if (table := findings.choices) is None or table.empty:
        return []
    note = (
        "The weights, adding up to 1, that maximise m − k (variance + m²) on the next day, with m "
        "the expected return, k the risk aversion, and the variance from the portfolio's own GARCH."
    )
    weights = table.filter(like="weight: ").columns
    columns = {name: Column(f"{name.removeprefix('weight: ')} (%)", PERCENT_1) for name in weights}
    columns |= {"mean": Column("Expected return (% a year)", PERCENT)}
    columns |= {"converged": Column("Converged", str)}
    warnings = [
        "The expected returns are past means, which are no forecast: give expected_returns."
    ] * findings.past_means
    if not table["converged"].all():
        warnings.append(
            "A row that has not converged holds the best weights found, and no optimum."
        )
    warnings += [f"W{doubt[1:]}."] if (doubt := overfitting(len(weights))) else []
    return [
        Table("Mean-variance portfolios", table, note, columns=columns, warning=" ".join(warnings))
    ]


def _specification(curve: Mapping[float, VarianceSensitivity]) -> list[Block]:
    """If the portfolios' GARCH fits agreed with one covariance, all would have one curvature."""
    bends = pd.DataFrame({weight: _second(one) for weight, one in curve.items()})
    own, mean, asset = bends[0.0], bends.mean(axis=1), curve[0.0].weights.index[1]
    lines = {f"All in {asset}": 1e4 * own, "Less the mean of all weights": 1e4 * (own - mean)}
    gaps = bends.sub(mean, axis=0).abs().mean() / mean.abs().mean()
    table = pd.DataFrame({"second": bends.mean(), "gap": gaps}).rename_axis("weight")
    columns = {"second": Column(f"Mean second derivative ({_UNIT})", Fixed(3, 1e4))}
    columns |= {"gap": Column("Mean gap to the mean of all weights (%)", PERCENT_1)}
    note = (
        "With one true covariance the second derivative would not depend on the weight, so the gap "
        f"would be 0. Here its mean size is {percent(gaps[0.0], 0)} of the derivative's."
    )
    return [
        Chart(
            "Check of specification", Lines(lines, f"Second derivative ({_UNIT})", suffix=""), note
        ),
        Table(
            "Specification by weight",
            table,
            columns=columns | {"weight": Column("Weight", Fixed(1))},
        ),
    ]


def _pair(curve: Mapping[float, VarianceSensitivity]) -> list[Block]:
    table, (first, second) = _curve_table(curve), curve[0.0].weights.index
    lowest = table["variance"].idxmin()
    columns = {key: Column(f"{text} ({_UNIT})", Fixed(3, 1e4)) for key, text in _CURVES.items()}
    return [
        Chart(
            "The next day's variance, by weight",
            _by_weight(curve),
            f"The rest of the wealth is in {second}. Of these weights, {lowest:g} has the least "
            "variance. With one true covariance the curves would be a parabola, a straight line "
            "and a constant.",
        ),
        Chart(
            "The derivatives over time",
            _over_time(curve),
            f"Where a first derivative is below 0, moving weight into {first} would have lowered "
            "that day's variance. The higher the second, the sooner that gain runs out.",
        ),
        Table(
            "Variance by weight", table, columns=columns | {"weight": Column("Weight", Fixed(1))}
        ),
    ]
