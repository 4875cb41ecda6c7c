"""The sections on what a portfolio earned and held."""

from collections.abc import Mapping, Sequence

import pandas as pd

from volgear import analyzers
from volgear.analyzers.risk.next_day import doubts, trades_of
from volgear.engine.execution.costs import KINDS
from volgear.engine.results.result import Result
from volgear.engine.sizing.limits import FLAGS
from volgear.reports.figures import of_results
from volgear.reports.page.blocks import Block, Section, Table, chart, charts_of_each
from volgear.reports.page.formats import COLUMNS, PERCENT, PERCENT_1, RATIO, Column
from volgear.reports.sections.accounts import next_orders
from volgear.reports.sections.evidence import Evidence, gather
from volgear.reports.sections.overview import window

_MOST_ASSETS = 12  # an attribution with more rows than this keeps the largest
_BANDS = {"annual_return": "Return", "sharpe": "Sharpe", "max_drawdown": "Max drawdown"}


def performance(evidence: Evidence) -> Section:
    """The main table, and how much of it may be luck."""
    table = evidence.performance
    note = "After costs. " * bool(table["costs"].any()) + (
        "Return is the mean, and CAGR the compound rate. The Sharpe and Sortino ratios are in "
        "excess of cash. Turnover is buys plus sells, as a multiple of wealth."
    )
    if "target_loss" in table:
        note += " Lower target loss and error are better: see “Volatility against target”."
    hidden = ["calmar", *([] if table["costs"].any() else ["costs"])]
    hidden += [name for name in (*_ACTIVE, *_RELATIVE) if name in table]
    sharpe_note = (
        "Ledoit and Wolf's bootstrap test of the highest Sharpe ratio against each other one. "
        "A p-value above 0.05 means that the gap could be luck. The leader was picked after the "
        "fact, which flatters it."
    )
    sharpe_columns = {
        "first": Column("Leader's Sharpe ratio", RATIO),
        "second": Column("Other's Sharpe ratio", RATIO),
        "difference": Column("Difference", RATIO),
        "standard_error": Column("Standard error", RATIO),
    }
    return Section(
        "Performance",
        [
            Table("Performance", table, note, hidden=hidden),
            *_bands(evidence),
            *evidence.sharpe_tests.blocks(
                "Sharpe ratio tests", sharpe_note, columns=sharpe_columns
            ),
        ],
    )


def _bands(evidence: Evidence) -> list[Block]:
    def bands(result: Result) -> "pd.Series[float]":
        table = analyzers.bootstrap_bands(result, seed=evidence.seed)
        return pd.Series({f"{row}_{end}": table.at[row, end] for row in _BANDS for end in _ENDS})

    shows = {"annual_return": (PERCENT, " (% a year)"), "sharpe": (RATIO, "")}
    columns = {
        f"{row}_{end}": Column(f"{title}, {word}{unit}", show)
        for row, title in _BANDS.items()
        for show, unit in [shows.get(row, (PERCENT_1, " (%)"))]
        for end, word in _ENDS.items()
    }
    note = (
        "From low to high is a 90% band: what the same days gave when drawn again in blocks. "
        "A wide band means that the figure above owes much to luck."
    )
    return gather(evidence.results, bands).blocks("Bootstrap bands", note, columns=columns)


_ENDS = {"lower": "low", "upper": "high"}
_ACTIVE = ("active_return", "tracking_error", "information_ratio")
_RELATIVE = ("alpha", "beta", "up_capture", "down_capture")


def active(evidence: Evidence) -> Section:
    """The record against a benchmark. It is empty if no portfolio has one."""
    results = evidence.active
    if not results:
        return Section("Against the benchmark", [])
    table = evidence.performance.loc[list(results), list(_ACTIVE)]
    table["forecast_tracking_error"] = [
        (one.forecast_tracking_error**2).mean() ** 0.5 for one in results.values()
    ]
    table = table.join(evidence.performance[list(_RELATIVE)])
    note = (
        "Active return is the portfolio's less the benchmark's. Tracking error is "
        "its volatility, and the information ratio is the one over the other. The forecast is the "
        "root mean square of the daily forecasts."
    )
    return Section(
        "Against the benchmark",
        [
            Table("Active performance", table, note),
            chart("Wealth relative to the benchmark", lambda: of_results.active_return(results)),
            chart(
                "Forecast and realised tracking error",
                lambda: of_results.tracking_error(results, window(evidence)),
            ),
            *_attribution("Active attribution", results, active=True),
            *charts_of_each("Active weights", results, of_results.weights, active=True),
        ],
        shown=2,
    )


