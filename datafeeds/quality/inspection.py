"""`check`: how a source is read, and what looks wrong in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from volgear.core.arguments import some
from volgear.core.errors import DataError
from volgear.core.exchanges import Calendar, calendar_codes
from volgear.datafeeds.loader import kind_doubt, read_kind, settled_periods
from volgear.datafeeds.marketdata import excess_assets
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.quality.anomalies import suspicions
from volgear.datafeeds.quality.calendars import against_periods
from volgear.datafeeds.quality.finding import Finding, count, findings_table
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import simple_returns


@dataclass(frozen=True, eq=False, repr=False)
class DataCheck:
    """What `check` found. Print it.

    Attributes:
        facts: How the source was read, as labels and text, in the order to show them.
        findings: What looks wrong, with the columns `kind`, `asset`, `date` and `detail`.
    """

    facts: dict[str, str]
    findings: pd.DataFrame

    def text(self, most: int | None = 10) -> str:
        """Plain text, with at most `most` findings of each kind; None shows them all."""
        width = max(map(len, self.facts))
        lines = [f"{label:<{width}}  {text}" for label, text in self.facts.items()]
        if self.findings.empty:
            lines += ["", "Nothing looks wrong."]
        for kind, group in self.findings.groupby("kind", sort=False):
            shown = group.iloc[:most]
            lines += ["", f"{str(kind).replace('_', ' ')} ({len(group):,})"]
            dates = shown["date"].dt.strftime("%Y-%m-%d").fillna("")
            for row in zip(dates, shown["asset"], shown["detail"], strict=True):
                lines.append("  " + "  ".join(filter(None, row)))
            if len(shown) < len(group):
                lines.append(f"  and {len(group) - len(shown):,} more")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()


def check(
    source: Source,
    *,
    kind: str = "prices",
    column: str | Sequence[str] | None = None,
    periods_per_year: float | None = None,
    excess: bool | Iterable[str] = False,
    check_kind: bool = True,
    calendar: Calendar | None = None,
    **options: Unpack[ReadOptions],
) -> DataCheck:
    """Read a source as `load` would, and say how it was read and what looks wrong.

    Values that `load` refuses (of the wrong kind, at or below zero, on an irregular calendar) are
    findings here. A source that cannot be read at all is still an error.
    """
    reading = read_kind(source, kind, column, options)
    values, found = reading.values, list(reading.findings)
    assets, dates = tuple(values.columns), values.index
    futures, codes = excess_assets(excess, assets), calendar_codes(calendar, assets)
    try:
        rows = settled_periods(reading.name, dates, periods_per_year)
        found += against_periods(pd.DatetimeIndex(dates), rows)
        periods = f"{rows:g}"
        periods += ", from the dates" if periods_per_year is None else ", as given"
    except DataError as error:
        periods = "unknown"
        found.append(Finding("calendar", "", None, str(error)))
    if check_kind and (doubt := kind_doubt(reading, kind)):
        found.insert(0, doubt)  # the other checks would only repeat it, a thousand times
    elif kind == "prices":
        found += _not_positive(values)
        found += suspicions(simple_returns(_as_loaded(values), kind), futures, codes)
    else:
        found += suspicions(simple_returns(values, kind), futures, codes)
    facts = {
        "source": reading.name,
        **reading.facts,
        "kind": kind,
        "assets": f"{len(assets):,}: {some(assets)}",
        "range": f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {count(len(dates), 'row')}",
        "periods a year": periods,
    }
    return DataCheck(facts, findings_table(found))


def _as_loaded(prices: pd.DataFrame) -> pd.DataFrame:
    """The prices from which a return can be taken: those above zero, and zeros at the end."""
    more_to_come = prices.where(prices != 0).bfill().notna()
    return prices.where((prices > 0) | ((prices == 0) & ~more_to_come))


def _not_positive(prices: pd.DataFrame) -> Iterator[Finding]:
    for asset in prices.columns[(prices <= 0).any()]:
        low = prices[asset][prices[asset] <= 0]
        detail = f"{count(len(low), 'price')} at or below zero, the first {low.iloc[0]:g}"
        yield Finding("price_not_positive", asset, low.index[0], detail)
