"""`orders.csv`: the orders of a run's accounts, which a person or a program passes on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from volgear.analyzers.accounts.orders import orders_of
from volgear.core.arguments import check_choice, check_number, some
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.holdings import Holdings
from volgear.engine import Result
from volgear.reports.page.files import csv_bytes, write_file
from volgear.reports.sections.accounts import to_trade

ORDERS = "orders.csv"
_START = "asset,portfolio,date,held,target,order".encode("utf-8-sig")


@dataclass(frozen=True)
class Broker:
    """What the user says of the real account, as for `next_orders`."""

    positions: "Holdings | None"
    equity: float | None
    portfolio: str | None
    skip: str | Iterable[str]
    now: bool

    @property
    def given(self) -> bool:
        """Whether there is one. If not, the orders are those of the record."""
        return self.positions is not None or self.equity is not None or self.now

    def check(self, accounts: list[str]) -> None:
        """Refuse a choice that fits none of the run's accounts."""
        if self.given and not accounts:
            raise SettingError(
                "orders need a portfolio with an account: add account = { capital = 100_000 } to "
                "one in the scenario, and give --rebuild"
            )
        if self.portfolio is not None:
            check_choice("portfolio", self.portfolio, accounts)
        elif self.given and len(accounts) > 1:
            raise SettingError(f"{some(accounts)} are all accounts: name yours with --portfolio")
        if self.equity is not None:
            check_number("equity", self.equity, positive=True)

    def remarks(self) -> list[str]:
        """One who gives only their equity may take the record's positions for their own."""
        remark = (
            "You gave no positions, so the orders start from the backtest's. If you hold nothing, "
            "give --positions a file with only the line asset,quantity."
        )
        return [remark] if self.equity is not None and self.positions is None else []

    def orders(self, results: Mapping[str, Result], new_days: int) -> dict[str, pd.DataFrame]:
        """Those of the portfolio that was named, or else of each account."""
        terms = self.positions, self.equity, self.skip
        days = max(new_days, 1) if self.given else 1
        return {
            name: orders_of(one, *terms, now=self.now, strict=self.given, new_days=days)
            for name, one in results.items()
            if one.statement is not None and self.portfolio in (None, name)
        }


def withdraw_orders(folder: Path) -> None:
    """Yesterday's orders must not outlast an update that fails, or a new run."""
    path = folder / ORDERS
    try:
        if path.is_file() and path.read_bytes().startswith(_START):
            path.unlink()
    except OSError as error:
        raise DataError(f"cannot remove the old {path} ({error.strerror}): close it") from None


def write_orders(
    folder: Path, orders: Mapping[str, pd.DataFrame], close: pd.Timestamp
) -> Path | None:
    """A row for each asset that is held or traded. `close` is the date of the prices."""
    if not orders:
        return None
    if (path := folder / ORDERS).exists():
        raise SettingError(f"{path} is not as volgear wrote it: move it away, and update again")
    table = pd.concat({name: to_trade(one) for name, one in orders.items()}, names=["portfolio"])
    table = table.reset_index("portfolio")
    table.insert(1, "date", f"{close:%Y-%m-%d}")
    return write_file(path, csv_bytes(table, float_format="%.12g"))
