"""One cash rate on a clock, and the returns in excess of it."""

import datetime as dt
import math

import numpy as np

from volgear.core.arrays import Bools, Floats, with_room
from volgear.core.cash import Interest
from volgear.core.clock import Clock
from volgear.core.kernels import day_kernel


class CashAccount:
    """Portfolios with equal cash rates share one, and so share their risk estimates too.

    Attributes:
        rates, earned: For each row so far, the annual rate, and what cash earned.
        growth: What 1 in cash had become before each row, and after the last.
        excess: For each row, the returns less what cash earned, for the assets that need cash.
    """

    def __init__(self, interest: Interest, funded: Bools) -> None:
        self.interest = interest
        self.rates: list[float] = []
        self.earned: list[float] = []
        self.growth = [1.0]
        self.excess = np.zeros((0, len(funded)))
        self._funded = funded.astype(float)
        self._forgone = np.full(len(funded), np.nan)

    def accrue(self, clock: Clock, date: dt.date, years: float, returns: Floats) -> None:
        """Add the row of `date`, before the clock has moved to it."""
        row, days = len(self.rates), clock.days_to(date)
        close = clock.date if row else date - dt.timedelta(round(days))
        rate, earned = self.interest.over(close, date, days, years)
        self.rates.append(rate)
        self.earned.append(earned)
        self.growth.append(self.growth[-1] * (1 + earned))
        self.excess = with_room(self.excess, row + 1)
        _less_cash(returns, earned, self._funded, self._forgone, self.excess[row])


@day_kernel
def _less_cash(returns: Floats, cash: float, funded: Floats, forgone: Floats, out: Floats) -> None:
    """A return that spans a gap is set against the cash of the whole gap."""
    for i in range(len(out)):
        out[i] = returns[i]
        if math.isnan(forgone[i]):  # it has had no return yet
            if math.isnan(returns[i]):
                continue
            forgone[i] = 0.0
        forgone[i] += (1 + forgone[i]) * cash * funded[i]
        # An unchanged price stays 0, or the risk models would not see that it is stale.
        if returns[i] != 0 and not math.isnan(returns[i]):
            out[i], forgone[i] = returns[i] - forgone[i], 0.0
