"""The past of all assets, shared by the portfolios on one clock. It never holds the future."""

import datetime as dt
import math
from collections.abc import Callable
from functools import partial
from typing import SupportsIndex

import numpy as np
import pandas as pd

from volgear.core.arrays import Bools, Floats, Ints, with_room
from volgear.core.cash import Interest
from volgear.core.clock import DAILY, Clock
from volgear.core.events import Event, timestamp
from volgear.core.exchanges import Exchanges
from volgear.core.kernels import Row, bound, day_kernel
from volgear.engine.accounting.cash import CashAccount
from volgear.engine.accounting.marks import Marks
from volgear.engine.quotes import Layout, QuoteHistory
from volgear.riskmodels import RiskEstimate, RiskModel

_AGE, _GAP, _LAST_GAP, _PATIENCE, _LAST_WIPEOUT, _SHUT, _GONE, _LIVE, _WAS_LIVE, _PRICED = range(10)


class MarketHistory:
    """The history of returns, which markets are open, and the running risk estimates.

    Attributes:
        clock: The calendar so far.
        date, dates: The last close, and those of the rows.
        age: Rows since each asset's first return.
        live: 1 for an asset that has listed, and has neither been missing for long nor lost all.
        priced: 1 for an asset that had a price at the last close.
        trailing_return: Given the rows so far and a window, fills an array with compound returns.
        funded: Which assets are paid for in cash, as futures are not.
        listings: The assets that were said to have their first price, by close.
        quotes: The prices and fields so far.
        metadata: Facts about the assets that do not change, such as their sectors.
    """

    def __init__(
        self,
        assets: tuple[str, ...],
        funded: Bools,
        periods_per_year: float,
        max_gap: int,
        exchanges: Exchanges | None,
        notify: Callable[[Event], None],
    ) -> None:
        self.assets, self.funded, self.max_gap, self.exchanges = assets, funded, max_gap, exchanges
        self.clock = Clock(periods_per_year)
        self.date, self.dates = dt.date.min, self.clock.dates
        self.events: list[Event] = []
        self.listings: dict[dt.date, Bools] = {}
        self.accounts: list[CashAccount] = []
        self.quotes, self.metadata = QuoteHistory(Layout(assets)), pd.DataFrame()
        self.returns = np.zeros((0, len(assets)))
        self._growth = np.ones((1, len(assets)))
        self._counts = counts = np.zeros((10, len(assets)), dtype=np.int64)
        counts[_PATIENCE], counts[_GONE] = max_gap, np.where(funded, 0, -1)
        self.age: Ints = counts[_AGE]
        self.live: Ints = counts[_LIVE]
        self.priced: Ints = counts[_PRICED]
        self.reserve(0)
        self._estimates: list[tuple[RiskEstimate, CashAccount | None]] = []
        self._followers: list[Callable[[dt.date, Floats], None]] = []
        self._marks: Marks | None = None
        self.notify = notify

    def reserve(self, rows: int) -> None:
        """Make room for this many rows in all."""
        self.returns = with_room(self.returns, rows)
        self._growth = with_room(self._growth, len(self.returns) + 1)
        self._observe = bound(_observe, self.returns, self._growth, self._counts, self.max_gap)
        self.trailing_return = bound(_trailing_return, self._growth, self._counts)

    def open(self, date: dt.date, priced: Bools) -> None:
        """Set the close before the first return, and the assets that had a price then."""
        self.date = self.clock.date = date
        self._counts[_LIVE:] = self.listings[date] = priced

    def observe(self, date: dt.date, returns: Floats, listed: Bools | None) -> bool:
        """Add a day. `listed` marks assets whose first price, with no return yet, is today's.

        Says whether any asset has come or gone.
        """
        row, self.date, observe = len(self.dates), date, self._observe
        if self.exchanges is not None:
            self._consult(self.exchanges, returns)
        changed = observe(returns, row)
        self.clock.advance(date)
        if listed is not None:
            self.listings[date], changed = listed, True
            self.live[listed] = self.priced[listed] = 1
            self._counts[_GAP, listed] = 0
        if changed:
            self._announce_changes()
        for follow in self._followers:
            follow(date, returns)
        return changed

    def marks(self) -> Marks:
        """The values of units at the last close. A run that never asks does not pay for them."""
        if self._marks is None:
            self._marks = Marks(self.quotes, self.funded, self.metadata)
        self._marks.catch_up(self.returns, len(self.dates))
        return self._marks

    def retire(self, assets: Bools) -> None:
        """Take these assets out for good. Unlike a halt's, their positions are sold."""
        self._counts[_GONE, assets] = 1
        self._counts[_LIVE : _WAS_LIVE + 1, assets] = 0

    def _consult(self, exchanges: Exchanges, returns: Floats) -> None:
        """A holiday is no gap, and a trading day without a price is an event."""
        if self.clock.periods_per_year > DAILY:
            opened, self._counts[_SHUT] = exchanges.status(self.date)
            unbroken = (self._counts[_GAP] == 0) & (self._counts[_PATIENCE] == self.max_gap)
            for asset in np.flatnonzero(opened & np.isnan(returns) & unbroken & (self.live == 1)):
                self.report("missing_price", "has no price, though its exchange was open", asset)

    def _announce_changes(self) -> None:
        for asset in np.flatnonzero(self.live != self._counts[_WAS_LIVE]):
            if self._counts[_GONE, asset] == 1:
                self.report(
                    "total_loss", "lost everything: it is gone, and never bought again", asset
                )
            elif not self.live[asset]:
                detail = (
                    f"no price for {self._counts[_GAP, asset]} rows: any position is set aside at "
                    "the last price, and earns the whole move if a price comes back"
                )
                self.report("delisting", detail, asset)
            elif self.age[asset] > 1:
                self.report("relisting", "has a price again", asset)
            else:
                self.report("listing", "can be traded from this close", asset)
        self._counts[_WAS_LIVE] = self.live

    def report(self, kind: str, detail: str, asset: SupportsIndex) -> None:
        """Record an event of the market."""
        self.events.append(Event(timestamp(self.date), kind, self.assets[asset], detail))
        self.notify(self.events[-1])

    def account(self, interest: Interest) -> CashAccount | None:
        """The account at this rate, which must be asked for before the first row. None for 0."""
        if interest.is_zero:
            return None
        for account in self.accounts:
            if account.interest.terms == interest.terms:
                return account
        self.accounts.append(CashAccount(interest, self.funded))
        return self.accounts[-1]

    def estimate(self, model: RiskModel, cash: CashAccount | None) -> RiskEstimate:
        """The running state of `model` on returns less `cash`. At its first use, it catches up."""
        for estimate, its_cash in self._estimates:
            if estimate.model == model and its_cash is cash:
                return estimate
        periods = self.clock.nominal
        estimate = RiskEstimate(
            model, self.assets, periods, max_gap=self.max_gap, notify=self.notify
        )
        for date, returns in zip(
            self.dates, self.returns if cash is None else cash.excess, strict=False
        ):
            estimate.observe(date, returns)
        estimate.coverage.clock, estimate.followed = self.clock, True
        self._estimates.append((estimate, cash))
        # With the clock shared and no window that is a time, that is all that `observe` does.
        follow = estimate.observe if estimate.coverage.timed else estimate.state._take
        self._followers.append(follow if cash is None else partial(_less_cash, follow, cash))
        return estimate


