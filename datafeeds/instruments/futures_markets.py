"""Many futures markets in one currency, with their contracts' values, rolls and carry."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from volgear.core.arguments import some
from volgear.core.errors import DataError
from volgear.core.tables import as_text
from volgear.datafeeds.instruments.currencies import base_rates, convert_currency
from volgear.datafeeds.instruments.futures import from_differences
from volgear.datafeeds.instruments.pysystemtrade import daily_rows, price_files
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.metadata import facts_about
from volgear.datafeeds.parsing.advice import rereadable
from volgear.datafeeds.quality.finding import Finding
from volgear.datafeeds.readers.reading import Reading
from volgear.datafeeds.readers.records import read_records
from volgear.datafeeds.readers.sources import Source, source_name

_COLUMNS = {"instrument": "market", "asset": "market", "price_contract": "contract"}
_OLD_CARRY = 260  # rows
_SPECS = {"pointsize": "multiplier", "assetclass": "asset_class"}


def futures_market(
    prices: Source, specs: Source, *, base: str = "USD", rates: Source | None = None
) -> MarketData:
    """Excess returns of many futures, in the currency `base`.

    A return is the change in the adjusted price over the contract's previous price, times the
    growth of its currency. A market starts at its first exchange rate. The `prices` are those of
    the contracts held, `metadata` holds the specifications, and the `fields` are:

    - `carry`: (the nearer contract's price − the farther one's) / (the price held × the years
      between their delivery months), where the table has a second contract;
    - `contract_value`: price × multiplier × exchange rate;
    - `contract`, the delivery month as YYYYMM, and `roll`, which is 1 on the day that it changes.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-01", periods=3)
    >>> gold = {"date": days, "market": "GOLD", "price": [200, 202, 205], "adjusted": [0, 2, 4]}
    >>> specs = {"market": ["GOLD"], "currency": ["USD"], "multiplier": [100]}
    >>> data = vg.futures_market(pd.DataFrame(gold), pd.DataFrame(specs))
    >>> data.returns["GOLD"].round(4).tolist()
    [0.01, 0.0099]

    Args:
        prices: A table with a row for each `date` and `market`, its contract's `price` and its
            difference-`adjusted` price. It may have `contract`, `carry_price` and `carry_contract`.
            Or a folder in pysystemtrade's layout, of which the markets in `specs` are read.
        specs: A table with each `market`, its `currency` and its `multiplier`. An `asset_class` is
            also its `sector`.
        base: A code such as "USD".
        rates: As for `convert_currency`; by default the ECB's. A lone code is a value in `base`.
    """
    findings: list[Finding] = []
    specs, rates = rereadable(specs), rereadable(rates)
    files = price_files(Path(prices).expanduser()) if isinstance(prices, str | os.PathLike) else {}
    if files:
        facts = _specs(specs, tuple(files), every=False)
        parts = [
            daily_rows(str(m), files[str(m)], code, findings)
            for m, code in facts["currency"].items()
        ]
        rows = pd.concat(parts, ignore_index=True)
        if unused := [market for market in files if market not in facts.index]:
            detail = f"{some(unused)} are in the folder but not in the specifications: left out"
            findings.append(Finding("no_metadata", "", None, detail))
    else:
        rows = read_records(prices, ("market",), _COLUMNS)
    table = _by_market(rows)
    facts = facts if files else _specs(specs, tuple(table["price"].columns), every=True)
    values = base_rates(base, set(facts["currency"]), rates, "direct")
    fx = _on_days(values, facts["currency"], pd.DatetimeIndex(table["price"].index), findings)
    known = fx.ffill().notna()
    table = {name: one.where(known)[known.any(axis=1)] for name, one in table.items()}
    reading = Reading(source_name(prices), table["adjusted"].dropna(how="all"), {}, findings, [])
    data = from_differences(reading, table["price"].reindex_like(reading.values), None)
    fields = {"contract_value": table["price"] * facts["multiplier"] * fx} | _of_contracts(table)
    data = replace(
        data, metadata=facts, remarks=(*data.remarks, *_carry_gaps(fields, table["price"]))
    )
    data = convert_currency(data, base, rates=rates, quote=None if rates is None else "direct")
    return replace(data, fields=fields)


def _carry_gaps(fields: dict[str, pd.DataFrame], prices: pd.DataFrame) -> Iterator[Finding]:
    for market, carry in fields.get("carry", pd.DataFrame()).items():
        known = carry[prices[market].notna()].notna()
        ages = (~known).groupby(known.cumsum()).cumsum()[known.cummax()]
        if ages.max() > _OLD_CARRY:
            detail = f"has no carry for {ages.max():,} rows up to here, so an old value stands"
            yield Finding("old_carry", str(market), ages.index[int(ages.argmax())], detail)


def _by_market(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if absent := [name for name in ("market", "price", "adjusted") if name not in rows]:
        raise DataError(
            f"the prices have no column {some(absent)}, only {some(rows, 12)}. For single "
            "contracts with no adjusted price, use roll_futures"
        )
    rows = rows.drop_duplicates()
    if rows["market"].hasnans:
        raise DataError(
            f"a row of {rows['date'][rows['market'].isna()].iloc[0]:%Y-%m-%d} names no market"
        )
    if (twice := rows.duplicated(["date", "market"])).any():
        date, market = rows[twice].iloc[0][["date", "market"]]
        raise DataError(f"{market!r} has two different rows for {date:%Y-%m-%d}: keep the close")
    wanted = rows.filter(["price", "adjusted", "contract", "carry_price", "carry_contract"]).columns
    wide, markets = (
        rows.pivot(index="date", columns="market", values=list(wanted)),
        rows["market"].unique(),
    )
    return {
        name: pd.DataFrame(wide[name]).reindex(columns=markets).rename_axis(columns=None)
        for name in wanted
    }


def _specs(specs: Source, markets: tuple[str, ...], *, every: bool) -> pd.DataFrame:
    facts = facts_about(markets, specs, "specifications")
    facts = facts.rename(columns={old: new for old, new in _SPECS.items() if new not in facts})
    if absent := [name for name in ("currency", "multiplier") if name not in facts]:
        raise DataError(f"the specifications have no column {some(absent)}, only {some(facts, 12)}")
    facts = facts.reindex([market for market in markets if every or market in facts.index])
    size = pd.to_numeric(facts["multiplier"], errors="coerce")
    if (lacking := ~(size > 0) | facts["currency"].isna()).any():
        raise DataError(
            f"the specifications give no currency, or no multiplier above 0, for "
            f"{some(facts.index[lacking])}: add them, or leave those markets out of the prices"
        )
    if "asset_class" in facts and "sector" not in facts:
        facts["sector"] = facts["asset_class"]
    return facts.assign(multiplier=size, currency=as_text(facts["currency"]).str.strip())


def _on_days(
    rates: pd.DataFrame,
    currencies: "pd.Series[str]",
    days: pd.DatetimeIndex,
    findings: list[Finding],
) -> pd.DataFrame:
    """The value of a unit of each market's currency."""
    found = {}
    for market, code in currencies.items():
        if code not in rates:  # it is the base
            found[market] = pd.Series(1.0, days)
            continue
        found[market] = (rate := rates[code].dropna()).reindex(days, method="ffill")
        if rate.index[0] > days[0]:
            detail = f"starts no earlier than the first rate for {code}"
            findings.append(Finding("no_rate", str(market), rate.index[0], detail))
    return pd.DataFrame(found)


def _of_contracts(table: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    if "contract" not in table:
        return {}
    held = _delivery(table["contract"])
    last = held.ffill().shift()
    fields = {
        "contract": held,
        "roll": ((held != last) & held.notna() & last.notna()).astype(float),
    }
    if "carry_price" in table and "carry_contract" in table:
        other, price = _delivery(table["carry_contract"]), table["price"]
        years = other // 100 - held // 100 + (other % 100 - held % 100) / 12
        fields["carry"] = (price - table["carry_price"]) / (
            price.where(price > 0) * years.where(years != 0)
        )
    return fields


def _delivery(contracts: pd.DataFrame) -> pd.DataFrame:
    """As YYYYMM, from that or YYYYMMDD."""
    months = contracts.where(contracts < 1e7, contracts // 100)
    valid = (months > 190_000) & (months < 220_000) & (months % 100 >= 1) & (months % 100 <= 12)
    if (odd := np.argwhere((months.notna() & ~valid).to_numpy())).size:
        row, column = odd[0]
        raise DataError(
            f"{contracts.columns[column]!r} has the contract {contracts.iloc[row, column]:.0f} on "
            f"{contracts.index[row]:%Y-%m-%d}: write its delivery month as YYYYMM"
        )
    return months
