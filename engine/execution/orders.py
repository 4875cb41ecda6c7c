"""Stage 4: from the decision that is due to the weights held, in the markets that are open."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from volgear.core.arguments import some
from volgear.core.arrays import FLOAT, Bools, Floats, Ints
from volgear.core.kernels import Row, bound, day_kernel, direct, inner_kernel
from volgear.engine.interfaces import TradingRule, started
from volgear.engine.market import Market, View, fault, weights_from
from volgear.engine.sizing.group_caps import group_caps
from volgear.engine.sizing.limits import GROUP, LEVERAGE, ROUNDING, TURNOVER, WEIGHT, Limits
from volgear.engine.sizing.sizer import Decision

# A trade's flags, beside those of the limits.
HOLDING, OFF_TARGET, TRADED, SCALED, _WAITING, UNUSABLE = 8, 16, 32, 64, 128, 256
HELD, _CHANGES, _WAITS, _BASE = range(4)
_Rates: TypeAlias = Callable[[Floats], Floats]


@dataclass(slots=True)
class Trade:
    """The weights `held` after a close, the `changes` that led to them, and flags.

    In an account, `units` are those held after it. None means that they are unchanged.
    """

    held: Floats
    changes: Floats
    flags: int = 0
    units: Floats | None = None


class _OrderMarket(Market):
    """What a trading rule sees."""

    order: Decision
    waiting: Floats | None = None  # the markets that an older order still has to trade

    def __init__(self, view: View, limits: Limits, cost_rates: _Rates) -> None:
        super().__init__(*view)
        self._limits, self._cost_rates = limits, cost_rates

    @property
    def tradable(self) -> Bools:
        priced = super().tradable
        return priced if self.waiting is None else priced & (self.waiting == 1)

    @property
    def benchmark(self) -> Floats:
        base = self.order.base if hasattr(self, "order") else None
        return super().benchmark if base is None else base.copy()

    @property
    def limits(self) -> Limits:
        return self._limits

    def cost_rates(self, trades: Floats) -> Floats:
        return self._cost_rates(np.asarray(trades, float))

    @property
    def unit_position(self) -> Floats:
        signal, sizes = self.order.signal, np.zeros(self._size)
        if signal.unit is not None:
            direct(unit_positions)(signal.unit, signal.unscaled, self.order.gearing, sizes)
        return sizes


class Executor:
    """Works the orders of one portfolio. `usable` is NaN for what has no risk estimate.

    Attributes:
        trades: Those of even rows and of odd ones.
        arrays: The first arguments of `work_order`.
    """

    def __init__(
        self,
        rule: TradingRule | None,
        limits: Limits | None,
        usable: Floats,
        view: View,
        *,
        geared: bool,
        cost_rates: _Rates = np.zeros_like,
    ) -> None:
        (history, weights, *_), limits = view, limits or Limits()
        self._market = _OrderMarket(view, limits, cost_rates)
        self._dates, self._priced = history.dates, history.priced
        self._rule = None if rule is None else started(rule, self._market)
        self._weights, self._geared = weights, geared
        self._most = min(1.0, limits.max_gearing or 1.0)
        self._live, self._turnover = history.live, limits.max_turnover or math.inf
        self._groups = group_caps(limits, self._market)
        self._shared_limits = bool(limits.max_turnover or self._groups)
        self._elaborate = self._shared_limits or rule is not None
        self._asked: tuple[int, Decision, Floats] | None = None
        self.estimates = self._market.estimates
        # Even and odd rows take turns, so that a close can be worked again from the one before.
        self._books = books = np.zeros((2, 4, len(weights)))
        self.trades = [Trade(book[HELD], book[_CHANGES]) for book in books]
        caps = np.array([limits.max_weight or math.inf, limits.max_leverage or math.inf], float)
        self.arrays = weights, history.live, history.priced, history.age, usable, caps, books
        self._execute = bound(work_order, *self.arrays)

    def execute(self, order: Decision, fresh: bool) -> Trade:
        """Trade to a `fresh` order, or to an older one in the markets that were closed to it."""
        turn, goal, flags = len(self._dates) & 1, order.ideal, order.limited
        if self._elaborate or order.base is not None or order.signal.away is not None:
            goal, flags = self._goal(order, fresh, turn)
        trade, execute = self.trades[turn], self._execute
        trade.flags = flags = flags | execute(turn, goal, order.ideal, 1 if fresh else 0)
        if flags & UNUSABLE:
            self._asked, lost = None, np.flatnonzero(~np.isfinite(goal))
            raise fault(self._market, self._rule, f"no finite weight for {self._named(lost)}")
        return trade

    def _named(self, assets: Ints) -> str:
        return some(self._market.assets[asset] for asset in assets)

    def _goal(self, order: Decision, fresh: bool, turn: int) -> tuple[Floats, int]:
        """What a trading rule, a halt and shared limits make of the ideal, and the flags."""
        goal, cut = order.ideal, 0
        if order.base is not None:
            self._books[turn, _BASE] = order.base
        if self._rule is not None and (fresh or self._reopened(1 - turn)):
            self._market.waiting = None if fresh else self._books[1 - turn, _WAITS]
            goal = self._ask(self._rule, order)
        if order.signal.away is not None:
            goal = np.where(order.signal.away, self._after_a_halt(order), goal)
        if self._shared_limits and (fresh or self._reopened(1 - turn)) and np.isfinite(goal).all():
            waits = True if fresh else self._books[1 - turn, _WAITS] == 1
            goal, cut = self._within_limits(goal, (self._priced == 1) & waits)
        return np.ascontiguousarray(goal, FLOAT), order.limited | cut

    def _within_limits(self, goal: Floats, trading: Bools) -> tuple[Floats, int]:
        """The limits that bind several assets together, and the flags of those that did."""
        free = trading & (self._live == 1)
        changes, flags = np.where(free, goal - self._weights, 0.0), 0
        goal = np.where(free, goal, self._weights)
        if (turnover := np.abs(changes).sum()) > self._turnover + ROUNDING:
            goal, flags = self._weights + changes * (self._turnover / turnover), TURNOVER | SCALED
        if self._groups is not None and self._groups.cap(goal, free):
            flags |= GROUP
        return goal, flags

    def _after_a_halt(self, order: Decision) -> Floats:
        """What a halted asset trades to when it is back. Gearing has not sized it, so it stays."""
        if self._geared:
            return self._weights
        gearing = order.gearing if order.signal.gross else self._most  # all else may be flat
        return gearing * order.signal.wanted + (0 if order.base is None else order.base)

    @property
    def unfilled(self) -> Floats:
        """1 for each market in which the order in force still waits, after this close."""
        waits: Floats = self._books[len(self._dates) & 1, _WAITS]
        return waits

    @unfilled.setter
    def unfilled(self, waits: Floats) -> None:
        self.unfilled[:] = waits
        self.trades[len(self._dates) & 1].flags |= _WAITING

    @property
    def last_answer(self) -> Floats:
        """The weights that the trading rule last gave, or else those held."""
        return self._weights if self._asked is None else self._asked[2]

    def _reopened(self, turn: int) -> bool:
        waiting = self.trades[turn].flags & _WAITING
        return bool(waiting and self._books[turn, _WAITS] @ self._priced)

    def _ask(self, rule: TradingRule, order: Decision) -> Floats:
        row, market, asked = len(self._dates), self._market, self._asked
        if asked is not None and asked[0] == row and asked[1] is order:
            return asked[2]
        market.order = order
        goal = weights_from(market, rule, "trade", rule.trade(market, order.ideal.copy()), 0.0)
        self._asked = row, order, goal
        return goal


@day_kernel
def work_order(
    weights: Floats,
    live: Ints,
    priced: Ints,
    age: Ints,
    usable: Floats,
    caps: Floats,
    books: Floats,
    turn: int,
    goal: Row,
    ideal: Row,
    fresh: int,
) -> int:
    flags, worked, max_weight, max_leverage = 0, False, caps[0], caps[1]
    open_gross = closed_gross = 0.0
    held = books[turn, HELD]
    for i in range(len(held)):
        weight, waits = weights[i], fresh == 1 or books[1 - turn, _WAITS, i] == 1
        if not live[i]:  # an order waits for the end of a halt, but not for a listing
            weight, waits = 0.0, waits and age[i] > 0
        elif priced[i] and math.isnan(usable[i]) and books[turn, _BASE, i] == 0:
            weight, waits = 0.0, False
        elif priced[i] and waits:
            weight, waits, worked = goal[i], False, True
            flags |= UNUSABLE * (not math.isfinite(weight))
            if abs(weight) > max_weight:
                weight = math.copysign(max_weight, weight)
                flags |= WEIGHT
        held[i], books[turn, _WAITS, i] = weight, waits
        flags |= _WAITING * waits | OFF_TARGET * (weight != ideal[i])
        if priced[i]:
            open_gross += abs(weight)
        else:
            closed_gross += abs(weight)

    # A trading rule, a closed market or a benchmark can leave more leverage than the decision had.
    room, scale = max(max_leverage - closed_gross, 0.0), 1.0
    if worked and open_gross > room + ROUNDING:
        flags, scale = flags | LEVERAGE | OFF_TARGET | SCALED, room / open_gross
    for i in range(len(held)):
        if priced[i]:
            held[i] *= scale
        books[turn, _CHANGES, i] = held[i] - weights[i]
        flags |= TRADED * (held[i] != weights[i])
    return flags | HOLDING if open_gross + closed_gross > 0 else flags


@inner_kernel
def unit_positions(unit: Floats, unscaled: Row, gearing: float, out: Row) -> None:
    for i in range(len(out)):
        out[i] = gearing * unit[i] if unscaled[i] != 0 and unit[i] > 0 else 0.0
