"""The day loop's one primitive: `Simulation.step`."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_count, check_known, check_number, check_type, some
from volgear.core.arrays import ARRAY, FLOAT, Bools, Floats, PerAsset, by_asset
from volgear.core.calendar import as_date
from volgear.core.errors import DataError, SettingError, ShortSampleError, SimulationError, warn
from volgear.core.events import timestamp
from volgear.core.exchanges import Calendar, Exchanges, calendar_codes
from volgear.datafeeds.marketdata import MarketData, asset_names, excess_assets
from volgear.engine.accounting.opening import check_opens
from volgear.engine.day import close_day, plan_day
from volgear.engine.history import MarketHistory
from volgear.engine.listeners import DayListener, EventListener, Listeners
from volgear.engine.portfolio import Portfolio
from volgear.engine.quotes import Fields, Layout, QuoteHistory
from volgear.engine.results.assembly import last_day, result_of
from volgear.engine.results.result import Result
from volgear.engine.shortcut import planner
from volgear.engine.sizing.signals import SignalSource
from volgear.engine.state import PortfolioState
from volgear.riskmodels.coverage import MAX_GAP

Row: TypeAlias = tuple[dt.date, Floats, Iterable[str] | None]  # and the assets that list
# The dates, returns and listings so far, what each portfolio held, and the prices and fields.
_Past: TypeAlias = tuple[list[dt.date], Floats, dict[dt.date, Bools], list[Floats], Floats]


class Simulation:
    """Portfolios on one clock, fed a day at a time. `backtest` and `compare` loop over it.

    >>> import volgear as vg
    >>> run = vg.Simulation(["A"], vg.Portfolio(vg.FixedWeights({"A": 0.5})), periods_per_year=260)
    >>> run.step("2024-01-02", [0.02])
    >>> print(run.results()["FixedWeights"].returns.tolist())
    [0.01]

    Args:
        assets: The assets' names, in the order of each day's returns.
        portfolios: One portfolio, or several by name.
        periods_per_year: Rows in a year, at the start. It follows the dates if they change.
        excess: True, or the assets, whose returns are excess returns (futures).
        start: The close of the first decision. By default, the day before the first step.
        listed: The assets with a price at that close. By default, those with a first return.
        max_gap: After this many missing rows in a row, an asset counts as delisted.
        calendar: An exchange's code, such as "XNYS", or a mapping by asset.
        prices, fields: Those known at the close of the first decision, as for `step`.
        metadata: A frame with a row for each asset, for rules that go by sector.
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
        calendar: Calendar | None = None,
        prices: "PerAsset | None" = None,
        fields: "Fields | None" = None,
        metadata: pd.DataFrame | None = None,
    ) -> None:
        self.assets = tuple(asset_names(assets))
        if not self.assets or len(set(self.assets)) < len(self.assets):
            raise SettingError(f"assets must be one or more different names: {some(self.assets)}")
        check_number("periods_per_year", periods_per_year, positive=True)
        self._excess = excess_assets(excess, self.assets)
        self._calendars = calendar_codes(calendar, self.assets)
        self._metadata = pd.DataFrame() if metadata is None else metadata
        check_type("metadata", self._metadata, pd.DataFrame, "data.metadata")
        self._layout = Layout(self.assets)
        self._opening, self._feed = self._layout.row(prices, fields), np.zeros((0, 0))
        self._listeners = Listeners()
        self._settings = _by_name(portfolios), periods_per_year, check_count("max_gap", max_gap)
        self._take_up(*self._new_run())
        self._at_open = any(state.opening is not None for state in self._states)
        self._steps, self._torn, self._fed, self._final = 0, False, False, False
        self._start = None if start is None else as_date(start)
        self._listed = None if listed is None else self._mask(listed)
        self._shape = (len(self.assets),)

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
        self._room = self._steps + check_count("days", days)
        self._history.reserve(self._room)
        self._history.quotes.reserve(self._room + 1)
        for state in self._states:
            state.reserve(days)

    def step(
        self,
        date: Any,
        returns: PerAsset,
        listed: Iterable[str] | None = None,
        *,
        prices: "PerAsset | None" = None,
        fields: "Fields | None" = None,
    ) -> None:
        """Decide at the last close, trade, earn the day's returns, and observe them.

        Args:
            date: A later date than the last.
            returns: Simple returns as decimals, in order or by name. NaN where there is no price.
            listed: Assets whose first price is today's, so that they have no return yet.
            prices: The day's quoted closes, for `market.prices`.
            fields: What is newly known at this close, by name: a number, or values by asset.

        It happens whole or not at all: after any error but a listener's, the simulation is as it
        was, and the day can be given again.
        """
        if self._torn:
            self._rewind()
        if type(date) is not dt.date:
            date = as_date(date)
        if not (type(returns) is ARRAY and returns.dtype is FLOAT and returns.shape == self._shape):
            returns = by_asset(f"the row of {date}", returns, self.assets, math.nan)
        quotes = None
        if prices is not None or fields is not None or (self._at_open and not self._fed):
            quotes = self._layout.row(prices, fields)
        if (last := self._history.date if self._steps else self._start) and date <= last:
            raise DataError(f"days must come in order, but {date} follows {last}")
        if np.count_nonzero(np.isinf(returns)):
            raise DataError(f"the row of {date} holds an infinite return")
        if self._steps >= self._room:
            self.reserve(256)
        self._run(iter([(date, returns, listed)]), quotes)

    def _run(self, days: Iterator[Row], quotes: Floats | None = None) -> None:
        """The steps themselves, for checked rows for which there is room."""
        if not self._steps:
            days = chain([first := next(days)], days)
            self._open(*first[:2])
        history, states, plans = self._history, self._states, self._plans
        listeners, untold, fed = self._listeners, self._listeners.untold, self._fed
        for date, returns, listed in days:
            priced = None if listed is None else self._mask(listed)
            for plan in plans:
                plan(date)
            if fed:
                quotes = self._feed[self._steps + 1]
            try:
                close_day(history, states, date, returns, priced, quotes)
                self._steps += 1
            except BaseException:
                self._torn = True
                raise
            if untold or listeners.of_days:
                listeners.tell_events()
                for listener in listeners.of_days:
                    for state in states:
                        listener(last_day(state))

    def rows(self) -> dict[str, int]:
        """How many rows each portfolio's record has so far: 0 until its first position."""
        self._rewind()
        return {state.name: state.ledger.rows for state in self._states}

    def results(self, data: MarketData | None = None) -> dict[str, Result]:
        """Each portfolio's record so far. The simulation can go on afterwards.

        `data` is the source of the days stepped through, if its notes and metadata should be kept.
        """
        return dict(self.each_result(data))

    def each_result(self, data: MarketData | None = None) -> Iterator[tuple[str, Result]]:
        """The items of `results`, each made only when it is asked for."""
        self._rewind()
        history = self._history
        if not self._steps:
            raise ShortSampleError("there are no results before the first step")
        if data is None:
            rows = history.returns[: self._steps]
            frame = pd.DataFrame(rows, pd.DatetimeIndex(history.dates), list(self.assets))
            first_prices: dict[str, pd.Timestamp] = {}
            for date, priced in history.listings.items():
                for asset in np.flatnonzero(priced):
                    first_prices.setdefault(self.assets[asset], timestamp(date))
            data = MarketData(
                frame, history.clock.nominal, self._excess, first_prices, calendars=self._calendars
            )
            closes = pd.DatetimeIndex([next(iter(history.listings)), *history.dates])
            quoted = self._layout.tables(history.quotes.given(len(closes)), closes)
            data = replace(data, metadata=self._metadata, **quoted)
        elif (data.assets, len(data.dates)) != (self.assets, self._steps):
            raise SettingError("data must hold the assets and the days that were stepped through")
        for state in self._states:
            yield state.name, result_of(state, data, final=self._final)
        self._listeners.tell_events()

    def _feed_from(self, data: MarketData) -> None:
        """Take each step's prices and fields from the data. No rule can reach what is held here."""
        self._feed = self._layout.rows(data)
        self._opening, self._fed = self._feed[0].copy(), bool(self._layout.width)
        self._history.quotes.add(0, self._opening)

    def _new_run(self) -> tuple[MarketHistory, list[PortfolioState]]:
        portfolios, periods, max_gap = self._settings
        funded, notify = ~self._mask(self._excess), self._listeners.untold.append
        exchanges = Exchanges(self._calendars, self.assets) if self._calendars else None
        history = MarketHistory(self.assets, funded, periods, max_gap, exchanges, notify)
        history.metadata, history.quotes = self._metadata, QuoteHistory(self._layout)
        history.quotes.add(0, self._opening)
        shared: list[tuple[object, SignalSource]] = []
        return history, [PortfolioState(*named, history, shared) for named in portfolios.items()]

    def _take_up(self, history: MarketHistory, states: list[PortfolioState]) -> None:
        self._history, self._states, self._room = history, states, 0
        self._plans = [planner(state) for state in states]

    def _open(self, date: dt.date, returns: Floats) -> None:
        if self._at_open:
            check_opens(self._layout)
        start = self._start or date - dt.timedelta(days=1)
        priced = ~np.isnan(returns) if self._listed is None else self._listed
        tried = self._history.listings  # by a first step that failed
        if tried and not np.array_equal(tried.get(start, ()), priced):
            self._listeners.untold.clear()
            self._take_up(*self._new_run())
            self.reserve(256)
            tried = {}
        if not tried:
            if np.nanmin(returns, initial=math.inf) > 2 and not np.isnan(returns).all():
                warn(f"every return of {date} is above 200%: step takes returns, not prices")
            _begin(self._history, self._states, start, priced)

    def _rewind(self) -> None:
        """Undo a step that failed after trading. Rules cannot unlearn, so it replays the rest."""
        if self._torn:
            self._replay(*self._past())

    def _past(self) -> _Past:
        history, steps = self._history, self._steps
        held = [state.ledger.held[: state.ledger.rows] for state in self._states]
        quotes = history.quotes.given(steps + 1)[1:]
        return history.dates[:steps], history.returns[:steps], history.listings, held, quotes

    def _replay(
        self,
        dates: list[dt.date],
        rows: Floats,
        listings: dict[dt.date, Bools],
        held: list[Floats],
        quotes: Floats,
    ) -> None:
        history, states = self._new_run()
        if listings:
            _begin(history, states, *next(iter(listings.items())))
        history.reserve(len(dates))
        for state in states:
            state.reserve(len(dates))
        for date, returns, quoted in zip(dates, rows, quotes, strict=True):
            for state in states:
                plan_day(state, date)
            close_day(history, states, date, returns, listings.get(date), quoted)
        self._listeners.untold.clear()
        for before, now in zip(held, states, strict=True):
            if not now.ledger.starts(before):
                raise SimulationError(
                    f"the simulation cannot be restored, as {now.name!r} gave other weights when "
                    "its earlier days were run again: seed its draws, and start a new Simulation"
                )
        self._take_up(history, states)
        self._torn = False

    def __getstate__(self) -> tuple[dict[str, Any], _Past]:
        """A copy or a pickle replays the days: the stages share arrays, which would come apart."""
        running = ("_history", "_states", "_plans")
        return {name: one for name, one in vars(self).items() if name not in running}, self._past()

    def __setstate__(self, state: tuple[dict[str, Any], _Past]) -> None:
        vars(self).update(state[0])
        self._replay(*state[1])

    def _mask(self, names: Iterable[str]) -> Bools:
        wanted = asset_names(names)
        check_known("listed", wanted, self.assets)
        return np.isin(self.assets, wanted)


def _begin(
    history: MarketHistory, states: list[PortfolioState], start: dt.date, priced: Bools
) -> None:
    history.open(start, priced)
    for state in states:
        state.review()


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
