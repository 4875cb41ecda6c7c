"""The report of the variance sensitivity study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from volgear import analyzers
from volgear.engine.results.result import Result
from volgear.reports.figures import of_results
from volgear.reports.figures.charts import line_chart
from volgear.reports.figures.palette import INK
from volgear.reports.page.blocks import Block, Chart, Section, Table, chart
from volgear.reports.page.document import Report
from volgear.reports.page.formats import COUNT, PERCENT, PERCENT_1, Column, Fixed, percent
from volgear.reports.sections import context
from volgear.reports.sections.evidence import gather
from volgear.reports.sections.verdicts import significance
from volgear.riskmodels import VarianceSensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OURS = "Sensitivity"
_UNIT = "%² a day"
_CURVES = {"variance": "Variance", "first": "First derivative", "second": "Second derivative"}


@dataclass(frozen=True)
class SensitivityFindings:
    """What the study ran.

    Attributes:
        curve: The analysis of a pair, at each weight of its first asset.
        minima: Each method's minimum at the last close, by number of assets and method.
        results: The walk-forward backtests.
    """

    curve: Mapping[float, VarianceSensitivity]
    minima: pd.DataFrame
    results: Mapping[str, Result]


def _curve_table(curve: Mapping[float, VarianceSensitivity]) -> pd.DataFrame:
    rows = [(one.variance, one.gradient.iloc[0], one.hessian.iloc[0, 0]) for one in curve.values()]
    return pd.DataFrame(rows, pd.Index(curve, name="weight"), list(_CURVES))


def plot_sensitivity(curve: Mapping[float, VarianceSensitivity]) -> Figure:
    """A pair's next-day variance and both its derivatives, by the weight of the first asset."""
    table, first = 1e4 * _curve_table(curve), next(iter(curve.values())).weights.index[0]
    panels = {title: {"": table[column]} for column, title in _CURVES.items()}
    label = f"Weight of {first} (× wealth)"
    return line_chart(panels, _UNIT, x_label=label, color=INK, marker="o", markersize=3)


def plot_derivatives(curve: Mapping[float, VarianceSensitivity]) -> Figure:
    """Each day's derivatives in the first asset's weight, for a pair's one-asset portfolios."""
    first, second = curve[0.0].weights.index
    ends = {f"All in {second}": curve[0.0], f"All in {first}": curve[1.0]}
    panels = {
        "First derivative": {name: 1e4 * one.gradients[first] for name, one in ends.items()},
        "Second derivative": {
            name: 1e4 * one.hessians[first].droplevel(1) for name, one in ends.items()
        },
    }
    return line_chart(panels, _UNIT, linewidth=0.7)


def sensitivity_report(findings: SensitivityFindings, seed: int) -> Report:
    """Where the variance is least, and whether that holds out of sample."""
    results, first = findings.results, next(iter(findings.results.values()))
    walk = analyzers.summary(results)[["volatility", "turnover", "leverage", "max_drawdown"]]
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
        f"of {walk['turnover'][OURS]:.1f} times wealth a year."
    )
    if failed := walk["fallbacks"][OURS]:
        ours += f" That is partly the sample covariance, which replaced {failed:,} of its fits."
    answer += [
        ours,
        f"On the last day, the other methods' minima were {percent(rivals.min(), 1)} to "
        f"{percent(rivals.max(), 1)} above its own. That proves little, since it minimises the "
        "very number that is scored.",
    ]
    walk_note = (
        "Each method's fully invested minimum-variance portfolio, decided from past data alone, "
        "without costs. Lower volatility is better. Fits that fell back are listed under events."
    )
    test_note = (
        f"A paired bootstrap of the volatility with {best} against each other one. A p-value below "
        "0.05 means that the gap is unlikely to be luck."
    )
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
                    Table("Walk forward", walk.rename_axis("method"), walk_note),
                    *tests.blocks("Volatility tests", test_note, columns=test_columns),
                    chart("Realised volatility", lambda: of_results.volatility(results, 63)),
                    chart("Leverage", lambda: of_results.leverage(results)),
                ],
            ),
            Section("Two assets", _pair(findings.curve)),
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
        "whole sample. Variance sensitivity minimises this score, so it wins by construction, and "
        "with many assets it overfits the one day. Trust the walk-forward table instead."
    )
    columns = {
        "assets": Column("Assets", COUNT),
        "volatility": Column("Minimum volatility (% a year)", PERCENT),
        "above": Column("Above sensitivity (%)", PERCENT_1),
        "seconds": Column("Time (seconds)", Fixed(2)),
        "converged": Column("Every fit converged", str),
    }
    return Table("Minimum volatility", table, note, columns=columns)


def _pair(curve: Mapping[float, VarianceSensitivity]) -> list[Block]:
    table, (first, second) = _curve_table(curve), curve[0.0].weights.index
    lowest = table["variance"].idxmin()
    columns = {key: Column(f"{text} ({_UNIT})", Fixed(3, 1e4)) for key, text in _CURVES.items()}
    return [
        Chart(
            "The next day's variance, by weight",
            plot_sensitivity(curve),
            f"The rest of the wealth is in {second}. Of these weights, {lowest:g} has the least "
            "variance. With one true covariance the curves would be a parabola, a straight line "
            "and a constant.",
        ),
        Chart(
            "The derivatives over time",
            plot_derivatives(curve),
            f"Where a first derivative is below 0, moving weight into {first} would have lowered "
            "that day's variance. The higher the second, the sooner that gain runs out.",
        ),
        Table(
            "Variance by weight", table, columns=columns | {"weight": Column("Weight", Fixed(1))}
        ),
    ]
