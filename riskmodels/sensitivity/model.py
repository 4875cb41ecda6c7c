"""Variance sensitivity analysis as a running risk model."""

import warnings
from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import DataError
from volgear.core.events import FitWarning
from volgear.core.spans import Daily, Span, check_span
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.garch.batch import ALPHA, BETA, FEWEST, FITTED, OMEGA, estimate_garch
from volgear.riskmodels.garch.variance import variance_forecasts
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.refits import Refits
from volgear.riskmodels.sample.rolling import Rolling
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.sensitivity.variance_search import DECAYS, overfitting, search, spreads
from volgear.riskmodels.state import MIN_HISTORY, RiskState


@dataclass(frozen=True, kw_only=True)
class SensitivityGARCH(RiskModel):
    """A covariance from the GARCH(1,1) fit of a minimum-variance portfolio's own returns.

    With `method="frozen"`, the portfolio is the sample covariance's minimum. Its ω, α and β are
    held fixed, which makes any portfolio's variance an exact quadratic: G = Ω + α rr′ + β G, where
    Ω is the sample's second moments, scaled to give that portfolio its ω. The forecast is the mean
    of G and the sample covariance.

    With `method="search"`, it is Manganelli's (2004) matrix, from the minimum that
    `minimise_variance` finds from the EWMA (λ = 0.94) solution and its Hessian. Between fits it
    moves as G does. From 10 assets that overfits, and there is a `FitWarning`.

    A fit uses the rows since the youngest asset began, with a holiday as 0. If it fails, or there
    are too few rows, the sample covariance is used until the next fit, with an event. A halted
    asset is left out: it has its sample variance, and no correlation, until it moves.

    >>> import volgear as vg
    >>> fit = vg.SensitivityGARCH().fit(vg.sample_data().select(start="2015"))

    Attributes:
        window: The most rows that a fit uses.
        refit: Rows between fits. There is also one each time a young asset's history doubles.
        method: "frozen" or "search".
    """

    window: Span = Daily(1000)
    refit: Span = Daily(20)
    min_history: Span = MIN_HISTORY
    max_stale: Span = 60
    method: str = "frozen"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_span("window", self.window, low=FEWEST)
        check_span("refit", self.refit)
        check_choice("method", self.method, ("frozen", "search"))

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
        self._searches, self._warned = model.method == "search", False
        self._share = 1.0 if self._searches else 0.5  # of G in the forecast
        self._steady = self._matrix  # the part of the forecast that stands until the next fit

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
            moved = self._intercept + self._share * self._alpha * np.nan_to_num(
                np.outer(today, today)
            )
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
            weights, params, matrix = (
                self._searched(history) if self._searches else _frozen(history)
            )
        except DataError as failure:
            detail = f"the sample covariance is used until the next fit, as {failure}"
            self.coverage.report("model_fallback", detail)
            return
        omega, self._alpha, self._beta = params
        self._intercept = self._share * _intercept(history, weights, omega)
        self._assets, self._matrix = assets, self._share * matrix
        self._steady = (1 - self._share) * np.atleast_2d(np.cov(history.T))

    def _searched(self, history: Floats) -> tuple[Floats, Floats, Floats]:
        if not self._warned and (doubt := overfitting(history.shape[1])):
            self._warned = True
            self.coverage.report("warning", doubt)
            warnings.warn(doubt, FitWarning, stacklevel=2)
        # More starts would take three times as long, and forecast no better.
        found = search(history, decays=DECAYS[:1])
        if found.fault is not None:
            raise DataError(found.fault)
        return found.weights, found.garch.params, found.covariance()

    def variances(self) -> Floats:
        variances = self._sample.variances().copy()
        if len(self._assets):
            variances[self._assets] = self._matrix.diagonal() + self._steady.diagonal()
        return variances

    def covariance(self, horizon: int) -> Floats:
        if not len(self._assets):
            return self._sample.covariance(horizon)
        # A forecast is linear in the intercept and in today's matrix: these are their shares.
        params = np.array([[0, omega, self._alpha, self._beta, 0] for omega in (1.0, 0.0)])
        shares = variance_forecasts(params, np.array([0.0, 1.0]), horizon).mean(axis=0)
        covariance = np.diag(self._sample.variances())
        block = shares[0] * self._intercept + shares[1] * self._matrix + self._steady
        covariance[self._assets[:, None], self._assets] = block
        return covariance


def _frozen(history: Floats) -> tuple[Floats, Floats, Floats]:
    """The sample covariance's minimum, its ω, α and β, and the next row's G."""
    centred = history - history.mean(axis=0)
    free = -np.linalg.lstsq(spreads(centred), centred[:, -1])[0]
    weights = np.append(free, 1 - free.sum())
    found = estimate_garch((history @ weights)[:, None], demean=False)
    if found.status[0] != FITTED:
        raise DataError(f"the GARCH fit of the least risky portfolio is {found.status[0]}")
    omega, alpha, beta = params = found.params[0, [OMEGA, ALPHA, BETA]]
    memory = beta ** np.arange(len(history), -1, -1)
    start = (alpha + beta) * memory[0] * history.T @ history / len(history)
    recent = alpha * (history.T * memory[1:]) @ history
    matrix = memory.sum() * _intercept(history, weights, omega) + start + recent
    return weights, params, (matrix + matrix.T) / 2


def _intercept(history: Floats, weights: Floats, omega: float) -> Floats:
    moments = history.T @ history
    return np.asarray(omega * moments / (weights @ moments @ weights))
