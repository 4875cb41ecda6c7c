"""Files and frames in, one validated `MarketData` out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_number
from volgear.core.calendar import between_periods, infer_periods_per_year, rows_per_year
from volgear.core.errors import DataError, ShortSampleError
from volgear.core.exchanges import Calendar
from volgear.datafeeds.fields.reconciliation import reconcile
from volgear.datafeeds.marketdata import MarketData, excess_assets, with_calendar
from volgear.datafeeds.metadata import with_metadata
from volgear.datafeeds.parsing.advice import MOST_LISTED, Refusal, Way, advised, ways
from volgear.datafeeds.parsing.options import ReadOptions, settle
from volgear.datafeeds.parsing.vocabulary import Role
from volgear.datafeeds.quality.finding import Finding, count
from volgear.datafeeds.quality.lookalikes import weigh_kind
from volgear.datafeeds.readers.dated_values import read
from volgear.datafeeds.readers.reading import Reading
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import KINDS, first_dates, simple_returns

_BACK_ADJUSTED = " (adjusted_futures reads a back-adjusted future)"


@advised
def load(
    source: Source,
    *,
    kind: str = "prices",
    column: str | Sequence[str] | None = None,
    periods_per_year: float | None = None,
    excess: bool | Iterable[str] = False,
    metadata: Source | None = None,
    check_kind: bool = True,
    calendar: Calendar | None = None,
    **options: Unpack[ReadOptions],
) -> MarketData:
    """Read prices or returns. What cannot be read with certainty is an error that says why.

    >>> import pandas as pd, volgear as vg
    >>> prices = pd.DataFrame({"ACME": [50, 51, 25.5]}, pd.bdate_range("2024-01-02", periods=3))
    >>> print(vg.load(prices).returns["ACME"].round(4).tolist())  # or load("prices.csv")
    [0.02, -0.5]

    Args:
        source: A file (CSV, text, Parquet, Arrow or Excel, compressed or not), a folder, a pandas,
            polars or Arrow table, a list of these, or a mapping from asset names to them.
        kind: "prices", "returns" (0.01 is 1%), "percent_returns" (1 is 1%) or "log_returns".
        column: The field to take where there are several for an asset: by default the adjusted
            close, the settlement or the close, corrected by the other fields. In a wide table,
            the column or columns to keep.
        periods_per_year: Rows in a year. By default, as the dates show.
        excess: True, or the names of the assets, where returns are excess returns (futures).
        metadata: A table of facts about the assets, as for `with_metadata`.
        check_kind: False accepts values that look like another kind.
        calendar: An exchange's code, such as "XNYS", or a mapping by asset: see `with_calendar`.
        **options: `add_dividends`, `add_splits`, and those that settle a doubt, such as `sheet`,
            `dayfirst` and `missing`: see the manual's page on data.
    """
    reading = reconciled(source, kind, column, options, bars=True)
    if check_kind and (wrong := weigh_kind(reading, kind)):
        raise wrong[1]
    if kind == "prices":
        _refuse_impossible_prices(reading, settle(column, options).missing)
    returns, first = simple_returns(reading.values, kind), _first_prices(reading.values, kind)
    data = derived_data(reading, returns, first, periods_per_year)
    if futures := excess_assets(excess, data.assets):
        data = replace(data, excess=futures)
    if calendar is not None:
        data = with_calendar(data, calendar)
    return data if metadata is None else with_metadata(data, metadata)


def read_kind(
    source: Source, kind: str, column: object, options: ReadOptions, *, bars: bool = False
) -> Reading:
    """Read values of a kind, without the rows that only pad the calendar."""
    check_choice("kind", kind, KINDS)
    return without_padding(read(source, replace(settle(column, options, kind=kind), bars=bars)))


def reconciled(
    source: Source, kind: str, column: object, options: ReadOptions, *, bars: bool = False
) -> Reading:
    """Values of a kind, corrected by the columns beside them. The quoted prices are not."""
    reading = read_kind(source, kind, column, options, bars=bars)
    if bars and kind == "prices":
        quoted = reading.bars.get("price")
        reading.bars["price"] = (
            reading.values if quoted is None else _or_else(quoted, reading.values)
        )
        reading.bars |= _splits(reading)
    reconcile(reading, settle(column, options, kind=kind))
    return reading


def _splits(reading: Reading) -> dict[str, pd.DataFrame]:
    """The field by which an account tells a small split from a dividend, if there are any."""
    found = {
        asset: pd.Series(values, pd.DatetimeIndex(days).as_unit("us"))[real].groupby(level=0).last()
        for asset, witnesses in reading.witnesses.items()
        for field, days, values in witnesses
        if field.role == Role.SPLIT and (real := (values > 0) & (values != 1)).any()
    }
    return {"split": pd.DataFrame(found).reindex_like(reading.values)} if found else {}


def _or_else(quoted: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """An asset whose file has no other price is quoted at its values."""
    lacking = quoted.columns[quoted.count() == 0]
    return quoted.assign(**{asset: values[asset] for asset in lacking})


def without_padding(reading: Reading) -> Reading:
    """Drop empty rows that are no trading days, which would inflate the periods a year."""
    values = reading.values
    empty = np.isnan(values.to_numpy()[:, 0])
    if empty.any():
        empty = np.isnan(values.to_numpy()).all(axis=1)
    if empty.all():
        raise DataError(f"{reading.name} has dates but no values")
    weekday = pd.DatetimeIndex(values.index).day_of_week.to_numpy()
    padding = (weekday >= 5) & ~np.isin(weekday, weekday[~empty])
    if (between := between_periods(pd.DatetimeIndex(values.index), empty)).any():
        reading.values = values[~between]
        reading.facts["empty rows"] = f"{count(int(between.sum()), 'row')} between periods left out"
    elif padding.sum() >= max(2, len(values) / 5):
        reading.values = values[~padding]
        reading.facts["weekends"] = f"{count(int(padding.sum()), 'empty row')} left out"
    elif (
        "intraday" in reading.facts and set(weekday[~empty]) >= {4, 6} and 5 not in weekday[~empty]
    ):
        reading.values = values[weekday != 6]
        detail = "Sunday's rows open Monday's session, so Monday's return runs from Friday"
        reading.findings.append(
            Finding("sunday_session", "", values.index[weekday == 6][0], detail)
        )
    return reading


def derived_data(
    reading: Reading,
    returns: pd.DataFrame,
    first_prices: dict[str, pd.Timestamp],
    periods_per_year: float | None,
) -> MarketData:
    """Data from the returns that a reading gave. Rows up to the first price are left out."""
    opening = min(first_prices.values(), default=None)
    closes = reading.values.loc[opening:].index
    if opening is not None:
        returns = returns.iloc[returns.index.searchsorted(opening, side="right") :]
    if returns.empty or not first_dates(returns):
        raise ShortSampleError(f"{reading.name} gives no return: one needs prices on two dates")
    bars = {
        name: one if len(one) == len(closes) else one.reindex(closes)
        for name, one in reading.bars.items()
    }
    return MarketData(
        returns,
        settled_periods(reading.name, closes, periods_per_year),
        first_prices=first_prices,
        source=reading.name,
        remarks=tuple(reading.findings),
        prices=bars.pop("price", None),
        fields=bars,
    )


def _first_prices(values: pd.DataFrame, kind: str) -> dict[str, pd.Timestamp]:
    first = first_dates(values)
    if kind == "prices":
        return first
    # An empty first row, as pct_change leaves, is the close before the first return.
    opening = min(first.values())
    before = values.index[values.index < opening]
    return {asset: before[-1] for asset, date in first.items() if date == opening and len(before)}


def settled_periods(name: str, dates: "pd.Index[pd.Timestamp]", given: float | None) -> float:
    """The periods a year that were given, or else those that the dates show."""
    if given is not None:
        check_number("periods_per_year", given, positive=True)
        return given
    try:
        return infer_periods_per_year(pd.DatetimeIndex(dates))
    except DataError as error:
        rate = rows_per_year(pd.DatetimeIndex(dates)) if len(dates) > 1 else 260
        if len(dates) > 12:
            rate = 365.25 * (len(dates) - 1) / (dates[-1] - dates[0]).days
        cause = re.split(r"\. Give|, or give", f"{name}: {error}")[0]
        guess = [round(rate)] * (rate > 0.75)
        when = "If a year has about so many rows,"
        raise Refusal(cause, ways("periods_per_year", guess, when)) from None


def _refuse_impossible_prices(reading: Reading, missing: Sequence[str]) -> None:
    """A price may end at zero, which is a total loss. No return can start from there."""
    prices = reading.values
    suspects = prices.columns[np.fmin.reduce(prices.to_numpy()) <= 0]
    for asset in suspects:
        series = prices[asset].dropna()
        date = series.index[series <= 0][0]
        if not series.loc[date:].any():
            continue
        cause = f"{reading.name}: {asset!r} has the price {series[date]:g} on {date:%Y-%m-%d}"
        numbers = prices[suspects].to_numpy()
        codes = [int(x) if x.is_integer() else x for x in np.unique(numbers[numbers <= 0]).tolist()]
        others = [name for name in prices.columns if name not in suspects]
        remedies = [Way("To leave that asset out,", {"column": others})] * (
            0 < len(others) <= MOST_LISTED
        )
        if len(codes) <= 3:
            when = (
                "If 0 means no price,"
                if codes == [0]
                else "To skip that row, so that one return spans it,"
            )
            raise Refusal(
                f"{cause}, from which no return can start" + _BACK_ADJUSTED * (codes[0] < 0),
                ways("missing", [[*missing, *codes]], when) + remedies,
            )
        raise Refusal(
            f"{cause}, and more at or below 0. If it is a difference-adjusted future, read it with "
            "adjusted_futures; if a yield, with bond_returns",
            remedies,
        )
