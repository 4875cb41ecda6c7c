"""The one validated form that all data takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from volgear.core.arguments import check_known, check_number, check_type, some
from volgear.core.calendar import as_dates, check_years, infer_periods_per_year, unambiguous
from volgear.core.clock import Timeline
from volgear.core.errors import DataError
from volgear.core.exchanges import Calendar, calendar_codes
from volgear.core.tables import COPY_ON_WRITE, as_pandas
from volgear.datafeeds.quality.finding import Finding
from volgear.datafeeds.return_kinds import first_dates

Dated: TypeAlias = "pd.Series[float] | pd.DataFrame"


@dataclass(frozen=True, eq=False, repr=False)
class MarketData:
    """Returns with their calendar and conventions. `volgear.load` makes one.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI"], start="2018")
    >>> print(data.assets, data.returns.shape)
    ('SP500', 'WTI') (258, 2)

    Attributes:
        returns: Simple returns as decimals, dates by assets. NaN where a market has no price.
        periods_per_year: Rows in a year. If the calendar changes, it is the number at the start,
            and volgear follows the dates from there.
        excess: The assets whose returns are excess returns (futures), which need no cash.
        first_prices: The date of each asset's first price, where it is known. An asset that is
            not named counts as priced from the start if it has a return in the first row, and
            otherwise from its first return.
        metadata: Facts about the assets, such as sector and currency, one row each.
        source: Where the data came from.
        notes: What a reader of a report should know about the data.
        simulated: Whether any of the data is simulated. Reports say so.
        remarks: What was done to the data in reading it. `findings` lists these with the rest.
        calendars: The exchange of each asset that has one, such as "XNYS".
        prices: As quoted, in each asset's own currency, from the first close. It may be None.
        fields: Other dated values by name: a Series, or a frame by asset. Each is dated by the
            day from whose close it is known. See `with_fields`.
    """

    returns: pd.DataFrame
    periods_per_year: float
    excess: tuple[str, ...] = ()
    first_prices: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    metadata: pd.DataFrame = field(default_factory=pd.DataFrame)
    source: str = "a table"
    notes: tuple[str, ...] = ()
    simulated: bool = False
    remarks: tuple[Finding, ...] = ()
    calendars: Mapping[str, str] = field(default_factory=dict)
    prices: pd.DataFrame | None = None
    fields: Mapping[str, Dated] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "returns", as_pandas(self.returns))
        check_type("returns", self.returns, pd.DataFrame, "prices.pct_change()")
        check_number("periods_per_year", self.periods_per_year, low=0.001, positive=True)
        object.__setattr__(self, "returns", _validated(self.returns, self.source))
        object.__setattr__(self, "excess", excess_assets(self.excess, self.assets))
        object.__setattr__(self, "calendars", calendar_codes(self.calendars, self.assets))
        object.__setattr__(self, "first_prices", {str(a): d for a, d in self.first_prices.items()})
        if self.prices is not None:
            object.__setattr__(
                self, "prices", _by_asset("prices", self.prices, self.returns.columns)
            )
        check_type("fields", self.fields, Mapping, "{'vix': series}")
        fields = {
            str(name): _dated(f"the field {name!r}", one.to_frame()).iloc[:, 0].rename(name)
            if isinstance(one, pd.Series)
            else _by_asset(f"the field {name!r}", one, self.returns.columns)
            for name, one in self.fields.items()
        }
        object.__setattr__(self, "fields", fields)

    @property
    def assets(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self.returns.columns.tolist())

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The dates of the rows."""
        index = self.returns.index
        return index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)

    @property
    def start(self) -> pd.Timestamp:
        """The close before the first return: the first price date, or else the day before."""
        first = self.dates[0]
        known = [date for date in self.first_prices.values() if date < first]
        return max(known, default=first - pd.Timedelta(days=1))

    def listings(self) -> dict[str, pd.Timestamp]:
        """The close from which each asset can be traded, where that precedes its first return."""
        start = self.start
        opening = self.returns.columns[self.returns.iloc[0].notna()]
        since = {asset: date for asset, date in self.first_prices.items() if date >= start}
        return {**since, **dict.fromkeys(opening, start)}

    def select(
        self, assets: Iterable[str] | None = None, *, start: Any = None, end: Any = None
    ) -> "MarketData":
        """Some of the assets, or the returns dated from `start` to `end`, both included.

        The periods a year stay as they are, unless the calendar has changed by `start`. A date may
        be partial: `end="2008"` keeps all of 2008.
        """
        names = list(self.assets) if assets is None else asset_names(assets)
        check_known("assets", names, self.assets)
        start, end = unambiguous("start", start), unambiguous("end", end)
        try:
            returns = self.returns.loc[start:end, names]
        except (TypeError, KeyError, ValueError, AttributeError):
            raise DataError(f"start={start!r} and end={end!r} must be dates") from None
        if returns.empty:
            raise DataError(
                f"the selection is empty: the data runs from {self.dates[0]:%Y-%m-%d} "
                f"to {self.dates[-1]:%Y-%m-%d}"
            )
        first_prices, last = self._first_prices_within(returns), returns.index[-1]
        opening = min(first_prices.values(), default=returns.index[0])
        return replace(
            self,
            returns=returns,
            prices=None if self.prices is None else self.prices.loc[opening:last],
            fields={name: one.loc[:last] for name, one in self.fields.items()},
            periods_per_year=self._periods_from(pd.DatetimeIndex(returns.index)),
            calendars={asset: code for asset, code in self.calendars.items() if asset in returns},
            excess=tuple(asset for asset in names if asset in self.excess),
            first_prices=first_prices,
            metadata=self.metadata[self.metadata.index.isin(names)],
            remarks=tuple(r for r in self.remarks if not r.asset or r.asset in returns.columns),
        )

    def _periods_from(self, dates: pd.DatetimeIndex) -> float:
        if dates[0] == self.dates[0] or (timeline := timeline_of(self)).clock.steady:
            return self.periods_per_year
        try:
            return infer_periods_per_year(dates)
        except DataError:  # too few rows to show it
            return round(float(timeline.rates[self.dates.searchsorted(dates[-1])]))

    def _first_prices_within(self, part: pd.DataFrame) -> dict[str, pd.Timestamp]:
        listed = {
            asset: date
            for asset, date in self.first_prices.items()
            if asset in part.columns and date <= part.index[-1]
        }
        skipped = self.returns.loc[self.dates < part.index[0], part.columns]
        if skipped.empty:
            return listed
        # An asset's first return starts from its own last price, which a holiday puts earlier.
        latest = {**listed, **first_dates(skipped.iloc[::-1])}
        alive = part.notna().any()
        return {a: date for a, date in latest.items() if alive[a] or date >= skipped.index[-1]}

    def __repr__(self) -> str:
        label = "simulated, " if self.simulated else ""
        return (
            f"MarketData({label}{len(self.assets):,} asset{'s' * (len(self.assets) != 1)}, "
            f"{len(self.dates):,} rows, "
            f"{self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}, "
            f"{self.periods_per_year:g} periods a year)"
        )


