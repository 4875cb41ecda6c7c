"""Where an account's money came from, and how much of it the broker holds as margin."""

import math

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.arrays import Floats
from volgear.core.errors import DataError
from volgear.datafeeds.metadata import specified
from volgear.engine.accounting.marks import RATE, VALUE, marks_by_close
from volgear.engine.results.result import Result, Series

_YEAR = 365  # days, as in a spreadsheet's XIRR
MARGINS = ("margin", "initial_margin", "margin_fraction")


def account_summary(result: Result) -> Series:
    """In money: `opening` + `flows` + `profit` + `interest` − `costs` = `closing` equity.

    Beside them are two annual rates, on years of 365 days. `time_weighted` compounds each day's
    gain over the equity that it began with, so flows do not move it. `money_weighted` is the r at
    which Σ amount × (1 + r)^(years to the end), over the opening equity and the flows, is the
    closing equity, as in a spreadsheet's XIRR. Both are the GIPS standards' definitions.

    >>> import pandas as pd, volgear as vg
    >>> prices = pd.DataFrame({"ACME": [10, 11]}, pd.to_datetime(["2022-01-03", "2023-01-03"]))
    >>> fund = vg.Portfolio(vg.FixedWeights({"ACME": 1}), account=vg.Account(1000))
    >>> result = vg.backtest(vg.load(prices, periods_per_year=1), fund)
    >>> vg.account_summary(result)[["profit", "money_weighted"]].round(4).tolist()
    [100.0, 0.1]
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    capital, flows, equity = result.capital, result.flows, result.equity
    gains = result.returns * capital
    openings, closes = result.opening_equity, _closes(result)
    years = np.asarray((closes[-1] - closes).days / _YEAR)
    growth = np.nanprod((1 + gains / openings.where(openings > 0)).clip(lower=0).to_numpy())
    with np.errstate(over="ignore"):
        rate = float(np.power(growth, 1 / years[0])) - 1
    figures = {
        "opening": openings.iloc[0],
        "flows": flows.sum(),
        "profit": result.profit.to_numpy().sum(),
        "interest": result.interest @ capital,
        "costs": result.costs @ capital,
        "closing": equity.iloc[-1],
        "time_weighted": rate,
        "money_weighted": _internal_rate(
            np.append(openings.iloc[0], flows), years, equity.iloc[-1]
        ),
    }
    return pd.Series(figures, name=result.name)


def _closes(result: Result) -> pd.DatetimeIndex:
    """Those of the rows, and the one before."""
    data = result.data
    return pd.DatetimeIndex(data.dates.insert(0, data.start))[-len(result.dates) - 1 :]


def _internal_rate(amounts: Floats, years: Floats, closing: float) -> float:
    """NaN if no rate gives that equity."""
    shares, amounts = years[amounts != 0] / years[0], amounts[amounts != 0]

    def surplus(log_growth: float) -> float:
        return float(amounts @ np.exp(log_growth * shares)) - closing

    from scipy.optimize import brentq

    if surplus(-50) * surplus(50) > 0:
        return math.nan
    with np.errstate(over="ignore"):
        return float(np.expm1(brentq(surplus, -50, 50, xtol=1e-14) / years[0]))


def margin_used(result: Result) -> pd.DataFrame:
    """For each day, the `margin` of the futures held, in money, and its `share` of the equity.

    Margin = Σ |contracts| × the specifications' `margin` × the exchange rate, at the close before
    the day. A `margin` (or `initial_margin`) is money for a contract, in its own currency. A
    `margin_fraction` is a share of its value, which suits a long history better. Nothing is ever
    sold to meet it.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-01", periods=3)
    >>> gold = pd.DataFrame({"date": days, "market": "GOLD", "price": 2000, "adjusted": 2000})
    >>> specs = {"market": ["GOLD"], "currency": ["USD"], "multiplier": [10], "margin": [900]}
    >>> data = vg.futures_market(gold, pd.DataFrame(specs))
    >>> fund = vg.Portfolio(vg.FixedWeights({"GOLD": 2}), account=vg.Account(50_000))
    >>> vg.margin_used(vg.backtest(data, fund)).iloc[0].tolist()
    [4500.0, 0.09]
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    data, units = result.data, result.positions.abs().to_numpy()
    money, initial, fraction = (specified(data.metadata, name, data.assets) for name in MARGINS)
    money, assets = np.where(np.isnan(money), initial, money), np.array(data.assets)
    if (slip := ((money > 0) & (money < 1)) | (fraction > 1)).any():
        raise DataError(
            f"the margin of {some(assets[slip])} is in doubtful units: 'margin' is money for a "
            "contract, and 'margin_fraction' a decimal share of its value"
        )
    futures = np.isin(assets, data.excess) & units.any(axis=0)
    if not data.excess:
        raise DataError("margin is worked out for futures, and the data has none")
    if (lacking := futures & np.isnan(money) & np.isnan(fraction)).any():
        raise DataError(
            f"the specifications give no margin for {some(assets[lacking])}: add a column "
            "'margin', in money for a contract, or 'margin_fraction'"
        )
    rates, values = (one[-len(units) - 1 : -1] for one in marks_by_close(data, RATE, VALUE))
    each = np.where(np.isnan(money), fraction * values, money * rates)
    margin = pd.Series(np.where(futures & (units > 0), units * each, 0.0).sum(axis=1), result.dates)
    equity = result.opening_equity
    return pd.DataFrame({"margin": margin, "share": margin / equity.where(equity > 0)})
