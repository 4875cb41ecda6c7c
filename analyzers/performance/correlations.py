"""How alike portfolios are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from volgear.analyzers.performance.summary import calendar_returns
from volgear.engine.results.result import Result, Series, named_results


def rule_correlations(first: Result, second: Result) -> Series:
    """The correlations of two results' `returns`, `unscaled_vol` and `gearing`, on common dates."""
    figures = {}
    for field in ("returns", "unscaled_vol", "gearing"):
        pair = pd.concat([getattr(first, field), getattr(second, field)], axis=1, join="inner")
        figures[field] = np.asarray(pair.corr())[0, 1]
    return pd.Series(figures, name=f"{first.name} and {second.name}")


def monthly_correlations(results: Mapping[str, Result]) -> pd.DataFrame:
    """The correlation matrix of the results' monthly returns."""
    monthly = {name: calendar_returns(result) for name, result in named_results(results).items()}
    return pd.DataFrame(monthly).corr(min_periods=3)
