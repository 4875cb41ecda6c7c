"""Stage 6: the accounts. Only the ledger changes positions and wealth."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from volgear.core.arrays import Bools, Floats, with_room
from volgear.core.kernels import day_kernel
from volgear.engine.execution.costs import KINDS

ACCOUNTS = (*KINDS, "turnover", "interest", "gross", "net")


class Ledger:
    """Positions, wealth, and a row of accounts for each day since the first position.

    Attributes:
        weights: The positions at the last close, after drift, as fractions of wealth.
        nav: Wealth, from 1.
        held: The weights held during each day.
        accounts: Each day's `ACCOUNTS`, as fractions of the wealth that the day began with.
    """

    def __init__(self, funded: Bools, periods_per_year: float) -> None:
        self.weights = np.zeros(len(funded))
        self.nav = 1.0
        self.rows = 0
        self.held = np.zeros((0, len(funded)))
        self.accounts = np.zeros((0, len(ACCOUNTS)))
        self._funded, self._periods = funded.astype(float), float(periods_per_year)

    def reserve(self, rows: int) -> None:
        """Make room for this many rows in all."""
        self.held = with_room(self.held, rows)
        self.accounts = with_room(self.accounts, rows)
        books = self.weights, self.held, self.accounts
        self._settle = partial(_settle, *books, self._funded, self._periods)

    def settle(
        self, held: Floats, returns: Floats, cash_rate: float, costs: Sequence[float]
    ) -> None:
        """Trade to `held` at the last close, pay the `costs`, and earn a day's returns."""
        trading, borrow, financing, holding = costs
        self.nav *= 1 + self._settle(
            self.rows, held, returns, cash_rate, trading, borrow, financing, holding
        )
        self.rows += 1

    def starts(self, other: "Ledger") -> bool:
        """Whether `other` holds these rows, and at most one more."""
        rows = self.rows
        return 0 <= other.rows - rows <= 1 and np.array_equal(self.held[:rows], other.held[:rows])

    def entry(self, account: str) -> float:
        """The latest day's amount in one of the `ACCOUNTS`."""
        return float(self.accounts[self.rows - 1, ACCOUNTS.index(account)])


@day_kernel
def earnings(weights: Floats, returns: Floats) -> float:
    """What weights earn in a day. A market with no price earns nothing."""
    total = 0.0
    for i in range(len(weights)):
        if not math.isnan(returns[i]):
            total += weights[i] * returns[i]
    return total


@day_kernel
def _settle(
    weights: Floats,
    held_by_day: Floats,
    accounts: Floats,
    funded: Floats,
    periods: float,
    row: int,
    held: Floats,
    returns: Floats,
    cash_rate: float,
    trading: float,
    borrow: float,
    financing: float,
    holding: float,
) -> float:
    borrow, financing, holding = borrow / periods, financing / periods, holding / periods
    turnover = invested = 0.0
    for i in range(len(held)):
        held_by_day[row, i] = held[i]
        turnover += abs(held[i] - weights[i])
        invested += held[i] * funded[i]
    gross = earnings(held, returns)
    interest = (1 - invested) * (cash_rate / periods)
    net = gross + interest - (trading + borrow + financing + holding)

    amounts = (trading, borrow, financing, holding, turnover, interest, gross, net)
    for account in range(len(amounts)):
        accounts[row, account] = amounts[account]
    for i in range(len(held)):
        growth = 1.0 if math.isnan(returns[i]) else 1 + returns[i]
        weights[i] = held[i] * growth / (1 + net) if net > -1 else 0.0
    return net
