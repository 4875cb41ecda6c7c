"""Return, risk and their ratios."""

import math
from collections.abc import Mapping
from typing import overload

import numpy as np
import pandas as pd

from volgear.analyzers.samples import Returns, Sample, ratio, sample_of
from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.core.errors import DataError, SettingError
from volgear.core.rates import Rate, cash_rates
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import ROUNDING, annual_volatility, drawdown, wealth


@overload
def summary(
    results: Returns,
    *,
    cash_rate: "Rate | None" = ...,
    periods_per_year: float | None = ...,
    benchmark: "Returns | None" = ...,
    extended: bool = ...,
) -> Series: ...
@overload
def summary(
    results: "Mapping[str, Returns] | pd.DataFrame | MarketData",
    *,
    cash_rate: "Rate | None" = ...,
    periods_per_year: float | None = ...,
    benchmark: "Returns | None" = ...,
    extended: bool = ...,
) -> pd.DataFrame: ...
def summary(
    results: "Returns | Mapping[str, Returns] | pd.DataFrame | MarketData",
    *,
    cash_rate: "Rate | None" = None,
    periods_per_year: float | None = None,
    benchmark: "Returns | None" = None,
    extended: bool = False,
) -> "Series | pd.DataFrame":
    """Annual performance figures, as decimals. Several results give a frame with a row for each.

    `annual_return` is the mean × periods a year, and `cagr` the compound rate. `sharpe` and
    `sortino` are in excess of cash. `calmar` is `cagr` over the size of `max_drawdown`. `turnover`
    (buys plus sells) and `costs` are a year's, and `leverage` is the mean; plain returns have none.
    A ratio whose denominator is 0 is NaN. A bankrupt record ends on the day it went bankrupt.

    Args:
        results: A result, a Series of simple returns, or a mapping or frame of them.
        cash_rate: Annual rate, or a dated series. By default a result's own, and else 0.
        periods_per_year: By default a result's own, and else inferred from the dates.
        benchmark: Returns on the same dates; by default a result's own benchmark. It adds
            `active_return`, `tracking_error` and `information_ratio`.
        extended: Adds the moments, the downside measures, and ratios of compound returns.
    """
    if isinstance(results, MarketData):
        data: MarketData = results
        results, periods_per_year = data.returns, periods_per_year or data.periods_per_year

    def describe(source: Returns) -> Series:
        sample = sample_of(source, periods_per_year)
        sample.require(1, "a summary")
        cash = cash_returns(source, sample, cash_rate)
        figures = _headline(sample, cash) | _trading(source, sample)
        if extended:
            figures |= _extended(sample, cash)
        if benchmark is not None:
            figures |= _against(sample, benchmark, extended)
        elif isinstance(source, Result) and source.benchmark_weights is not None:
            figures |= _against(sample, source.benchmark_returns, extended)
        return pd.Series(figures, name=source.name)

    if not isinstance(results, Mapping | pd.DataFrame):
        return describe(results)
    return pd.DataFrame.from_dict({name: describe(one) for name, one in results.items()}, "index")


def cagr(returns: Floats, periods_per_year: float) -> float:
    """The compound annual growth rate. It is −1 once everything is lost."""
    final = max(float(wealth(returns)[-1]), 0.0)
    with np.errstate(over="ignore"):
        return float(np.power(final, periods_per_year / len(returns))) - 1


def sharpe(returns: Floats, cash: Floats, periods_per_year: float) -> float:
    """The annual mean return in excess of cash, over the volatility."""
    excess = float((returns - cash).mean()) * periods_per_year
    return ratio(excess, annual_volatility(returns, periods_per_year))


def cash_returns(source: Returns, sample: Sample, cash_rate: "Rate | None" = None) -> Floats:
    """What cash earned on each row of the sample."""
    rows = sample.returns.index
    if cash_rate is None and isinstance(source, Result):
        annual = source.cash_rate.to_numpy()[: len(rows)]
    elif isinstance(cash_rate, pd.Series):
        if not isinstance(rows, pd.DatetimeIndex):
            raise SettingError("a dated cash_rate needs returns with dates")
        annual = np.array(list(map(cash_rates(cash_rate).on, rows.date)))
    else:
        annual = np.full(len(rows), cash_rates(cash_rate or 0.0).on(pd.Timestamp.max.date()))
    return np.asarray(annual / sample.periods_per_year, dtype=np.float64)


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


def _against(sample: Sample, benchmark: Returns, extended: bool) -> dict[str, float]:
    returns, periods = sample.values, sample.periods_per_year
    aligned = sample_of(benchmark, periods).returns.reindex(sample.returns.index)
    if aligned.hasnans:
        raise DataError(f"the benchmark has no return at {aligned.isna().idxmax()}")
    other = aligned.to_numpy(dtype=np.float64)
    tracking_error = annual_volatility(returns - other, periods)
    active_return = float((returns - other).mean()) * periods
    figures = {
        "active_return": active_return,
        "tracking_error": tracking_error,
        "information_ratio": ratio(active_return, tracking_error),
    }
    if extended:
        ahead = cagr(returns, periods) - cagr(other, periods)
        figures["geometric_information_ratio"] = ratio(ahead, tracking_error)
    return figures


def calendar_returns(source: Returns, period: str = "month") -> Series:
    """Compounded returns for each calendar "month" or "year". The first and last may be partial."""
    check_choice("period", period, ("month", "year"))
    returns = sample_of(source, 1).returns
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise SettingError("calendar_returns needs returns with dates")
    return (1 + returns).groupby(returns.index.to_period(period[0].upper())).prod() - 1
