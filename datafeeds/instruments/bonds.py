"""Constant-maturity par bonds, built from yields."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_count, check_number, some
from volgear.core.arrays import Floats, by_asset
from volgear.core.calendar import previous_dates, rows_per_year
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.loader import derived_data, read_kind
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.parsing.advice import advised
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.readers.reading import Reading
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import first_dates

_TENOR = re.compile(r"(?i)(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(?:(y|yrs?|years?)|m|mo|months?)(?![a-z])")
_NOTE = "Bond returns are those of par bonds built from yields, without roll-down or default."


@advised
def bond_returns(
    yields: Source,
    maturity: float | Mapping[str, float] | None = None,
    *,
    units: Literal["percent", "decimal"],
    coupons_per_year: int = 2,
    column: str | Sequence[str] | None = None,
    periods_per_year: float | None = None,
    **options: Unpack[ReadOptions],
) -> MarketData:
    """Total returns of constant-maturity bonds.

    At each close a bond is bought at par, with the yield y0 as its coupon. At the next, t years
    later, it is priced in full at the new yield y1, so that with f coupons a year

        1 + return = (1 + y1 / f) ** (f t) × (1 + (y0 − y1) × modified duration at y1).

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-02", periods=3)
    >>> yields = pd.DataFrame({"USD_10Y": [4.0, 4.1, 4.0]}, days)
    >>> print(vg.bond_returns(yields, units="percent").returns["USD_10Y"].round(4).tolist())
    [-0.008, 0.0083]

    Args:
        yields: Annual par yields, compounded at each coupon: any source that `load` takes.
        maturity: In years, for all columns or by column. By default it is read from names such
            as "USD_10Y" and "3 Mo".
        units: "percent" if 2.5 is 2.5%, or "decimal" if 0.025 is.
        coupons_per_year: 2 for US Treasuries and gilts, 1 for most euro bonds.
        column, periods_per_year, **options: As for `load`.
    """
    reading = read_kind(yields, "prices", column, options)
    rates, duration = _par_bonds(reading, maturity, units, coupons_per_year)
    elapsed = rates.index.to_numpy()[:, None] - previous_dates(rates)
    coupons = coupons_per_year * elapsed / np.timedelta64(1, "D") / 365.25
    carry = (1 + rates / coupons_per_year) ** coupons
    returns = carry * (1 + (rates.ffill().shift() - rates) * duration) - 1
    data = derived_data(reading, returns, first_dates(rates), periods_per_year)
    return replace(data, notes=(_NOTE,))


@advised
def modified_duration(
    yields: Source,
    maturity: float | Mapping[str, float] | None = None,
    *,
    units: Literal["percent", "decimal"],
    coupons_per_year: int = 2,
    column: str | Sequence[str] | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Modified duration in years, dates by assets, of the par bond bought at each close.

    It is (1 − (1 + y / f) ** (−f × maturity)) / y, and the maturity itself at a yield of zero.
    The arguments are those of `bond_returns`.

    >>> import pandas as pd, volgear as vg
    >>> days = pd.bdate_range("2024-01-02", periods=3)
    >>> yields = pd.DataFrame({"USD_10Y": [4.0, 2.0, 0.0]}, days)
    >>> print(vg.modified_duration(yields, units="percent")["USD_10Y"].round(2).tolist())
    [8.18, 9.02, 10.0]
    """
    reading = read_kind(yields, "prices", column, options)
    return _par_bonds(reading, maturity, units, coupons_per_year)[1]


def _par_bonds(
    reading: Reading, maturity: float | Mapping[str, float] | None, units: str, coupons: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Yields as decimals, and modified durations."""
    check_count("coupons_per_year", coupons)
    rates = _decimals(reading, units)
    years, y = maturities(maturity, list(rates.columns)), rates.to_numpy()
    with np.errstate(invalid="ignore"):  # expm1 and log1p keep their digits near zero
        annuity = -np.expm1(-coupons * years * np.log1p(y / coupons)) / y
    return rates, pd.DataFrame(np.where(y == 0, years, annuity), rates.index, rates.columns)


def _decimals(reading: Reading, units: str) -> pd.DataFrame:
    check_choice("units", units, ["percent", "decimal"])
    values = reading.values
    largest = values.abs().max().max()
    moves = values.ffill().diff().abs().to_numpy()
    moves = moves[moves > 0]
    # The typical move over a year, in the units written. Yields move by 0.1% to 3%.
    yearly = np.sqrt(rows_per_year(pd.DatetimeIndex(values.index)))
    yearly *= np.median(moves) if moves.size >= 20 else np.nan
    if units == "decimal" and (reading.percent or largest > 1 or yearly > 0.06):
        raise DataError(f"the yields in {reading.name} look like percent: give units='percent'")
    if units == "percent" and not reading.percent and largest < 0.25 and yearly < 0.02:
        raise DataError(
            f"the yields in {reading.name} look like decimals: give units='decimal'. If they are "
            "percent, divide them by 100 first"
        )
    if largest >= 100:
        raise DataError(f"{reading.name} holds {largest:g}: a price or basis points, not a yield")
    return values / 100 if units == "percent" else values


def maturities(maturity: float | Mapping[str, float] | None, assets: list[str]) -> Floats:
    """Each bond's years: as given, or as its name shows."""
    if maturity is not None and not isinstance(maturity, Mapping | pd.Series):
        return np.full(len(assets), check_number("maturity", maturity, high=100, positive=True))
    years = by_asset("maturity", {} if maturity is None else maturity, assets, np.nan)
    for i, asset in enumerate(assets):
        if np.isnan(years[i]) and len(tenors := _TENOR.findall(asset)) == 1:
            years[i] = float(tenors[0][0]) / (1 if tenors[0][1] else 12)
    if unknown := [asset for asset, known in zip(assets, years, strict=True) if np.isnan(known)]:
        raise SettingError(f"give maturity, in years: the names {some(unknown)} do not show it")
    for asset, known in zip(assets, years, strict=True):
        check_number(f"the maturity of {asset!r}", known, high=100, positive=True)
    return years
