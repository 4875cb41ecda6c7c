"""A GARCH variance for each asset, with correlations from another model."""

import math
from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_choice, check_type
from volgear.core.arrays import Floats, Ints
from volgear.core.kernels import day_kernel
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.estimate import to_correlation
from volgear.riskmodels.garch.batch import FEWEST
from volgear.riskmodels.garch.refitted import Conditional, ConditionalState
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.multivariate.dcc import DCCState
from volgear.riskmodels.sample.ewma import EWMA
from volgear.riskmodels.state import RiskState

_EWMA = EWMA()


@dataclass(frozen=True)
class GARCH(Conditional):
    """GARCH variances, refitted on a schedule from past rows and filtered daily in between.

    An asset whose fit fails, or that has fewer than 100 returns, has its sample variance, and
    an event says so.

    Source: Bollerslev (1986); Glosten, Jagannathan and Runkle (1993) for GJR.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.GARCH(process='gjr').fit(data).volatility('1M')['SP500']:.0%}")
    22%

    Attributes:
        correlation: A model, such as `EWMA()` or `Rolling(260)`, that is run on the standardised
            residuals; its `min_history` and `max_stale` are not used. Or "constant", for their
            sample correlation at the last fit.
        process: "garch" for GARCH(1,1), "gjr", or an `ArchProcess`.
        mean: "constant" or "zero".
        window: The rows that a fit uses. None for all so far.
        refit: Rows between fits. A young asset is also fitted each time its history doubles.
    """

    correlation: RiskModel | str = _EWMA

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.correlation, str):
            check_choice("correlation", self.correlation, ["constant"])
        else:
            check_type("correlation", self.correlation, RiskModel, 'EWMA(), or else "constant"')

    def start(self, coverage: Coverage) -> RiskState:
        if isinstance(self.correlation, str):
            return DCCState(self, coverage, method=None)
        return _GARCHState(self, self.correlation.start(coverage))


class _GARCHState(ConditionalState):
    def __init__(self, model: GARCH, correlations: RiskState) -> None:
        # The correlations remember residuals from under earlier fits, so those are needed too.
        super().__init__(model, correlations.coverage, last_only=False)
        self._correlations = correlations
        self._variances = self.filter.variances.copy()

    def update(self, returns: Floats) -> None:
        self.update_variances(returns)
        window, residuals = self.window, self.filter.residuals
        _keep_mean(self.coverage.rows, window.entering, window.means, window.variances, residuals)
        self._correlations.update(residuals)

    def variances(self) -> Floats:
        _where_correlated(self.filter.variances, self._correlations.variances(), self._variances)
        return self._variances

    def covariance(self, horizon: int) -> Floats:
        correlation = to_correlation(self._correlations.covariance(horizon))
        return correlation * self.volatility_products(np.ones(horizon))

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        return self._correlations.variance_with(volatility, weights)


@day_kernel
def _keep_mean(rows: Ints, returns: Floats, means: Floats, variances: Floats, out: Floats) -> None:
    """The mean of a late listing's few rows is noise. Taking it off would hide its correlations."""
    oldest = 0
    for i in range(len(rows)):
        oldest = max(oldest, rows[i])
    for i in range(len(rows)):
        if 0 < rows[i] < FEWEST <= oldest - rows[i]:
            square = means[i] ** 2 + (variances[i] if variances[i] > 0 else 0.0)
            out[i] = returns[i] / math.sqrt(square) if square > 0 else math.nan


@day_kernel
def _where_correlated(variances: Floats, of_residuals: Floats, out: Floats) -> None:
    """An asset that the correlation model cannot estimate has no estimate at all."""
    for i in range(len(out)):
        out[i] = variances[i] if of_residuals[i] > 0 or variances[i] == 0 else math.nan
