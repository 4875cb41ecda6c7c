"""Excess returns of futures, never taken across two contracts."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from volgear.core.arguments import check_known, check_type, some
from volgear.core.arrays import Floats, Ints
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.loader import derived_data, read_kind
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.parsing.advice import advised
from volgear.datafeeds.parsing.date_formats import MONTH_NAMES
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.quality.finding import Finding, count
from volgear.datafeeds.readers.reading import Reading
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import first_dates

_PATIENCE = 5  # rows without a price for the contract held, before the next one stands in
_MONTH_CODES = "FGHJKMNQUVXZ"
_MONTHS = [names.split()[0].upper() for names in MONTH_NAMES]


@advised
def adjusted_futures(
    adjusted: Source,
    contract_prices: Source,
    *,
    name: str | None = None,
    column: str | Sequence[str] | None = None,
    price_column: str | Sequence[str] | None = None,
    periods_per_year: float | None = None,
    **options: Unpack[ReadOptions],
) -> MarketData:
    """Excess returns from difference-adjusted (back-adjusted) prices, which may be negative.

    A return is the change in the adjusted price over the held contract's previous price.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-02", periods=3)
    >>> adjusted = pd.DataFrame({"GOLD": [-1.0, 1.0, 5.04]}, days)
    >>> held = pd.DataFrame({"GOLD": [200.0, 202.0, 206.04]}, days)
    >>> print(vg.adjusted_futures(adjusted, held).returns["GOLD"].round(4).tolist())
    [0.01, 0.02]

    Args:
        adjusted: The adjusted series: any source that `load` takes.
        contract_prices: The unadjusted price of the contract held from each close. Several
            markets are matched by name.
        name: The asset's name, where there is one market.
        column, price_column: The field to take from the first source, and from the second.
        periods_per_year, **options: As for `load`.
    """
    series = read_kind(adjusted, "prices", column, options)
    held = read_kind(contract_prices, "prices", price_column, options)
    if series.values.shape[1] == 1 == held.values.shape[1]:
        series.rename(name or series.values.columns[0])
        held.rename(series.values.columns[0])
    elif name is not None:
        raise SettingError("name is for one market: choose it with column= and price_column=")
    if absent := [asset for asset in series.values if asset not in held.values]:
        raise DataError(
            f"the contract prices have no column for {some(absent)}, only {some(held.values)}. "
            "Name the markets alike, or give price_column="
        )
    series.findings += [
        f for f in held.findings if f.kind != "unused_columns" and f not in series.findings
    ]
    return from_differences(series, held.values.reindex_like(series.values), periods_per_year)


def from_differences(
    series: Reading, prices: pd.DataFrame, periods_per_year: float | None
) -> MarketData:
    """The data of difference-adjusted prices, given those of the contracts held."""
    series.bars["price"] = prices
    unpriced = series.values.notna() & prices.isna()
    unpriced.iloc[-1] = False  # the last close starts no return
    levels = series.values.mask(unpriced)
    basis = prices.where(levels.notna()).ffill().shift()
    changes = levels - levels.ffill().shift()
    if (impossible := np.argwhere((basis <= 0) & changes.notna())).size:
        row, market = impossible[0]
        raise _no_basis(str(basis.columns[market]), basis.iloc[row, market], basis.index[row])
    series.findings += _unlike_changes(changes, prices - basis)
    for asset in unpriced.columns[unpriced.any()]:
        dates = unpriced.index[unpriced[asset]]
        detail = f"no contract price on {count(len(dates), 'date')}: returns span those dates"
        series.findings.append(Finding("unpriced", asset, dates[0], detail))
    data = derived_data(series, changes / basis, first_dates(levels), periods_per_year)
    return replace(data, excess=data.assets)


def _unlike_changes(adjusted: pd.DataFrame, held: pd.DataFrame) -> list[Finding]:
    """Between rolls, a difference-adjusted series moves by just as much as the contract."""
    unlike = (adjusted - held).abs().median() > 0.05 * held.abs().median()
    detail = "does not move as its contract does: is it ratio-adjusted, or in other units?"
    suspects = adjusted.columns[unlike & (adjusted.count() >= 10)]
    return [Finding("adjustment", asset, None, detail) for asset in suspects]


@advised
def roll_futures(
    contracts: Source,
    *,
    name: str = "future",
    last_trading_days: "Mapping[Any, Any] | pd.Series[Any] | None" = None,
    schedule: "Mapping[Any, Any] | pd.Series[Any] | None" = None,
    column: str | None = None,
    periods_per_year: float | None = None,
    **options: Unpack[ReadOptions],
) -> MarketData:
    """Excess returns of one market, from the prices of its single contracts.

    The nearest contract is held. It is rolled at the close of its last trading day, or of the
    first trading day of its expiry month, whichever is earlier. A roll waits for a close at
    which both contracts have a price. If the one held has had none for 5 rows while the next has,
    it is rolled as of their last shared close, and that row's return spans the gap. The `prices`
    and the fields `contract` and `roll` are as for `futures_market`.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-02", periods=3)
    >>> prices = pd.DataFrame({"CLH24": [70, 77, 77], "CLM24": [79, 80, 84]}, days)
    >>> oil = vg.roll_futures(prices, schedule={days[0]: "CLH24", days[1]: "CLM24"})
    >>> print(oil.returns["future"].round(4).tolist())
    [0.1, 0.05]

    Args:
        contracts: Prices with a column, a file or long-table rows for each contract.
        name: The asset's name.
        last_trading_days: The date for each contract. By default it is the contract's last
            price, if the data goes on and such a contract might end then. The expiry month is read
            from a name such as "CLZ08", "CLZ2008", "Dec 08" or "200812", and is otherwise the
            month of the last trading day.
        schedule: Instead of the rule, a mapping from dates to the contract held from that close.
        column, periods_per_year, **options: As for `load`.
    """
    reading = read_kind(contracts, "prices", column, options)
    prices = reading.values.dropna(axis=1, how="all")
    dates = pd.DatetimeIndex(prices.index)
    if schedule is not None and last_trading_days is not None:
        raise SettingError("give schedule or last_trading_days, not both")
    final = _final_days(prices, last_trading_days)
    if schedule is None and last_trading_days is None:
        _refuse_continuous_series(final)
    if last_trading_days is None and schedule is None:
        final = final.where(np.array([_might_end(str(name), day) for name, day in final.items()]))
    wanted, order = _by_rule(prices, final) if schedule is None else _by_schedule(prices, schedule)
    ends = dates.searchsorted(final.fillna(dates[-1] + pd.Timedelta(days=1)))
    returns, holding, first, breaks = _hold(prices, wanted, order, np.asarray(ends))
    reading.findings = [f._replace(asset=name) if f.asset else f for f in reading.findings]
    reading.findings += [Finding("broken_roll", name, date, detail) for date, detail in breaks]
    frame = pd.DataFrame({name: returns}, index=dates)
    reading.bars = {key: one.to_frame(name) for key, one in _held(prices, holding).items()}
    data = derived_data(reading, frame, {name: first}, periods_per_year)
    return replace(data, excess=data.assets)


def _held(prices: pd.DataFrame, holding: Ints) -> "dict[str, pd.Series[float]]":
    """The price of the contract held from each close, its month, and 1 where it has changed."""
    seen = first_dates(prices.iloc[::-1])
    months = [expiry_month(str(contract), seen[str(contract)].year) for contract in prices]
    codes = np.array([month.year * 100 + month.month if month else np.nan for month in months])
    quotes = prices.to_numpy()[np.arange(len(prices)), holding]
    earlier = np.append(-1, holding[:-1])
    rows = {
        "price": quotes,
        "contract": codes[holding],
        "roll": (holding != earlier) & (earlier >= 0),
    }
    return {
        k: pd.Series(np.where(holding >= 0, row, np.nan), prices.index) for k, row in rows.items()
    }


def _final_days(prices: pd.DataFrame, given: Any) -> "pd.Series[Any]":
    """Each contract's last trading day; NaT for one that is still trading when the data ends."""
    last = pd.Series(first_dates(prices.iloc[::-1]))
    if given is None:
        return last.where(last < prices.index[-1])
    known = _mapping("last_trading_days", given, "{'CLZ08': '2008-11-20'}")
    known = {str(contract): date for contract, date in known.items()}
    if absent := [contract for contract in prices if contract not in known]:
        raise SettingError(f"last_trading_days has no date for {some(absent)}")
    days = as_dates(pd.Index([known[contract] for contract in prices]), "last_trading_days")
    return pd.Series(days, index=prices.columns)


