"""A portfolio's books, kept in money by plain Python. It shares no code with volgear.

A day is a date and each asset's return, which is None where the market has no price.
"""

import math
from dataclasses import dataclass, field

PERIODS = {
    "daily": lambda date: date,
    "weekly": lambda date: date.isocalendar()[:2],
    "monthly": lambda date: (date.year, date.month),
    "quarterly": lambda date: (date.year, math.ceil(date.month / 3)),
    "yearly": lambda date: date.year,
    "never": lambda date: None,
}


@dataclass(frozen=True)
class Terms:
    """Each cost is by asset."""

    rebalance: str = "daily"
    lag: int = 0
    buffer: float = 0.0
    max_leverage: float = math.inf
    max_weight: float = math.inf
    max_gearing: float = math.inf
    cash_rate: float = 0.0
    trading_bps: dict = field(default_factory=dict)
    borrow: dict = field(default_factory=dict)
    financing_spread: dict = field(default_factory=dict)
    holding: dict = field(default_factory=dict)
    fee: dict = field(default_factory=dict)


class Halted(float):
    """A weight that is traded to in full."""


def clip(value, low, high):
    return min(max(value, low), high)


class PlainLedger:
    """`rows` has a dict for each day from the first position on."""

    def __init__(self, assets, futures, terms, max_gap, start, priced):
        self.assets, self.terms, self.max_gap = assets, terms, max_gap
        self.funded = [asset for asset in assets if asset not in futures]
        self.cash, self.positions = 1000.0, dict.fromkeys(assets, 0.0)
        self.close = start
        self.missing = dict.fromkeys(priced, 0)  # rows since the last price, once there is one
        self.gaps = {asset: [0, 0] for asset in assets}  # the rows missed before each price
        self.gone, self.traded_once = set(), set()
        self.aside = {}  # for a halted asset, its last value and that with the interest since
        self.begun, self.in_the_post = False, [None] * terms.lag
        self.unfilled = {}
        self.rows = []

    def wealth(self):
        return self.cash + sum(self.positions[asset] for asset in self.funded)

    def is_open(self, asset):
        return self.missing.get(asset) == 0

    def is_listed(self, asset):
        patience = max(self.max_gap, 2 * min(self.gaps[asset][-2:]))
        return self.missing.get(asset, math.inf) < patience and asset not in self.gone

    def day(self, date, years, wanted, returns, first_priced=()):
        """Trade at the last close on the weights `wanted` then, and live through `date`."""
        wealth = self.wealth()
        if wealth <= 0:
            nothing = dict.fromkeys(self.assets, 0.0)
            idle = {"date": date, "weights": nothing, "turnover": 0, "costs": 0, "interest": 0}
            self.rows.append(self.rows[-1] | idle)
            return
        self.post(self.within_limits(wanted), date)
        positions = self.filled(wealth)
        if self.rows or any(positions.values()):
            self.book(date, years, positions, returns, wealth)
        for asset in self.assets:
            if returns[asset] is not None or asset in first_priced:
                if returns[asset] is not None:
                    self.gaps[asset].append(self.missing.get(asset, 0))
                    self.traded_once.add(asset)
                self.missing[asset] = 0
            elif asset in self.missing:
                self.missing[asset] += 1
            if returns[asset] == -1 and asset in self.funded:
                self.gone.add(asset)
            if not self.is_listed(asset) and (value := self.positions[asset]):
                self.aside[asset], self.positions[asset] = (value, value), 0.0
                self.cash += value * (asset in self.funded)
        self.close = date

    def within_limits(self, wanted):
        """The weight of a halted asset is for when it comes back, and takes up no room."""
        weights = {asset: wanted[asset] * self.is_listed(asset) for asset in self.assets}
        away = [asset for asset in self.traded_once if wanted[asset] and not self.is_listed(asset)]
        leverage = sum(map(abs, weights.values()))
        room = self.terms.max_leverage / leverage if leverage else 1
        scale = min(1, self.terms.max_gearing, room)
        later = {asset: Halted(scale * wanted[asset]) for asset in away}
        return {asset: scale * weight for asset, weight in weights.items()} | later

    def post(self, order, date):
        """Send the order if this close trades, and take delivery of one that is due."""
        period = PERIODS[self.terms.rebalance]
        ends = period(date) != period(self.close)
        first = not self.begun and any(w for w in order.values() if not isinstance(w, Halted))
        self.begun = self.begun or first
        self.in_the_post.append(order if first or ends else None)
        if (due := self.in_the_post.pop(0)) is not None:
            self.unfilled = due

    def filled(self, wealth):
        """The positions after trading."""
        positions, traded = dict(self.positions), False
        most = self.terms.max_weight * wealth
        for asset in self.assets:
            if not self.is_listed(asset):
                if asset not in self.traded_once:  # an order does not wait for a listing
                    self.unfilled.pop(asset, None)
            elif self.is_open(asset) and asset in self.unfilled:
                order = self.unfilled.pop(asset)
                ideal = order * wealth
                goal = clip(ideal, -most, most)
                band = self.terms.buffer * abs(ideal) if positions[asset] else 0
                band *= not isinstance(order, Halted)
                nearest = clip(positions[asset], goal - band, goal + band)
                positions[asset], traded = clip(nearest, -most, most), True
        tradable = [asset for asset in self.assets if self.is_open(asset)]
        free = sum(abs(positions[asset]) for asset in tradable)
        stuck = sum(abs(positions[asset]) for asset in self.assets if asset not in tradable)
        room = max(self.terms.max_leverage * wealth - stuck, 0)
        if traded and free > room:
            positions |= {asset: positions[asset] * room / free for asset in tradable}
        return positions

    def book(self, date, years, positions, returns, wealth):
        terms = self.terms
        trades = {asset: positions[asset] - self.positions[asset] for asset in self.assets}
        self.cash -= sum(trades[asset] for asset in self.funded)
        longs = {asset: positions[asset] for asset in self.funded if positions[asset] > 0}
        shorts = {asset: positions[asset] for asset in self.funded if positions[asset] < 0}
        loan = max(-self.cash, 0)
        loans = {asset: loan * size / sum(longs.values()) for asset, size in longs.items()}
        costs = charge(trades, terms.trading_bps) / 10_000
        costs += charge(shorts, terms.borrow) * years
        costs += charge(loans, terms.financing_spread) * years
        costs += charge(positions, terms.holding) * years
        interest = self.cash * terms.cash_rate * years
        self.cash -= costs
        for asset in self.assets:
            position = positions[asset]
            if asset in self.aside:
                value, as_cash = self.aside.pop(asset)
                as_cash *= 1 + terms.cash_rate * years * (asset in self.funded)
                if returns[asset] is None:
                    self.aside[asset] = value, as_cash
                else:  # it was never sold, so it never earned interest
                    position, interest = position + value, interest - (as_cash - value)
                    self.cash -= value * (asset in self.funded)
            profit = position * (returns[asset] or 0.0)
            fee = clip(position * terms.fee.get(asset, 0) * years, 0, max(position + profit, 0))
            self.positions[asset], costs = position + profit - fee, costs + fee
            if asset not in self.funded:  # a future settles in cash every day
                self.cash += profit - fee
        self.cash += interest
        self.rows.append(
            {
                "date": date,
                "weights": {asset: size / wealth for asset, size in positions.items()},
                "turnover": sum(map(abs, trades.values())) / wealth,
                "costs": costs / wealth,
                "interest": interest / wealth,
                "nav": self.wealth() / 1000,
            }
        )


class PlainBenchmark(PlainLedger):
    def within_limits(self, wanted):
        """Its weights need no sizing, so they stand for an asset that is away too."""
        return dict(wanted)


def charge(amounts, rates):
    return sum(abs(amount) * rates.get(asset, 0.0) for asset, amount in amounts.items())
