"""What a run gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type
from volgear.core.calendar import next_date, unambiguous
from volgear.core.clock import mean_rate
from volgear.core.errors import DataError, SettingError
from volgear.core.exchanges import Exchanges
from volgear.datafeeds.marketdata import MarketData, timeline_of
from volgear.engine.execution.costs import KINDS
from volgear.engine.results.statement import Statement
from volgear.engine.results.wealth import annual_volatility, cagr, drawdown, wealth
from volgear.engine.sizing.limits import FLAGS, USUAL_FLAGS

Series: TypeAlias = "pd.Series[Any]"

DOUBT = "calendar_doubt"  # the kind of event that says that the next trades may be incomplete


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A portfolio's record. Row t holds what was decided before day t, and what day t brought.

    Rows start on the first day with a position. Weights, returns and costs are fractions of the
    wealth that the day began with. Volatilities and rates are annual decimals.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(result.weights.shape, f"{result.nav.iloc[-1]:.2f}")
    (514, 12) 1.10

    Attributes:
        name: The portfolio's name.
        weights: Held during each day.
        unscaled_weights: The strategy's weights before gearing, in the decision then in force.
            With a benchmark, they are its bets.
        daily: The stored columns behind the other series, as one frame.
        events: What happened, with columns date, kind, asset and detail.
        last_weights: The weights at the last close, after drift and before trading.
        next_weights: What to hold after the last close. Its name is the day that it is for.
        next_forecast_vol: The forecast volatility of `next_weights`.
        data: The market data, warm-up included.
        settings: The portfolio's settings, as text.
        benchmark_weights: What the benchmark held during each day. None without one.
        handover: What an update needs in order to go on from here. Its contents may change.
        statement: What is behind `positions`, `equity` and `orders`. None without an account.
    """

    name: str
    weights: pd.DataFrame
    unscaled_weights: pd.DataFrame
    daily: pd.DataFrame
    events: pd.DataFrame
    last_weights: Series
    next_weights: Series
    next_forecast_vol: float
    data: MarketData
    settings: Mapping[str, str]
    benchmark_weights: pd.DataFrame | None = None
    handover: Mapping[str, Any] | None = None
    statement: Statement | None = None

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The dates of the rows."""
        index = self.daily.index
        return index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)

    @property
    def periods_per_year(self) -> float:
        """The number of rows that annualises a mean or a variance: their count over `years`."""
        if timeline_of(self.data).even:
            return self.data.periods_per_year
        return mean_rate(self.years.to_numpy(), self.data.periods_per_year)

    @property
    def years(self) -> Series:
        """The length of each row, in years."""
        first = self.data.dates.searchsorted(self.daily.index[0])
        lengths = timeline_of(self.data).years[first : first + len(self.daily)]
        return pd.Series(lengths, self.dates, name="years")

    @property
    def returns(self) -> Series:
        """Weights · asset returns + moves across halts and revisions + interest − costs."""
        return pd.Series(self.daily["net"], name="returns")

    @property
    def gross_returns(self) -> Series:
        """The returns before costs."""
        return (self.daily["gross"] + self.daily["interest"]).rename("gross_returns")

    @property
    def unscaled_returns(self) -> Series:
        """Unscaled weights · asset returns, outside the ledger: no interest and no costs."""
        return earned_by(self.unscaled_weights, self.data).rename("unscaled_returns")

    @property
    def asset_returns(self) -> pd.DataFrame:
        """What each asset earned on these rows, which is 0 where it had no price."""
        return self.data.returns.loc[self.dates[0] : self.dates[-1]].fillna(0.0)

    @property
    def nav(self) -> Series:
        """Wealth, from 1 before the first row."""
        return pd.Series(wealth(self.returns.to_numpy()), self.dates, name="nav")

    @property
    def drawdown(self) -> Series:
        """The fall of wealth from its peak, counting the starting 1."""
        return pd.Series(drawdown(self.returns.to_numpy()), self.dates, name="drawdown")

    @property
    def gearing(self) -> Series:
        """The multiplier of the unscaled weights, after limits."""
        return self.daily["gearing"]

    @property
    def leverage(self) -> Series:
        """The sum of absolute weights."""
        return pd.Series(np.abs(self.weights.to_numpy()).sum(axis=1), self.dates, name="leverage")

    @property
    def forecast_vol(self) -> Series:
        """The forecast volatility of the weights held."""
        return self.daily["forecast_vol"]

    @property
    def unscaled_vol(self) -> Series:
        """The forecast volatility of the unscaled weights."""
        return self.daily["unscaled_vol"]

    @property
    def target(self) -> Series:
        """The volatility, or tracking error, aimed at. NaN without gearing or nothing to gear."""
        return self.daily["target"]

    @property
    def turnover(self) -> Series:
        """Buys plus sells, after drift, in the trades that set up each day."""
        return self.daily["turnover"]

    @property
    def costs(self) -> Series:
        """All that was paid."""
        return pd.Series(
            sum(self.daily[kind].to_numpy() for kind in KINDS), self.dates, name="costs"
        )

    @property
    def costs_by_kind(self) -> pd.DataFrame:
        """The costs of trading, borrowing, financing and holding."""
        return self.daily[list(KINDS)]

    @property
    def interest(self) -> Series:
        """The interest earned on cash, which is negative on a loan."""
        return self.daily["interest"]

    @property
    def cash_rate(self) -> Series:
        """The annual interest rate on cash."""
        return self.daily["cash_rate"]

    @property
    def cash_returns(self) -> Series:
        """What wealth would have earned on each row, if it had all been in cash."""
        earned = (
            self.daily["cash_return"]
            if "cash_return" in self.daily
            else self.cash_rate * self.years
        )
        return earned.rename("cash_returns")

    @property
    def waiting_weights(self) -> pd.DataFrame:
        """The ideal weights that are decided but wait for their `lag`, by the close that trades.

        A buffer or a limit may yet shorten those trades.
        """
        waiting, dates = (self.handover or {}).get("waiting", {}), self.data.dates
        codes, known = self.data.calendars, len(dates)
        exchanges = Exchanges(codes, self.data.assets) if codes else None
        for _ in range(max(map(int, waiting), default=0)):
            dates = pd.DatetimeIndex(dates.insert(len(dates), next_date(dates, exchanges)))
        closes = dates[[known - 1 + int(rows) for rows in waiting]]
        ideals = [one["ideal"] for one in waiting.values()]
        return pd.DataFrame(ideals, closes, self.weights.columns, dtype=float).sort_index()

    @property
    def binding_limits(self) -> pd.DataFrame:
        """Whether each limit cut each day's weights. Its mean is the share of days.

        `max_group` and `max_turnover` have a column only if they ever did.
        """
        flags = self.daily["limited"].to_numpy(dtype=np.int64)
        bound = {name: flags & flag != 0 for name, flag in FLAGS.items()}
        return pd.DataFrame(
            {k: v for k, v in bound.items() if k in USUAL_FLAGS or v.any()}, self.dates
        )

    @property
    def benchmark_returns(self) -> Series:
        """What the benchmark earned, with interest on its cash and no costs."""
        self._benchmark()
        return self.daily["benchmark"].rename("benchmark_returns")

    @property
    def active_returns(self) -> Series:
        """The returns less the benchmark's."""
        return (self.returns - self.benchmark_returns).rename("active_returns")

    @property
    def active_weights(self) -> pd.DataFrame:
        """The weights less the benchmark's."""
        return self.weights - self._benchmark()

    @property
    def forecast_tracking_error(self) -> Series:
        """The forecast volatility of the active weights."""
        self._benchmark()
        return self.daily["geared_vol"].rename("forecast_tracking_error")

    def _benchmark(self) -> pd.DataFrame:
        if self.benchmark_weights is None:
            raise SettingError(f"{self.name!r} has no benchmark: give Portfolio(..., benchmark=)")
        return self.benchmark_weights

    @property
    def positions(self) -> pd.DataFrame:
        """The shares or contracts that an account held during each day."""
        return self._account().positions

    @property
    def equity(self) -> Series:
        """What an account was worth at each close, after that day's flows."""
        return self._account().money["equity"]

    @property
    def opening_equity(self) -> Series:
        """What it was worth at the close before each day."""
        return (self.equity - self.flows - self.returns * self.capital).rename("opening_equity")

    @property
    def capital(self) -> Series:
        """The money that each day's weights, return and costs are fractions of."""
        return self._account().money["capital"]

    @property
    def flows(self) -> Series:
        """The deposits, less the withdrawals, at each close."""
        return self._account().money["flows"]

    @property
    def profit(self) -> pd.DataFrame:
        """The money that each asset made on each day, with its dividends and before costs."""
        return self._account().profit

    @property
    def orders(self) -> pd.DataFrame:
        """An account's orders: the `date` of the fill, `asset`, `quantity`, `price` and `cost`.

        The price is as quoted, and the cost in the base currency. The `reason` is "entry", "exit",
        "rebalance" or "roll". `contract` is a future's month, and `held_from` its first row.
        """
        return self._account().orders

    def _account(self) -> Statement:
        if self.statement is None:
            raise SettingError(
                f"{self.name!r} has no account: give Portfolio(..., account=Account(capital))"
            )
        return self.statement

    def since(self, start: Any) -> "Result":
        """The rows from the date `start` on. Wealth and drawdown start afresh; equity does not."""
        start = unambiguous("start", start)
        try:
            daily = self.daily.loc[start:]
        except (TypeError, KeyError, ValueError):
            raise SettingError(f"start must be a date, not {start!r}") from None
        if daily.empty:
            raise DataError(f"{self.name!r} ends on {self.dates[-1]:%Y-%m-%d}, before {start}")
        skipped = len(self.daily) - len(daily)
        if (self.returns.iloc[:skipped] <= -1).any():
            raise DataError(
                f"{self.name!r} went bankrupt on {(self.returns <= -1).idxmax():%Y-%m-%d}, "
                f"so it has no record from {daily.index[0]:%Y-%m-%d}"
            )
        benchmark = self.benchmark_weights
        return replace(
            self,
            daily=daily,
            weights=self.weights.iloc[skipped:],
            unscaled_weights=self.unscaled_weights.iloc[skipped:],
            benchmark_weights=None if benchmark is None else benchmark.iloc[skipped:],
            statement=self.statement and self.statement.since(daily.index[0]),
        )

    def _repr_html_(self) -> str:
        return _table_html({self.name: self})

    def __repr__(self) -> str:
        return (
            f"Result({self.name!r}, {len(self.dates):,} rows, {self.dates[0]:%Y-%m-%d} to "
            f"{self.dates[-1]:%Y-%m-%d}, wealth {self.nav.iloc[-1]:.4g})"
        )