def _might_end(contract: str, last_price: pd.Timestamp) -> bool:
    """Whether a last price could be an expiry. Any earlier, it is only that prices are missing.

    Crude oil and gas end in the second half of the month before, and Brent a month before that.
    """
    if pd.isna(last_price) or (month := expiry_month(contract, last_price.year)) is None:
        return True
    brent = pd.offsets.BMonthEnd().rollback(month - pd.DateOffset(months=1, days=1))
    near_brent = pd.Timedelta(0) <= brent - last_price <= pd.Timedelta(days=1)
    return bool(near_brent or last_price >= month - pd.Timedelta(days=17))


def _refuse_continuous_series(final: "pd.Series[Any]") -> None:
    """NG1 and NG2 are the nearest and the next contract, though they look like Februaries."""
    stems = {re.sub(r"\d", "", name) for name in final.index}
    numbered = any(re.search(r"(?<!\d)\d(?!\d)", name) for name in final.index)
    if numbered and len(stems) == 1 and final.isna().all():
        raise DataError(
            f"{some(final.index)} never expire, and look like continuous series, whose returns "
            "would span rolls. If they are single contracts, give last_trading_days="
        )


def _by_rule(prices: pd.DataFrame, final: "pd.Series[Any]") -> tuple[Ints, list[int]]:
    """The contract to hold from each close, the first whose roll is to come; and their order."""
    seen = first_dates(prices.iloc[::-1])
    months, rolls = [], []
    for contract, last_day in final.items():
        month = expiry_month(str(contract), seen[str(contract)].year)
        if month is None and pd.isna(last_day):
            raise DataError(
                f"neither the name nor the prices of {contract!r} show when it expires. "
                "Give last_trading_days= or schedule="
            )
        if month is not None and seen[str(contract)] >= month + pd.DateOffset(months=2):
            raise DataError(
                f"{contract!r} seems to expire in {month:%B %Y}, but has prices until "
                f"{seen[str(contract)]:%Y-%m-%d}. Name it like 'CLZ2008', or give schedule="
            )
        months.append(month or last_day.replace(day=1))
        rolls.append(months[-1] if pd.isna(last_day) else min(months[-1], last_day))
    if (twice := pd.Index(months).duplicated(keep=False)).any():
        raise DataError(
            f"{some(prices.columns[twice])} share an expiry month. Roll one market at a time, "
            "or give schedule="
        )
    order = np.argsort(pd.DatetimeIndex(months))
    due = np.maximum.accumulate(pd.DatetimeIndex(rolls)[order].as_unit("us").to_numpy())
    turn = np.searchsorted(due, prices.index.to_numpy(), side="right")
    return np.asarray(np.append(order, -1)[turn]), order.tolist()


