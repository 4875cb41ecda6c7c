"""The report of the ranking study."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volgear.analyzers.ranking.forecasts import SCHEMES
from volgear.analyzers.ranking.portfolios import LONG, UNRESTRICTED, Rules
from volgear.analyzers.ranking.scores import EVERY, mean_correlations, rank_correlations
from volgear.datafeeds import Loadings, MarketData
from volgear.datafeeds.factors.loadings import AREAS
from volgear.reports.figures.described import Curve, Curves, Lines, Panels
from volgear.reports.figures.drawing import draw
from volgear.reports.figures.palette import GREY
from volgear.reports.page.blocks import Block, Chart, Section, Table, Text
from volgear.reports.page.document import Report
from volgear.reports.page.formats import COUNT, Column, Fixed
from volgear.reports.sections import context
from volgear.reports.sections.verdicts import significance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAU = Fixed(3)
_BEST = Column("Best scheme", str)
_BROAD = [EVERY, "original", "resampled", *AREAS]
_BEST_WINDOWS = "Each approach is drawn at the window with the highest mean τ."
_FORMULA = (
    " The factor schemes have the paper's formula, X F X′ + the residuals' variances. It counts "
    "specific risk twice, since estimated factor returns already hold some. FactorModel does not."
)
_COUNTS = {
    "garch_fits": "GARCH fits, of companies and factors",
    "garch_fallbacks": "Fits that fell back to the sample variance",
    "matrices": "Correlation matrices",
    "repairs": "Matrices repaired",
    "no_overlap": "Pairs with no correlation, taken as 0",
    "riskless": "Holdings with no variance in a window, taken as riskless",
}


@dataclass(frozen=True)
class RankingFindings:
    """What the study ran.

    Attributes:
        forecasts: Daily volatilities under each scheme and as realised, by period and portfolio.
        counts: Fits, fallbacks and repairs, with a row for each period.
        area: The region or subregion whose course is drawn.
    """

    data: MarketData
    loadings: Loadings
    rules: Rules
    forecasts: pd.DataFrame
    counts: pd.DataFrame
    area: str | None = None


def plot_rank_correlations(taus: pd.DataFrame) -> Figure:
    """Kendall's τ in each test period, for each of the four approaches at its best window."""
    return draw(_over_time(taus, EVERY))


def plot_ranked_volatility(forecasts: pd.DataFrame, periods_per_year: float) -> Figure:
    """One portfolio's forecasts from 1 and from 6 months, and what the next three brought."""
    return draw(_forecasts(forecasts, periods_per_year))


def plot_portfolio_sizes(forecasts: pd.DataFrame) -> Figure:
    """How many companies the original and the resampled portfolios held."""
    return draw(_sizes(forecasts))


def _approach(scheme: str) -> str:
    return scheme.rpartition(", ")[0]


def _over_time(taus: pd.DataFrame, subset: str) -> Panels:
    panels = {}
    for side, table in pd.DataFrame(taus.xs(subset, level="subset")).groupby("side"):
        best = table.mean().fillna(-1).groupby(_approach, sort=False).idxmax()
        lines, unit = {scheme: table[scheme].droplevel("side") for scheme in best}, "Kendall's τ"
        panels[f"{str(side).capitalize()} portfolios"] = Lines(lines, unit, decimals=3, suffix="")
    return Panels(panels)


def _forecasts(forecasts: pd.DataFrame, periods_per_year: float) -> Panels:
    annual, panels = 100 * forecasts * periods_per_year**0.5, {}
    for window in ("1 month", "6 months"):
        lines = {_approach(one): annual[one] for one in SCHEMES if one.endswith(f", {window}")}
        others = {"realised": annual["realised"]}
        panels[f"From {window}"] = Lines(lines, "Volatility (% a year)", decimals=1, others=others)
    return Panels(panels)