def timeline_of(data: MarketData) -> Timeline:
    """The length of each row. It is worked out once."""
    if "_timeline" not in vars(data):
        vars(data)["_timeline"] = Timeline.of(data.dates, data.periods_per_year, data.start.date())
    return cast(Timeline, vars(data)["_timeline"])


def with_calendar(data: MarketData, calendar: Calendar) -> MarketData:
    """The same data with exchange calendars, which tell a holiday from a missing price.

    `calendar` is a code of `exchange_calendars` for all assets, or a mapping by asset.

    >>> import volgear as vg
    >>> stocks = vg.with_calendar(vg.sample_data().select(["SP500", "NASDAQ"]), "XNYS")
    >>> stocks.calendars["SP500"]
    'XNYS'
    """
    check_type("data", data, MarketData, "load('prices.csv')")
    return replace(data, calendars={**data.calendars, **calendar_codes(calendar, data.assets)})


def asset_names(names: str | int | Iterable[object]) -> list[str]:
    """One name or several, as text."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in cast(Iterable[object], names if several else [names])]


def excess_assets(excess: bool | str | Iterable[str], assets: tuple[str, ...]) -> tuple[str, ...]:
    """The assets that an `excess` argument means, in the data's order."""
    if isinstance(excess, bool | np.bool_):
        return assets if excess else ()
    if not isinstance(excess, Integral):
        check_type("excess", excess, Iterable, "True or a list of asset names")
    names = asset_names(excess)
    check_known("excess", names, assets)
    chosen = set(names)
    return tuple(asset for asset in assets if asset in chosen)


def _by_asset(name: str, table: Any, assets: "pd.Index[str]") -> pd.DataFrame:
    """A column for each of the assets, and for no other."""
    check_type(name, table := as_pandas(table), pd.DataFrame, "a frame of dates by assets")
    table = _dated(name, table)
    return cast(
        pd.DataFrame, table if table.columns.equals(assets) else table.reindex(columns=assets)
    )


def _validated(returns: pd.DataFrame, source: str) -> pd.DataFrame:
    if returns.empty:
        raise DataError(f"{source} holds no returns")
    return _dated(source, returns, "return")


def _dated(source: str, table: pd.DataFrame, noun: str = "value") -> pd.DataFrame:
    assets = table.columns if table.columns.dtype == "str" else pd.Index(asset_names(table.columns))
    if assets.has_duplicates:
        raise DataError(f"{source} repeats the assets {some(assets[assets.duplicated()])}")
    dates = as_dates(table.index, source)
    check_years(dates.to_numpy(), source)
    try:
        values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"{source} holds something other than numbers: {error}") from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(
            f"{source}: the {noun} of {assets[column]!r} on {dates[row]:%Y-%m-%d} is infinite"
        )
    if not (
        COPY_ON_WRITE and values.size and np.may_share_memory(values, table.iloc[:, 0].to_numpy())
    ):
        table = pd.DataFrame(values, copy=True)
    # Otherwise pandas copies the values only if the caller writes to them.
    return table.set_axis(dates).set_axis(assets.rename(None), axis=1).sort_index()
