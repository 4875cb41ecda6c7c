"""The return series that an analyzer works on, from a result or from a user's Series."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_number, some
from volgear.core.arrays import Floats
from volgear.core.calendar import (
    as_dates,
    between_periods,
    dated_at_start,
    infer_periods_per_year,
    previous_date,
    rows_per_year,
)
from volgear.core.clock import DAILY, Timeline, mean_rate
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.tables import as_series
from volgear.datafeeds.marketdata import MarketData, timeline_of
from volgear.datafeeds.return_kinds import is_a_level
from volgear.engine.results.result import Result, Series

Returns: TypeAlias = "Result | Series"

_ALIKE = 0.75  # of one record's weeks or months must end on a close of the other
_HOLIDAYS = 0.05  # an asset that misses more of the rows than this has a calendar of its own


@dataclass(frozen=True)
class Sample:
    """Returns without gaps, up to and including any bankruptcy.

    Attributes:
        years: The length of each row, by the same index.
        periods_per_year: Their count over their length, which annualises a mean or a variance.
    """

    returns: Series
    years: Series
    periods_per_year: float

    @property
    def values(self) -> Floats:
        return self.returns.to_numpy(dtype=np.float64)

    @property
    def even(self) -> bool:
        """Whether all rows are equally long."""
        return bool((self.years.to_numpy() == 1 / self.periods_per_year).all())

    def of(self, returns: Series) -> "Sample":
        """Other returns on some or all of these rows."""
        same = len(returns) == len(self.returns)
        years = self.years if same else self.years.loc[returns.index]
        periods = self.periods_per_year
        return Sample(returns, years, periods if same else mean_rate(years.to_numpy(), periods))

    def require(self, rows: int, purpose: str) -> None:
        """Refuse a sample that is too short."""
        require_rows(len(self.returns), rows, purpose)


def require_rows(available: int, needed: int, purpose: str) -> None:
    """Refuse a sample that is too short."""
    if available < needed:
        raise ShortSampleError(f"{purpose} needs {needed:,} rows, and there are {available:,}")


def sample_of(source: Returns, periods_per_year: float | None = None) -> Sample:
    """Checked returns. A Series' missing values are left out, never taken as 0.

    Rows are as long as the dates show, unless `periods_per_year` says otherwise.
    """
    source = as_series(source)
    if not isinstance(source, Result | pd.Series):
        raise SettingError(
            f"expected a Result or a Series of returns, not a {type(source).__name__}"
        )
    returns = source.returns if isinstance(source, Result) else _checked(source)
    if periods_per_year is not None:
        periods = check_number("periods_per_year", periods_per_year, positive=True)
        returns = returns.dropna()
        return _until_ruin(Sample(returns, pd.Series(1 / periods, returns.index), periods))
    if isinstance(source, Result):
        return _until_ruin(Sample(returns, source.years, source.periods_per_year))
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise SettingError("returns without dates need periods_per_year")
    returns = returns[~between_periods(returns.index, returns.isna().to_numpy())]
    dates = pd.DatetimeIndex(returns.index)
    periods = infer_periods_per_year(dates)
    return _on_own_rows(returns, Timeline.of(dates, periods), periods)


def asset_sample(data: MarketData, asset: str) -> Sample:
    """The returns of one asset, whose rows may be fewer than the table's."""
    return _on_own_rows(data.returns[asset], timeline_of(data), data.periods_per_year)


def _on_own_rows(returns: Series, timeline: Timeline, periods: float) -> Sample:
    """A return after a gap is as long as the gap, unless gaps are as rare as holidays."""
    rows = np.flatnonzero(returns.notna())
    years = timeline.years[rows]
    if len(rows) > 1 and not (timeline.even and len(rows) >= (1 - _HOLIDAYS) * (np.ptp(rows) + 1)):
        years[1:] = np.diff(np.cumsum(timeline.years)[rows])
        years[0] = np.median(years[1:30])
    known = returns.iloc[rows]
    return _until_ruin(Sample(known, pd.Series(years, known.index), mean_rate(years, periods)))


def _until_ruin(sample: Sample) -> Sample:
    returns = sample.returns
    ruined = np.flatnonzero(returns.to_numpy() <= -1)
    if len(ruined):
        if returns.iloc[ruined[0] + 1 :].any():
            raise DataError(
                f"the return at {returns.index[ruined[0]]} loses everything "
                f"({returns.iloc[ruined[0]]:g}), yet more follow. Returns are decimals: "
                "divide percentages by 100"
            )
        rows, periods = ruined[0] + 1, sample.periods_per_year
        years = sample.years.iloc[:rows]
        return Sample(returns.iloc[:rows], years, mean_rate(years.to_numpy(), periods))
    return sample