def _sizes(forecasts: pd.DataFrame) -> Panels:
    kinds = np.where(forecasts.index.get_level_values("sample") > 0, "Resampled", "Original")
    panels = {}
    for kind, names in forecasts["names"].groupby(kinds):
        width = max(int(names.max() - names.min()) // 25, 1)
        edges = np.arange(names.min() - 0.5, names.max() + width, width)
        bars = Curve.histogram("", names.to_numpy(), edges, GREY, "filled")
        panels[str(kind)] = Curves([bars], "Companies held", "Portfolios (%)", (False, True))
    return Panels(panels, len(panels))


def _types(forecasts: pd.DataFrame) -> pd.DataFrame:
    labels = forecasts.index.to_frame(index=False)
    kinds = np.where(labels["sample"] > 0, "resampled", "original")
    counts = pd.crosstab([labels["side"], labels["restriction"]], kinds)
    return (counts / labels["period"].nunique()).rename_axis(columns=None)


def _areas(findings: RankingFindings, taus: pd.DataFrame, means: pd.DataFrame) -> list[Block]:
    """Each single area and crossed subset, and the course of one area."""
    chosen = means[~means.index.get_level_values("subset").isin(_BROAD)]
    if chosen.empty:
        return [
            Text("The loadings have no regions or subregions, so there are no results by area.")
        ]
    table = chosen["tau"].unstack("scheme", sort=False)[list(SCHEMES)].rename_axis(columns=None)
    table = table.sort_index()
    table.insert(0, "best", table.fillna(-1).idxmax(axis=1))
    note = (
        "Mean τ within one area, and within its original or its resampled portfolios alone. With "
        "so few portfolios it is noisy: the table of bands says how much."
    )
    blocks: list[Block] = [
        Table("Rank correlation by area (τ)", table, note, every=_TAU, columns={"best": _BEST})
    ]
    counts = taus.index.get_level_values("subset").value_counts(sort=False)
    areas = [n for n in counts.index if n.endswith(", original") and not n.startswith(UNRESTRICTED)]
    if findings.area is not None:
        areas = [name for name in areas if name.split(" ", 1)[1] == f"{findings.area}, original"]
    if not areas:
        return [*blocks, Text("No period has enough portfolios of one area to draw its course.")]
    # The paper draws North America.
    area = max(areas, key=lambda name: (bool(re.search(r"North\w* America", name)), counts[name]))
    title = f"Rank correlation over time in one area: {area}"
    return [*blocks, Chart(title, _over_time(taus, area), _BEST_WINDOWS)]


def ranking_report(findings: RankingFindings, seed: int) -> Report:
    """Which scheme ranked best, and by how much."""
    data, forecasts = findings.data, findings.forecasts
    taus = rank_correlations(forecasts)
    means = mean_correlations(taus, seed)
    every = pd.DataFrame(means.xs(EVERY, level="subset"))
    main = every["tau"].unstack("side").reindex(SCHEMES).rename_axis(columns=None)
    periods = forecasts.index.get_level_values("period").unique()
    note = (
        "Kendall's τ-b between the forecast and the realised order of the portfolios, averaged "
        f"over {len(periods)} test periods of three months. 1 is a perfect order, and 0 is chance."
        + _FORMULA
    )
    band_note = (
        "From low to high is a 90% band, from a bootstrap in blocks, since the test periods "
        "overlap. A p-value below 0.05 means that the gap to that subset's best scheme is unlikely "
        "to be luck. There is no band under 12 periods."
    )
    columns = {"tau": Column("Mean τ", _TAU), "lower": Column("τ, low", _TAU)}
    columns |= {"upper": Column("τ, high", _TAU), "periods": Column("Periods", COUNT)}
    broad = means[means.index.get_level_values("subset").isin([*_BROAD, UNRESTRICTED])]
    subsets = broad["tau"].unstack("subset", sort=False).rename_axis(columns=None)
    label, example = _example(forecasts)
    counts = findings.counts.sum().rename(_COUNTS).rename_axis("what").to_frame("count")
    rules = {key: f"{value:,.0f}" for key, value in asdict(findings.rules).items()}
    rules |= {"loadings": repr(findings.loadings), "seed": str(seed)}
    return Report(
        "Which estimate ranks portfolios by their future volatility?",
        context.subtitle(data, data.dates),
        _answer(every),
        [
            Section(
                "Rank correlations",
                [
                    Table("Mean rank correlation (τ)", main, note, every=_TAU),
                    Chart("Rank correlation over time", _over_time(taus, EVERY), _BEST_WINDOWS),
                    Table("Rank correlation by subset (τ)", subsets, every=_TAU),
                    Table("Bands", means, band_note, columns=columns),
                ],
                shown=2,
            ),
            Section("By area", _areas(findings, taus, means)),
            Section(
                "The portfolios",
                [
                    Chart(
                        f"Forecast and realised volatility: {label}",
                        _forecasts(example, data.periods_per_year),
                        "Each point is dated at the start of its three months.",
                    ),
                    Table("Portfolios by type", _types(forecasts), "In an average test period."),
                    Chart("Portfolio sizes", _sizes(forecasts)),
                ],
            ),
            Section(
                "Fallbacks, repairs and settings",
                [
                    Table("Fallbacks and repairs", counts, "Over all test periods."),
                    Table("Settings", pd.Series(rules).rename_axis("setting").to_frame("value")),
                    *context.data_warnings(data),
                ],
            ),
        ],
        [*context.cautions(data), *findings.loadings.notes],
        seed=seed,
    )


def _example(forecasts: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The original portfolio that has the most periods: a long one on momentum, if there is one."""
    labels = forecasts.droplevel("period").index
    seen = labels[labels.get_level_values("sample") == 0].value_counts(sort=False)
    key = max(seen.index, key=lambda k: (seen[k], k[0] == LONG, k[2] == "all", "momentum" in k[3]))
    example = forecasts[labels.isin([key])].droplevel(list(labels.names))
    return f"{key[0]}, {key[3]}", example


def _answer(every: pd.DataFrame) -> list[str]:
    sentences = []
    for side, table in every.groupby("side"):
        ranked = table.droplevel("side").sort_values("tau", ascending=False, kind="stable")
        (best, one), (second, other) = ranked.iloc[:2].iterrows()
        text = f"For {side} portfolios, “{best}” ranked best, with a mean τ of {one['tau']:z.3f}"
        if np.isnan(one["lower"]):
            text += ". There are too few periods to say whether that is luck."
        else:
            text += (
                f" (90% band {one['lower']:z.3f} to {one['upper']:z.3f}). The gap to “{second}” at "
                f"{other['tau']:z.3f} {significance(other['p_value'])}."
            )
        sentences.append(text)
    schemes = every.index.get_level_values("scheme")
    mean = {
        word: f"{every['tau'][schemes.str.contains(word)].mean():z.3f}"
        for word in ("direct", "factor", "GARCH", "window")
    }
    return [
        *sentences,
        f"On average, direct covariances scored {mean['direct']} and factor ones {mean['factor']}; "
        f"GARCH variances scored {mean['GARCH']} and plain windows {mean['window']}.",
    ]
