"""One day, as a line of stages. Each takes values from the stages before it, and gives values."""

import datetime as dt
import math

from volgear.core.arrays import Bools, Floats
from volgear.core.kernels import direct
from volgear.engine.accounting.forecasts import notes_of
from volgear.engine.accounting.ledger import earnings, earnings_of_both
from volgear.engine.execution.charges import FREE
from volgear.engine.execution.orders import HOLDING, Trade
from volgear.engine.history import MarketHistory
from volgear.engine.interfaces import Outcome
from volgear.engine.sizing.limits import ANY_LIMIT, FLAGS, ROUNDING
from volgear.engine.sizing.sizer import Decision
from volgear.engine.state import Plan, PortfolioState


def plan_day(state: PortfolioState, date: dt.date) -> None:
    """Stages 1 to 5, at the close before `date`. They see nothing of that day, and book nothing.

    A stage keeps its answer, so that no rule is asked again after a preview or a failure.
    """
    state.earn_at_once = None
    if state.ledger.nav <= 0.0:
        state.plan = _bankrupt(state.nothing)
        return
    decision, benchmark, base = state.decision, state.benchmark, None
    try:
        if decision is None:
            if benchmark is not None:
                base = state.benchmark_weights[:] = benchmark.table.at(state.sizer.market)
            signal = state.signals.ask(base, state.sizer.tracking)  # 1. Signal
            decision = state.decision = state.sizer.size(signal)  # 2. Size
        order, fresh = decision, True
        if state.scheduler.may_wait:
            due = state.scheduler.due(decision, date, state.forecasts)  # 3. Schedule
            order, fresh = due or state.order, due is not None
        trade = state.executor.execute(order, fresh)  # 4. Execute
        if state.rounder is not None:
            state.rounder.round(trade)
            state.fresh = fresh
        if benchmark is not None:
            base = benchmark.follow(order, fresh)
        if state.ledger.rows or trade.flags & HOLDING:
            costs = state.charger.charge(trade) if state.charger.charges else FREE  # 5. Charge
            notes = notes_of(state.sizer, order, trade, base, state.scale, decision)
            if state.cash is not None and not state.cash_span[0] <= date <= state.cash_span[1]:
                state.check_cash(date)
            state.plan = order, trade, base, costs, notes
        else:
            state.plan = order, trade, base, FREE, None
    except Exception as error:
        error.add_note(state.occasion())
        raise


def close_day(
    history: MarketHistory,
    states: list[PortfolioState],
    date: dt.date,
    returns: Floats,
    listed: Bools | None,
    quotes: Floats | None,
) -> None:
    """Stages 6 and 7, once every portfolio has its plan."""
    years = history.clock.years_to(date)
    if history.accounts:
        for account in history.accounts:
            account.accrue(history.clock, date, years, returns)
    for state in states:
        earn = state.earn_at_once or _earn
        earn(state, returns, years, quotes)  # 6. Earn
    if quotes is not None:
        history.quotes.add(len(history.dates) + 1, quotes)
    changed = history.observe(date, returns, listed)  # 7. Observe: risk models, then gearing rules
    for state in states:
        if changed or state.unfinished:
            _finish(state, date, returns, changed)


def _earn(state: PortfolioState, returns: Floats, years: float, quotes: Floats | None) -> None:
    order, trade, base, costs, notes = state.plan
    decision, state.decision, state.unfinished = state.decision, None, True
    state.solvent = decision is not None
    if state.learner is not None and decision is not None and decision.paper_weights is not None:
        state.lesson = decision.paper_weights, decision.volatility, trade.held, base, order.target
    if trade.flags != state.flags:
        if binding := trade.flags & ~state.flags & ANY_LIMIT:
            for name in (name for name, flag in FLAGS.items() if binding & flag):
                state.report("limit", f"{name} binds", None)
        state.flags = trade.flags
    state.order, state.scale = order, order.gearing or state.scale
    if notes is None:
        return
    state.notes.fromlist(notes)
    state.signal_rows.append(order.signal.row)
    ledger, opening = state.ledger, state.opening
    cash = state.cash.earned[-1] if state.cash is not None and ledger.nav > 0 else 0.0
    if opening is None or ledger.nav <= 0:
        ledger.settle(trade.held, returns, years, cash, costs, 0.0)
    else:
        assert quotes is not None
        missed = opening.missed(trade.changes, returns, quotes)
        ledger.settle(trade.held, returns, years, cash, costs, missed)
        opening.ordered /= max(1 + ledger.entry("net"), ROUNDING)
    if state.books is not None:
        state.books.book(trade, state.charger.by_asset)
    if base is not None and state.benchmark is not None:
        state.benchmark.ledger.settle(base, returns, years, cash, FREE, 0.0)


def _finish(state: PortfolioState, date: dt.date, returns: Floats, changed: bool) -> None:
    if state.books is not None:
        state.books.close(date)
    if changed:
        for ledger in state.ledgers():
            ledger.set_aside(state.history.live)
    if state.lesson is not None and state.learner is not None:
        (paper, volatility, held, base, target), state.lesson = state.lesson, None
        if state.cash is not None:
            returns = state.cash.excess[len(state.cash.earned) - 1]
        unscaled, gross = direct(earnings_of_both)(paper, held, returns)
        if not state.flags & HOLDING:
            gross, target = 0.0, math.nan
        elif base is not None:
            gross -= direct(earnings)(base, returns)
        outcome = Outcome(unscaled, volatility, gross, target, state.flags & ANY_LIMIT != 0)
        state.learner.observe(state.sizer.market, outcome)
    if state.ledger.nav <= 0.0 and state.solvent:
        state.report("bankruptcy", f"wealth fell to {state.ledger.nav:.4g}: trading ends", None)
    state.unfinished = False


def _bankrupt(nothing: Floats) -> Plan:
    notes = [0.0, 0.0, 0.0, math.nan, math.nan, 0]
    return Decision.to_hold(nothing), Trade(nothing, nothing), nothing, FREE, notes
