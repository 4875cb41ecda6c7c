"""From a fund's holdings, in weights, money or units, to weights by date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_number, some
from volgear.core.calendar import as_dates
from volgear.core.errors import DataError, SettingError
from volgear.core.tables import as_series
from volgear.datafeeds.holdings import CASH, KINDS, Holdings, read_holdings
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.parsing.options import Options
from volgear.datafeeds.readers.dated_values import read
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import is_a_level
from volgear.engine.accounting.marks import VALUE, check_currency, marks_by_close
from volgear.engine.results.result import Series

Nav: TypeAlias = "Source | float | pd.Series[Any] | None"

_HOLIDAY = pd.Timedelta(days=4)
_MOST_FUNDED, _MOST_GROSS = 8, 50  # times a fund's value: beyond, the units are in doubt
_LEAST_GROSS, _NO_GROSS = 0.02, 1e-4


@dataclass(frozen=True)
class FundWeights:
    """Weights by the close that they were held at, any groups, and what was assumed for them."""

    weights: pd.DataFrame
    equity: float
    nav: "Series | None"
    groups: dict[str, str]
    notes: tuple[str, ...]


def nav_levels(nav: Nav, options: Options) -> "Series | None":
    """A fund's values by date. One number is no history."""
    if nav is None or isinstance(nav, int | float):
        return None
    levels = as_series(nav)
    if isinstance(levels, MarketData):
        levels = (1 + levels.returns).cumprod() if levels.prices is None else levels.prices
    if not isinstance(levels, pd.Series):
        if (table := read(levels, options).values).shape[1] != 1:
            raise DataError(f"nav must be one series, not {some(table.columns)}")
        levels = table.iloc[:, 0]
    levels = pd.to_numeric(levels, errors="coerce").set_axis(as_dates(levels.index, "nav")).dropna()
    if levels.empty or not is_a_level(levels.to_numpy(), 0):
        raise DataError(
            "nav must be the fund's values by date: for returns, give (1 + r).cumprod()"
        )
    return pd.Series(levels.sort_index(), dtype=float)


def fund_weights(
    holdings: Holdings,
    data: MarketData,
    kind: str | None,
    nav: Nav,
    equity: float | None,
    options: Options,
) -> FundWeights:
    """Undated holdings are taken to be those of the data's last close."""
    if kind is not None:
        check_choice("kind", kind, KINDS)
    equity = nav if equity is None and isinstance(nav, int | float) else equity
    if equity is not None:
        check_number("equity", equity, positive=True)
    rows = read_holdings(
        holdings, data, KINDS if kind is None else [kind], fund=True, options=options
    )
    kind = (
        "percent"
        if rows.attrs.get("kind") == "percent"
        else kind or rows.attrs.get("kind", "weights")
    )
    if rows.empty:
        raise DataError("the holdings list no position")
    levels, notes = nav_levels(nav, options), []
    if rows["date"].isna().all():
        notes.append(f"The holdings have no date, so they count as of {data.dates[-1]:%Y-%m-%d}.")
    rows["date"] = rows["date"].fillna(data.dates[-1])
    if (last := rows["date"].max()) - data.dates[-1] > _HOLIDAY:
        raise DataError(
            f"the holdings are of {last:%Y-%m-%d}, but the data ends on "
            f"{data.dates[-1]:%Y-%m-%d}: refresh the data"
        )
    table = rows.pivot_table("size", "date", "asset", "sum", fill_value=0.0)
    cash = rows[rows["asset"] == CASH].groupby("date")["size"].sum().reindex(table.index)
    table = table.reindex(columns=list(data.assets), fill_value=0.0).loc[data.dates[0] :]
    if table.empty:
        raise DataError(f"the holdings are of {last:%Y-%m-%d}, before the data: give longer data")
    if not table.iloc[-1].any():
        raise DataError(
            f"the holdings of {last:%Y-%m-%d} are all cash, so there is no risk to show"
        )
    closes = data.dates.searchsorted(table.index, "right") - 1
    worth = np.full(len(table), np.nan if equity is None else equity)
    if kind == "units":
        table = table * _unit_values(data, table, closes)
    if kind in ("units", "money"):
        found = [*_worth(table, cash, data, levels, equity)]
        worth = np.array([value for value, _ in found])
        notes.append(found[-1][1])
        if equity is not None and cash[table.index[:-1]].isna().any():
            notes.append("That value stands for earlier dates too: give each a row 'cash' if not.")
        table = table.div(worth, axis=0)
    elif kind == "percent":
        table = table / 100
    notes += _checked_size(table.iloc[-1], data, kind)
    groups = rows.dropna(subset="group").set_index("asset")["group"].to_dict()
    weights = table.groupby(data.dates[closes]).last().rename_axis(index="date", columns=None)
    named = {str(asset): group for asset, group in groups.items()}
    return FundWeights(weights, worth[-1], levels, named, tuple(notes))


