"""The report of the tracking-error study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from volgear.analyzers import Sensitivities, TrackingError
from volgear.datafeeds import FactorMarket
from volgear.reports.figures import style
from volgear.reports.figures.charts import draw_lines
from volgear.reports.figures.described import Curve, Curves, Panels
from volgear.reports.figures.drawing import draw
from volgear.reports.figures.palette import INK, Palette
from volgear.reports.page.blocks import Block, Chart, Section, Table, Text
from volgear.reports.page.document import Report
from volgear.reports.page.formats import (
    COUNT,
    PERCENT,
    PERCENT_1,
    RATIO,
    Column,
    Fixed,
    significant,
)
from volgear.reports.page.periods import period_name
from volgear.reports.sections import context
from volgear.reports.sections.regressions import TESTS, TESTS_NOTE, regressions
from volgear.reports.sections.verdicts import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = {"Rolling": "Window (days)", "EWMA": "Decay λ", "DCC": "a, at the fitted a + b"}
_ROWS = {"horizon": Column("Horizon (days)", COUNT), "window": Column("Window (days)", COUNT)}


@dataclass(frozen=True)
class DateFindings:
    """What the study found for one date.

    Attributes:
        scores: `mse`, `bias` and `ratio` by horizon, realised window and model.
        pairs: Some bets' `forecast`, and their `realised` figure over just the horizon.
        curves: Each model's log-likelihood along its parameter.
        chosen: The parameters.
        remarks: Grid edges and fallbacks.
        split, regression: The portfolio in detail, or without one, a bet.
        published: Like `scores`, for the paper's own model. NaN where that has no forecast.
        garch: Each factor's GARCH parameters.
        active: The portfolio's weights less the benchmark's. None without a portfolio.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    curves: Mapping[str, pd.Series[float]]
    chosen: Mapping[str, float]
    remarks: list[str]
    split: TrackingError
    regression: Sensitivities
    published: pd.DataFrame | None = None
    garch: pd.DataFrame | None = None
    active: pd.Series[float] | None = None


def plot_likelihoods(curves: Mapping[str, Mapping[str, pd.Series[float]]]) -> Figure:
    """Log-likelihood curves by model and then by date, each less its own highest point."""
    figure, panels = style.new_figure(1, len(curves), height=3.0, share_x=False)
    dates = dict.fromkeys(date for lines in curves.values() for date in lines)
    palette = Palette([*_AXES, *dates])  # the first colours stand for the models
    for axes, (model, lines) in zip(panels, curves.items(), strict=True):
        shown = {date: (c - c.max()).where(np.isfinite(c)) for date, c in lines.items()}
        draw_lines(axes, shown, palette, marker="o", markersize=3)
        axes.set_yscale("symlog", linthresh=10)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:z,.0f}".replace("-", "−"))
        axes.set_ylim(top=3)
        style.panel_title(axes, model)
        axes.set_xlabel(_AXES.get(model, ""), fontsize=9)
    panels[0].set_ylabel("Log-likelihood, less its peak", fontsize=9)
    return style.finish(figure)


def plot_bets(pairs: pd.DataFrame) -> Figure:
    """Forecast against realised tracking error, with a panel for each date and horizon."""
    return draw(_bets(pairs))


def _bets(pairs: pd.DataFrame) -> Panels:
    panels, palette = {}, Palette(_AXES)
    for (date, horizon), table in (1e4 * pairs).groupby(["date", "horizon"]):
        ends = np.array([0.0, table.to_numpy().max()])
        curves = [
            Curve.of(
                str(name), one.set_index("realised")["forecast"], palette[name]["color"], "dots"
            )
            for name, one in table.groupby("model", sort=False)
        ]
        curves.append(Curve("", ends, ends, INK, thin=True))
        units = "Realised (bp)", "Forecast (bp)"
        panels[f"{date}, {horizon} days"] = Curves(curves, *units, (True, True))
    return Panels(panels, min(pairs.index.unique("horizon").size, 3))


