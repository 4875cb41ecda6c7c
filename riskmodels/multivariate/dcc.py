"""Engle's dynamic conditional correlation, as a running risk model."""

from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_choice
from volgear.core.arrays import Floats
from volgear.core.errors import DataError, ShortSampleError
from volgear.core.kernels import bound
from volgear.core.threads import plain_algebra, thread_count
from volgear.riskmodels.conditioning.repair import embed
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.estimate import to_correlation
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.garch.refitted import Conditional, ConditionalState
from volgear.riskmodels.multivariate.dcc_fit import (
    METHODS,
    choose_method,
    correlation_target,
    estimate_dcc,
)
from volgear.riskmodels.multivariate.dcc_likelihood import run_dcc
from volgear.riskmodels.sample.comoments import covariance_from, portfolio_variance
from volgear.riskmodels.state import RiskState


@dataclass(frozen=True, kw_only=True)
class DCC(Conditional):
    """GARCH variances, with correlations from Q = (1 − a − b) Q̄ + a zz′ + b Q. See `fit_dcc`.

    Over several periods, the correlations return to those of Q̄ at the rate a + b. If a and b
    cannot be fitted, the correlations are constant until the next fit, and an event says so.

    Source: Engle (2002); the composite likelihood is that of Pakel, Shephard, Sheppard and
    Engle (2021).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.DCC().fit(data).correlation().loc['SP500', 'WTI']:.2f}")
    0.23

    Attributes:
        method: The likelihood: "full", "composite", or "auto" for "full" up to 40 assets.
        process: "garch" for GARCH(1,1), "gjr", or an `ArchProcess`.
        mean: "constant" or "zero".
        window: The rows that a fit uses. None for all so far.
        refit: Rows between fits. A young asset is also fitted each time its history doubles.
    """

    method: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, METHODS)

    def start(self, coverage: Coverage) -> RiskState:
        return DCCState(self, coverage, choose_method(self.method, len(coverage.assets)))


class DCCState(ConditionalState):
    """Without a `method`, a and b stay 0: that is constant correlation."""

    def __init__(self, model: Conditional, coverage: Coverage, method: str | None) -> None:
        super().__init__(model, coverage, last_only=True)
        self._method = method
        self._fit: tuple[float, float] | None = None
        self._a = self._b = 0.0
        self._target = np.eye(len(coverage.assets))
        self._comoments = self._target.copy()
        self._room = np.zeros(len(self._target))
        self._day = bound(
            run_dcc, self._comoments, self._target, self.filter.residuals[None], self._room
        )

    def update(self, returns: Floats) -> None:
        if self.update_variances(returns):
            with plain_algebra(len(returns)):
                self._refit()
        elif self._a:
            self._day(self._a, self._b)

    def _refit(self) -> None:
        coverage, window = self.coverage, self.window
        residuals = self.filter.standardise(window.history(), window.means, window.variances)
        assets = window.ready()
        known = residuals[:, assets]
        target = correlation_target(known, assets, coverage.assets, coverage.report_episode)
        # Between scheduled fits, a young asset changes Q̄ but need not change a and b.
        if self._method and len(assets) > 1 and (self.refits.everything or self._fit is None):
            try:
                self._fit = self._estimate(known, target, self._method)
            except DataError as failure:
                self._fit = None
                coverage.report(
                    "model_fallback", f"constant correlations until the next fit, as {failure}"
                )
            self._a, self._b = self._fit or (0.0, 0.0)
        self._comoments[:] = self._target[:] = embed(target, assets, len(coverage.assets))
        if self._a:
            run_dcc(self._comoments, self._target, residuals, self._room, self._a, self._b)

    def _estimate(self, residuals: Floats, target: Floats, method: str) -> tuple[float, float]:
        if np.sum(np.sum(~np.isnan(residuals), axis=1) > 1) < FEWEST:
            raise ShortSampleError(f"DCC needs {FEWEST} rows with 2 assets or more")
        return estimate_dcc(residuals, target, method, thread_count(None), self._fit)

    def variances(self) -> Floats:
        return self.filter.variances

    def covariance(self, horizon: int) -> Floats:
        if horizon == 1:
            return covariance_from(self._comoments, self.filter.variances)
        today = covariance_from(self._comoments, np.ones(len(self._target)))
        memory = np.power(self._a + self._b, np.arange(horizon), dtype=np.float64)
        settled = to_correlation(self._target) * self.volatility_products(1 - memory)
        return settled + today * self.volatility_products(memory)

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        return portfolio_variance(self._comoments, self._room, volatility, weights)
