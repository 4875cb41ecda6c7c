"""The real data that ships inside volgear's dependencies."""

from dataclasses import replace

import pandas as pd

from volgear.datafeeds.instruments.currencies import ecb_rates
from volgear.datafeeds.loader import load
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.readers.files import bundled_table

_SECTORS = {"SP500": "Equities", "NASDAQ": "Equities", "WTI": "Commodities"}
_CURRENCIES = ["EUR", "JPY", "GBP", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK"]
_NOTES = (
    "These are spot prices, without dividends or carry.",
    "Currencies are the US dollar value of one unit at the ECB's afternoon fixing, "
    "hours before the US markets close.",
)


def sample_data() -> MarketData:
    """Daily returns for 1999-2018 of the S&P 500, NASDAQ, WTI crude oil and nine currencies.

    They are spot prices in US dollars, without dividends or carry, and need no network.

    >>> import volgear as vg
    >>> print(vg.sample_data().assets[:5])
    ('SP500', 'NASDAQ', 'WTI', 'EUR', 'JPY')
    """
    closes = {asset: _closes(asset.lower()) for asset in _SECTORS}
    prices = pd.concat([pd.DataFrame(closes), ecb_rates("USD")[_CURRENCIES]], axis=1, sort=True)
    sectors = [_SECTORS.get(asset, "Currencies") for asset in prices.columns]
    return replace(
        load(prices.loc["1999":"2018"].dropna(how="all")),
        metadata=pd.DataFrame({"sector": sectors, "currency": "USD"}, index=prices.columns),
        source="the sample data",
        notes=_NOTES,
    )


def _closes(name: str) -> "pd.Series[float]":
    table = bundled_table("arch", f"data/{name}/{name}.csv.gz", "%m/%d/%Y")
    return table["Adj Close" if "Adj Close" in table else table.columns[0]]