def tracking_report(
    market: FactorMarket, findings: Mapping[pd.Timestamp, DateFindings], settings: Mapping[str, Any]
) -> Report:
    """Which model forecast best, and when."""
    by_date = {f"{date:%Y-%m-%d}": one for date, one in findings.items()}
    scores = pd.concat({date: one.scores for date, one in by_date.items()}, names=["date"])
    mse, bias, ratio = (scores[name].unstack("model")[list(_AXES)] for name in scores)
    horizon, window = (mse.index.get_level_values(name) for name in ("horizon", "window"))

    def table(title: str, frame: pd.DataFrame, note: str, column: Column) -> Table:
        columns = {m: Column(f"{m} ({column.heading})", column.show) for m in _AXES} | _ROWS
        if "window" in frame.index.names:
            frame = frame.assign(reaches_back=window > horizon)
        return Table(title, frame.rename_axis(columns=None), note, columns=columns)

    own = mse[horizon == window].droplevel("window")
    squared = Column("bp²", lambda value: significant(1e8 * value))
    note = (
        "The mean squared error of the forecast tracking error, over all bets: lower is better. "
        "Each is realised from the securities' returns, over just the days of the horizon."
    )
    back = "A window that reaches back starts before the bet, which flatters a model that saw it."
    curves = {
        model: {date: one.curves[model] for date, one in by_date.items() if model in one.curves}
        for model in _AXES
    }
    chosen = pd.DataFrame({date: dict(one.chosen) for date, one in by_date.items()}).T
    parameters = {"window": _ROWS["window"], "decay": Column("Decay λ", Fixed(3))}
    parameters |= {name: Column(f"DCC {name}", Fixed(4)) for name in "ab"}
    pairs = pd.concat({date: one.pairs for date, one in by_date.items()}, names=["date"])
    remarks: dict[str, list[str]] = {}
    for date, one in by_date.items():
        for text in dict.fromkeys(one.remarks):
            remarks.setdefault(text, []).append(date)
    weights = pd.Series(market.benchmark).rename_axis("security").to_frame("weight")
    actives = {date: one.active for date, one in by_date.items() if one.active is not None}
    subject, held = "One bet", []
    if actives:
        subject, frame = "The portfolio", pd.DataFrame(actives).rename_axis("security")
        note_held = (
            "The portfolio's weights less the benchmark's. Every bet is made on top of them."
        )
        held = [Table("Active weights (%)", frame, note_held, every=PERCENT)]
    published = _published(by_date, scores)
    verdict = [block.text for block in published if isinstance(block, Text)]
    used = pd.Series(settings).astype(str).rename_axis("setting").to_frame("value")
    return Report(
        "Which risk model forecasts tracking error best?",
        context.subtitle(market.data, market.data.dates),
        _answer(own, ratio[horizon == window].droplevel("window"), settings["bets"]) + verdict,
        [
            Section(
                "Forecast against realised",
                [
                    table("Best model", own.assign(best=own.idxmin(axis=1)), note, squared),
                    Chart("Some of the bets", _bets(pairs), "Above the line is too cautious."),
                    table("Mean squared error", mse, back, squared),
                    table("Bias", bias, "Forecast less realised.", Column("bp", Fixed(2, 1e4))),
                    table(
                        "Ratio", ratio, "Forecast over realised: 1 is right.", Column("×", RATIO)
                    ),
                ],
                shown=2,
            ),
            Section("The paper's model", published, shown=2),
            Section(
                "The models",
                [
                    Table("Parameters", chosen.rename_axis("date"), columns=parameters),
                    Chart(
                        "Likelihood curves",
                        plot_likelihoods({model: one for model, one in curves.items() if one}),
                        "Each day is scored under the day before's forecast. The peak is chosen.",
                    ),
                    *_garch(by_date),
                    *(Text(f"On {listed(dates)}, {text}.") for text, dates in remarks.items()),
                ],
            ),
            Section(f"{subject} in detail", _detail(*list(by_date.items())[-1])),
            Section("The regressions", regressions({k: v.regression for k, v in by_date.items()})),
            Section(
                "Benchmark and settings",
                [
                    Table("Benchmark", weights, columns={"weight": Column("Weight (%)", PERCENT)}),
                    *held,
                    Table("Settings", used),
                    *context.data_warnings(market.data),
                ],
            ),
        ],
        context.cautions(market.data),
        seed=settings["seed"],
        period=period_name(market.data.periods_per_year),
    )


def _answer(mse: pd.DataFrame, ratio: pd.DataFrame, bets: int) -> list[str]:
    best = mse.idxmin(axis=1)
    wins = best.value_counts()
    leaders = list(wins.index[wins == wins.max()])
    sentences = [
        f"{listed(leaders)} forecast best most often: in {wins.max()} of {len(best)} pairs of a "
        f"date and a horizon{' each' * (len(leaders) > 1)}, with {bets:,} random bets on each date."
    ]
    for horizon, winners in best.groupby("horizon"):
        dates = winners.droplevel("horizon")
        told = [f"{model} on {listed(list(days.index))}" for model, days in dates.groupby(dates)]
        sentences.append(f"Over {horizon} days, the best was {'; '.join(told)}.")
    spans = [f"{ratio[m].min():.2f} to {ratio[m].max():.2f} for {m}" for m in ratio]
    return [
        *sentences,
        f"Forecast over realised ran from {listed(spans)}. All bets on a date share one future, so "
        "each date is a single trial: a narrow win could be luck.",
    ]


