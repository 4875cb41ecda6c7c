"""A strategy's answer at a close, checked, and screened for what can be held."""

import math

import numpy as np

from volgear.core.arguments import some
from volgear.core.arrays import FLOAT, Floats, Ints, PerAsset, by_asset
from volgear.core.errors import SettingError, SimulationError
from volgear.core.kernels import day_kernel
from volgear.engine.history import Tape
from volgear.engine.interfaces import Strategy
from volgear.engine.market import Market
from volgear.riskmodels import RiskModel

_ALLOWED, _NO_PRICE, _NO_ESTIMATE = range(3)
_REFUSALS = {
    _NO_PRICE: "has not listed, or has delisted: its weight stays in cash",
    _NO_ESTIMATE: "has no risk estimate, so a geared portfolio takes no position in it",
}


class Signal:
    """One running strategy. Portfolios on one clock share it if it is `impersonal`.

    Attributes:
        usable: NaN for each asset that may not be held for want of an estimate from `risk`.
        row: The length of the tape when the rest was last worked out.
        wanted: What the strategy asked for.
        unscaled: That, with 0 for what cannot be held.
        gross: The sum of its absolute weights.
        refused: Each asset that has just been refused, with the reason.
        forecast: The volatility that `risk` gives `unscaled`, once a portfolio has asked.
    """

    def __init__(
        self, strategy: Strategy, market: Market, tape: Tape, risk: RiskModel | None
    ) -> None:
        self.setting, self.risk, self.market = strategy, risk, market
        self.strategy = strategy.start(market)
        self._tape, self._size = tape, len(market.assets)
        self._shape = (self._size,)
        self.wanted = self.unscaled = np.zeros(self._size)
        self.usable = self.wanted if risk is None else market.risk(risk).coverage.volatility
        self.row, self.gross = -1, 0.0
        self.refused: list[tuple[str, str]] = []
        self.forecast: float | None = None
        self._unit: Floats | None = None
        self._refusals = np.zeros((2, self._size), dtype=np.int64)

    def ask(self) -> Floats:
        """The strategy's weights, as an array."""
        wanted = self.strategy.weights(self.market)
        if type(wanted) is np.ndarray and wanted.dtype is FLOAT and wanted.shape == self._shape:
            return wanted
        return self._as_array("weights", wanted)

    def screen(self, wanted: Floats, row: int) -> None:
        """Take `wanted` as the answer for this row."""
        unscaled = np.empty(self._size)
        gross, changed = _screen(wanted, self._tape.live, self.usable, self._refusals, unscaled)
        if gross == math.inf:
            infinite = [self.market.assets[asset] for asset in np.flatnonzero(np.isinf(wanted))]
            what = f"an infinite weight for {some(infinite) or 'all'}"
            raise fault(self._tape, self.strategy, what)
        self.row, self.wanted, self.unscaled, self.gross = row, wanted, unscaled, gross
        self.forecast = self._unit = None
        if changed or self.refused:
            now, before = self._refusals
            new = np.flatnonzero((now != before) & (now != _ALLOWED))
            self.refused = [(self.market.assets[asset], _REFUSALS[now[asset]]) for asset in new]
            before[:] = now

    def unit(self) -> Floats:
        """The unscaled size of a normal position, which a buffer is a share of."""
        if self._unit is None:
            answer = self.strategy.unit_position(self.market, self.unscaled)
            self._unit = self._as_array("unit_position", answer)
        return self._unit

    def _as_array(self, method: str, answer: PerAsset) -> Floats:
        try:
            return by_asset(f"the answer of {method}()", answer, self.market.assets, math.nan)
        except SettingError as error:
            what = f"weights that cannot be used: {error}"
            raise fault(self._tape, self.strategy, what) from None


def shared_signal(
    signals: list[Signal], strategy: Strategy, market: Market, tape: Tape, risk: RiskModel | None
) -> Signal:
    """The one of `signals` that gives this strategy's answers. A new one joins them if it can."""
    if not strategy.impersonal():
        return Signal(strategy, market, tape, risk)
    for signal in signals:
        if signal.setting == strategy and signal.risk == risk:
            return signal
    signals.append(Signal(strategy, market, tape, risk))
    return signals[-1]


def fault(tape: Tape, component: object, what: str) -> SimulationError:
    """The error for an answer that cannot be used."""
    return SimulationError(f"on {tape.date}, {type(component).__name__} gave {what}")


@day_kernel
def _screen(
    wanted: Floats, live: Ints, usable: Floats, refusals: Ints, unscaled: Floats
) -> tuple[float, bool]:
    gross, changed = 0.0, False
    for i in range(len(wanted)):
        weight = 0.0 if math.isnan(wanted[i]) else wanted[i]
        refusal = _ALLOWED
        if math.isinf(weight):
            return math.inf, False
        if weight != 0 and not live[i]:
            weight, refusal = 0.0, _NO_PRICE
        elif weight != 0 and math.isnan(usable[i]):
            weight, refusal = 0.0, _NO_ESTIMATE
        unscaled[i] = weight
        gross += abs(weight)
        refusals[0, i] = refusal
        changed |= refusal != refusals[1, i]
    return gross, changed
