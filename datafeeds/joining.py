"""Several sources on one calendar."""

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some
from volgear.core.calendar import rows_per_year
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.loader import settled_periods
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.outside_series import merged, merged_prices
from volgear.datafeeds.parsing.advice import advised


@advised
def join(*parts: MarketData, periods_per_year: float | None = None) -> MarketData:
    """The assets of all the parts, on the union of their calendars.

    A market has NaN on dates that only others have. The periods a year are inferred afresh if
    the union has more dates than any one part, unless they are given.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> print(vg.join(data.select("SP500"), data.select(["EUR", "JPY"])).assets)
    ('SP500', 'EUR', 'JPY')
    """
    if not parts:
        raise SettingError("join needs data to join")
    for part in parts:
        check_type("each part", part, MarketData, "load('prices.csv')")
    assets = pd.Index([asset for part in parts for asset in part.assets])
    if assets.has_duplicates:
        raise DataError(
            f"more than one part has {some(assets[assets.duplicated()].unique())}. Leave one out "
            "with select, or name it apart with load({name: source})"
        )
    _check_frequencies(parts)
    _check_fields(parts)
    first_prices = {asset: date for part in parts for asset, date in part.first_prices.items()}
    dates = pd.DatetimeIndex(np.unique(np.concatenate([part.dates for part in parts])))
    # A first price gave no row in its own part, but it is a close of the whole.
    firsts = {d for part in parts for d in set(part.first_prices.values()) if d >= part.start}
    closes = dates.union(pd.DatetimeIndex(sorted(firsts)).as_unit("us"))
    dates = closes if closes[0] == dates[0] else closes[1:]
    source = ", ".join(dict.fromkeys(part.source for part in parts))
    whole = {p.periods_per_year for p in parts if len(p.dates) == len(dates)}
    if periods_per_year is None and len(whole) == 1:
        periods_per_year = whole.pop()
    described = [part.metadata for part in parts if len(part.metadata.columns)]
    return MarketData(
        pd.concat([part.returns.reindex(dates) for part in parts], axis=1),
        settled_periods(source, closes, periods_per_year),
        excess=tuple(asset for part in parts for asset in part.excess),
        first_prices=first_prices,
        metadata=pd.concat(described).reindex(assets) if described else pd.DataFrame(),
        source=source,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        simulated=any(part.simulated for part in parts),
        calendars={asset: code for part in parts for asset, code in part.calendars.items()},
        remarks=tuple(remark for part in parts for remark in part.remarks),
        prices=merged_prices(parts),
        fields=merged(part.fields for part in parts),
    )


def _check_fields(parts: tuple[MarketData, ...]) -> None:
    firsts: dict[str, pd.Series[float]] = {}
    for name, field in (item for part in parts for item in part.fields.items()):
        if isinstance(field, pd.Series):
            one, other = firsts.setdefault(name, field).dropna().align(field.dropna(), join="inner")
            if (one != other).any():
                raise DataError(
                    f"two parts have different values for the field {name!r}: add it after joining"
                )


def _check_frequencies(parts: tuple[MarketData, ...]) -> None:
    """A monthly return among daily ones would be annualised as if it were daily."""
    rows = {part: rows_per_year(part.dates) for part in parts if len(part.dates) > 4}
    if rows and max(rows.values()) > 2.5 * min(rows.values()):
        fast, slow = max(rows, key=rows.__getitem__), min(rows, key=rows.__getitem__)
        raise DataError(
            f"{fast.source} has {fast.periods_per_year:g} periods a year and {slow.source} has "
            f"{slow.periods_per_year:g}. Sample both at the same dates before joining them"
        )
