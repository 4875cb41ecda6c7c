"""A record beside an outside index or fund, each on its own calendar."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volgear.analyzers.performance.cash import cash_returns
from volgear.analyzers.samples import (
    Returns,
    Sample,
    asset_sample,
    common_periods,
    on_closes,
    ratio,
    sample_of,
)
from volgear.core.arguments import some
from volgear.core.arrays import Floats
from volgear.core.calendar import rows_per_year, spacing
from volgear.core.cash import CashRate
from volgear.core.errors import DataError, SettingError
from volgear.core.spans import Span, window_rows
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import ROUNDING, annual_volatility


@dataclass(frozen=True)
class Pair:
    """A fund and an index over the same periods, and what each one's cash earned in them."""

    fund: Sample
    index: Sample
    fund_cash: Floats
    index_cash: Floats

    def figures(self) -> dict[str, float]:
        """Those that `summary` describes."""
        returns, other = self.fund.values, self.index.values
        excess, market = returns - self.fund_cash, other - self.index_cash
        moves = market - market.mean()
        beta = ratio(float(moves @ excess), float(moves @ moves) * (moves.std() > ROUNDING))
        up, down, periods = other > 0, other <= 0, self.fund.periods_per_year
        active = float((returns - other).mean()) * periods
        tracking_error = annual_volatility(returns - other, periods)
        return {
            "active_return": active,
            "tracking_error": tracking_error,
            "information_ratio": ratio(active, tracking_error),
            "alpha": (excess.mean() - beta * market.mean()) * periods,
            "beta": beta,
            "up_capture": ratio(returns[up].sum(), other[up].sum()),
            "down_capture": ratio(-returns[down].sum(), -other[down].sum()),
        }


def index_sample(benchmark: "Returns | MarketData", periods_per_year: float) -> Sample:
    """Only its returns are used, so any periods a year will do."""
    if isinstance(benchmark, pd.DataFrame) and benchmark.shape[1] == 1:
        benchmark = benchmark.iloc[:, 0]
    if not isinstance(benchmark, MarketData):
        return sample_of(benchmark, periods_per_year)
    if len(assets := benchmark.assets) > 1:
        raise SettingError(
            f"a benchmark is one series: choose among {some(assets)} with select, or "
            "load it with column="
        )
    return asset_sample(benchmark, assets[0])


def paired(
    source: Returns,
    sample: Sample,
    benchmark: "Returns | MarketData",
    cash_rate: "CashRate | None" = None,
    *,
    whole: bool = True,
    called: str = "the benchmark",
) -> Pair:
    """The benchmark must cover the `whole` sample, or else only leave no hole in what it covers."""
    index = index_sample(benchmark, sample.periods_per_year)
    _check_cover(*on_closes(sample, index), whole, called)
    fund, other = common_periods(sample, index)
    if fund.returns.empty:
        raise DataError(f"{called} and the returns have no date in common")

    def on_funds_rows(cash: Floats) -> Floats:
        return common_periods(sample.of(pd.Series(cash, sample.returns.index)), index)[0].values

    index_cash = own = on_funds_rows(cash_returns(source, sample, cash_rate))
    if isinstance(benchmark, MarketData) and benchmark.excess:
        other = other.of(other.returns + own)  # as if it were held beside the fund's own cash
    elif isinstance(benchmark, Result):
        cash = pd.Series(cash_returns(benchmark, index, cash_rate), index.returns.index)
        index_cash = common_periods(sample, index.of(cash))[1].values
    elif cash_rate is not None:  # a book of futures has no cash to take off, but the index has
        index_cash = on_funds_rows(cash_returns(sample.returns, sample, cash_rate))
    return Pair(fund, other, own, index_cash)


def _check_cover(sample: Sample, index: Sample, whole: bool, called: str) -> None:
    dates, known = sample.returns.index, index.returns.index
    lacking = dates.difference(known)
    if isinstance(dates, pd.DatetimeIndex) and isinstance(known, pd.DatetimeIndex) and len(known):
        # Its holidays compound into its next date. Anything longer is missing data.
        after = known[np.minimum(known.searchsorted(lacking), len(known) - 1)]
        waits = np.abs(pd.TimedeltaIndex(after - lacking).days)
        usual = max(10, 1.2 * np.median(spacing(known))) if len(known) > 1 else 0
        outside = (lacking > known[-1]) | (lacking < known[0])
        coarser = len(known) > 1 < len(dates) and rows_per_year(dates) > 2 * rows_per_year(known)
        missing = (waits > usual) | (outside & (not coarser))
        lacking = lacking[missing if whole else missing & ~outside]
    if len(lacking):
        raise DataError(
            f"{called} has no return at {lacking[0]}: give one that covers the whole record, "
            "or cut the record to its dates"
        )


def rolling_sharpe(
    source: Returns, window: Span = "12M", *, cash_rate: "CashRate | None" = None
) -> Series:
    """mean / standard deviation × √(periods a year) of the returns less cash, over each `window`.

    >>> import pandas as pd, volgear as vg
    >>> returns = pd.Series([0.01, 0.03, 0.02], pd.date_range("2024", periods=3, freq="ME"))
    >>> vg.rolling_sharpe(returns, 3).round(3).tolist()
    [6.928]
    """
    sample = sample_of(source)
    rows = window_rows(window, sample.periods_per_year, low=2)
    sample.require(rows, "a rolling Sharpe ratio")
    rolling = (sample.returns - cash_returns(source, sample, cash_rate)).rolling(rows)
    spread = rolling.std()
    ratios = rolling.mean() / spread.where(spread > 1e-9) * math.sqrt(sample.periods_per_year)
    return ratios.iloc[rows - 1 :].rename("sharpe")


def rolling_correlation(
    source: Returns, benchmark: "Returns | MarketData", window: Span = "12M"
) -> Series:
    """Pearson's correlation with a benchmark over each `window` of the periods that they share.

    >>> import pandas as pd, volgear as vg
    >>> returns = pd.Series([0.01, 0.03, 0.02], pd.date_range("2024", periods=3, freq="ME"))
    >>> vg.rolling_correlation(returns, -2 * returns, 3).round(3).tolist()
    [-1.0]
    """
    pair = paired(source, sample_of(source), benchmark, whole=False)
    rows = window_rows(window, pair.fund.periods_per_year, low=2)
    pair.fund.require(rows, "a rolling correlation")
    found = pair.fund.returns.rolling(rows).corr(pair.index.returns)
    return found.where(np.isfinite(found)).iloc[rows - 1 :].rename("correlation")
