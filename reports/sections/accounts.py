"""The section on portfolios that are run as accounts."""

from collections.abc import Mapping

import pandas as pd

from volgear import analyzers
from volgear.analyzers.accounts.money import MARGINS
from volgear.analyzers.accounts.orders import orders_of
from volgear.engine.results.result import Result
from volgear.reports.figures import of_results
from volgear.reports.page.blocks import Block, Section, Table, chart
from volgear.reports.page.formats import COUNT, PERCENT, PERCENT_1, Column, exact
from volgear.reports.sections.evidence import gather

_UNITS = {
    **{name: Column(name.capitalize(), exact) for name in ("held", "target", "order", "price")},
    "quantity": Column("Quantity", exact),
    "cost": Column("Cost", lambda cost: f"{cost:,.2f}"),
    **{
        name: Column(heading, lambda month: f"{month:.0f}")
        for name, heading in (("contract", "Month"), ("roll_from", "Roll from"))
    },
    "old_leg": Column("In the old month", exact),
    "new_leg": Column("In the new month", exact),
}


def accounts(results: Mapping[str, Result]) -> Section:
    """Money, margin, the capital needed, and past orders. It is empty without an account."""
    named = {name: one for name, one in results.items() if one.statement is not None}
    if not named:
        return Section("Account", [])
    currencies = next(iter(named.values())).data.metadata.get("currency", pd.Series()).dropna()
    money = f"Amounts are in {currencies.iloc[0] if len(currencies) else 'the prices’ currency'}."
    table = gather(named, analyzers.account_summary).frame
    amounts = {"opening": "Opening equity", "closing": "Closing equity", "flows": "Net deposits"}
    columns = {name: Column(amounts.get(name, name.capitalize()), COUNT) for name in table.columns}
    columns |= {
        f"{kind}_weighted": Column(f"{kind.capitalize()}-weighted return (% a year)", PERCENT)
        for kind in ("time", "money")
    }
    note = f"{money} The money-weighted return also counts when money was paid in or taken out."
    if any(not (one.handover or {})["account"]["compound"] for one in named.values()):
        note += " With fixed capital, the rest of this report is in fractions of that capital."
    unused = [name for name in ("flows", "interest", "costs") if not table[name].any()]
    unused += ["money_weighted"] * ("flows" in unused)
    profits = pd.DataFrame({name: one.profit.sum() for name, one in named.items()})
    profits = profits[profits.any(axis=1)].rename_axis("asset")
    history = pd.concat({k: one.orders[::-1].set_index("date") for k, one in named.items()})
    return Section(
        "Account",
        [
            Table("Account", table, note, columns=columns, hidden=unused),
            chart("Equity", lambda: of_results.equity(named)),
            *_margin(named),
            Table(
                "Profit by asset",
                profits.sort_values(profits.columns[0], ascending=False),
                f"{money} They are before costs.",
                every=COUNT,
            ),
            *_least_capital(named),
            Table(
                "Order history",
                history.rename_axis(["portfolio", "date"]),
                "The latest come first.",
                columns=_UNITS,
                hidden=["held_from", *["contract"] * history["contract"].isna().all().item()],
                most_rows=30,
            ),
        ],
    )


def _margin(results: Mapping[str, Result]) -> list[Block]:
    def figures(result: Result) -> "pd.Series[float]":
        share = analyzers.margin_used(result)["share"]
        return pd.Series({"mean": share.mean(), "highest": share.max(), "last": share.iloc[-1]})

    known = {k: one for k, one in results.items() if one.data.metadata.columns.isin(MARGINS).any()}
    columns = {k: Column(f"{k.capitalize()} (%)", PERCENT_1) for k in ("mean", "highest", "last")}
    note = "As a share of equity. Above 100%, a broker would have closed positions."
    return gather(known, figures).blocks("Margin used", note, columns=columns) if known else []


def _least_capital(results: Mapping[str, Result]) -> list[Block]:
    def largest_first(result: Result) -> pd.DataFrame:
        table = analyzers.least_capital(result)
        return pd.concat([table[-1:], table[:-1]])

    note = (
        "A market needs enough for one lot at its usual weight. At the programme's figure, "
        "rounding each market strays from the ideal by a quarter of its volatility."
    )
    columns = {
        "lot_value": Column("Value of a lot", COUNT),
        "weight": Column("Usual weight (%)", PERCENT_1),
        "capital": Column("Least capital", COUNT),
    }
    return gather(results, largest_first).blocks("Least capital", note, columns=columns)


def to_trade(orders: pd.DataFrame) -> pd.DataFrame:
    """The rows of `next_orders` for what is held or traded."""
    return orders[(orders["held"] != 0) | (orders["target"] != 0)]


def order_tables(orders: Mapping[str, pd.DataFrame], title: str = "Orders") -> list[Table]:
    """Some portfolios' `next_orders`, and the risk before and after them."""
    if not orders:
        return []
    table = pd.concat({name: to_trade(one) for name, one in orders.items()}, names=["portfolio"])
    idle = ["roll_due", *["note"] * (not table["note"].any())]
    if not table.get("roll_due", pd.Series()).any():
        idle += ["roll_from", "old_leg", "new_leg"]
    risk = pd.DataFrame({name: one.attrs for name, one in orders.items()}).T
    columns = {
        "equity": Column("Equity", COUNT),
        "risk_before": Column("Forecast volatility before (% a year)", PERCENT),
        "risk_after": Column("Forecast volatility after (% a year)", PERCENT),
    }
    hidden = [name for name in idle if name in table]
    return [
        Table(title, table, "In shares or contracts.", columns=_UNITS, hidden=hidden),
        Table("Risk before and after", risk.rename_axis("portfolio"), columns=columns),
    ]


def next_orders(results: Mapping[str, Result]) -> list[Table]:
    """Those of the backtests' own positions."""
    named = {name: one for name, one in results.items() if one.statement is not None}
    orders = {name: orders_of(one, strict=False) for name, one in named.items()}
    return order_tables(orders, "The backtest's next orders")
