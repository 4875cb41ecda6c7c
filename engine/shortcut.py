"""The day of `day.py` in fewer calls, where nothing stands between a decision and its trade.

Python's calls are most of a day's time. This asks the same strategy, rule and cost models, and runs
the same kernels, so the numbers are the same to the bit. Any close at which there is something to
report, such as a halt or a first position, goes the long way.
"""

import datetime as dt
from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import Row, bound, day_kernel
from volgear.engine.day import plan_day
from volgear.engine.execution.charges import FREE
from volgear.engine.execution.orders import (
    HELD,
    HOLDING,
    OFF_TARGET,
    UNUSABLE,
    unit_positions,
    work_order,
)
from volgear.engine.execution.rules import Buffer, to_edge
from volgear.engine.portfolio import rules
from volgear.engine.sizing.sizer import INVESTED, ideal_weights
from volgear.engine.state import PortfolioState

_TELLING = HOLDING | UNUSABLE


def planner(state: PortfolioState) -> Callable[[dt.date], None]:
    """Stages 1 to 5 of this portfolio, by the shortest way that its settings allow."""
    portfolio, trading = state.portfolio, rules(state.portfolio)[1]
    if (
        portfolio.gearing is None
        or not portfolio.gearing.has_target
        or state.scheduler.may_wait
        or (trading is not None and type(trading) is not Buffer)
        or any(one is not None for one in (portfolio.limits, state.benchmark, state.opening))
        or state.books is not None
    ):
        return partial(plan_day, state)

    sizer, ledger, account, trades = state.sizer, state.ledger, state.cash, state.executor.trades
    ask, gear, learns = state.signals.ask, sizer.gear, state.learner is not None
    aim = sizer.plain_target()
    charge = state.charger.charge if state.charger.charges else None
    note, note_row = state.notes.fromlist, state.signal_rows.append
    room, band = np.zeros((4, len(state.nothing))), -1.0 if trading is None else float(trading.size)
    forecast, paper = sizer.quickest_forecast(), room[3]
    trade_to = bound(_trade, *state.executor.arrays, state.nothing, room, band)
    signal, trade, costs, notes = state.order.signal, trades[0], FREE, [0.0]

    def plan(date: dt.date) -> None:
        nonlocal signal, trade, costs, notes
        if not ledger.rows or ledger.nav <= 0.0 or sizer.stance is not INVESTED:
            return plan_day(state, date)
        try:
            signal = ask(None, False)
            if not signal.ordinary:
                gearing = 0.0
            elif aim and (volatility := signal.volatility) > 0.0:
                gearing, target = aim / volatility, aim
            else:
                gearing, volatility, target = gear(signal)
            if gearing > 0.0 and (account is None or date <= state.cash_span[1]):
                unscaled, turn = signal.unscaled, signal.row & 1
                unit = unscaled if signal.unit is None else signal.unit
                trade = trades[turn]
                trade.flags = flags = trade_to(turn, gearing, unscaled, unit)
                if flags & _TELLING == HOLDING:
                    if charge is not None:
                        costs = charge(trade)
                    total = gearing * (forecast(paper) if flags & OFF_TARGET else volatility)
                    notes = [gearing, total, total, volatility, target, 0.0]
                    state.earn_at_once = earn
                    return None
        except Exception as error:
            error.add_note(state.occasion())
            raise
        return plan_day(state, date)

    def earn(state: PortfolioState, returns: Floats, years: float, quotes: Floats | None) -> None:
        state.flags, state.scale, state.decision = trade.flags, notes[0], None
        note(notes)
        note_row(signal.row)
        ledger.settle(
            trade.held, returns, years, 0.0 if account is None else account.earned[-1], costs, 0.0
        )
        if learns:
            state.lesson = signal.unscaled, notes[3], trade.held, None, notes[4]
        state.unfinished = learns or ledger.nav <= 0.0

    return plan


@day_kernel
def _trade(
    weights: Floats,
    live: Ints,
    priced: Ints,
    age: Ints,
    usable: Floats,
    caps: Floats,
    books: Floats,
    nothing: Floats,
    room: Floats,
    band: float,
    turn: int,
    gearing: float,
    unscaled: Row,
    unit: Floats,
) -> int:
    """The ideal weights, any buffer's `band` round them, the trade, and it before gearing."""
    ideal, goal = room[0], room[1] if band >= 0 else room[0]
    ideal_weights(inf, nothing, gearing, unscaled, ideal)
    if band >= 0:
        unit_positions(unit, unscaled, gearing, room[2])
        to_edge(weights, ideal, room[2], band, goal)
    fresh = turn | 1  # a literal 1 would have the kernel compiled a second time
    flags = work_order(weights, live, priced, age, usable, caps, books, turn, goal, ideal, fresh)
    for i in range(len(unscaled)):
        room[3, i] = books[turn, HELD, i] / gearing
    return flags
