"""Volatility against the target, period by period."""

import math
from typing import Any

import numpy as np
import pandas as pd

from volgear.analyzers.risk.target import targeted
from volgear.analyzers.samples import Returns, require_rows, sample_of
from volgear.core.arguments import check_type
from volgear.core.calendar import as_dates
from volgear.core.clock import DAILY
from volgear.core.errors import SettingError
from volgear.core.tables import as_series
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.engine.results.wealth import annual_volatility

REGIMES = ("calm", "normal", "stressed")
_WINDOW = 63


def _window(data: MarketData) -> int:
    """A quarter, or on weekly and monthly data enough rows to judge by."""
    return _WINDOW if data.periods_per_year > DAILY else max(12, round(data.periods_per_year / 4))


def volatility_by_year(result: Returns, *, periods_per_year: float | None = None) -> pd.DataFrame:
    """Each calendar year's `rows`, annual `realised` volatility and `target`.

    With a benchmark, both are tracking errors. A target that changes is a root mean square.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.volatility_by_year(result)["realised"].round(3).to_dict())
    {2017: 0.09, 2018: 0.113}
    """
    sample = targeted(result, periods_per_year)
    if not isinstance(sample.returns.index, pd.DatetimeIndex):
        raise SettingError("volatility_by_year needs returns with dates")
    years = pd.Series(sample.returns.index.year, sample.returns.index, name="year")
    return _by(result, years, periods_per_year)


def volatility_by_regime(result: Result, regimes: "Series | None" = None) -> pd.DataFrame:
    """Like `volatility_by_year`, for each regime.

    `regimes` holds labels by date, each of which stands until the next. By default the days are
    cut into thirds by `market_stress` at the close before: "calm", "normal" and "stressed".

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> print(vg.volatility_by_regime(result)["realised"].round(2).to_dict())
    {'calm': 0.12, 'normal': 0.1, 'stressed': 0.08}
    """
    check_type("result", result, Result, "backtest(data, portfolio)")
    dates = sample_of(result).returns.index
    if regimes is None:
        stress = market_stress(result.data).shift().reindex(dates).dropna()
        rows = _window(result.data)
        require_rows(len(stress), rows, f"a split by regime, after {rows} rows to judge by,")
        labels: Series = pd.qcut(stress.rank(method="first"), 3, labels=REGIMES)
    else:
        regimes = as_series(regimes)
        check_type("regimes", regimes, pd.Series, "pd.Series(labels, dates)")
        dated = regimes.set_axis(as_dates(regimes.index, "regimes")).sort_index()
        labels = dated.reindex(dates, method="ffill")
    return _by(result, labels.rename("regime"), None)


def market_stress(data: MarketData) -> Series:
    """The mean over assets of (volatility in the last 63 rows / that in the whole sample).

    Weekly data has 13 rows in its place, and monthly data 12.
    """
    squares, rows = data.returns**2, _window(data)
    recent = squares.rolling(rows, min_periods=rows * 2 // 3).mean()
    return (recent.abs() / squares.mean()).transform(np.sqrt).mean(axis=1)


def _by(result: Returns, labels: Series, periods_per_year: float | None) -> pd.DataFrame:
    sample = targeted(result, periods_per_year)
    targets = result.target if isinstance(result, Result) else pd.Series(math.nan, labels.index)
    rows: dict[Any, dict[str, float]] = {
        label: {
            "rows": len(returns),
            "realised": annual_volatility(returns.to_numpy(), sample.of(returns).periods_per_year),
            "target": np.sqrt((targets.loc[returns.index] ** 2).mean()),
        }
        for label, returns in sample.returns.groupby(labels, observed=True)
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(str(labels.name))
