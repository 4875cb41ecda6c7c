"""Goes on from the positions that a record holds, whatever its strategy would now have held.

The past is run again so that risk models and rules learn from it, but with the recorded weights.
Those rows are then thrown away. The trade that the record showed for its next day is booked as it
was shown, and so is any decision that was waiting for its lag.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arrays import Floats
from volgear.datafeeds.marketdata import MarketData
from volgear.engine.accounting.forecasts import NOTES, notes_of
from volgear.engine.backtests import prepared
from volgear.engine.day import plan_day
from volgear.engine.execution.orders import HOLDING, OFF_TARGET, TRADED, Trade
from volgear.engine.portfolio import Portfolio
from volgear.engine.results.handover import decision_from
from volgear.engine.results.result import Result
from volgear.engine.simulation import Simulation
from volgear.engine.sizing.limits import ANY_LIMIT
from volgear.engine.state import PortfolioState

_ROUNDING = 1e-8  # another machine's last digits may differ


@dataclass(frozen=True)
class Resumed:
    """A record, extended.

    Attributes:
        result: The recorded rows, and the new ones.
        departs: The first day on which today's engine and settings would not have given the record.
        decides_alike: Whether they give its last decision.
    """

    result: Result
    departs: pd.Timestamp | None = None
    decides_alike: bool = True


@dataclass(frozen=True)
class Inputs:
    """What an extension runs on.

    Attributes:
        data: The record's dates and some more, with the best returns that are now known.
        recorded: The same, but with the returns that the record used.
        dropped: The assets that are sold at the first new close.
        revaluations: By asset, how far the last price that the record used has been corrected.
    """

    data: MarketData
    recorded: MarketData
    dropped: tuple[str, ...] = ()
    revaluations: Mapping[str, float] = field(default_factory=dict)


def resume(
    records: Mapping[str, Result], portfolios: Mapping[str, Portfolio], inputs: Inputs, max_gap: int
) -> dict[str, Resumed]:
    """Extend each record. A portfolio that has none is a backtest over the same dates."""
    simulation, days = prepared(_Resumption, inputs.data, portfolios, max_gap)
    followers, start = simulation.run(days, records, inputs), next(iter(records.values())).dates[0]
    return {
        name: followers[name].resumed(result)
        if name in followers
        else Resumed(replace(result.since(start), data=inputs.recorded))
        for name, result in simulation.each_result(inputs.data)
    }


class _Resumption(Simulation):
    def run(
        self, days: Iterable[tuple[Any, ...]], records: Mapping[str, Result], inputs: Inputs
    ) -> dict[str, "_Follower"]:
        """Step through the recorded days and the new ones."""
        known = len(next(iter(records.values())).data.dates)
        followers = {
            state.name: _Follower(state, records[state.name], inputs)
            for state in self._states
            if state.name in records
        }

        def plan(state: PortfolioState, date: dt.date) -> None:
            if state.name not in followers or self._steps > known:
                plan_day(state, date)
            elif self._steps < known:
                followers[state.name].follow(self._steps - known, date)
            else:
                followers[state.name].take_over(date)

        self._plans = [partial(plan, state) for state in self._states]
        self.reserve(len(inputs.data.dates))
        for day in days:
            self.step(*day)
            if self._steps == known + 1:
                self._history.retire(self._mask(inputs.dropped))
        return followers


class _Follower:
    """Holds one portfolio to its record."""

    def __init__(self, state: PortfolioState, record: Result, inputs: Inputs) -> None:
        self._state, self._record, self._inputs = state, record, inputs
        self._places = pd.Index(inputs.data.assets).get_indexer(record.weights.columns)
        self._held = self._aligned(record.weights)
        self._daily = record.daily[["target", "limited", "net"]].to_numpy()
        self._wealth = record.nav.shift(fill_value=1.0).to_numpy()
        if state.books is not None:
            self._units = self._aligned(record.positions)
            self._money = np.column_stack([record.capital, record.opening_equity]).tolist()
        self._departs: pd.Timestamp | None = None
        self._alike = True

    def _aligned(self, values: Any) -> Floats:
        given = np.asarray(values, dtype=float)
        aligned = np.zeros((*given.shape[:-1], len(self._inputs.data.assets)))
        aligned[..., self._places] = given
        return aligned

    def follow(self, row: int, date: dt.date) -> None:
        """Plan a recorded day, which is so many rows before the record's end, as it was held."""
        state = self._state
        if row < -len(self._held):  # `compare` cut the record, or it had not begun
            plan_day(state, date)
            return
        self._compare_earnings(row - 1)
        state.ledger.nav = self._wealth[row]
        if state.books is not None:
            state.books.funds.capital, state.books.funds.equity = self._money[row]
        plan_day(state, date)
        order, trade, base, costs, notes = state.plan
        held, (target, limited, _) = self._held[row], self._daily[row]
        if not np.array_equal(held, trade.held) or notes is None:
            if not np.allclose(held, trade.held, 0, _ROUNDING):
                self._departs = self._departs or self._record.dates[row]
            trade = _trade(state, held, int(limited))
        if state.books is not None:
            trade.units = self._units[row]
        if order.target != target:  # a rule that learns must judge the day by its aim at the time
            order = replace(order, target=target)
        state.plan = order, trade, base, costs, notes or [0.0] * len(NOTES)

    def _compare_earnings(self, row: int) -> None:
        if self._departs is None and row >= -len(self._held):
            error = abs(self._state.ledger.entry("net") - self._daily[row, 2])
            self._departs = self._record.dates[row] if error > _ROUNDING / 1000 else None

    def take_over(self, date: dt.date) -> None:
        """Plan the first new day, from what the record had in hand."""
        state, record, handover = self._state, self._record, self._record.handover
        self._compare_earnings(-1)
        self._open_books()
        plan_day(state, pd.Timestamp(str(record.next_weights.name)).date())
        shown = state.scheduler.was_due
        plan_day(state, date)
        if state.ledger.nav <= 0:
            return
        if state.scheduler.was_due and not shown:  # an unforeseen holiday ended the period
            state.scheduler.postpone()
        order, trade, base, _, _ = state.plan
        held, notes, latest = self._aligned(record.next_weights), None, state.decision
        assert latest is not None
        if handover is not None:
            self._alike = np.allclose(latest.ideal, self._aligned(handover["latest"]["ideal"]))
            order, notes = decision_from(handover["order"], self._aligned, state), handover["notes"]
            state.scheduler.waiting = {
                int(rows): decision_from(one, self._aligned, state)
                for rows, one in handover["waiting"].items()
            }
            state.executor.unfilled = self._aligned(handover["unfilled"])
            base = None if handover["base"] is None else self._aligned(handover["base"])
        trade = _trade(state, held, trade.flags if handover is None else handover["flags"])
        if handover is not None and state.books is not None:
            trade.units = self._aligned(handover["account"]["next_units"])
        if notes is None:
            notes = notes_of(state.sizer, order, trade, base, state.scale, latest)
            for name in ("forecast_vol", "geared_vol") if base is None else ("forecast_vol",):
                notes[NOTES.index(name)] = record.next_forecast_vol
        state.plan = order, trade, base, state.charger.charge(trade), list(notes)

    def _open_books(self) -> None:
        state, record = self._state, self._record
        if record.handover is None:  # format 1 sold what is now set aside
            state.ledger.book[:] = 0.0
            state.ledger.weights[:] = self._aligned(record.last_weights)
        else:
            for ledger, book in zip(state.ledgers(), record.handover["books"], strict=True):
                ledger.book[:] = self._aligned(book)
        if state.opening is not None and "ordered" in (record.handover or {}):
            state.opening.ordered[:] = self._aligned((record.handover or {})["ordered"])
        state.ledger.nav = record.nav.iloc[-1]
        if state.books is not None:
            account = (record.handover or {})["account"]
            figures = (account[name] for name in ("equity", "capital", "paid_in"))
            state.books.reopen(self._aligned(account["units"]), *figures)
        changes = [self._inputs.revaluations.get(asset, 0.0) for asset in state.history.assets]
        for ledger in state.ledgers():
            ledger.revalue(np.array(changes))

    def resumed(self, replayed: Result) -> Resumed:
        """The record, with the rows and events of `replayed` that come after it."""
        record, last = self._record, self._record.dates[-1]

        def joined(name: str) -> Any:
            old, new = getattr(record, name), getattr(replayed, name)
            if old is None:
                return None
            if name == "daily" and "cash_return" in {*old, *new}:
                old = old.assign(cash_return=record.cash_returns)
                new = new.assign(cash_return=replayed.cash_returns)
            old = old.reindex(columns=new.columns, fill_value=0.0)
            return pd.concat([old, new[new.index > last]])

        events = replayed.events
        # A limit's event comes with its trade, which at the last close was still to be made.
        later = (events["date"] > last) | ((events["date"] == last) & (events["kind"] == "limit"))
        later &= ~events["asset"].isin(self._inputs.dropped)
        tables = ("daily", "weights", "unscaled_weights", "benchmark_weights")
        result = replace(
            replayed,
            **{name: joined(name) for name in tables},
            events=pd.concat([record.events, events[later]], ignore_index=True),
            data=self._inputs.recorded,
            statement=record.statement and record.statement.extended(replayed.statement),
        )
        return Resumed(result, self._departs, self._alike)


def _trade(state: PortfolioState, held: Floats, flags: int) -> Trade:
    changes = held - state.ledger.weights
    flags = (
        flags & ANY_LIMIT | OFF_TARGET | HOLDING * bool(held.any()) | TRADED * bool(changes.any())
    )
    return Trade(held, changes, flags)