def _checked(returns: Series) -> Series:
    try:
        values = returns.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"the returns must be numbers: {error}") from None
    if np.isinf(values).any():
        raise DataError(f"the return at {returns.index[np.isinf(values)][0]} is infinite")
    present = values[~np.isnan(values)]
    if len(present) > 1 and is_a_level(present, 0):
        raise DataError(
            f"these look like prices, not returns: they are always above 0, and typically "
            f"{np.median(present):g}. Give prices.pct_change(), or volgear.load(prices)"
        )
    if pd.api.types.is_numeric_dtype(returns.index.dtype):
        return pd.Series(values, returns.index, name=returns.name)
    return pd.Series(values, as_dates(returns.index, "the returns"), name=returns.name).sort_index()


def common_rows(first: Series, second: Series) -> pd.DataFrame:
    """Two series side by side, on the dates that both have."""
    return pd.concat([first, second], axis=1, join="inner", keys=[0, 1])


def on_closes(first: Sample, second: Sample) -> tuple[Sample, Sample]:
    """Two records, with weeks or months that end on a weekend dated by their last weekday."""
    one, other = first.returns.index, second.returns.index
    if not (isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex)):
        return first, second
    coarse, fine = sorted((one, other), key=lambda dates: (rows_per_year(dates), len(dates)))
    if rows_per_year(coarse) > DAILY:
        return first, second
    finer = rows_per_year(fine) > 2 * rows_per_year(coarse)
    weekends = rows_per_year(fine) > DAILY and (fine.day_of_week >= 5).mean() > 0.2

    def closes(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        if weekends or rows_per_year(dates) > DAILY:
            return dates
        moved = dates - pd.to_timedelta(np.maximum(dates.day_of_week - 4, 0), "D")
        return dates if moved.has_duplicates else moved

    def shared(own: pd.DatetimeIndex, others: pd.DatetimeIndex) -> float:
        within = own[(own >= others[0]) & (own <= others[-1])]
        return float(within.isin(others).mean()) if len(within) else 1.0

    if not finer and shared(coarse, fine) == 1:
        return first, second
    if (finer and dated_at_start(coarse)) or shared(closes(coarse), closes(fine)) < _ALIKE:
        raise DataError(
            f"the two records are dated differently ({some(coarse[:3].date)} against "
            f"{some(fine[:3].date)}), so their periods cannot be matched. Give both on the same "
            "dates. For months, whichever day they are dated on, returns.to_period('M') does that"
        )

    def redated(sample: Sample) -> Sample:
        dates = closes(pd.DatetimeIndex(sample.returns.index))
        returns, years = sample.returns.set_axis(dates), sample.years.set_axis(dates)
        return Sample(returns, years, sample.periods_per_year)

    return redated(first), redated(second)


def common_periods(first: Sample, second: Sample) -> tuple[Sample, Sample]:
    """Two records over the same periods. A date that one lacks compounds into the next shared."""
    first, second = on_closes(first, second)
    dates = first.returns.index.intersection(second.returns.index)
    if not isinstance(dates, pd.DatetimeIndex) or dates.empty:
        return first.of(first.returns.loc[dates]), second.of(second.returns.loc[dates])
    # A monthly record's first return spans a month of a daily one's.
    both = (pd.DatetimeIndex(sample.returns.index) for sample in (first, second))
    own = min(both, key=rows_per_year)
    start = dates[0] - pd.Timedelta(days=1)
    if rows_per_year(own) < DAILY:
        start = own[own < dates[0]].max() if own[0] < dates[0] else previous_date(own)

    def compounded(sample: Sample) -> Sample:
        index = sample.returns.index
        returns = sample.returns[(index > start) & (index <= dates[-1])]
        if len(returns) == len(dates):
            return sample.of(returns)
        ends = dates[dates.searchsorted(returns.index)]
        years = sample.years.loc[returns.index].groupby(ends).sum()
        return Sample((1 + returns).groupby(ends).prod() - 1, years, len(years) / years.sum())

    return compounded(first), compounded(second)


def ratio(numerator: float, denominator: float) -> float:
    """A ratio that is NaN where its denominator is not above 0."""
    return numerator / denominator if denominator > 0 else math.nan
