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
from volgear.reports.sections.verdicts import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = {"Rolling": "Window (days)", "EWMA": "Decay λ", "DCC": "a, at the fitted a + b"}
_ROWS = {"horizon": Column("Horizon (days)", COUNT), "window": Column("Window (days)", COUNT)}
_TESTS = {"r_squared": "R²", "f": "F", "durbin_watson": "Durbin-Watson", "harvey": "Harvey"}
_TESTS |= {"breusch_pagan": "Breusch-Pagan", "glejser": "Glejser", "jarque_bera": "Jarque-Bera"}


@dataclass(frozen=True)
class DateFindings:
    """What the study found for one date.

    Attributes:
        scores: `mse`, `bias` and `ratio` by horizon, realised window and model.
        pairs: Some bets' `forecast`, and their `realised` figure over just the horizon.
        curves: Each model's log-likelihood along its parameter.
        chosen: The parameters.
        remarks: Grid edges and fallbacks.
        split, regression: One bet in detail.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    curves: Mapping[str, pd.Series[float]]
    chosen: Mapping[str, float]
    remarks: list[str]
    split: TrackingError
    regression: Sensitivities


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
    cells, columns = pairs.groupby(["date", "horizon"]), pairs.index.unique("horizon").size
    figure, panels = style.new_figure(len(cells) // columns, columns, height=2.4, share_x=False)
    palette = Palette(_AXES)
    for axes, ((date, horizon), table) in zip(panels, cells, strict=True):
        for model, points in (1e4 * table).groupby("model", sort=False):
            look = {"color": palette[model]["color"], "markersize": 2, "gid": str(model)}
            axes.plot(points["realised"], points["forecast"], "o", alpha=0.6, **look)
        top = 1.05e4 * table.to_numpy().max()
        axes.plot([0, top], [0, top], color=INK, linewidth=0.8)
        axes.set(xlim=(0, top), ylim=(0, top))
        style.panel_title(axes, f"{date}, {horizon} days")
    figure.supxlabel("Realised tracking error over the horizon (bp)", fontsize=9)
    figure.supylabel("Forecast (bp)", fontsize=9)
    return style.finish(figure)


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
    used = pd.Series(settings).astype(str).rename_axis("setting").to_frame("value")
    return Report(
        "Which risk model forecasts tracking error best?",
        context.subtitle(market.data, market.data.dates),
        _answer(own, ratio[horizon == window].droplevel("window"), settings["bets"]),
        [
            Section(
                "Forecast against realised",
                [
                    table("Best model", own.assign(best=own.idxmin(axis=1)), note, squared),
                    Chart("Some of the bets", plot_bets(pairs), "Above the line is too cautious."),
                    table("Mean squared error", mse, back, squared),
                    table("Bias", bias, "Forecast less realised.", Column("bp", Fixed(2, 1e4))),
                    table(
                        "Ratio", ratio, "Forecast over realised: 1 is right.", Column("×", RATIO)
                    ),
                ],
                shown=2,
            ),
            Section(
                "The models",
                [
                    Table("Parameters", chosen.rename_axis("date"), columns=parameters),
                    Chart(
                        "Likelihood curves",
                        plot_likelihoods({model: one for model, one in curves.items() if one}),
                        "Each day is scored under the day before's forecast. The peak is chosen.",
                    ),
                    *(Text(f"On {listed(dates)}, {text}.") for text, dates in remarks.items()),
                ],
            ),
            Section("One bet in detail", _detail(*list(by_date.items())[-1])),
            Section(
                "Benchmark and settings",
                [
                    Table("Benchmark", weights, columns={"weight": Column("Weight (%)", PERCENT)}),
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
            f"A random bet on {date}: EWMA forecasts {1e4 * one.split.total:.1f} bp over "
            f"{one.split.horizon} days. The parts add up to that; a negative one is a hedge.",
            columns=parts,
        ),
        Table(
            "Tracking error by factor",
            factors,
            "The regression of the bet's past returns on the factors finds its average exposures. "
            "They differ from today's where durations have changed.",
            columns=columns,
        ),
        Table(
            "Regression diagnostics",
            one.regression.diagnostics.rename(_TESTS),
            "R² near 1 means that the factors explain the bet, and Durbin-Watson near 2 that its "
            "errors have no memory. A p-value below 0.05 rejects: no fit at all for F, normal "
            "errors for Jarque-Bera, and errors of constant variance for the others.",
        ),
    ]
