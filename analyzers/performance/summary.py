"""Return, risk and their ratios."""

import math
from collections.abc import Mapping
from typing import overload

import numpy as np
import pandas as pd

from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.performance.relative import Pair, paired
from volgear.analyzers.samples import (
    Returns,
    Sample,
    asset_sample,
    ratio,
    sample_of,
)
from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.core.cash import CashRate
from volgear.core.errors import SettingError
from volgear.core.tables import as_series
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import ROUNDING, annual_volatility, cagr, drawdown


@overload
def summary(
    results: Returns,
    *,
    cash_rate: "CashRate | None" = ...,
    periods_per_year: float | None = ...,
    benchmark: "Returns | MarketData | None" = ...,
    extended: bool = ...,
) -> Series: ...
@overload
def summary(
    results: "Mapping[str, Returns] | pd.DataFrame | MarketData",
    *,
    cash_rate: "CashRate | None" = ...,
    periods_per_year: float | None = ...,
    benchmark: "Returns | MarketData | None" = ...,
    extended: bool = ...,
) -> pd.DataFrame: ...
def summary(
    results: "Returns | Mapping[str, Returns] | pd.DataFrame | MarketData",
    *,
    cash_rate: "CashRate | None" = None,
    periods_per_year: float | None = None,
    benchmark: "Returns | MarketData | None" = None,
    extended: bool = False,
) -> "Series | pd.DataFrame":
    """Annual performance figures, as decimals. Several results give a frame with a row for each.

    `annual_return` is the mean × periods a year, and `cagr` the compound rate. `sharpe` and
    `sortino` are those of the returns in excess of cash. `calmar` is `cagr` over the size of
    `max_drawdown`. `turnover` (buys plus sells) and `costs` are a year's, and `leverage` is the
    mean; plain returns have none.
    A ratio whose denominator is 0 is NaN. A bankrupt record ends on the day it went bankrupt.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.summary(result)[["volatility", "max_drawdown"]].round(3).to_dict())
    {'volatility': 0.102, 'max_drawdown': -0.177}

    Args:
        results: A result, a Series of simple returns, or a mapping or frame of them.
        cash_rate: Annual rate, a dated series or `Cash`. By default a result's own, and else 0.
            It is not taken off excess returns. If rows differ in it, a column says so. Beside plain
            weekly or monthly returns, a series on their own dates is what cash earned on each row,
            as in a table with a risk-free column. `Cash` always reads rates as known in advance.
        periods_per_year: By default a result's own, and else inferred from the dates.
        benchmark: A result, returns or data of one asset, over the same span and on any calendar;
            by default a result's own. It adds `active_return`, `tracking_error`,
            `information_ratio`, and the `beta` and annual `alpha` of a regression of the returns
            less cash on the benchmark's. `up_capture` and `down_capture` are the sum of the returns
            over the benchmark's, in the periods when that rose, and in the rest (Bacon, 2008).
        extended: Adds the moments, the downside measures, and ratios of compound returns.
    """
    results = as_series(results)

    def describe(source: Returns, sample: Sample, rate: "CashRate | None") -> tuple[Series, float]:
        sample.require(1, "a summary")
        cash = cash_returns(source, sample, rate)
        figures = _headline(sample, cash) | _trading(source, sample)
        if extended:
            figures |= _extended(sample, cash)
        if benchmark is not None:
            figures |= _against(paired(source, sample, benchmark, rate), extended)
        elif isinstance(source, Result) and source.benchmark_weights is not None:
            own = sample.of(source.benchmark_returns.iloc[: len(cash)])
            figures |= _against(Pair(sample, own, cash, cash), extended)
        return pd.Series(figures, name=source.name), cash.mean() * sample.periods_per_year

    if isinstance(results, MarketData):
        data: MarketData = results
        rows = {
            name: describe(
                one,
                asset_sample(data, str(name))
                if periods_per_year is None
                else sample_of(one, periods_per_year),
                None if name in data.excess else cash_rate,
            )
            for name, one in data.returns.items()
        }
    elif isinstance(results, Mapping | pd.DataFrame):
        given = {name: as_series(one) for name, one in results.items()}
        rows = {
            name: describe(one, sample_of(one, periods_per_year), cash_rate)
            for name, one in given.items()
        }
    else:
        return describe(results, sample_of(results, periods_per_year), cash_rate)[0]
    table = pd.DataFrame.from_dict({name: row for name, (row, _) in rows.items()}, "index")
    rates = np.array([rate for _, rate in rows.values()])
    return table.assign(cash_rate=rates) if len(rates) and np.ptp(rates) > 1e-9 else table


