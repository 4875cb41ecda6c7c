"""The accounts. Only the ledger changes positions and wealth."""

import math

import numpy as np

from volgear.core.arrays import Bools, Floats, with_room
from volgear.core.kernels import day_kernel
from volgear.engine.execution.costs import KINDS, Costs

ACCOUNTS = (*KINDS, "turnover", "interest", "gross", "net")
_TRADING, _BORROW, _FINANCING, _HOLDING, _FUNDED = range(5)


class Ledger:
    """Positions, wealth, and a row of accounts for each day since the first position.

    Attributes:
        weights: The positions at the last close, after drift, as fractions of wealth.
        nav: Wealth, from 1.
        held: The weights held during each day.
        accounts: Each day's `ACCOUNTS`, as fractions of the wealth that the day began with.
    """

    def __init__(
        self, assets: tuple[str, ...], funded: Bools, costs: Costs, periods_per_year: float
    ) -> None:
        self.weights = np.zeros(len(assets))
        self.nav = 1.0
        self.rows = 0
        self.held = np.zeros((0, len(assets)))
        self.accounts = np.zeros((0, len(ACCOUNTS)))
        self._terms = np.vstack([costs.per_period(assets, periods_per_year), funded])
        self._periods = periods_per_year

    def reserve(self, rows: int) -> None:
        """Make room for this many rows in all."""
        self.held = with_room(self.held, rows)
        self.accounts = with_room(self.accounts, rows)

    def settle(self, held: Floats, returns: Floats, cash_rate: float) -> None:
        """Trade to `held` at the last close, pay for it, and earn a day's returns."""
        self.nav *= 1 + _settle(
            self.weights,
            held,
            returns,
            self._terms,
            cash_rate / self._periods,
            self.rows,
            self.held,
            self.accounts,
        )
        self.rows += 1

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
    held: Floats,
    returns: Floats,
    terms: Floats,
    cash_rate: float,
    row: int,
    held_by_day: Floats,
    accounts: Floats,
) -> float:
    turnover = trading = borrow = holding = invested = longs = spread = 0.0
    for i in range(len(held)):
        held_by_day[row, i] = held[i]
        trade = abs(held[i] - weights[i])
        turnover += trade
        trading += trade * terms[_TRADING, i]
        holding += abs(held[i]) * terms[_HOLDING, i]
        funded = held[i] * terms[_FUNDED, i]
        invested += funded
        borrow += max(-funded, 0.0) * terms[_BORROW, i]
        longs += max(funded, 0.0)
        spread += max(funded, 0.0) * terms[_FINANCING, i]
    financing = (invested - 1) * spread / longs if invested > 1 else 0.0
    gross = earnings(held, returns)
    interest = (1 - invested) * cash_rate
    net = gross + interest - (trading + borrow + financing + holding)

    amounts = (trading, borrow, financing, holding, turnover, interest, gross, net)
    for account in range(len(amounts)):
        accounts[row, account] = amounts[account]
    for i in range(len(held)):
        growth = 1.0 if math.isnan(returns[i]) else 1 + returns[i]
        weights[i] = held[i] * growth / (1 + net) if net > -1 else 0.0
    return net