def _less_cash(
    follow: Callable[[dt.date, Floats], None], cash: CashAccount, date: dt.date, returns: Floats
) -> None:
    follow(date, cash.excess[len(cash.earned) - 1])


@day_kernel
def _observe(
    history: Floats, growth: Floats, counts: Ints, max_gap: int, returns: Floats, row: int
) -> bool:
    changed = False
    for i in range(len(returns)):
        history[row, i] = today = returns[i]
        counts[_PRICED, i] = priced = not math.isnan(today)
        counts[_AGE, i] += priced or counts[_AGE, i] > 0
        gap, factor = counts[_GAP, i], 1 + today if priced else 1.0
        if not priced:
            counts[_GAP, i] = gap = gap + 1 - counts[_SHUT, i] if gap or counts[_LIVE, i] else 0
            counts[_LIVE, i] &= gap < counts[_PATIENCE, i]
        else:
            if gap or counts[_LAST_GAP, i]:
                # Two long gaps in a row are an asset's habit, as a monthly fund's are.
                counts[_PATIENCE, i] = max(max_gap, 2 * min(gap, counts[_LAST_GAP, i]))
                counts[_GAP, i], counts[_LAST_GAP, i] = 0, gap
            if factor == 0:  # a zero would stay in the running product for good, so note it apart
                factor, counts[_LAST_WIPEOUT, i] = 1.0, row + 1
                counts[_GONE, i] |= 1  # a future's -1 stays: it can trade on below zero
            counts[_LIVE, i] = counts[_GONE, i] != 1
        changed |= counts[_LIVE, i] != counts[_WAS_LIVE, i]
        growth[row + 1, i] = growth[row, i] * factor
    return changed


@day_kernel
def _trailing_return(growth: Floats, counts: Ints, length: int, rows: int, out: Row) -> None:
    for i in range(len(out)):
        if counts[_AGE, i] < rows:
            out[i] = math.nan
        elif counts[_LAST_WIPEOUT, i] > length - rows:
            out[i] = -1.0
        else:
            out[i] = growth[length, i] / growth[length - rows, i] - 1