def sharpe(returns: Floats, cash: Floats, periods_per_year: float) -> float:
    """The annual mean of the returns in excess of cash, over their volatility."""
    excess = returns - cash
    return ratio(
        float(excess.mean()) * periods_per_year, annual_volatility(excess, periods_per_year)
    )


def _headline(sample: Sample, cash: Floats) -> dict[str, float]:
    returns, periods = sample.values, sample.periods_per_year
    growth, worst = cagr(returns, periods), float(drawdown(returns).min())
    return {
        "annual_return": returns.mean() * periods,
        "cagr": growth,
        "volatility": annual_volatility(returns, periods),
        "sharpe": sharpe(returns, cash, periods),
        "sortino": ratio((returns - cash).mean() * periods, _downside(returns - cash, periods)),
        "calmar": ratio(growth, -worst),
        "max_drawdown": worst,
    }


def _downside(excess: Floats, periods_per_year: float) -> float:
    deviation = math.sqrt(np.mean(np.minimum(excess, 0) ** 2))
    return deviation * math.sqrt(periods_per_year) if deviation > ROUNDING else 0.0


def _trading(source: Returns, sample: Sample) -> dict[str, float]:
    if not isinstance(source, Result):
        return dict.fromkeys(("turnover", "costs", "leverage"), math.nan)
    rows, periods = len(sample.returns), sample.periods_per_year
    return {
        "turnover": source.turnover.iloc[:rows].mean() * periods,
        "costs": source.costs.iloc[:rows].mean() * periods,
        "leverage": source.leverage.iloc[:rows].mean(),
    }


def _extended(sample: Sample, cash: Floats) -> dict[str, float]:
    returns, periods = sample.values, sample.periods_per_year
    volatility = annual_volatility(returns, periods)
    return {
        "geometric_sharpe": ratio(cagr(returns - cash, periods), volatility),
        "downside_deviation": _downside(returns - cash, periods),
        # These two are per row: they have no rule for annualising.
        "downside_potential": np.maximum(cash - returns, 0).mean(),
        "mean_absolute_deviation": np.abs(returns - returns.mean()).mean(),
        **shape(returns),
    }


def shape(returns: Floats) -> dict[str, float]:
    """The skewness and excess kurtosis, from population moments."""
    spread = float(returns.std())
    scaled = (returns - returns.mean()) / (spread if spread > ROUNDING else math.nan)
    squares = scaled * scaled
    return {"skewness": np.mean(squares * scaled), "excess_kurtosis": np.mean(squares**2) - 3}


def _against(pair: Pair, extended: bool) -> dict[str, float]:
    figures, periods = pair.figures(), pair.fund.periods_per_year
    if extended:
        ahead = cagr(pair.fund.values, periods) - cagr(pair.index.values, periods)
        figures["geometric_information_ratio"] = ratio(ahead, figures["tracking_error"])
    return figures


def calendar_returns(source: Returns, period: str = "month") -> Series:
    """Compounded returns for each calendar "month" or "year". The first and last may be partial.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.calendar_returns(result, "year").round(3).tolist())
    [0.153, -0.047]
    """
    check_choice("period", period, ("month", "year"))
    returns = sample_of(source, 1).returns
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise SettingError("calendar_returns needs returns with dates")
    return (1 + returns).groupby(returns.index.to_period(period[0].upper())).prod() - 1
