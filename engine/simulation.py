"""The day loop's one primitive: `Simulation.step`."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_known, check_number, check_type, some
from volgear.core.arrays import FLOAT, Bools, Floats, PerAsset, by_asset
from volgear.core.errors import DataError, SettingError, ShortSampleError
from volgear.core.events import timestamp
from volgear.core.kernels import day_kernel
from volgear.datafeeds.marketdata import MarketData, asset_names, excess_assets
from volgear.engine.history import Tape
from volgear.engine.listeners import DayListener, EventListener, Listeners
from volgear.engine.portfolio import Portfolio
from volgear.engine.results.assembly import result_of
from volgear.engine.results.result import Result
from volgear.engine.sizing.signals import Signal
from volgear.engine.state import Run
from volgear.riskmodels.coverage import MAX_GAP


class Simulation:
    """Portfolios on one clock, fed a day at a time. `backtest` and `compare` loop over it.

    Args:
        assets: The assets' names, in the order of each day's returns.
        portfolios: One portfolio, or several by name.
        periods_per_year: Rows in a year.
        excess: True, or the assets, whose returns are excess returns (futures).
        start: The close of the first decision. By default, the day before the first step.
        listed: The assets with a price at that close. By default, those with a first return.
        max_gap: After this many missing rows in a row, an asset counts as delisted.
    """

    def __init__(
        self,
        assets: Iterable[str],
        portfolios: Portfolio | Mapping[str, Portfolio],
        *,
        periods_per_year: float,
        excess: bool | Iterable[str] = False,
        start: Any = None,
        listed: Iterable[str] | None = None,
        max_gap: int = MAX_GAP,
    ) -> None:
        self.assets = tuple(asset_names(assets))
        if not self.assets or len(set(self.assets)) < len(self.assets):
            raise SettingError(f"assets must be one or more different names: {some(self.assets)}")
        check_number("periods_per_year", periods_per_year, positive=True)
        self._excess = excess_assets(excess, self.assets)
        self._listeners = Listeners()
        notify = self._listeners.untold.append
        self._tape = Tape(self.assets, periods_per_year, check_count("max_gap", max_gap), notify)
        funded = ~self._mask(self._excess)
        signals: list[Signal] = []
        self._runs = [
            Run(name, portfolio, self._tape, funded, signals, notify)
            for name, portfolio in _by_name(portfolios).items()
        ]
        self._start = None if start is None else _as_date(start)
        self._listed = None if listed is None else self._mask(listed)
        self._first_prices: dict[str, pd.Timestamp] = {}
        self._today = np.zeros(len(self.assets))
        self._shape = self._today.shape
        self._room = 0

    def on_day(self, listener: DayListener) -> DayListener:
        """Call `listener` with a `Day` for each portfolio after each step."""
        self._listeners.of_days.append(listener)
        return listener

    def on_event(self, listener: EventListener) -> EventListener:
        """Call `listener` with each `Event`, at the end of the step in which it happened."""
        self._listeners.of_events.append(listener)
        return listener

    def reserve(self, days: int) -> None:
        """Make room for this many more days at once, which saves memory. It is never required."""
        self._room = check_count("days", days)
        self._tape.reserve(len(self._tape.dates) + days)
        for run in self._runs:
            run.reserve(days)

    def step(self, date: Any, returns: PerAsset, listed: Iterable[str] | None = None) -> None:
        """Decide at the last close, trade, earn the day's returns, and observe them.

        Args:
            date: A later date than the last.
            returns: Simple returns as decimals, in order or by name. NaN where there is no price.
            listed: Assets whose first price is today's, so that they have no return yet.

        A date or returns that are refused leave the simulation as it was.
        """
        tape, runs, today = self._tape, self._runs, self._today
        if type(date) is not dt.date:
            date = _as_date(date)
        if not (
            type(returns) is np.ndarray and returns.dtype is FLOAT and returns.shape == self._shape
        ):
            returns = by_asset(f"the row of {date}", returns, self.assets, math.nan)
        new_prices = None if listed is None else self._mask(listed)
        if _any_infinite(returns):
            raise DataError(f"the row of {date} holds an infinite return")
        if not tape.dates:
            self._open(date, returns)
        if date <= tape.date:
            raise DataError(f"days must come in order, but {date} follows {tape.date}")
        if not self._room:
            self.reserve(256)

        for run in runs:
            run.decide()
        self._room -= 1
        today[:] = returns  # only now does the day exist where a strategy could find it
        for run in runs:
            run.earn(date, today)
        tape.observe(date, today, new_prices)
        for run in runs:
            run.learn(today)

        if new_prices is not None:
            self._note_first_prices(new_prices)
        listeners = self._listeners
        if listeners.untold:
            listeners.tell_events()
        for listener in listeners.of_days:
            for run in runs:
                listener(run.day())

    def rows(self) -> dict[str, int]:
        """How many rows each portfolio's record has so far: 0 until its first position."""
        return {run.name: run.ledger.rows for run in self._runs}

    def results(self, data: MarketData | None = None) -> dict[str, Result]:
        """Each portfolio's record so far. The simulation can go on afterwards.

        `data` is the source of the days stepped through, if its notes and metadata should be kept.
        """
        return dict(self.each_result(data))

    def each_result(self, data: MarketData | None = None) -> Iterator[tuple[str, Result]]:
        """The items of `results`, each made only when it is asked for."""
        tape = self._tape
        if not tape.dates:
            raise ShortSampleError("there are no results before the first step")
        if data is None:
            frame = pd.DataFrame(
                tape.returns[: len(tape.dates)], pd.DatetimeIndex(tape.dates), list(self.assets)
            )
            data = MarketData(frame, tape.periods_per_year, self._excess, dict(self._first_prices))
        elif (data.assets, len(data.dates)) != (self.assets, len(tape.dates)):
            raise SettingError("data must hold the assets and the days that were stepped through")
        for run in self._runs:
            yield run.name, result_of(run, data)
        self._listeners.tell_events()

    def _open(self, date: dt.date, returns: Floats) -> None:
        priced = ~np.isnan(returns) if self._listed is None else self._listed
        self._tape.open(self._start or date - dt.timedelta(days=1), priced)
        self._note_first_prices(priced)

    def _note_first_prices(self, priced: Bools) -> None:
        for asset in np.flatnonzero(priced):
            self._first_prices.setdefault(self.assets[asset], timestamp(self._tape.date))

    def _mask(self, names: Iterable[str]) -> Bools:
        wanted = asset_names(names)
        check_known("listed", wanted, self.assets)
        return np.isin(self.assets, wanted)


def _by_name(portfolios: Portfolio | Mapping[str, Portfolio]) -> dict[str, Portfolio]:
    if not isinstance(portfolios, Mapping):
        check_type("portfolio", portfolios, Portfolio, "Portfolio(TSMOM(), ExAnte(0.10))")
        return {type(portfolios.strategy).__name__: portfolios}
    named = {str(name): portfolio for name, portfolio in portfolios.items()}
    if not named or len(named) < len(portfolios):
        raise SettingError("portfolios must hold one or more portfolios, with different names")
    for name, portfolio in named.items():
        check_type(f"portfolio {name!r}", portfolio, Portfolio, "Portfolio(TSMOM(), ExAnte(0.10))")
    return named


def _as_date(date: Any) -> dt.date:
    try:
        if isinstance(date, str):
            date = dt.datetime.fromisoformat(date)
        if isinstance(date, dt.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).date()
    except ValueError:
        pass
    raise DataError(f"{date!r} is not a date: give a date object, or text such as '2024-01-31'")


@day_kernel
def _any_infinite(returns: Floats) -> bool:
    found = False
    for value in returns:
        found |= math.isinf(value)
    return found
