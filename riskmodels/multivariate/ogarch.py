"""Alexander's orthogonal GARCH: a variance process for each principal component."""

import math
from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_count
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.core.kernels import vector_kernel
from volgear.core.threads import plain_algebra
from volgear.riskmodels.conditioning.repair import embed, mend
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.garch.refitted import Conditional, new_filter, report_refit, window_of
from volgear.riskmodels.refits import Refits
from volgear.riskmodels.sample.pairwise import pairwise_correlation
from volgear.riskmodels.sample.window import Window
from volgear.riskmodels.state import DirectState, RiskState

_TIED = 1e-8  # eigenvalues this close have no eigenvectors of their own
_MOST_UNSEEN = 0.45  # of the squared loadings of a component, for a row to count


@dataclass(frozen=True)
class OGARCH(Conditional):
    """GARCH variances for the principal components of the sample correlation matrix.

    The components that are left out keep their sample variance. They are not dropped, which would
    make some portfolios riskless. A component whose fit fails keeps it too, with an event.

    Source: Alexander (2001).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.OGARCH(components=2).fit(data).volatility()['SP500']:.0%}")
    21%

    Attributes:
        components: How many have a GARCH variance: a count, a share of the total variance to
            explain (such as 0.9), or None for all.
        process: "garch" for GARCH(1,1), "gjr", or an `ArchProcess`. Each component is signed so
            that its loadings add up to more than 0.
        mean: "constant" or "zero".
        window: The rows that a fit uses. None for all so far.
        refit: Rows between fits. There is also one each time a young asset's history doubles.
    """

    components: int | float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.components, float):
            if not 0 < self.components < 1:
                raise SettingError(
                    "components must be a whole number, or a share between 0 and 1, not "
                    f"{self.components}"
                )
        elif self.components is not None:
            check_count("components", self.components)

    def start(self, coverage: Coverage) -> RiskState:
        return _OGARCHState(self, coverage)


class _OGARCHState(DirectState):
    """Σ = D (R + Σₖ λₖ (hₖ − 1) vₖvₖ′) D, where each component is scaled to a variance of 1."""

    def __init__(self, model: OGARCH, coverage: Coverage) -> None:
        super().__init__(coverage)
        size = len(coverage.assets)
        self._model = model
        self._window = Window(coverage, window_of(model, coverage), skip_halts=True)
        self._refits = Refits(self._window, model.refit)
        self._filter = new_filter(model, size, False, self._fall_back)
        self._zeros, self._ones = np.zeros(size), np.ones(size)
        self._means, self._scales = np.zeros(size), np.zeros(size)
        self._correlation = np.eye(size)
        self._eigenvalues, self._vectors = np.zeros(0), np.zeros((0, size))
        self._today, self._factors = self._window.entering[None], np.full((1, size), np.nan)
        self._relative = np.ones(size)  # each asset's variance, over its sample variance
        self._variances = self._window.variances  # until the first fit

    def update(self, returns: Floats) -> None:
        self._window.push(returns)
        if self.coverage.length >= self._refits.wake and len(self._refits.due()):
            with plain_algebra(len(returns)):
                self._refit()
        elif len(self._vectors):
            self._project(self._today, self._factors)
            self._filter.update(self._factors[0], self._zeros, self._ones)
        else:
            return
        _spread(self._vectors, self._eigenvalues, self._filter.variances, self._relative)
        self._variances = self._relative * self._scales**2

    def _refit(self) -> None:
        coverage, window, size = self.coverage, self._window, len(self.coverage.assets)
        history, assets = window.history(), window.ready()
        raw = pairwise_correlation(history[:, assets])
        correlation = mend(raw, assets, coverage.assets, coverage.report_episode)
        self._correlation = embed(correlation, assets, size)
        self._eigenvalues, vectors = _leading(correlation, self._model.components)
        count = len(vectors)
        self._vectors = np.zeros((count, size))
        self._vectors[:, assets] = vectors
        self._scales[:] = 0.0
        self._scales[assets] = np.sqrt(window.variances[assets])
        if self._model.mean == "constant":
            self._means[assets] = window.means[assets]
        if self._refits.everything:
            report_refit(self._model, coverage, len(assets))
        self._filter.params[count:] = self._factors[:] = np.nan
        if count:
            factors = np.empty((len(history), count))
            self._project(history, factors)
            self._filter.refit(factors, np.arange(count), self._ones)

    def _project(self, returns: Floats, out: Floats) -> None:
        _project(
            returns,
            self._means,
            self._scales,
            self._vectors,
            self._eigenvalues,
            self._correlation,
            out,
        )

    def _fall_back(self, failures: dict[int, str]) -> None:
        for reason in sorted(set(failures.values())):
            which = ", ".join(str(k + 1) for k in failures if failures[k] == reason)
            self.coverage.report(
                "model_fallback",
                f"the GARCH fit is {reason}: the sample variance is used until the next fit, for "
                f"components {which}",
            )

    def variances(self) -> Floats:
        return self._variances

    def covariance(self, horizon: int) -> Floats:
        levels = self._filter.forecasts(horizon).mean(axis=0)[: len(self._vectors)]
        moved = (self._vectors.T * (self._eigenvalues * (levels - 1))) @ self._vectors
        scales = np.outer(self._scales, self._scales)
        covariance: Floats = (self._correlation + (moved + moved.T) / 2) * scales
        return covariance

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        return _variance(
            weights,
            volatility,
            self._relative,
            self._correlation,
            self._vectors,
            self._eigenvalues,
            self._filter.variances,
        )


