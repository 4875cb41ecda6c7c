"""A result, quoted as an index provider would."""

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_number, check_rate, check_type
from volgear.core.cash import DAY_COUNTS
from volgear.core.errors import SettingError
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import wealth

_MOST_FEE = 0.2


def index_levels(
    result: Result,
    *,
    excess: bool = False,
    fee: float = 0.0,
    day_count: str = "ACT/360",
    base: float = 100.0,
) -> Series:
    """Levels from the close before the first row: I(t) = I(t − 1) × (1 + r − fee × d / 360).

    r is the result's return, and d the calendar days since the last close. A level stops at 0.

    >>> import volgear as vg
    >>> fund = vg.Portfolio(vg.FixedWeights({"SP500": 1}), vg.ExAnte(0.10), cash_rate=0.02)
    >>> levels = vg.index_levels(vg.backtest(vg.sample_data(), fund), excess=True, fee=0.005)

    Args:
        result: What `backtest` returned.
        excess: Take the return on cash off r. By default it is a total return index.
        fee: A yearly rate, as a decimal.
        day_count: "ACT/360" or "ACT/365", for the fee.
        base: The first level.
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    check_type("excess", excess, bool, "True")
    check_choice("day_count", day_count, DAY_COUNTS)
    if check_rate("fee", fee) > _MOST_FEE:
        raise SettingError(f"fee is a decimal: write {fee / 100:g} for {fee:g}% a year")
    data = result.data
    closes = pd.DatetimeIndex(data.dates.insert(0, data.start))
    closes = closes[closes.searchsorted(result.dates[0]) - 1 :][: len(result.dates) + 1]
    fees = fee * (closes[1:] - closes[:-1]).days.to_numpy() / DAY_COUNTS[day_count]
    returns = result.returns.to_numpy() - excess * result.cash_returns.to_numpy() - fees
    levels = np.append(1.0, wealth(np.maximum(returns, -1.0)))
    return pd.Series(
        check_number("base", base, positive=True) * levels, closes.rename("date"), name=result.name
    )
