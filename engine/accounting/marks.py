"""What one share or contract of each asset is worth, with its splits and rolls."""

import math
from typing import NoReturn

import numpy as np
import pandas as pd

from volgear.core.arguments import some
from volgear.core.arrays import Bools, Floats, Ints
from volgear.core.errors import DataError
from volgear.core.kernels import day_kernel
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.metadata import specified
from volgear.engine.quotes import PRICES, Layout, QuoteHistory

VALUE, PRICE, RATE, CONTRACT, OLD_PRICE, OLD_CONTRACT, SPLIT, ROLLED, _SIZE = range(9)
_FIELDS = (PRICES, "contract_value", "exchange_rate", "contract", "roll", "split")
_LEAST_SPLIT = 1.19  # without a field to say so, a smaller fall in price is a dividend
_USUAL = (6 / 5, 5 / 4, 4 / 3, 3 / 2, 5 / 2)  # splits, beside whole numbers
_ROUNDED, _DIVIDEND = 0.005, 0.02  # how far below and above its ratio a split's day may be


class Marks:
    """The marks of a clock at its last close. A market without a price keeps its last ones.

    Attributes:
        table: By asset: a unit's `VALUE` in the base currency, its quoted `PRICE`, the exchange
            `RATE` and the `CONTRACT`; at this close alone, the new shares for one in a `SPLIT`,
            1 where it `ROLLED`, and then the `OLD_PRICE` of the `OLD_CONTRACT`.
        any_split, any_roll: Whether this close has one.
    """

    def __init__(self, quotes: QuoteHistory, funded: Bools, metadata: pd.DataFrame) -> None:
        self._quotes, self._funded = quotes, funded
        self.table = np.full((9, len(funded)), np.nan)
        sizes = specified(metadata, "multiplier", quotes.layout.assets)
        self.table[_SIZE] = np.where(funded & np.isnan(sizes), 1.0, sizes)
        self.any_split = self.any_roll = False
        self._closes, self._width, self._starts = 0, -1, np.zeros(0, np.int64)

    def catch_up(self, returns: Floats, rows: int) -> None:
        """Take in the closes up to that of the last of so many `rows` of returns."""
        if self._closes > rows:
            return
        quotes, layout = self._quotes.given(rows + 1), self._quotes.layout
        if layout.width != self._width:
            places = (layout.places.get(name) for name in _FIELDS)
            starts = [place.start if isinstance(place, slice) else -1 for place in places]
            self._width, self._starts = layout.width, np.array(starts, np.int64)
        for close in range(self._closes, rows + 1):
            earned = returns[close - 1] if close else np.full(len(self._funded), np.nan)
            found = _mark(self.table, quotes[close], self._starts, earned, self._funded)
            self.any_split, self.any_roll = bool(found & 1), bool(found & 2)
        self._closes = rows + 1
        if self.any_split:
            declared = self._starts[-1]
            for asset in np.flatnonzero(self.table[SPLIT] != 1):
                said = quotes[rows, declared + asset] if declared >= 0 else math.nan
                self.table[SPLIT, asset] = split_ratio(self.table[SPLIT, asset], said)

    def refuse(self, asset: int, needs: str) -> NoReturn:
        """The error for an asset whose units have no value."""
        name = self._quotes.layout.assets[asset]
        if self.table[PRICE, asset] > 0:
            raise DataError(
                f"{needs} the size of a contract of {name!r}: use futures_market, or give it a "
                "multiplier, as in with_metadata(data, {'multiplier': {" + f"{name!r}: 50" + "}})"
            )
        raise DataError(
            f"{needs} a price above 0 for {name!r}, and the data has none: load prices and not "
            "returns, use futures_market, or give them to step(prices=)"
        )


def check_currency(metadata: pd.DataFrame) -> None:
    """Money cannot be added up across currencies."""
    codes = metadata.get("currency", pd.Series()).dropna().astype(str)
    if len(found := sorted(set(codes.str.strip().replace("GBp", "GBX").str.upper()))) > 1:
        raise DataError(
            f"money is counted in one currency, and the assets are in {some(found)}: "
            f"convert them first, as in convert_currency(data, {found[-1]!r})"
        )


def marks_by_close(data: MarketData, *marks: int) -> list[Floats]:
    """For each of some rows of the table, its values at every close, from that before the data."""
    layout = Layout(data.assets)
    rows, quotes = layout.rows(data), QuoteHistory(layout)
    quotes.given(len(rows))[:] = rows
    running = Marks(quotes, ~np.isin(data.assets, data.excess), data.metadata)
    returns = np.array(data.returns, order="C")
    found = np.empty((len(marks), len(rows), len(data.assets)))
    for close in range(len(rows)):
        running.catch_up(returns, close)
        found[:, close] = running.table[list(marks)]
    return list(found)


def split_ratio(gap: float, declared: float) -> float:
    """The new shares for one, where the total return grew `gap` times as much as the price.

    What a split does not explain is paid in cash, as a dividend or a spin-off is.
    """
    if declared > 0:  # vendors write 2 for 1 as 2 or as 0.5, and their prices may be adjusted
        return min((1.0, declared, 1 / declared), key=lambda one: abs(math.log(gap / one)))
    if 1 / _LEAST_SPLIT < gap < _LEAST_SPLIT:
        return 1.0
    size = max(gap, 1 / gap)
    for simple in (round(size), *_USUAL):
        ratio = float(simple if gap > 1 else 1 / simple)
        if simple != 1 and -_ROUNDED < gap / ratio - 1 < _DIVIDEND:
            return ratio
    return min(gap, 1.0)  # no dividend is negative


@day_kernel
def _mark(table: Floats, quotes: Floats, starts: Ints, returns: Floats, funded: Bools) -> int:
    found = 0
    for i in range(len(returns)):
        table[SPLIT, i], table[ROLLED, i] = 1.0, 0.0
        price, last = _quote(quotes, starts[0], i), table[PRICE, i]
        priced = not math.isnan(returns[i])
        if not priced and (math.isnan(price) or not math.isnan(table[OLD_PRICE, i])):
            continue  # only a first price counts without a return
        value, rate = _quote(quotes, starts[1], i), _quote(quotes, starts[2], i)
        if value / (price * table[_SIZE, i]) > 0:
            rate = value / (price * table[_SIZE, i])
        elif math.isnan(rate):
            rate = 1.0 if math.isnan(table[RATE, i]) else table[RATE, i]
        # The price that the return implies, in the asset's own currency.
        growth = rate / table[RATE, i]
        carried = last * ((1 + returns[i]) / growth if funded[i] else 1 + returns[i] / growth)
        price = carried if math.isnan(price) else price
        if funded[i] and carried > 0 and price > 0:
            if _quote(quotes, starts[5], i) > 0 or abs(math.log(carried / price)) > 0.15:
                table[SPLIT, i], found = carried / price, found | 1
        elif priced and not funded[i] and _quote(quotes, starts[4], i) == 1:
            table[ROLLED, i], found = 1.0, found | 2
        table[OLD_PRICE, i], table[OLD_CONTRACT, i] = carried, table[CONTRACT, i]
        if not math.isnan(_quote(quotes, starts[3], i)):
            table[CONTRACT, i] = _quote(quotes, starts[3], i)
        table[PRICE, i], table[RATE, i] = price, rate
        table[VALUE, i] = price * table[_SIZE, i] * rate if math.isnan(value) else value
    return found


@day_kernel
def _quote(quotes: Floats, start: int, asset: int) -> float:
    return quotes[start + asset] if start >= 0 else math.nan