def calendar(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """Returns by year and by month."""
    yearly = pd.DataFrame(
        {name: analyzers.calendar_returns(one, "year") for name, one in evidence.results.items()}
    )
    yearly.index = pd.PeriodIndex(yearly.index).year.rename("year")
    note = "Compounded. The first and last years may be partial."
    years = Table("Yearly returns (%)", yearly, note, every=PERCENT_1)
    months = charts_of_each("Monthly returns", featured, of_results.monthly_returns)
    blocks = [*months, years] if len(evidence.results) == 1 else [years, *months]
    return Section("Yearly and monthly returns", blocks)


def drawdowns(evidence: Evidence, extra: Sequence[Block] = ()) -> Section:
    """Falls from the peak."""
    count = 5 if len(evidence.results) <= 2 else 3
    worst = gather(evidence.results, lambda one: analyzers.worst_drawdowns(one, count))
    blocks = worst.blocks("Worst drawdowns", "A dash means that it has not yet recovered.")
    return Section("Drawdowns", [*blocks, *extra], shown=len(blocks) + len(extra))


def gearing(evidence: Evidence, extra: Sequence[Block] = ()) -> Section:
    """The multiplier, and the leverage that it leads to."""
    blocks: list[Block] = []
    if evidence.geared:
        note = "The multiplier of the strategy's unscaled weights."
        blocks = [chart("Gearing", lambda: of_results.gearing(evidence.geared), note), *extra]
    blocks.append(chart("Leverage", lambda: of_results.leverage(evidence.results)))
    return Section("Gearing and leverage" if evidence.geared else "Leverage", blocks)


def trading(evidence: Evidence, extra: Sequence[Block] = ()) -> Section:
    """Turnover, each kind of cost, and the limits."""
    table = gather(evidence.results, analyzers.trading_summary).frame
    note = (
        "At the break-even trading cost, the return would only equal that of cash, or of the "
        "benchmark if there is one."
    )
    unused = [name for name in (*KINDS, *FLAGS) if name in table and not table[name].any()]
    free = not evidence.performance["costs"].any()
    unused += [name for name in ("gross_return", "costs") if free and name in table]
    columns = {"net_return": COLUMNS["annual_return"]} if free else {}
    title = "Turnover" if free else "Turnover and costs"
    return Section(
        title,
        [
            Table(title, table, note, columns=columns, hidden=unused, stem="turnover_and_costs"),
            chart("Turnover by year", lambda: of_results.turnover(evidence.results)),
            *extra,
        ],
    )


def exposure(evidence: Evidence, featured: Mapping[str, Result]) -> Section:
    """What was held, and what each part earned and risked."""
    blocks = _attribution("Attribution", evidence.results, active=False)
    if sectors := {name: one for name, one in featured.items() if _has_sectors(one)}:
        blocks += charts_of_each("Exposure by sector", sectors, of_results.exposure)
    blocks += charts_of_each("Weights", featured, of_results.weights)
    return Section("Exposure and attribution", blocks)


def next_day(evidence: Evidence) -> Section:
    """What to hold after the last close."""
    results = evidence.results
    risk, weights, *waiting = next_day_tables(results)
    orders = next_orders(results)
    blocks = [*orders[:1], weights, risk, *orders[1:], *waiting]
    return Section("What to hold next", blocks, shown=1 + len(orders[:1]))


def next_day_tables(results: Mapping[str, Result]) -> list[Table]:
    """The forecast risk of the next weights, the trades that lead to them, and any that wait."""
    risk = gather(results, analyzers.next_risk).frame
    risk.insert(0, "for", [one.next_weights.name for one in results.values()])
    risk_columns = {
        "forecast_vol": Column("Forecast volatility (% a year)", PERCENT),
        "var_normal": Column("1% VaR, normal (% of wealth)", PERCENT),
        "var_filtered": Column("1% VaR, filtered (% of wealth)", PERCENT),
    }
    risk_note = (
        "For one day. Its date foresees a holiday only where the exchange's calendar was named. "
        "A dash means too little history for the method."
    )
    trades = gather(results, trades_of).frame
    unsure = " ".join(f"For “{name}”, {one}." for name in results for one in doubts(results[name]))
    weights = {"held": "Held after drift", "next": "To hold", "trade": "Trade"}
    trade_columns = {key: Column(f"{text} (% of wealth)", PERCENT) for key, text in weights.items()}
    tables = [
        Table("Next day's risk", risk, risk_note, columns=risk_columns),
        Table(
            "Next weights",
            trades[trades.any(axis=1)],
            columns=trade_columns,
            most_rows=120,
            warning=unsure,
        ),
    ]
    if len(waiting := gather(results, _waiting).frame):
        note = (
            "Decided, but not due until the lag is over. These are not orders: a buffer or other "
            "trading rule may yet shorten or skip them."
        )
        columns = {
            "ideal": Column("Ideal (% of wealth)", PERCENT),
            "change": Column("Change (% of wealth)", PERCENT),
        }
        tables.append(Table("Waiting decisions", waiting, note, columns=columns, most_rows=120))
    return tables


def _waiting(result: Result) -> pd.DataFrame:
    ideal = result.waiting_weights.rename_axis(index="at_the_close_of", columns="asset")
    change = ideal - ideal.shift().fillna(result.next_weights)
    table = pd.DataFrame({"ideal": ideal.stack(), "change": change.stack()})
    return table[table.any(axis=1)]


def _has_sectors(result: Result) -> bool:
    metadata = result.data.metadata
    return "sector" in metadata.columns and metadata["sector"].nunique() > 1


def _attribution(title: str, results: Mapping[str, Result], *, active: bool) -> list[Block]:
    by = "sector" if all(map(_has_sectors, results.values())) else "asset"

    def largest(result: Result) -> pd.DataFrame:
        table = analyzers.attribution(result, by, active=active)
        table = table[table["gross_weight"] != 0].sort_values("volatility", ascending=False)
        if len(table) <= _MOST_ASSETS + 1:
            return table
        kept = table["volatility"].abs().rank(ascending=False, method="first") <= _MOST_ASSETS
        rest = table[~kept].sum().to_frame(f"({(~kept).sum():,} others)").T
        return pd.concat([table[kept], rest]).rename_axis(by)

    risk = "tracking error" if active else "volatility"
    note = f"The parts add up to the whole. A part of the {risk} is negative where it hedges."
    if by == "asset" and not active:
        note += " With a “sector” column in the data's metadata, this table is by sector."
    columns = {"volatility": Column(f"Part of {risk} (% a year)", PERCENT)}
    return gather(results, largest).blocks(f"{title} by {by}", note, columns=columns)
