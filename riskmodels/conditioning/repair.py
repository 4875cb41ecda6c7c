"""Turning estimated correlations into a valid matrix, where they are not one, and saying so."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats, Ints
from volgear.core.errors import SimulationError
from volgear.core.kernels import day_kernel
from volgear.riskmodels.conditioning.definite import SINGULAR, eigenvalues_exceed
from volgear.riskmodels.conditioning.low_rank import lift, lowest
from volgear.riskmodels.conditioning.nearest import project
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.estimate import RiskEstimate, to_correlation
from volgear.riskmodels.interface import RiskModel
from volgear.riskmodels.sample.comoments import covariance_from, portfolio_variance
from volgear.riskmodels.state import DirectState, RiskState

Report = Callable[[str, str], None]  # takes an event's kind and its detail

_HIGHEST_FLOOR = 0.01
_SMALL = 100  # assets, up to which a repair of low rank is tried first
_PAIRS_NAMED = 6


def require_valid(correlation: Floats, estimate: RiskEstimate) -> None:
    """Refuse correlations from `estimate` that would give some portfolio a negative variance."""
    if not (np.isfinite(correlation).all() and eigenvalues_exceed(correlation, -SINGULAR)):
        raise SimulationError(
            f"on {estimate.coverage.date}, {estimate.model!r} gave a covariance that has missing "
            "entries or is not positive semi-definite: wrap the model in Repaired(...)"
        )


def mend(correlation: Floats, assets: Ints, names: Sequence[str], report: Report) -> Floats:
    """A valid correlation matrix for the `assets` at these positions in `names`.

    A missing correlation becomes 0. An indefinite matrix gives way to the nearest one whose
    eigenvalues are at least as far above 0 as its lowest was below, up to 0.01: the nearest of
    all is singular, which would call some portfolio riskless.
    """
    if (missing := np.isnan(correlation)).any():
        pairs = assets[np.argwhere(np.triu(missing))]
        named = "; ".join(f"{names[i]!r} and {names[j]!r}" for i, j in pairs[:_PAIRS_NAMED])
        more = f"; and {len(pairs) - _PAIRS_NAMED:,} more" if len(pairs) > _PAIRS_NAMED else ""
        report("no_overlap", f"too little overlap for a correlation, taken as 0: {named}{more}")
        correlation = np.where(missing, 0.0, correlation)
    if len(correlation) < 2 or eigenvalues_exceed(correlation, -SINGULAR):
        return correlation
    report(
        "repair",
        "the correlations were not positive semi-definite: the nearest correlation matrix is used",
    )
    low = lowest(correlation, _HIGHEST_FLOOR) if len(correlation) <= _SMALL else None
    floor = min(abs((low[0] if low else np.linalg.eigvalsh(correlation))[0]), _HIGHEST_FLOOR)
    nearest = lift(correlation, floor, *low) if low else None
    return project(correlation, np.ones(len(correlation)), floor) if nearest is None else nearest


def embed(block: Floats, assets: Ints, size: int) -> Floats:
    """The identity matrix, with `block` at the rows and columns of `assets`."""
    if len(assets) == size:
        return block
    _place(block, assets, matrix := np.zeros((size, size)))
    return matrix


@day_kernel
def _place(block: Floats, assets: Ints, matrix: Floats) -> None:
    for i in range(len(matrix)):
        matrix[i, i] = 1.0
    for i in range(len(assets)):
        for j in range(len(assets)):
            matrix[np.uint64(assets[i]), np.uint64(assets[j])] = block[i, j]


class MendedState(DirectState):
    """A state whose correlations may need repair. They are checked only when they are wanted."""

    def __init__(self, coverage: Coverage) -> None:
        super().__init__(coverage)
        self._checked = (-1, 0)
        self._correlation = np.zeros((0, 0))

    @abstractmethod
    def raw_correlation(self, assets: Ints, horizon: int) -> Floats:
        """The estimated correlations of the assets at these positions."""

    def surely_valid(self, assets: Ints) -> bool:
        """Whether the correlations of these assets need no check."""
        return False

    def correlation(self, horizon: int) -> Floats:
        """The mended correlations. An asset without an estimate takes no part in a repair."""
        coverage = self.coverage
        if self._checked != (coverage.length, horizon):
            assets = (coverage.volatility > 0).nonzero()[0]
            block = self.raw_correlation(assets, horizon)
            if not self.surely_valid(assets):
                block = mend(block, assets, coverage.assets, coverage.report_episode)
            self._correlation = embed(block, assets, len(coverage.assets))
            self._checked = (coverage.length, horizon)
        return self._correlation

    def variance_with(self, volatility: Floats, weights: Floats) -> float:
        return portfolio_variance(self.correlation(1), np.empty(len(weights)), volatility, weights)


@dataclass(frozen=True)
class Adjusted(RiskModel):
    """A model that wraps another, and keeps its rules for warming up and going stale."""

    risk: RiskModel

    def __post_init__(self) -> None:
        check_type("risk", self.risk, RiskModel, "Rolling(260)")
        object.__setattr__(self, "min_history", self.risk.min_history)
        object.__setattr__(self, "max_stale", self.risk.max_stale)
        object.__setattr__(self, "less_cash", self.risk.less_cash)


class AdjustedState(DirectState):
    """The state of an `Adjusted` model: the rows and the variances are those of `inner`."""

    def __init__(self, inner: RiskState) -> None:
        super().__init__(inner.coverage)
        self._inner = inner

    def update(self, returns: Floats) -> None:
        self._inner.update(returns)

    def variances(self) -> Floats:
        return self._inner.variances()


@dataclass(frozen=True)
class Repaired(Adjusted):
    """`risk` with Higham's nearest correlation matrix on the days when its own is not valid.

    It is for models of your own: the built-in ones repair themselves. Volatilities are kept, a
    missing correlation is taken as 0, and each episode of repairs is an event.

    Source: Higham (2002).

    >>> import numpy as np, volgear as vg
    >>> class Stubborn(vg.RiskModel):
    ...     def estimate(self, history):
    ...         return 1e-4 * (1.9 * np.eye(3) - 0.9)  # no three assets are all so opposed
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(f"{vg.Repaired(Stubborn()).fit(data).correlation().iloc[0, 1]:.3f}")
    -0.495
    """

    def start(self, coverage: Coverage) -> RiskState:
        return _RepairedState(self.risk.start(coverage))


class _RepairedState(AdjustedState, MendedState):
    def raw_correlation(self, assets: Ints, horizon: int) -> Floats:
        block = self._inner.covariance(horizon)[np.ix_(assets, assets)]
        return to_correlation((block + block.T) / 2)

    def covariance(self, horizon: int) -> Floats:
        variances = self._inner.covariance(horizon).diagonal()
        return covariance_from(self.correlation(horizon), np.maximum(variances, 0.0))
