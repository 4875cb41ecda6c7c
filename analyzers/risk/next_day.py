"""What to hold after the last close, and how risky it is."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from volgear.analyzers.risk.var_methods import WINDOWS, Book, day_shares, forecast_losses
from volgear.analyzers.risk.var_tests import checked_levels
from volgear.core.arguments import check_type
from volgear.core.errors import ShortSampleError, warn
from volgear.engine.results.result import DOUBT, Result, Series


def next_trades(result: Result) -> pd.DataFrame:
    """The weight `held` after drift, the `next`, and the `trade`, as fractions of wealth.

    It warns if a holiday, of which only a named calendar could tell, would call for other trades.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.next_trades(result).loc["SP500"].round(3).to_dict())
    {'held': -0.037, 'next': -0.031, 'trade': 0.006}
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    for doubt in doubts(result):
        warn(doubt)
    return trades_of(result)


def doubts(result: Result) -> list[str]:
    """Why the next trades may be incomplete."""
    events = result.events
    return list(events["detail"][(events["kind"] == DOUBT) & (events["date"] == result.dates[-1])])


def trades_of(result: Result) -> pd.DataFrame:
    """The table of `next_trades`."""
    table = pd.DataFrame({"held": result.last_weights, "next": result.next_weights})
    return table.assign(trade=table["next"] - table["held"]).rename_axis("asset")


def next_risk(result: Result, level: float = 0.01) -> Series:
    """The annual `forecast_vol` of `next_weights`, and their one-day value at risk.

    `var_normal` and `var_filtered` are fractions of wealth, by the methods of `value_at_risk`.
    A method that lacks the history that it needs gives NaN.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(f"{vg.next_risk(result)['var_normal']:.2%}")
    1.45%
    """
    book, levels = Book.of(result, unscaled=False), checked_levels(level)
    day, weights = (
        pd.DatetimeIndex([result.next_weights.name]),
        result.next_weights.to_numpy()[None],
    )
    book = replace(
        book,
        dates=pd.DatetimeIndex(book.dates.append(day)),
        weights=np.vstack([book.weights, weights]),
        returns=np.append(book.returns, 0.0),  # no forecast looks at its own day
        volatility=np.append(
            book.volatility, result.next_forecast_vol * day_shares(result.data, day, weights) ** 0.5
        ),
    )

    def var(method: str) -> float:
        if not book.invested[-1] or book.volatility[-1] == 0:
            return 0.0
        try:
            forecast = forecast_losses(book, method, WINDOWS.get(method), 5)
        except ShortSampleError:
            return math.nan
        made = forecast.rows[-1] == len(book.dates) - 1
        return float(forecast.latest(levels)[0]) if made else math.nan

    figures = {f"var_{method}": var(method) for method in ("normal", "filtered")}
    return pd.Series({"forecast_vol": result.next_forecast_vol} | figures, name=result.name)