def _leading(correlation: Floats, components: int | float | None) -> tuple[Floats, Floats]:
    """The chosen eigenvalues, largest first, with their eigenvectors as rows."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    eigenvalues, vectors = eigenvalues[::-1], vectors.T[::-1]
    if isinstance(components, float):
        components = 1 + int(np.sum(np.cumsum(eigenvalues) < components * len(eigenvalues)))
    gaps = -np.diff(eigenvalues, prepend=np.inf, append=0.0)
    kept = np.flatnonzero((np.minimum(gaps[:-1], gaps[1:]) > _TIED)[:components])
    signs = np.where(vectors[kept].sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
    return eigenvalues[kept], signs * vectors[kept]


@vector_kernel
def _project(
    returns: Floats,
    means: Floats,
    scales: Floats,
    vectors: Floats,
    eigenvalues: Floats,
    correlation: Floats,
    out: Floats,
) -> None:
    """Each row's components, from the assets that it has, scaled to a variance of 1 given those."""
    size = len(means)
    z, absent = np.empty(size), np.empty(size, np.uint64)
    for t in range(len(returns)):
        count = 0
        for i in range(size):
            z[i] = 0.0
            if scales[i] > 0 and math.isnan(returns[t, i]):
                absent[count] = i
                count += 1
            elif scales[i] > 0:
                z[i] = (returns[t, i] - means[i]) / scales[i]
        for k in range(len(vectors)):
            score = unseen = among = 0.0
            for i in range(size):
                score += vectors[k, i] * z[i]
            for m in range(count):
                loading = vectors[k, absent[m]]
                unseen += loading * loading
                for n in range(count):
                    among += loading * correlation[absent[m], absent[n]] * vectors[k, absent[n]]
            variance = eigenvalues[k] * (1 - 2 * unseen) + among  # of the part seen, as Rv = λv
            out[t, k] = score / math.sqrt(variance) if unseen < _MOST_UNSEEN else math.nan


@vector_kernel
def _spread(vectors: Floats, eigenvalues: Floats, levels: Floats, relative: Floats) -> None:
    """The diagonal of the covariance of the standardised returns."""
    for i in range(len(relative)):
        relative[i] = 1.0
    for k in range(len(vectors)):
        excess = eigenvalues[k] * (levels[k] - 1)
        for i in range(len(relative)):
            relative[i] += excess * vectors[k, i] ** 2


@vector_kernel
def _variance(
    weights: Floats,
    volatility: Floats,
    relative: Floats,
    correlation: Floats,
    vectors: Floats,
    eigenvalues: Floats,
    levels: Floats,
) -> float:
    size = len(weights)
    scaled = np.empty(size)
    for i in range(size):
        scaled[i] = (
            0.0 if weights[i] == 0.0 else weights[i] * volatility[i] / math.sqrt(relative[i])
        )
    total = 0.0
    for i in range(size):
        for j in range(size):
            total += scaled[i] * correlation[i, j] * scaled[j]
    for k in range(len(vectors)):
        exposure = 0.0
        for i in range(size):
            exposure += vectors[k, i] * scaled[i]
        total += eigenvalues[k] * (levels[k] - 1) * exposure**2
    return total
