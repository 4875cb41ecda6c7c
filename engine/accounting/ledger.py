"""Stage 6: the accounts. Only the ledger changes positions and wealth."""

import math

import numpy as np

from volgear.core.arrays import Bools, Floats, Ints, with_room
from volgear.core.kernels import Four, bound, day_kernel, inner_kernel
from volgear.engine.execution.costs import KINDS

ACCOUNTS = (*KINDS, "turnover", "interest", "gross", "net")
_WEIGHTS, ASIDE, _UNEARNED, _OWED, _FUNDED, _FEES, _GAINS = range(7)


class Ledger:
    """Positions, wealth, and a row of accounts for each day since the first position.

    Attributes:
        weights: The positions at the last close, after drift, as fractions of wealth.
        book: Those, and what is set aside: all that is carried from one day to the next.
        fees: Annual rates that are taken out of each long holding.
        gains: What each asset earned on the last row.
        nav: Wealth, from 1.
        own: The equity, as a fraction of what weights are of. Only fixed capital moves it from 1.
        held: The weights held during each day.
        accounts: Each day's `ACCOUNTS`, as fractions of the wealth that the day began with.
    """

    def __init__(self, funded: Bools) -> None:
        self._book = np.zeros((7, len(funded)))
        self._book[_FUNDED] = funded
        self.weights, self.fees = self._book[_WEIGHTS], self._book[_FEES]
        self.book = self._book[:_FUNDED]
        self.gains = self._book[_GAINS]
        self.nav = self.own = 1.0
        self.rows = 0
        self.held = np.zeros((0, len(funded)))
        self.accounts = np.zeros((0, len(ACCOUNTS)))

    def reserve(self, rows: int) -> None:
        """Make room for this many rows in all."""
        self.held = with_room(self.held, rows)
        self.accounts = with_room(self.accounts, rows)
        self._settle = bound(_settle, self._book, self.held, self.accounts)

    def settle(
        self, held: Floats, returns: Floats, years: float, cash: float, costs: Four, missed: float
    ) -> None:
        """Trade to `held` at the last close, pay the `costs`, and earn a row of so many `years`.

        `cash` is what cash earns on the row, and `missed` what the trades forwent by being late.
        """
        settle = self._settle
        self.nav *= 1.0 + settle(self.rows, held, returns, years, cash, self.own, costs, missed)
        self.rows += 1

    def set_aside(self, live: Ints) -> None:
        """Count positions in assets that are not live as cash, until a price comes back.

        Nothing is sold. If one does, the position earns the whole move, in place of interest.
        """
        self._book[ASIDE] += np.where(live, 0.0, self.weights)
        self.weights[live == 0] = 0.0

    def revalue(self, changes: Floats) -> None:
        """Correct each asset's last price by these returns. The gain comes with its next price."""
        gains = (self.weights + self._book[ASIDE]) * changes
        self._book[ASIDE] += gains
        self._book[_OWED] += gains

    def starts(self, held: Floats) -> bool:
        """Whether `held` has these rows, and at most one more."""
        rows = self.rows
        return 0 <= len(held) - rows <= 1 and np.array_equal(self.held[:rows], held[:rows])

    def entry(self, account: str) -> float:
        """The latest day's amount in one of the `ACCOUNTS`."""
        return float(self.accounts[self.rows - 1, ACCOUNTS.index(account)])


@inner_kernel
def earnings(weights: Floats, returns: Floats) -> float:
    """What weights earn in a day. A market with no price earns nothing."""
    total = 0.0
    for i in range(len(weights)):
        if not math.isnan(returns[i]):
            total += weights[i] * returns[i]
    return total


@day_kernel
def earnings_of_both(first: Floats, second: Floats, returns: Floats) -> tuple[float, float]:
    """One call in place of two."""
    return earnings(first, returns), earnings(second, returns)


@day_kernel
def _settle(
    book: Floats,
    held_by_day: Floats,
    accounts: Floats,
    row: int,
    held: Floats,
    returns: Floats,
    years: float,
    cash: float,
    own: float,
    costs: Four,
    missed: float,
) -> float:
    trading, borrow, financing, holding = (
        costs[0],
        costs[1] * years,
        costs[2] * years,
        costs[3] * years,
    )
    turnover = invested = repaid = 0.0
    gross = 0.0 - missed
    for i in range(len(held)):
        position = held_by_day[row, i] = held[i]
        turnover += abs(position - book[_WEIGHTS, i])
        invested += position * book[_FUNDED, i]
        priced, book[_GAINS, i] = not math.isnan(returns[i]), 0.0
        if book[ASIDE, i] or book[_OWED, i]:
            as_cash = (book[ASIDE, i] - book[_OWED, i]) * book[_FUNDED, i]
            book[_UNEARNED, i] += (as_cash + book[_UNEARNED, i]) * cash
            if priced:
                position, repaid = position + book[ASIDE, i], repaid + book[_UNEARNED, i]
                book[_GAINS, i] = book[_OWED, i]
                book[ASIDE, i] = book[_UNEARNED, i] = book[_OWED, i] = 0.0
        growth = 1 + returns[i] if priced else 1.0
        book[_GAINS, i] += position * returns[i] if priced else 0.0
        gross += book[_GAINS, i]
        if book[_FEES, i] and position > 0:
            fee = min(book[_FEES, i] * years, max(growth, 0.0))
            growth, holding = growth - fee, holding + position * fee
        book[_WEIGHTS, i] = position * growth
    interest = (own - invested) * cash - repaid
    net = gross + interest - (trading + borrow + financing + holding)

    amounts = (trading, borrow, financing, holding, turnover, interest, gross, net)
    for account in range(len(amounts)):
        accounts[row, account] = amounts[account]
    for i in range(len(held)):
        for part in range(_FUNDED if book[ASIDE, i] or book[_OWED, i] else ASIDE):
            book[part, i] = book[part, i] / (1 + net) if net > -1 else 0.0
    return net
