"""The sections that set portfolios beside an outside index, past crises and factors."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from volgear import analyzers
from volgear.analyzers.performance.episodes import Episodes
from volgear.analyzers.performance.relative import Pair, index_sample, paired
from volgear.analyzers.samples import Returns, sample_of
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.results.result import Result, Series
from volgear.reports.figures.described import Lines
from volgear.reports.page.blocks import Block, Section, Table, chart
from volgear.reports.page.contents import Tile
from volgear.reports.page.formats import COUNT, PERCENT, PERCENT_1, Column, Fixed, percent
from volgear.reports.page.periods import DAY, period_name

Benchmark: TypeAlias = "Returns | MarketData"
Factors: TypeAlias = pd.DataFrame | MarketData

_NOTE = (
    "Over the dates that both cover; a holiday of one is compounded into the next close that they "
    "share. Alpha and beta are those of a regression of the return less cash on the benchmark's. "
    "Up and down capture are the sum of the returns over the benchmark's, when that rose and when "
    "it did not."
)


class Outside:
    """Results beside a benchmark that they were not run against."""

    def __init__(self, results: Mapping[str, Result], benchmark: Benchmark) -> None:
        self.results, self.benchmark = results, benchmark
        self.pairs: dict[str, Pair] = {
            name: paired(one, sample_of(one), benchmark, whole=False)
            for name, one in results.items()
        }
        self._first = next(iter(results.values()))
        own = index_sample(benchmark, self._first.periods_per_year).returns
        name = benchmark.name if isinstance(benchmark, Result) else own.name
        self.name = "Index" if name in (None, "", 0) else str(name)
        self.returns = benchmark if isinstance(benchmark, Result) else own
        rows = {
            name: {"from": dates[0], "to": dates[-1], **pair.figures()}
            for name, pair in self.pairs.items()
            for dates in [pair.fund.returns.index]
        }
        self.table = pd.DataFrame.from_dict(rows, "index").rename_axis("portfolio")
        self.period = period_name(next(iter(self.pairs.values())).fund.periods_per_year)
        self.coarser = self.period not in (period_name(self._first.periods_per_year), DAY)

    def wealth(self) -> Series:
        """The benchmark's, level with the first portfolio's where their records meet."""
        pair = next(iter(self.pairs.values()))
        opening = self._first.nav.asof(pair.fund.returns.index[0]) / (1 + pair.fund.values[0])
        return pd.Series(opening * (1 + pair.index.returns).cumprod(), name=self.name)

    def answer(self) -> list[str]:
        """Alpha and beta in words, for a few portfolios."""
        known = self.table.dropna(subset="beta") if len(self.table) <= 3 else self.table[:0]
        return [
            f"Against “{self.name}”, “{name}” had a beta of {row['beta']:z.2f} and an alpha of "
            f"{percent(row['alpha'], 1)} a year."
            for name, row in known.iterrows()
        ]

    def tiles(self) -> list[Tile]:
        """Alpha and beta, for a lone portfolio."""
        if len(self.table) > 1 or self.table["beta"].isna().any():
            return []
        alpha, beta = self.table.iloc[0][["alpha", "beta"]]
        return [Tile("Alpha", {"": percent(alpha, 1)}, f"a year; beta {beta:z.2f}")]

    def section(self) -> Section:
        """The statistics, and how they moved."""
        note = f"Against “{self.name}”. {_NOTE}"
        if self.coarser:
            note += f" The benchmark has one return a {self.period}, so these figures have too."

        def rolling(unit: str, figure: Callable[[Any], Series]) -> Lines:
            lines = {name: figure(one) for name, one in self.results.items()}
            return Lines(lines, f"{unit} over 12 months", suffix="")

        return Section(
            "Against the index",
            [
                Table("Alpha, beta and capture", self.table, note),
                chart(
                    "Rolling Sharpe ratio",
                    lambda: rolling("Sharpe ratio", analyzers.rolling_sharpe),
                ),
                chart(
                    "Rolling correlation",
                    lambda: rolling(
                        f"Correlation with {self.name}",
                        lambda one: analyzers.rolling_correlation(one, self.benchmark),
                    ),
                ),
            ],
            shown=3,
        )


def crises(
    results: Mapping[str, Result], outside: Outside | None, episodes: Episodes | None
) -> list[Block]:
    """Nothing for simulated data, whose dates mean nothing."""
    if episodes is None and any(one.data.simulated for one in results.values()):
        return []
    # The table has columns "start" and "end" of its own.
    named: dict[str, Any] = {f"{k} " if k in ("start", "end") else k: r for k, r in results.items()}
    own = list(named)
    if outside is not None:
        whole = f", whole {outside.period}s" if outside.coarser else ""
        named[f"{outside.name} (benchmark{whole})"] = outside.returns
    table = analyzers.crisis_returns(named, episodes)
    if (table := table[table[own].notna().any(axis=1)]).empty and episodes is None:
        return []
    note = "Compounded from close to close. A dash means that a record does not cover all of it."
    if outside is not None and outside.coarser:
        note += f" The benchmark's is for each {outside.period} that an episode touches, in full."
    if episodes is not None and (lacking := len(episodes) - len(table)):
        note += f" {lacking} of the episodes given lie outside every record."
    columns = {"start": Column("From", str), "end": Column("To", str)}
    return [Table("Returns in crises (%)", table, note, every=PERCENT_1, columns=columns)]


def factor_section(results: Mapping[str, Result], factors: Factors | None) -> Section:
    """A regression on the factors, if there are any."""
    if factors is None:
        return Section("Factors", [])
    fits = {name: analyzers.factor_regression(one, factors) for name, one in results.items()}
    overall = pd.DataFrame.from_dict({name: fit.attrs for name, fit in fits.items()}, "index")
    overall.insert(0, "alpha", [fit["estimate"].iloc[0] for fit in fits.values()])
    overall.insert(1, "t", [fit["t"].iloc[0] for fit in fits.values()])
    columns = {
        "estimate": Column("Loading", Fixed(3)),
        "standard_error": Column("Standard error", Fixed(3)),
        "alpha": Column("Alpha (% a year)", PERCENT),
        "r_squared": Column("Variance explained (%)", PERCENT_1),
        "periods": Column("Returns used", COUNT),
    }
    note = (
        "A regression of the return less cash on the factors, with Newey-West errors. A t beyond 2 "
        "in size is unlikely to be luck."
    )
    loadings = pd.concat({name: fit[1:] for name, fit in fits.items()}, names=["portfolio"])
    return Section(
        "Factors",
        [
            Table("Alpha after factors", overall.rename_axis("portfolio"), columns=columns),
            Table("Factor loadings", loadings, note, columns=columns),
        ],
        shown=2,
    )
