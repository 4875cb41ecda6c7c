"""What to hold after the last close, and how risky it is."""

import math

import numpy as np
import pandas as pd

from volgear.analyzers.risk.var_methods import Book, forecast_losses
from volgear.analyzers.risk.var_tests import checked_levels
from volgear.core.arguments import check_type
from volgear.core.errors import ShortSampleError
from volgear.engine.results.result import Result, Series


def next_trades(result: Result) -> pd.DataFrame:
    """The weight `held` after drift, the `next`, and the `trade`, as fractions of wealth."""
    check_type("result", result, Result, "backtest(data, portfolio)")
    table = pd.DataFrame({"held": result.last_weights, "next": result.next_weights})
    return table.assign(trade=table["next"] - table["held"]).rename_axis("asset")


def next_risk(result: Result, level: float = 0.01) -> Series:
    """The annual `forecast_vol` of `next_weights`, and their one-day value at risk.

    `var_normal` and `var_filtered` are fractions of wealth, by the methods of `value_at_risk`.
    A method that lacks the history that it needs gives NaN.
    """
    book, levels = Book.of(result, unscaled=False), checked_levels(level)
    book = Book(
        pd.DatetimeIndex(book.dates.insert(len(book.dates), result.next_weights.name)),
        np.vstack([book.weights, result.next_weights]),
        np.append(book.returns, 0.0),  # no forecast looks at its own day
        np.append(book.volatility, result.next_forecast_vol / math.sqrt(result.periods_per_year)),
        book.market,
    )

    def var(method: str) -> float:
        if not book.invested[-1]:
            return 0.0
        try:
            forecast = forecast_losses(book, method, None, 5)
        except ShortSampleError:
            return math.nan
        made = forecast.rows[-1] == len(book.dates) - 1
        return float(forecast.value_at_risk(levels)[-1, 0]) if made else math.nan

    figures = {f"var_{method}": var(method) for method in ("normal", "filtered")}
    return pd.Series({"forecast_vol": result.next_forecast_vol} | figures, name=result.name)