def expiry_month(contract: str, last_year: int) -> pd.Timestamp | None:
    """That of a name such as "CLZ08", "Dec 08" or "200812", which traded in `last_year`."""
    if found := re.search(r"(?<!\d)((?:19|20)\d\d)-?(0[1-9]|1[0-2])(?:-?\d\d)?$", contract):
        return pd.Timestamp(int(found[1]), int(found[2]), 1)
    found = re.search(r"([A-Z]+)[ _'-]?((?:19|20)\d\d|\d\d?)(?:[. ]\D+)?$", contract.upper())
    if found is None:
        return None
    # A name comes before a code, or JAN would be N, which is July.
    named = [i for i, name in enumerate(_MONTHS, 1) if found[1].endswith((name, name[:3]))]
    month = named[0] if named else _MONTH_CODES.find(found[1][-1]) + 1
    if not month:
        return None
    year = int(found[2])
    if len(found[2]) < 4:  # the first such year in which the contract can still have traded
        year = last_year - 1 + (year - last_year + 1) % 10 ** len(found[2])
    return pd.Timestamp(year, month, 1)


def _by_schedule(prices: pd.DataFrame, schedule: Any) -> tuple[Ints, list[int]]:
    entries = _mapping("schedule", schedule, "{'2008-11-14': 'CLF09'}")
    names = [str(contract) for contract in entries.values()]
    check_known("schedule", names, list(prices.columns))
    dates = as_dates(pd.Index(list(entries)), "schedule")
    held = pd.Series(prices.columns.get_indexer(pd.Index(names)), index=dates).sort_index()
    wanted = held.reindex(prices.index, method="ffill", fill_value=-1)
    return wanted.to_numpy(dtype=np.int64), list(dict.fromkeys(held))


