"""How alike portfolios, or markets, are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from volgear.analyzers.performance.summary import calendar_returns
from volgear.core.errors import ShortSampleError
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series, named_results
from volgear.riskmodels.sample.pairwise import pairwise_correlation

_FEWEST_ROWS = 10


def rule_correlations(first: Result, second: Result) -> Series:
    """The correlations of two results' `returns`, `unscaled_vol` and `gearing`, on common dates.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(vg.rule_correlations(*results.values()).round(2).to_dict())
    {'returns': 0.93, 'unscaled_vol': 0.31, 'gearing': 0.13}
    """
    figures = {}
    for field in ("returns", "unscaled_vol", "gearing"):
        pair = pd.concat([getattr(first, field), getattr(second, field)], axis=1, join="inner")
        figures[field] = np.asarray(pair.corr())[0, 1]
    return pd.Series(figures, name=f"{first.name} and {second.name}")


def monthly_correlations(results: Mapping[str, Result]) -> pd.DataFrame:
    """The correlation matrix of the results' monthly returns.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> print(f"{vg.monthly_correlations(results).iloc[0, 1]:.2f}")
    0.95
    """
    monthly = {name: calendar_returns(result) for name, result in named_results(results).items()}
    return pd.DataFrame(monthly).corr(min_periods=3)


def correlations_by_month(data: MarketData) -> pd.DataFrame:
    """The `mean`, `lowest` and `highest` correlation of two markets' returns within each month.

    A pair needs 10 shared rows in the month. The rows are dated at each month's last close.
    """
    values, above, rows = data.returns.to_numpy(), np.triu_indices(len(data.assets), 1), {}
    ends = np.append(np.flatnonzero(np.diff(data.dates.month)) + 1, len(values))
    for end, month in zip(ends, np.split(values, ends[:-1]), strict=True):
        present = 1.0 * ~np.isnan(month)
        pairs = pairwise_correlation(month)[above][(present.T @ present)[above] >= _FEWEST_ROWS]
        if len(pairs := pairs[~np.isnan(pairs)]):
            rows[data.dates[end - 1]] = pairs.mean(), pairs.min(), pairs.max()
    if not rows:
        raise ShortSampleError(f"no two markets have {_FEWEST_ROWS} returns in the same month")
    index = pd.DatetimeIndex(list(rows), name="date")
    return pd.DataFrame(list(rows.values()), index, ["mean", "lowest", "highest"])