def earned_by(weights: pd.DataFrame, data: MarketData) -> Series:
    """Weights · asset returns on each of their rows. An asset with no price earns nothing."""
    first = data.dates.searchsorted(weights.index[0])
    returns = data.returns.to_numpy()[first : first + len(weights)]
    known = np.where(np.isnan(returns), 0.0, returns)
    return pd.Series(np.einsum("ti,ti->t", weights.to_numpy(), known), weights.index)


def named_results(results: Result | Mapping[str, Result]) -> dict[str, Result]:
    """One result or several, by name."""
    if isinstance(results, Result):
        return {results.name: results}
    if not isinstance(results, Mapping) or not results:
        raise SettingError("results must be what backtest or compare returned")
    for name, result in results.items():
        check_type(f"results[{name!r}]", result, Result, "backtest(data, portfolio)")
    return {str(name): result for name, result in results.items()}


def _table_html(results: Mapping[str, Result]) -> str:
    """A row for each result. `summary` has the full figures."""

    def row(result: Result) -> dict[str, str]:
        volatility = annual_volatility(result.returns.to_numpy(), result.periods_per_year)
        growth = cagr(result.returns.to_numpy(), result.periods_per_year)
        return {
            "From": f"{result.dates[0]:%Y-%m-%d}",
            "To": f"{result.dates[-1]:%Y-%m-%d}",
            "Wealth": f"{result.nav.iloc[-1]:,.3f}×",
            "CAGR": f"{growth:.2%}" if result.years.sum() >= 0.99 else "–",
            "Volatility": f"{volatility:.2%}".replace("nan%", "–"),
            "Target": f"{result.target.mean():.2%}".replace("nan%", "–"),
            "Max drawdown": f"{result.drawdown.min():.1%}",
            "Mean leverage": f"{result.leverage.mean():.2f}×",
        }

    table = pd.DataFrame([*map(row, results.values())], list(results))
    return table.loc[:, (table != "–").any()].to_html(border=0)


class Results(dict[str, Result]):
    """Results by name: a plain dict that a notebook shows as one table."""

    def _repr_html_(self) -> str:
        return _table_html(self)