def _mapping(name: str, value: Any, example: str) -> Mapping[Any, Any]:
    entries: Mapping[Any, Any] = value.to_dict() if isinstance(value, pd.Series) else value
    check_type(name, entries, Mapping, example)
    return entries


def _hold(
    prices: pd.DataFrame, wanted: Ints, order: list[int], ends: Ints
) -> tuple[Floats, Ints, pd.Timestamp, list[tuple[pd.Timestamp, str]]]:
    """Returns of holding what is wanted at each close (-1: nothing), as prices allow."""
    quotes, names, dates = prices.to_numpy(), prices.columns, prices.index
    returns, holding = np.full(len(quotes), np.nan), np.full(len(quotes), -1)
    held, basis, first, breaks = -1, math.nan, None, []
    successor, based = dict(pairwise(order)), 0
    for row, want in enumerate(wanted):
        priced = held >= 0 and not math.isnan(quotes[row, held])
        if held in successor and not priced:
            other = want if want not in (held, -1) and row >= ends[held] else successor[held]
            since = quotes[based : row + 1, other]
            overdue = np.count_nonzero(~np.isnan(since)) > _PATIENCE or row >= ends[held]
            if overdue and not np.isnan(since[[0, -1]]).any():
                detail = (
                    f"{names[held]} has had no price since {dates[based]:%Y-%m-%d}: rolled there"
                )
                breaks.append((dates[row], f"{detail} to {names[other]}, whose move this day has"))
                held, basis, priced = other, since[0], True
                holding[row:] = held
        if priced:
            based = row
            if basis <= 0:
                raise _no_basis(str(names[held]), basis, dates[row])
            returns[row], basis = quotes[row, held] / basis - 1, quotes[row, held]
        if want in (held, -1) or math.isnan(quotes[row, want]):
            continue
        if held >= 0 and not priced:
            if row < ends[held]:
                continue
            detail = f"no close with both {names[held]} and {names[want]}: this day has no return"
            breaks.append((dates[row], detail))
        held, basis, based, first = want, quotes[row, want], row, first or dates[row]
        holding[row:] = held
    if first is None:
        raise DataError("no contract has a price on a date when it should be held")
    return returns, holding, first, breaks


def _no_basis(contract: str, price: object, date: pd.Timestamp) -> DataError:
    return DataError(
        f"{contract!r} has no return on {date:%Y-%m-%d}: the contract's own price before it is "
        f"{price}. Give unadjusted prices, and roll out of a contract before it falls to zero"
    )