def _unit_values(data: MarketData, units: pd.DataFrame, closes: Any) -> Any:
    check_currency(data.metadata)
    held = units.to_numpy() != 0
    quotes = {name: one for name, one in data.fields.items() if name not in ("open", "high", "low")}
    values = marks_by_close(replace(data, fields=quotes), VALUE)[0][closes + 1]
    if (lacking := (held & np.isnan(values)).any(axis=0)).any():
        raise DataError(
            f"units of {some(units.columns[lacking])} cannot be valued, as the data has no price "
            "or no multiplier then: load prices, use futures_market, or give holdings in money"
        )
    return np.where(held, values, 0.0)


def _worth(
    money: pd.DataFrame, cash: Series, data: MarketData, nav: "Series | None", equity: float | None
) -> Iterator[tuple[float, str]]:
    """The fund's value on each date, and where that came from."""
    funded = ~money.columns.isin(data.excess)
    for date, sizes in zip(money.index, money.to_numpy(), strict=True):
        known = np.nan if nav is None else nav.loc[date - _HOLIDAY : date].tail(1).mean()
        if equity is not None and (date == money.index[-1] or np.isnan(cash[date])):
            value, origin = equity, "as it was given"
        elif not np.isnan(cash[date]):
            value, origin = sizes[funded].sum() + cash[date], "that of its holdings and its cash"
        elif _LEAST_GROSS < np.abs(sizes).sum() / known < _MOST_GROSS and (
            np.abs(sizes[funded]).sum() / known < _MOST_FUNDED
        ):
            value, origin = known, "its NAV. If that is for one share, give equity="
        elif sizes.min() >= 0 and not sizes[~funded].any():
            value, origin = sizes.sum(), "the sum of its holdings. For any cash, add a row 'cash'"
        else:
            raise SettingError(
                f"the holdings of {date:%Y-%m-%d} have shorts or futures, so they do not show what "
                "the fund is worth: give equity= (--equity), or add a row for 'cash'"
            )
        if not value > 0:
            raise DataError(f"the holdings of {date:%Y-%m-%d} are worth {value:,.0f} in all")
        yield float(value), f"The fund's value is taken to be {value:,.0f}, {origin}."


def _checked_size(weights: Series, data: MarketData, kind: str) -> list[str]:
    gross = weights.abs()
    if gross.sum() > _MOST_GROSS or gross.drop(list(data.excess)).sum() > _MOST_FUNDED:
        way = "check the fund's value, and any row for cash"
        if kind == "weights":
            way = "weights are decimals, so give kind='percent', 'money' or 'units' (--holdings-in)"
        raise DataError(f"the holdings add up to {gross.sum():,.0f} times the fund's value: {way}")
    if (total := gross.sum()) < _NO_GROSS and kind in ("money", "units"):
        raise DataError(
            f"the holdings add up to {total:.1g} of the fund's value. If they are weights, give "
            "kind='weights' (--holdings-in). If not, give them in the same units as that value"
        )
    doubt = f"The holdings add up to only {total:.2%} of the fund's value: check their units."
    return [doubt] if total < _LEAST_GROSS else []
