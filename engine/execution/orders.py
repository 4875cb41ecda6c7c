"""From decisions to positions: the schedule, the lag, the buffer and closed markets."""

import copy
import datetime as dt
import math
from collections import deque
from typing import Self

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import day_kernel
from volgear.engine.execution.schedule import PERIODS
from volgear.engine.history import Tape
from volgear.engine.portfolio import Portfolio
from volgear.engine.sizing import limits
from volgear.engine.sizing.sizer import Decision

# Flags that `trade` returns, beside those of the limits.
HOLDING, OFF_TARGET = 8, 16
_LEVERAGE, _WEIGHT, _ROUNDING = limits.LEVERAGE, limits.WEIGHT, limits.ROUNDING
_BUFFER, _MAX_WEIGHT, _MAX_LEVERAGE = range(3)


class Trader:
    """Works orders at each close.

    Attributes:
        order: The decision in force.
        held: The weights after the last call of `trade`.
    """

    def __init__(self, portfolio: Portfolio, tape: Tape, usable: Floats) -> None:
        size = len(tape.assets)
        caps = portfolio.limits or limits.Limits()
        self.order = Decision(np.zeros(size), np.zeros(size))
        self.held = np.zeros(size)
        self._tape, self._usable = tape, usable
        self._period = None if portfolio.rebalance == "daily" else PERIODS[portfolio.rebalance]
        self._queue: deque[Decision | None] = deque([None] * portfolio.lag)
        self._waiting = np.zeros(size, dtype=np.int64)
        self._no_base = np.zeros(size)
        self._begun = False
        self._terms = np.array(
            [portfolio.buffer, caps.max_weight or math.inf, caps.max_leverage or math.inf]
        )

    def trade(self, decision: Decision, weights: Floats, date: dt.date) -> int:
        """Set `held` for the day `date`, from the drifted `weights`, and return flags."""
        tape, period = self._tape, self._period
        due: Decision | None = decision
        if period is not None:
            if not self._begun and (decision.gearing > 0 or decision.base is not None):
                self._begun = True
            elif period(date) == period(tape.date):
                due = None
        if self._queue:
            self._queue.append(due)
            due = self._queue.popleft()
        order = self.order = due or self.order
        return order.limited | _trade(
            weights,
            self._no_base if order.base is None else order.base,
            order.unscaled,
            order.unit,
            order.gearing,
            due is not None,
            tape.live,
            tape.priced,
            self._usable,
            self._terms,
            self._waiting,
            self.held,
        )

    def rehearsal(self) -> Self:
        """A copy that can trade without changing this one."""
        twin = copy.copy(self)
        twin.held, twin._waiting = self.held.copy(), self._waiting.copy()
        twin._queue = self._queue.copy()
        return twin


@day_kernel
def _trade(
    weights: Floats,
    base: Floats,
    unscaled: Floats,
    unit: Floats,
    gearing: float,
    new_order: bool,
    live: Ints,
    priced: Ints,
    usable: Floats,
    terms: Floats,
    waiting: Ints,
    held: Floats,
) -> int:
    flags, traded = 0, False
    open_gross = closed_gross = 0.0
    cap = terms[_MAX_WEIGHT]
    for i in range(len(held)):
        geared = gearing * unscaled[i]
        goal = wanted = base[i] + geared
        if abs(goal) > cap:
            goal = math.copysign(cap, goal)
            flags |= _WEIGHT
        weight, waits = weights[i], new_order or waiting[i] == 1
        if not live[i] or (priced[i] and math.isnan(usable[i]) and base[i] == 0):
            weight, waits = 0.0, False
        elif priced[i] and waits:
            band = terms[_BUFFER] * gearing * unit[i]
            if geared != 0 and band > 0:
                weight = min(max(weight, goal - band), goal + band)
                if abs(weight) > cap:
                    weight = math.copysign(cap, weight)
                    flags |= _WEIGHT
            else:
                weight = goal
            waits, traded = False, True
        held[i], waiting[i] = weight, waits
        if weight != wanted:
            flags |= OFF_TARGET
        if priced[i]:
            open_gross += abs(weight)
        else:
            closed_gross += abs(weight)

    # A buffer, a closed market or a benchmark can leave more leverage than the decision had.
    room = max(terms[_MAX_LEVERAGE] - closed_gross, 0.0)
    if traded and open_gross > room + _ROUNDING:
        flags |= _LEVERAGE | OFF_TARGET
        for i in range(len(held)):
            if priced[i]:
                held[i] *= room / open_gross
    return flags | HOLDING if open_gross + closed_gross > 0 else flags
