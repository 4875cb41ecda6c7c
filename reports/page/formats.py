"""How each column is headed and printed. A heading carries the column's unit."""

import datetime as dt
import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from volgear.engine.execution.costs import KINDS
from volgear.engine.sizing.limits import FLAGS


class Column(NamedTuple):
    """A heading, and the way to print a number under it."""

    heading: str
    show: Callable[[float], str]


@dataclass(frozen=True)
class Fixed:
    """Prints so many decimals, after multiplying by `scale`."""

    decimals: int
    scale: float = 1

    def __call__(self, value: float) -> str:
        return f"{value * self.scale:z,.{self.decimals}f}"


def significant(value: float) -> str:
    """Three significant digits."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.3g}"


def exact(value: float) -> str:
    """A quantity or a price, with the digits that it has."""
    return f"{value:z,.6f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:z.6g}"


def p_value(value: float) -> str:
    """Three decimals, and never a bare 0."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(value: float, decimals: int = 2) -> str:
    """A decimal as a percentage, for a sentence."""
    return f"{value:z.{decimals}%}"


def short_percent(value: float) -> str:
    """A round percentage, such as a target or a level, without trailing zeros."""
    return f"{value * 100:.4g}%"


PERCENT, PERCENT_1, RATIO, COUNT = Fixed(2, 100), Fixed(1, 100), Fixed(2), Fixed(0)

COLUMNS = {
    "annual_return": Column("Return (% a year)", PERCENT),
    "cagr": Column("CAGR (%)", PERCENT),
    "volatility": Column("Volatility (% a year)", PERCENT),
    "sharpe": Column("Sharpe ratio", RATIO),
    "sortino": Column("Sortino ratio", RATIO),
    "cash_rate": Column("Cash rate (% a year)", PERCENT),
    "calmar": Column("Calmar ratio", RATIO),
    "max_drawdown": Column("Max drawdown (%)", PERCENT_1),
    "turnover": Column("Turnover (× a year)", Fixed(1)),
    "costs": Column("Costs (% a year)", PERCENT),
    "leverage": Column("Mean leverage (×)", RATIO),
    "target_loss": Column("Target loss", Fixed(3)),
    "true_error": Column("True error", Fixed(3)),
    "target_error": Column("Target error (63 days)", Fixed(3)),
    "skewness": Column("Skewness", RATIO),
    "excess_kurtosis": Column("Excess kurtosis", Fixed(1)),
    "target": Column("Target (% a year)", PERCENT),
    "realised": Column("Realised (% a year)", PERCENT),
    "lower": Column("5th percentile (%)", PERCENT),
    "upper": Column("95th percentile (%)", PERCENT),
    "p_value": Column("p-value", p_value),
    "largest_miss": Column("Largest miss not ruled out (points)", PERCENT),
    "conclusive": Column("Can tell", lambda can: "yes" if can else "no"),
    "t": Column("t", RATIO),
    "block_length": Column("Block (days)", COUNT),
    "level": Column("Level", short_percent),
    "days": Column("Days", COUNT),
    "rows": Column("Days", COUNT),
    "fallbacks": Column("Fits that fell back", COUNT),
    "count": Column("Count", COUNT),
    "year": Column("Year", lambda year: f"{year:.0f}"),
    "breaches": Column("Breaches", COUNT),
    "breach_rate": Column("Breach rate (%)", PERCENT),
    "kupiec_p": Column("Kupiec p", p_value),
    "independence_p": Column("Independence p", p_value),
    "conditional_coverage_p": Column("Conditional coverage p", p_value),
    "dq_p": Column("DQ p", p_value),
    "zone": Column("Basel zone", str),
    "z2": Column("Z", RATIO),
    "threshold": Column("5% threshold", RATIO),
    **{f"error_{rows}": Column(f"Over {rows} days", Fixed(3)) for rows in (21, 63, 260)},
    "rank": Column("Rank", COUNT),
    "depth": Column("Depth (%)", PERCENT_1),
    "rows_down": Column("Days to trough", COUNT),
    "rows_up": Column("Days to recovery", COUNT),
    "gross_return": Column("Gross return (% a year)", PERCENT),
    "net_return": Column("Net return (% a year)", PERCENT),
    **{kind: Column(f"{kind.capitalize()} cost (% a year)", PERCENT) for kind in KINDS},
    "break_even_bps": Column("Break-even trading cost (bp)", Fixed(1)),
    **{limit: Column(f"{limit} binds (% of days)", PERCENT_1) for limit in FLAGS},
    "risk_share": Column("Share of risk (%)", PERCENT_1),
    "net_weight": Column("Mean net weight (%)", PERCENT_1),
    "gross_weight": Column("Mean gross weight (%)", PERCENT_1),
    "active_return": Column("Active return (% a year)", PERCENT),
    "tracking_error": Column("Tracking error (% a year)", PERCENT),
    "forecast_tracking_error": Column("Forecast tracking error (% a year)", PERCENT),
    "information_ratio": Column("Information ratio", RATIO),
    "alpha": Column("Alpha (% a year)", PERCENT),
    "beta": Column("Beta", RATIO),
    "up_capture": Column("Up capture (%)", Fixed(0, 100)),
    "down_capture": Column("Down capture (%)", Fixed(0, 100)),
}


def cell(value: object, show: Callable[[float], str]) -> str:
    """One value as text. A missing one is a dash."""
    if value is None or value is pd.NaT or value is pd.NA:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return "–" if math.isnan(value) else show(float(value))
    return f"{value:%Y-%m-%d}" if isinstance(value, dt.date) else printable(value)


def printable(name: object) -> str:
    """Text with its control characters spelt out, so that it cannot steer a terminal."""
    if (text := str(name)).isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _steers(char) else char for char in text)


def _steers(char: str) -> bool:
    overrides = ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI", "FSI")
    return (
        unicodedata.category(char) in ("Cc", "Cs") or unicodedata.bidirectional(char) in overrides
    )
