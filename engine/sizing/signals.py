"""Stage 1: a strategy's answer at a close, checked, and screened for what can be held."""

import math
from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from volgear.core.arguments import some
from volgear.core.arrays import ARRAY, FLOAT, Bools, Floats, Ints, with_room
from volgear.core.kernels import Row, bound, day_kernel
from volgear.engine.history import MarketHistory
from volgear.engine.interfaces import started
from volgear.engine.market import Market, fault, weights_from
from volgear.engine.portfolio import Portfolio
from volgear.riskmodels import RiskEstimate

_ALLOWED, _NO_PRICE, _NO_ESTIMATE = range(3)
_REFUSALS = {
    _NO_PRICE: "has not listed, or has delisted: its weight stays in cash",
    _NO_ESTIMATE: "has no risk estimate, so a geared portfolio takes no position in it",
}


@dataclass(slots=True)
class Signal:
    """A strategy's answer at one close.

    Attributes:
        wanted: What it asked for: weights, or bets against a benchmark.
        unscaled: That, with 0 for what cannot be held.
        gross: The sum of its absolute weights.
        base: The benchmark's weights, if there is one.
        row: Its place in its source's `record`.
        ordinary: Whether it has a position, and none that is `away` or has just been `refused`.
        unit: The unscaled size of a normal position, if a trading rule may want it.
        volatility: The risk model's forecast for `unscaled`, if a gearing rule takes it as it is.
        away: The assets that it wants, but that are halted. None if there are none.
        refused: Each asset that has just been refused, with the reason.
    """

    wanted: Floats
    unscaled: Floats
    gross: float
    base: Floats | None
    row: int = -1
    ordinary: bool = False
    away: Bools | None = None
    unit: Floats | None = None
    volatility: float = math.nan
    refused: tuple[tuple[str, str], ...] = ()


class SignalSource:
    """One running strategy. Portfolios on one clock share it if it is `impersonal`.

    Attributes:
        usable: NaN for each asset that may not be held for want of a risk estimate.
        record: The unscaled weights of each close. The last row is always 0.
    """

    def __init__(self, portfolio: Portfolio, market: Market, history: MarketHistory) -> None:
        self.market, self._history, self._size = market, history, len(market.assets)
        self._shape = market._shape
        self.strategy = started(portfolio.strategy, market)
        self._weights = self.strategy._quickest_weights(market)
        self._estimate = portfolio.gearing and market.risk(portfolio.gearing.risk)
        self.usable = self._estimate.coverage.volatility if self._estimate else np.zeros(self._size)
        self._reshaper = (
            portfolio.gearing if portfolio.gearing and not portfolio.gearing.has_target else None
        )
        self._dates, self._with_unit, self._elaborate = history.dates, False, bool(self._reshaper)
        self._forecast: RiskEstimate | None = None
        self._refusals = np.zeros((2, self._size), dtype=np.int64)
        self._screen = bound(_screen, history.live, self.usable, self._refusals)
        self.record = np.zeros((1, self._size))
        self._away: Bools | None = None
        self._signal = Signal(self.usable, self.usable, 0.0, None)

    def reserve(self, closes: int) -> None:
        """Make room for this many closes in all."""
        self.record = with_room(self.record, closes + 1)

    def keep(self, unscaled: Floats) -> int:
        """Add weights that were decided elsewhere to the record, and give their row."""
        self.record = np.insert(self.record, -1, unscaled, axis=0)
        return len(self.record) - 2

    def serve(self, portfolio: Portfolio) -> None:
        """From now on, also work out what this portfolio's later stages need."""
        self._with_unit |= bool(portfolio.trading or portfolio.buffer)
        self._elaborate |= self._with_unit
        if portfolio.gearing and portfolio.gearing.impersonal() and self._estimate:
            self._forecast = self._estimate

    def ask(self, base: Floats | None, tracking: bool) -> Signal:
        """The signal at the last close. `tracking` says that the benchmark `base` is held."""
        row = len(self._dates)
        if row == self._signal.row:
            return self._signal
        weights, screen, unscaled = self._weights, self._screen, self.record[row]
        wanted = weights()
        if not (type(wanted) is ARRAY and wanted.dtype is FLOAT and wanted.shape == self._shape):
            wanted = weights_from(self.market, self.strategy, "weights", wanted, nan)
        if base is not None:
            wanted = self._bets(wanted, base, tracking)
        gross, changed = screen(wanted, unscaled)
        away = self._away
        signal = Signal(wanted, unscaled, gross, base, row, away is None and gross > 0.0, away)
        if changed or self._elaborate:
            self._complete(signal)
        if (forecast := self._forecast) is not None and signal.gross:
            of = forecast._variance
            variance = of(unscaled)
            signal.volatility = (
                sqrt(variance) if variance > 0.0 else forecast.portfolio_volatility(unscaled)
            )
        if changed:
            self._note_refusals(signal)
        self._signal = signal
        return signal

    def _bets(self, wanted: Floats, base: Floats, tracking: bool) -> Floats:
        if self.strategy.needs_benchmark or self.strategy.needs_gearing:
            return wanted
        held = np.where(np.isnan(wanted), 0.0, wanted)
        # A strategy that is still warming up has not bet on selling the whole benchmark.
        return held - base if tracking or held.any() else np.full(len(held), np.nan)

    def _complete(self, signal: Signal) -> None:
        """Refuse an infinite weight, and add what only some portfolios need."""
        market, strategy, unscaled = self.market, self.strategy, signal.unscaled
        if signal.gross == math.inf:
            infinite = [market.assets[asset] for asset in np.flatnonzero(np.isinf(signal.wanted))]
            raise fault(market, strategy, f"an infinite weight for {some(infinite) or 'all'}")
        if signal.gross and self._reshaper is not None:
            shaped = self._reshaper.reshape(market, unscaled.copy())
            unscaled[:] = np.nan_to_num(
                weights_from(market, self._reshaper, "reshape", shaped, 0.0)
            )
            signal.gross = float(np.abs(unscaled).sum())
            if signal.gross and self._with_unit:
                signal.unit = np.abs(unscaled)
        elif signal.gross and self._with_unit:
            unit = strategy.unit_position(market, unscaled)
            signal.unit = weights_from(market, strategy, "unit_position", unit, nan)

    def _note_refusals(self, signal: Signal) -> None:
        (now, before), assets = self._refusals, self.market.assets
        new = np.flatnonzero((now != before) & (now != _ALLOWED))
        signal.refused = tuple((assets[asset], _REFUSALS[now[asset]]) for asset in new)
        before[:] = now
        away = (now == _NO_PRICE) & (self._history.age > 0)
        signal.away = self._away = away if away.any() else None
        signal.ordinary = False


@day_kernel
def _screen(
    live: Ints, usable: Floats, refusals: Ints, wanted: Floats, unscaled: Row
) -> tuple[float, bool]:
    gross, changed = 0.0, False
    for i in range(len(wanted)):
        weight = 0.0 if math.isnan(wanted[i]) else wanted[i]
        refusal = _ALLOWED
        if math.isinf(weight):
            return math.inf, True
        if weight != 0 and not live[i]:
            weight, refusal = 0.0, _NO_PRICE
        elif weight != 0 and math.isnan(usable[i]):
            weight, refusal = 0.0, _NO_ESTIMATE
        unscaled[i] = weight
        gross += abs(weight)
        refusals[0, i] = refusal
        changed |= refusal != refusals[1, i]
    return gross, changed or gross == math.inf