def _detail(date: str, one: DateFindings) -> list[Block]:
    what = "A random bet" if one.active is None else "The portfolio"
    parts = {"contribution": Column("Part of tracking error (bp)", Fixed(2, 1e4))}
    parts["share"] = Column("Share (%)", PERCENT_1)
    factors = one.split.by_factor.join(one.regression.coefficients)
    factors = factors[factors["exposure"] != 0][["exposure", "coefficient", *parts]]
    columns = parts | {"exposure": Column("Exposure (return for a change of 1)", significant)}
    columns["coefficient"] = Column("By regression", significant)
    return [
        Table(
            "Tracking error by group",
            one.split.by_group,
            f"{what} on {date}: EWMA forecasts {1e4 * one.split.total:.1f} bp over "
            f"{one.split.horizon} days. The parts add up to that; a negative one is a hedge.",
            columns=parts,
        ),
        Table(
            "Tracking error by factor",
            factors,
            "The regression of its past active returns on the factors finds its average exposures. "
            "They differ from today's where durations have changed.",
            columns=columns,
        ),
        Table(
            "Regression diagnostics",
            one.regression.diagnostics.rename(TESTS),
            TESTS_NOTE,
        ),
    ]


def _published(by_date: Mapping[str, DateFindings], ours: pd.DataFrame) -> list[Block]:
    theirs = {date: one.published for date, one in by_date.items() if one.published is not None}
    if not theirs:
        return []
    both = pd.concat(theirs, names=["date"]).add_prefix("paper_").join(ours)
    both = both[["mse", "paper_mse", "ratio", "paper_ratio"]]
    horizon, window = (both.index.get_level_values(name) for name in ("horizon", "window"))
    columns = _ROWS | {
        f"{prefix}{key}": Column(f"{who} {text}", show)
        for prefix, who in (("", "Our"), ("paper_", "The paper's"))
        for key, text, show in (
            ("mse", "mean squared error (bp²)", lambda value: significant(1e8 * value)),
            ("ratio", "forecast over realised (×)", significant),
        )
    }
    own = both[horizon == window].droplevel("window")
    note = (
        "The paper's model is √(x′Σx), where x is (the exposure / the benchmark's − 1) × the "
        "regression's sensitivity over the mean one. It has the same bets and the same Σ as ours. "
        "It drops the units, so its level means nothing, and it grows without limit as the mean "
        "sensitivity nears 0."
    )
    wins, ratios, told = (
        int((own["mse"] <= own["paper_mse"]).sum()),
        own["paper_ratio"].dropna(),
        [],
    )
    if len(ratios):
        told.append(
            f"The paper's own model forecast {significant(ratios.min())} to "
            f"{significant(ratios.max())} times what was realised, and ours had the lower error in "
            f"{wins} of {len(ratios)} cases."
        )
    if dates := list(own.index[own["paper_ratio"].isna()].unique("date")):
        told.append(
            f"The paper's own model has no forecast on {listed(dates)}. It divides by the mean "
            "sensitivity, which is next to 0, as it is for plain assets in a fully invested book."
        )
    return [
        Text(" ".join(told)),
        Table("The paper's model beside ours", own, note, columns=columns),
        Table("The paper's model in every window", both, columns=columns),
    ]


def _garch(by_date: Mapping[str, DateFindings]) -> list[Block]:
    fits = {date: one.garch for date, one in by_date.items() if one.garch is not None}
    if not fits:
        return []
    table = pd.concat(fits, names=["date"])
    table["persistence"] = table["alpha"] + table["beta"]
    columns = {"alpha": Column("α", Fixed(4)), "beta": Column("β", Fixed(4))}
    columns |= {"omega": Column("ω", significant), "persistence": Column("α + β", Fixed(4))}
    note = "α is the reaction to a move, and α + β how much of a variance lasts to the next day."
    means = table.drop(columns="omega").groupby("date").mean()
    return [
        Table("Mean GARCH parameters", means, note, columns=columns),
        Table("GARCH parameters by factor", table, "ω is in the factor's units.", columns=columns),
    ]
