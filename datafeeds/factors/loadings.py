"""Equity factor loadings and market caps, from a long table."""

from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from volgear.core.arguments import some
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.readers.records import read_records
from volgear.datafeeds.readers.sources import Source

MARKET, STYLE, COUNTRY, INDUSTRY = "market", "style", "country", "industry"
AREAS = ("region", "subregion")

_LABELS = (COUNTRY, INDUSTRY, *AREAS)
_OTHER_NAMES = {"ticker": "asset", "symbol": "asset", "sector": INDUSTRY, "cap": "market_cap"}
_ONE_UPDATE = np.timedelta64(20, "D")  # rows this close in date belong to the same update


@dataclass(frozen=True)
class CrossSection:
    """The loadings in force at one close.

    Attributes:
        assets: The positions of the assets that have loadings.
        caps: Their market caps. One that is not known is 0.
        loadings: Those assets by all the factors.
        rows: The rows of the table that these came from.
    """

    assets: Ints
    caps: Floats
    loadings: Floats
    rows: Ints


class Loadings:
    """Factor loadings and market caps, each used only from the close of its own date.

    A row stands until the asset's next. An asset that an update leaves out has no loadings until
    it is back. Styles are centred so that their cap-weighted mean is 0. A missing style is then
    0, and so are the loadings of a missing country or industry.

    >>> import pandas as pd, volgear as vg
    >>> table = {"date": "2024-01-31", "asset": ["A", "B"], "market_cap": [3, 1], "value": [1, -1]}
    >>> print(vg.Loadings(pd.DataFrame(table)).factors.to_dict())
    {'market': 'market', 'style: value': 'style'}

    Args:
        table: A file or frame with a row for each `date` and `asset`. `market_cap` is required;
            where it is missing, the square of an optional `weight` stands in. `country`,
            `industry`, `region` and `subregion` are optional labels. Every other column of numbers
            is a style.
        notes: What a reader of a report should know about these loadings.
        **options: For reading a file, as for `load`.

    Attributes:
        table: The checked rows, in order of date.
        factors: Each factor's kind: "market", "style", "country" or "industry".
    """

    def __init__(
        self, table: Source, *, notes: tuple[str, ...] = (), **options: Unpack[ReadOptions]
    ) -> None:
        rows = read_records(table, ("asset", *_LABELS), _OTHER_NAMES, **options)
        if absent := [name for name in ("asset", "market_cap") if name not in rows]:
            raise DataError(f"the loadings have no column {some(absent)}, only {some(rows, 12)}")
        if rows["asset"].hasnans:
            raise DataError("every row of the loadings must name an asset")
        numbers = [name for name in rows if name not in ("date", "asset", *_LABELS)]
        if "weight" in rows:
            rows["market_cap"] = rows["market_cap"].fillna(rows.pop("weight") ** 2)
        self._styles = [name for name in numbers if name not in ("market_cap", "weight")]
        _refuse(rows, rows.duplicated(["date", "asset"]), "more than one row")
        _refuse(rows, rows["market_cap"] < 0, "a negative market cap")
        if not (rows["market_cap"] > 0).any():
            raise DataError("the loadings have no market cap above 0")
        self.table, self.notes = rows.sort_values("date", kind="stable", ignore_index=True), notes
        self._dates = self.table["date"].to_numpy()
        kinds = {MARKET: MARKET} | {f"{STYLE}: {name}": STYLE for name in self._styles}
        self._members: list[Ints] = []
        for kind in (kind for kind in (COUNTRY, INDUSTRY) if kind in rows):
            codes, labels = pd.factorize(self.table[kind].astype("string"), sort=True)
            self._members.append(np.where(codes < 0, -1, codes + len(kinds)))
            kinds |= {f"{kind}: {label}": kind for label in labels}
        self.factors = pd.Series(kinds, name="kind").rename_axis("factor")

    def span(self, close: Any, grace: int = 7) -> tuple[int, int]:
        """The rows that can be in force at a close. An update has `grace` days to come in whole."""
        day = np.datetime64(close, "us")
        days = np.array([day, day - np.timedelta64(grace, "D")])
        end, settled = self._dates.searchsorted(days, "right")
        first = self._dates.searchsorted(self._dates[settled - 1] - _ONE_UPDATE) if settled else 0
        return int(first), int(end)

    def cross_section(self, span: tuple[int, int], assets: pd.Index) -> CrossSection:
        """The loadings of `assets`, from the rows of a `span`."""
        part = self.table.iloc[slice(*span)].drop_duplicates("asset", keep="last")
        positions = assets.get_indexer(pd.Index(part["asset"]))
        order = np.argsort(positions)[np.count_nonzero(positions < 0) :]
        part, rows = part.iloc[order], part.index.to_numpy()[order]
        caps, styles = part["market_cap"].fillna(0.0).to_numpy(), part[self._styles].to_numpy(float)
        known = caps @ ~np.isnan(styles)
        centres = caps @ np.nan_to_num(styles) / np.where(known > 0, known, 1)
        loadings = np.zeros((len(part), len(self.factors)))
        loadings[:, 0], loadings[:, 1 : 1 + len(centres)] = 1.0, np.nan_to_num(styles - centres)
        # A style that is the same for all leaves rounding error, which is no factor.
        level = np.abs(loadings[:, 1 : 1 + len(centres)]).max(axis=0, initial=0)
        loadings[:, 1 + np.flatnonzero(level <= 1e-12 * np.abs(centres))] = 0.0
        for columns in (members[rows] for members in self._members):
            loadings[columns >= 0, columns[columns >= 0]] = 1.0
        return CrossSection(positions[order].astype(np.int64), caps, loadings, rows)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # the rows never change

    def __repr__(self) -> str:
        first, last = self.table["date"].iloc[[0, -1]]
        return (
            f"Loadings({self.table['asset'].nunique():,} assets, {len(self.factors):,} factors, "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d})"
        )


def _refuse(rows: pd.DataFrame, wrong: "pd.Series[bool]", what: str) -> None:
    if wrong.any():
        row = rows[wrong].iloc[0]
        raise DataError(f"the loadings have {what} for {row['asset']!r} on {row['date']:%Y-%m-%d}")
