"""A portfolio's benchmark, which trades beside it on the same schedule."""

import datetime as dt
from dataclasses import replace

import numpy as np

from volgear.core.arrays import Bools, Floats
from volgear.engine.accounting.ledger import Ledger
from volgear.engine.execution.costs import Costs
from volgear.engine.execution.orders import Trader
from volgear.engine.history import Tape
from volgear.engine.portfolio import Portfolio
from volgear.engine.sizing.sizer import Decision


class Benchmark:
    """It shares the portfolio's schedule and lag, so that no bets means no tracking error."""

    def __init__(self, portfolio: Portfolio, tape: Tape, funded: Bools) -> None:
        self._nothing = np.zeros(len(tape.assets))
        self.ledger = Ledger(tape.assets, funded, Costs(), tape.periods_per_year)
        self._trader = Trader(replace(portfolio, buffer=0.0, limits=None), tape, self._nothing)

    def trade(self, decision: Decision, date: dt.date, *, rehearse: bool = False) -> Floats:
        """The weights for the day `date`, given the portfolio's decision."""
        trader = self._trader.rehearsal() if rehearse else self._trader
        order = Decision(self._nothing, self._nothing, base=decision.base)
        trader.trade(order, self.ledger.weights, date)
        return trader.held
