"""Subscriptions to days and events."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from volgear.core.arrays import Floats
from volgear.core.events import Event


@dataclass(frozen=True, slots=True)
class Day:
    """One portfolio's day. The fields mean what a `Result`'s do, and `portfolio` is its name.

    Before the first position, the weights are 0 and wealth is 1.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> days = []
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)), on_day=days.append)
    >>> print(f"{days[-1].date:%Y-%m-%d} {days[-1].forecast_vol:.0%}")
    2018-12-31 10%
    """

    date: pd.Timestamp
    portfolio: str
    weights: Floats
    gearing: float
    forecast_vol: float
    turnover: float
    costs: float
    returns: float
    nav: float


DayListener: TypeAlias = Callable[[Day], object]
EventListener: TypeAlias = Callable[[Event], object]
Report: TypeAlias = Callable[[str, str, str | None], None]  # an event's kind, detail and asset


@dataclass
class Listeners:
    """Who is told. Events wait until the day is complete, so a listener sees whole days only."""

    of_days: list[DayListener] = field(default_factory=list)
    of_events: list[EventListener] = field(default_factory=list)
    untold: list[Event] = field(default_factory=list)

    def tell_events(self) -> None:
        """Pass on the events that have been waiting."""
        while self.untold:
            event = self.untold.pop(0)
            for listener in self.of_events:
                listener(event)
