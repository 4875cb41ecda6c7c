"""`check`: how a source is read, and what looks wrong in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from inspect import unwrap
from typing import Unpack

import pandas as pd

from volgear.core.arguments import some
from volgear.core.errors import DataError
from volgear.core.exchanges import Calendar, calendar_codes
from volgear.datafeeds.loader import load, reconciled, settled_periods
from volgear.datafeeds.marketdata import excess_assets
from volgear.datafeeds.parsing.advice import Refusal, advice, rereadable
from volgear.datafeeds.parsing.options import ReadOptions
from volgear.datafeeds.quality.anomalies import suspicions
from volgear.datafeeds.quality.calendars import against_periods
from volgear.datafeeds.quality.finding import Finding, count, findings_table
from volgear.datafeeds.quality.lookalikes import weigh_kind
from volgear.datafeeds.quality.opens import doubts_of_opens
from volgear.datafeeds.readers.sources import Source
from volgear.datafeeds.return_kinds import simple_returns


@dataclass(frozen=True, eq=False, repr=False)
class DataCheck:
    """What `check` found. Print it.

    >>> import pandas as pd, volgear as vg
    >>> prices = pd.DataFrame({"ACME": [50, 51, 25.5]}, pd.bdate_range("2024-01-02", periods=3))
    >>> print(vg.check(prices).findings["kind"].tolist())
    ['split']

    Attributes:
        facts: How the source was read, as labels and text, in the order to show them.
        findings: What looks wrong, with the columns `kind`, `asset`, `date` and `detail`.
        columns: The `role` of each of the source's columns, and its `use`, by heading.
    """

    facts: dict[str, str]
    findings: pd.DataFrame
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)

    def text(self, most: int | None = 10) -> str:
        """Plain text, with at most `most` findings of each kind; None shows them all."""
        width = max(map(len, self.facts))
        lines = [f"{label:<{width}}  {text}" for label, text in self.facts.items()]
        lines += self._roles(most and 3 * most)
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

    def _roles(self, most: int | None) -> list[str]:
        if self.columns.empty:
            return []
        rows = [("column", "role", "use"), *self.columns.iloc[:most].itertuples(name=None)]
        name, role = (max(len(row[i]) for row in rows) for i in (0, 1))
        lines = ["", *(f"{row[0]:<{name}}  {row[1]:<{role}}  {row[2]}" for row in rows)]
        more = len(self.columns) - len(rows) + 1
        return lines + [f"and {more:,} more"] * (more > 0)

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

    >>> import pandas as pd, volgear as vg
    >>> prices = pd.DataFrame({"ACME": [50, 51, 25.5]}, pd.bdate_range("2024-01-02", periods=3))
    >>> found = vg.check(prices)
    >>> print(len(found.findings), "findings")
    1 findings
    """
    source = rereadable(source)
    given = {"kind": kind, "column": column, "periods_per_year": periods_per_year, **options}
    attempt = partial(unwrap(load), source, check_kind=check_kind, **given)
    try:
        reading = reconciled(source, kind, column, options, bars=True)
    except Refusal as refusal:
        raise DataError(advice(refusal, attempt)) from None
    values, found = reading.values, reading.findings
    assets, dates = tuple(values.columns), values.index
    futures, codes = excess_assets(excess, assets), calendar_codes(calendar, assets)
    try:
        rows = settled_periods(reading.name, dates, periods_per_year)
        found += against_periods(pd.DatetimeIndex(dates), rows)
        periods = f"{rows:g}"
        periods += ", from the dates" if periods_per_year is None else ", as given"
    except Refusal as refusal:
        periods = "unknown"
        found.append(Finding("calendar", "", None, advice(refusal, attempt)))
    if check_kind and (wrong := weigh_kind(reading, kind)):
        # The other checks would only repeat it, a thousand times.
        detail = advice(wrong[1], attempt).removeprefix(f"{reading.name}: ")
        found.insert(0, Finding("wrong_kind", wrong[0], None, detail))
    elif kind == "prices":
        found += _not_positive(values)
        returns = simple_returns(_as_loaded(values), kind)
        found += suspicions(returns, futures, codes)
        found += doubts_of_opens(reading.bars["price"], reading.bars, returns)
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
    columns = pd.DataFrame.from_dict(reading.columns, "index", columns=["role", "use"])
    return DataCheck(facts, findings_table(found), columns.rename_axis("column"))


def _as_loaded(prices: pd.DataFrame) -> pd.DataFrame:
    """The prices from which a return can be taken: those above zero, and zeros at the end."""
    more_to_come = prices.where(prices != 0).bfill().notna()
    return prices.where((prices > 0) | ((prices == 0) & ~more_to_come))


def _not_positive(prices: pd.DataFrame) -> Iterator[Finding]:
    for asset in prices.columns[(prices <= 0).any()]:
        low = prices[asset][prices[asset] <= 0]
        detail = f"{count(len(low), 'price')} at or below zero, the first {low.iloc[0]:g}"
        yield Finding("price_not_positive", asset, low.index[0], detail)
