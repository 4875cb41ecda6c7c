"""Stage 3: whether a close trades, and which decision falls due after the lag."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from volgear.core.arguments import brief, check_choice
from volgear.core.calendar import PERIODS
from volgear.core.clock import DAILY
from volgear.engine.execution.rules import Schedule
from volgear.engine.interfaces import RebalanceRule, started
from volgear.engine.market import Market, View, fault
from volgear.engine.sizing.sizer import Decision

_TRUTHS = (int, np.bool_, np.integer)
# Gives the volatility of what is held, and of the ideal, if a rule asks.
Forecasts: TypeAlias = Callable[[], tuple[float, float]]


class _CalendarMarket(Market):
    """What a rebalance rule sees. Of the next row, it learns only which periods it begins."""

    def __init__(self, view: View, changes: Sequence[dt.date]) -> None:
        super().__init__(*view)
        self._changes = changes
        self._next = dt.date.min
        self._answers: dict[str, bool] = {}
        self.aim = math.nan
        self.forecasts: Forecasts | None = None

    @property
    def target(self) -> float:
        return self.aim

    @property
    def held_vol(self) -> float:
        return self.forecasts()[0] if self.forecasts else math.nan

    @property
    def ideal_vol(self) -> float:
        return self.forecasts()[1] if self.forecasts else math.nan

    def ends(self, period: str) -> bool:
        if period not in PERIODS:
            check_choice("period", period, PERIODS)
        self._answers[period] = answer = self._ends(PERIODS[period])
        return answer

    def _ends(self, period: Callable[[dt.date], int]) -> bool:
        history = self._history
        close, following = history.date, self._next
        before = history.dates[-2] if len(history.dates) > 1 else close
        exchanges = history.exchanges if self.periods_per_year > DAILY else None
        if period(before) != period(close):
            # What is dated after its period's last close must not wait for another period.
            late = self._changes[bisect_right(self._changes, before) :][:1]
            if late and period(late[0]) == period(before):
                return True
            # Nor must a trade whose day had no row.
            if exchanges and (due := exchanges.after(before)) and period(due) == period(before):
                return True
        if exchanges:
            if exchanges.any_open(close) is False and period is not PERIODS["daily"]:
                return False
            following = exchanges.after(close) or following
        return period(following) != period(close)

    def doubts(self, later: dt.date) -> list[str]:
        """The periods that were said to go on, but that end here if the next row is `later`."""
        close = self._history.date
        asked = [name for name, ended in self._answers.items() if not ended]
        return [name for name in asked if PERIODS[name](later) != PERIODS[name](close)]

    def stands(self, date: dt.date, *, same_close: bool) -> bool:
        """Set the next row's date, which a preview can only guess. Are the answers still true?"""
        self._next, given, self._answers = date, self._answers, {}
        return same_close and all(self.ends(period) == given[period] for period in given)


class Scheduler:
    """Asks one run's rebalance rule, and keeps the decisions that wait for their lag.

    Attributes:
        rule: The run's copy of the rule. None if every close trades.
        may_wait: False if every decision trades at once, so that there is no need to ask.
        was_due: The rule's answer at the last close.
    """

    def __init__(
        self, rebalance: RebalanceRule, lag: int, view: View, changes: Sequence[dt.date]
    ) -> None:
        """`changes` holds the dates on which a dated setting, such as a table of weights, does."""
        self._market = _CalendarMarket(view, changes)
        self.rule = None if rebalance == Schedule("daily") else started(rebalance, self._market)
        self._lag, self._dates = lag, view[0].dates
        self.may_wait = self.rule is not None or lag > 0
        self._begun = not rebalance.starts_at_once
        self._asked: Decision | None = None
        self.was_due, self._overdue = self.rule is None, -1
        self._waiting: dict[int, Decision | None] = {}
        self.estimates = self._market.estimates

    def due(self, decision: Decision, date: dt.date, forecasts: Forecasts) -> Decision | None:
        """The decision to trade at the close before `date`, given the one made at it, or None."""
        order: Decision | None = decision
        if self.rule is not None and not self._ask(self.rule, decision, date, forecasts):
            order = None
        if not self._lag:
            return order
        row = len(self._dates)  # by row, so that a close can be worked again
        self._waiting[row + self._lag] = order
        self._waiting.pop(row - 1, None)
        return self._waiting.get(row)

    @property
    def waiting(self) -> dict[int, Decision]:
        """The decisions that wait for their lag, by the closes to come before each trades."""
        now = len(self._dates)
        return {row - now: one for row, one in self._waiting.items() if row > now and one}

    @waiting.setter
    def waiting(self, decisions: Mapping[int, Decision]) -> None:
        self._waiting = {len(self._dates) + rows: one for rows, one in decisions.items()}

    def postpone(self) -> None:
        """Make the next close due, in place of this one."""
        self._overdue = len(self._dates) + 1

    def doubts(self, later: dt.date) -> list[str]:
        """The periods whose end would make this close trade, if the next row were `later`."""
        return [] if self._lag or self.was_due else self._market.doubts(later)

    def _ask(
        self, rule: RebalanceRule, decision: Decision, date: dt.date, forecasts: Forecasts
    ) -> bool:
        market = self._market
        if not market.stands(date, same_close=decision is self._asked):
            self._asked, market.forecasts = None, forecasts
            market.aim = market.aim if math.isnan(decision.target) else decision.target
            try:
                if not self._begun and (decision.gearing > 0 or decision.base is not None):
                    due = self._begun = True
                elif not isinstance(due := rule.due(market, decision.ideal.copy()), _TRUTHS):
                    raise fault(market, rule, f"{brief(due)} for due(), not True or False")
            finally:
                market.forecasts = None  # a cycle would keep a finished run in memory
            self._asked, self.was_due = decision, bool(due) or self._overdue == len(self._dates)
        return self.was_due
