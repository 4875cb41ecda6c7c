"""The return series that an analyzer works on, from a result or from a user's Series."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number
from volgear.core.arrays import Floats
from volgear.core.calendar import as_dates, infer_periods_per_year
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.engine.results.result import Result, Series

Returns: TypeAlias = "Result | Series"


@dataclass(frozen=True)
class Sample:
    """Returns without gaps, up to and including any bankruptcy."""

    returns: Series
    periods_per_year: float

    @property
    def values(self) -> Floats:
        return self.returns.to_numpy(dtype=np.float64)

    def require(self, rows: int, purpose: str) -> None:
        """Refuse a sample that is too short."""
        require_rows(len(self.returns), rows, purpose)


def require_rows(available: int, needed: int, purpose: str) -> None:
    """Refuse a sample that is too short."""
    if available < needed:
        raise ShortSampleError(f"{purpose} needs {needed:,} rows, and there are {available:,}")


def sample_of(source: Returns, periods_per_year: float | None = None) -> Sample:
    """Checked returns. A Series' missing values are left out, never taken as 0."""
    if isinstance(source, Result):
        returns, periods = source.returns, periods_per_year or source.periods_per_year
    elif isinstance(source, pd.Series):
        returns = _checked(source)
        periods = periods_per_year or _periods_of(returns)
        returns = returns.dropna()
    else:
        raise SettingError(
            f"expected a Result or a pandas Series of returns, not a {type(source).__name__}"
        )
    if periods_per_year is not None:
        check_number("periods_per_year", periods_per_year, positive=True)
    ruined = np.flatnonzero(returns.to_numpy() <= -1)
    if len(ruined):
        if returns.iloc[ruined[0] + 1 :].any():
            raise DataError(
                f"the return at {returns.index[ruined[0]]} loses everything "
                f"({returns.iloc[ruined[0]]:g}), yet more follow. Returns are decimals: "
                "divide percentages by 100"
            )
        returns = returns.iloc[: ruined[0] + 1]
    return Sample(returns, periods)


def _checked(returns: Series) -> Series:
    try:
        values = returns.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"the returns must be numbers: {error}") from None
    if np.isinf(values).any():
        raise DataError(f"the return at {returns.index[np.isinf(values)][0]} is infinite")
    if pd.api.types.is_numeric_dtype(returns.index.dtype):
        return pd.Series(values, returns.index, name=returns.name)
    return pd.Series(values, as_dates(returns.index, "the returns"), name=returns.name).sort_index()


def _periods_of(returns: Series) -> float:
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise SettingError("returns without dates need periods_per_year")
    return infer_periods_per_year(returns.index)


def common_rows(first: Series, second: Series) -> pd.DataFrame:
    """Two series side by side, on the dates that both have."""
    return pd.concat([first, second], axis=1, join="inner", keys=[0, 1])


def ratio(numerator: float, denominator: float) -> float:
    """A ratio that is NaN where its denominator is not above 0."""
    return numerator / denominator if denominator > 0 else math.nan
