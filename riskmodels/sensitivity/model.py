"""The covariance that variance sensitivity analysis recovers, as a running risk model."""

from dataclasses import dataclass

import numpy as np

from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.core.spans import Daily, Span, check_span
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.garch.variance import variance_forecasts
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.refits import Refits
from volgear.riskmodels.sample.rolling import Rolling
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.sensitivity.variance_search import DECAYS, search
from volgear.riskmodels.state import MIN_HISTORY, RiskState


@dataclass(frozen=True, kw_only=True)
class SensitivityGARCH(RiskModel):
    """The covariance recovered from the minimum of a portfolio's GARCH variance and its Hessian.

    Between fits, Σ = Ω + α rr′ + β Σ with the minimum's own α and β. Ω is the sample covariance,
    scaled to give that portfolio its ω. The search starts from the EWMA (λ = 0.94) solution alone.
    If it fails, or there are too few rows, the sample covariance is used until the next fit, with
    an event.

    A fit uses the rows since the youngest asset began, with a holiday as 0. A halted asset is left
    out: it has its sample variance, and no correlation, until it moves.

    Attributes:
        window: The most rows that a fit uses.
        refit: Rows between fits. There is also one each time a young asset's history doubles.
    """

    window: Span = Daily(1000)
    refit: Span = Daily(20)
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        check_span("window", self.window, low=FEWEST)
        check_span("refit", self.refit)

    def start(self, coverage: Coverage) -> RiskState:
        return _SensitivityState(self, coverage)


class _SensitivityState(RiskState):
    def __init__(self, model: SensitivityGARCH, coverage: Coverage) -> None:
        super().__init__(coverage)
        self._sample = Rolling(model.window).start(coverage)
        self._window = Window(
            coverage, coverage.rows_in("window", model.window, FEWEST), skip_halts=True
        )
        self._refits = Refits(self._window, model.refit)
        self._assets: Ints = np.zeros(0, dtype=np.int64)
        self._matrix = self._intercept = np.zeros((0, 0))
        self._alpha = self._beta = 0.0

    def update(self, returns: Floats) -> None:
        self._sample.update(returns)
        window, coverage = self._window, self.coverage
        window.push(returns)
        due = coverage.length >= self._refits.wake and len(self._refits.due()) > 0
        ready = window.ready()
        assets = ready[coverage.moving[ready] == 1]
        if due or (len(self._assets) and not np.array_equal(assets, self._assets)):
            self._refit(assets)
        elif len(self._assets):
            today = window.entering[self._assets]
            # A market on holiday keeps its variance.
            closed = np.outer(np.isnan(today), np.isnan(today))
            moved = self._intercept + self._alpha * np.nan_to_num(np.outer(today, today))
            self._matrix = np.where(closed, self._matrix, moved + self._beta * self._matrix)

    def _refit(self, assets: Ints) -> None:
        self._assets = assets[:0]
        if not len(assets):
            return
        history = self._window.history()[:, assets]
        history = np.nan_to_num(history[np.isfinite(history).argmax(axis=0).max() :])
        try:
            if len(history) < (needed := max(FEWEST, 3 * len(assets))):
                raise DataError(f"a fit needs {needed:,} rows of every asset")
            # More starts would take three times as long, and forecast no better.
            found = search(history, decays=DECAYS[:1])
            if found.fault is not None:
                raise DataError(found.fault)
        except DataError as failure:
            detail = f"the sample covariance is used until the next fit, as {failure}"
            self.coverage.report("model_fallback", detail)
            return
        omega, self._alpha, self._beta = found.garch.params
        moments = history.T @ history
        self._intercept = omega * moments / (found.weights @ moments @ found.weights)
        self._assets, self._matrix = assets, found.covariance()

    def variances(self) -> Floats:
        variances = self._sample.variances().copy()
        if len(self._assets):
            variances[self._assets] = self._matrix.diagonal()
        return variances

    def covariance(self, horizon: int) -> Floats:
        if not len(self._assets):
            return self._sample.covariance(horizon)
        # A forecast is linear in the intercept and in today's matrix: these are their shares.
        params = np.array([[0, omega, self._alpha, self._beta, 0] for omega in (1.0, 0.0)])
        shares = variance_forecasts(params, np.array([0.0, 1.0]), horizon).mean(axis=0)
        covariance = np.diag(self._sample.variances())
        block = shares[0] * self._intercept + shares[1] * self._matrix
        covariance[self._assets[:, None], self._assets] = block
        return covariance
