"""The report of the ranking study."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volgear.analyzers.ranking.forecasts import SCHEMES
from volgear.analyzers.ranking.portfolios import LONG, Rules
from volgear.analyzers.ranking.scores import EVERY, mean_correlations, rank_correlations
from volgear.datafeeds import Loadings, MarketData
from volgear.reports.figures import style
from volgear.reports.figures.charts import line_chart
from volgear.reports.figures.palette import COLOURS, GREY, Palette
from volgear.reports.page.blocks import Chart, Section, Table
from volgear.reports.page.document import Report
from volgear.reports.page.formats import COUNT, Column, Fixed
from volgear.reports.sections import context
from volgear.reports.sections.verdicts import significance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAU = Fixed(3)
_DRAWN = [scheme for scheme in SCHEMES if scheme.endswith(" 6 months")]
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
    """

    data: MarketData
    loadings: Loadings
    rules: Rules
    forecasts: pd.DataFrame
    counts: pd.DataFrame


def plot_rank_correlations(taus: pd.DataFrame) -> Figure:
    """Kendall's τ in each test period, for the schemes with a six-month window."""
    every = pd.DataFrame(taus.xs(EVERY, level="subset"))
    panels = {
        f"{str(side).capitalize()} portfolios": table.droplevel("side")[_DRAWN]
        for side, table in every.groupby("side")
    }
    return line_chart(panels, "Kendall's τ (−1 to 1)", Palette(_DRAWN))


def plot_ranked_volatility(forecasts: pd.DataFrame, periods_per_year: float) -> Figure:
    """One portfolio's six-month forecasts by period, and what the next three months brought."""
    annual = 100 * forecasts * periods_per_year**0.5
    palette = Palette([*_DRAWN, *range(len(COLOURS) - len(_DRAWN) - 1), "realised"])
    figure = line_chart({"": annual[[*_DRAWN, "realised"]]}, "Volatility (% a year)", palette)
    figure.axes[0].lines[-1].set_linewidth(2)
    return figure


def plot_portfolio_sizes(forecasts: pd.DataFrame) -> Figure:
    """How many companies the original and the resampled portfolios held."""
    kinds = np.where(forecasts.index.get_level_values("sample") > 0, "Resampled", "Original")
    sizes = forecasts["names"].groupby(kinds)
    figure, panels = style.new_figure(1, len(sizes), height=2.6, share_x=False)
    for axes, (kind, names) in zip(panels, sizes, strict=True):
        width = max(int(names.max() - names.min()) // 25, 1)
        bins = np.arange(names.min() - 0.5, names.max() + width, width).tolist()
        axes.hist(names, bins, color=GREY, rwidth=0.9)
        style.panel_title(axes, kind)
        axes.set_xlabel("Companies held", fontsize=9)
    panels[0].set_ylabel("Portfolios, over all periods", fontsize=9)
    return style.finish(figure)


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
    )
    band_note = (
        "From low to high is a 90% band, from a bootstrap in blocks, since the test periods "
        "overlap. A p-value below 0.05 means that the gap to that subset's best scheme is unlikely "
        "to be luck. There is no band under 12 periods."
    )
    columns = {"tau": Column("Mean τ", _TAU), "lower": Column("τ, low", _TAU)}
    columns |= {"upper": Column("τ, high", _TAU), "periods": Column("Periods", COUNT)}
    subsets = means["tau"].unstack("subset", sort=False).rename_axis(columns=None)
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
                    Chart("Rank correlation over time", plot_rank_correlations(taus)),
                    Table("Rank correlation by subset (τ)", subsets, every=_TAU),
                    Table("Bands", means, band_note, columns=columns),
                ],
                shown=2,
            ),
            Section(
                "The portfolios",
                [
                    Chart(
                        f"Forecast and realised volatility: {label}",
                        plot_ranked_volatility(example, data.periods_per_year),
                        "Each point is dated at the start of its three months.",
                    ),
                    Chart("Portfolio sizes", plot_portfolio_sizes(forecasts)),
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
