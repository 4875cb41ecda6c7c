"""Shrinking a noisy covariance towards a simpler one."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from volgear.core.arguments import check_choice, check_number, some
from volgear.core.arrays import Floats
from volgear.core.errors import DataError, ShortSampleError
from volgear.core.kernels import day_kernel
from volgear.core.spans import Daily, Span, check_span
from volgear.core.threads import plain_algebra
from volgear.riskmodels.conditioning.repair import Adjusted, AdjustedState
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.refits import Refits
from volgear.riskmodels.sample.rolling import Rolling
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.state import RiskState
from volgear.riskmodels.tables import Table, as_frame


def ledoit_wolf(returns: Table) -> tuple[pd.DataFrame, float]:
    """Ledoit and Wolf's (2004) covariance of a table without gaps, and the amount of shrinkage.

    The sample covariance (divisor n, per period, in the units given) is shrunk towards the mean
    variance times I. That suits assets of like volatility; for others, use `Shrunk`.

    >>> import volgear as vg
    >>> covariance, amount = vg.ledoit_wolf(vg.sample_data().returns.loc["2018"].dropna())
    >>> print(f"{amount:.2f}")
    0.03
    """
    frame = as_frame(returns)
    if (gaps := frame.isna().any()).any():
        raise DataError(
            f"there are gaps in {some(frame.columns[gaps])}. Shrunk(Rolling(window)) allows them"
        )
    if len(frame) < 2:
        raise ShortSampleError("a covariance needs at least 2 rows")
    centred = (frame - frame.mean()).to_numpy()
    sample, amount = centred.T @ centred / len(frame), _ledoit_wolf_amount(centred)
    shrunk = (1 - amount) * sample + amount * sample.diagonal().mean() * np.eye(len(sample))
    return pd.DataFrame(shrunk, frame.columns, frame.columns), amount


def _ledoit_wolf_amount(centred: Floats) -> float:
    """The sample covariance's squared error, as a share of its squared distance from the target."""
    rows, size = centred.shape
    sample = centred.T @ centred / rows
    distance = np.sum((sample - np.trace(sample) / size * np.eye(size)) ** 2)
    error = (np.mean(np.einsum("ti,ti->t", centred, centred) ** 2) - np.sum(sample**2)) / rows
    return float(np.clip(error / distance, 0.0, 1.0)) if distance > 0 else 0.0


def towards_diagonal(covariance: Floats, amount: float) -> Floats:
    """`covariance` with every correlation multiplied by 1 − `amount`."""
    shrunk = (1 - amount) * covariance
    np.fill_diagonal(shrunk, covariance.diagonal())
    return shrunk


@dataclass(frozen=True)
class Shrunk(Adjusted):
    """`risk` with its covariance shrunk towards the diagonal: volatilities stay, correlations fall.

    Source: Ledoit and Wolf (2004).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.Shrunk(vg.Rolling(), 0.5).fit(data).correlation().loc['SP500', 'WTI']:.2f}")
    0.09

    Attributes:
        risk: Any risk model.
        amount: The share, from 0 to 1, that is taken off every correlation. "ledoit_wolf" takes
            Ledoit and Wolf's estimate for the standardised returns of the last `window` rows.
        window: By default that of a `Rolling` model, and 260 for any other.
        refit: Rows between estimates of the amount.
    """

    amount: float | str = "ledoit_wolf"
    _: KW_ONLY
    window: Span | None = None
    refit: Span = Daily(20)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.amount, str):
            check_choice("amount", self.amount, ["ledoit_wolf"])
        else:
            check_number("amount", self.amount, high=1)
        if self.window is not None:
            check_span("window", self.window, low=3)
        check_span("refit", self.refit)

    def start(self, coverage: Coverage) -> RiskState:
        inner = self.risk.start(coverage)
        if not isinstance(self.amount, str):
            return _ShrunkState(inner, self.amount)
        own = self.risk.window if isinstance(self.risk, Rolling) else 260
        return _LedoitWolfState(
            inner, coverage.rows_in("window", self.window or own, 3), self.refit
        )


class _ShrunkState(AdjustedState):
    def __init__(self, inner: RiskState, amount: float) -> None:
        super().__init__(inner)
        self._amount = amount

    def covariance(self, horizon: int) -> Floats:
        return towards_diagonal(self._inner.covariance(horizon), self._amount)

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        full = self._inner.variance_with(volatility, weights)
        return (1 - self._amount) * full + self._amount * _uncorrelated(volatility, weights)


class _LedoitWolfState(_ShrunkState):
    def __init__(self, inner: RiskState, window: int, refit: Span) -> None:
        super().__init__(inner, 0.0)
        self._window = Window(self.coverage, window)
        self._refits = Refits(self._window, refit)

    def update(self, returns: Floats) -> None:
        self._inner.update(returns)
        window = self._window
        window.push(returns)
        if self.coverage.length >= self._refits.wake and len(self._refits.due()):
            centred = window.history()
            centred -= window.means
            centred[np.isnan(centred)] = 0.0
            ready, squares = window.ready(), np.einsum("ti,ti->i", centred, centred)
            if len(moving := ready[squares[ready] > 0]):
                scaled = centred.take(moving, axis=1) * np.sqrt(len(centred) / squares[moving])
                with plain_algebra(len(returns)):
                    self._amount = _ledoit_wolf_amount(scaled)


@day_kernel
def _uncorrelated(volatility: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        if weights[i] != 0.0:
            total += (weights[i] * volatility[i]) ** 2
    return total
