"""The fully invested portfolio with the lowest forecast variance."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats, by_asset
from volgear.core.errors import SettingError, SimulationError
from volgear.core.settings import quiet
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.sizing.limits import ROUNDING
from volgear.riskmodels import RiskModel
from volgear.riskmodels.conditioning.definite import SINGULAR, eigenvalues_exceed
from volgear.riskmodels.conditioning.repair import require_valid

_RIDGE = 2 * SINGULAR  # lets a singular matrix be factorised
_LARGEST_BOUND = 5
_STIFF = 1e6  # how much more the budget weighs than the variance
_RISKLESS = 1e-8  # a variance this small a share of the undiversified one


@dataclass(frozen=True)
class MinimumVariance(Strategy):
    """The weights that add up to 1 and minimise w′Σw, as fractions of wealth.

    It holds the live assets that have a risk estimate. If Σ calls some such portfolio riskless,
    that is an error: shrink the model.

    Source: Markowitz (1952).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> least = vg.MinimumVariance(vg.Shrunk(vg.Rolling()), long_only=True)
    >>> result = vg.backtest(data, vg.Portfolio(least, rebalance="monthly"))
    >>> print(result.next_weights.round(2).to_dict())
    {'SP500': 0.14, 'WTI': 0.03, 'EUR': 0.83}

    Attributes:
        risk: The model of the covariance Σ.
        long_only: Allow no weight below 0.
        min_weight, max_weight: Bounds inside the optimisation: one number, or a mapping by asset.
            While too few assets can be held to add up to 1, each is at its cap.
    """

    risk: RiskModel = DEFAULT_RISK
    _: KW_ONLY
    long_only: bool = False
    min_weight: float | Mapping[str, float] | None = quiet(None)
    max_weight: float | Mapping[str, float] | None = quiet(None)

    def __post_init__(self) -> None:
        check_type("risk", self.risk, RiskModel, "EWMA()")
        check_type("long_only", self.long_only, bool, "True")
        for name in ("min_weight", "max_weight"):
            given = getattr(self, name)
            for bound in (
                given.values() if isinstance(given, Mapping) else [given] * (given is not None)
            ):
                if check_number(name, bound, low=-math.inf) > _LARGEST_BOUND:
                    raise SettingError(
                        f"{name} is a fraction of wealth: write {bound / 100:g} for {bound:g}%"
                    )

    def _bounds(self, assets: tuple[str, ...]) -> tuple[Floats, Floats]:
        def each(name: str, absent: float) -> Floats:
            if isinstance(given := getattr(self, name), Mapping):
                return by_asset(name, given, assets, absent)
            return np.full(len(assets), absent if given is None else given, float)

        low = np.maximum(each("min_weight", -np.inf), 0.0 if self.long_only else -np.inf)
        high = each("max_weight", np.inf)
        if (low > high).any() or low.sum() > 1 + ROUNDING or high.sum() < 1 - ROUNDING:
            raise SettingError(
                f"no weights of the {len(assets)} assets lie between min_weight and max_weight and "
                "add up to 1: widen the bounds"
            )
        return low, high

    def weights(self, market: Market) -> Floats:
        estimate, weights = market.risk(self.risk), np.full(len(market.assets), np.nan)
        assets, volatility, correlation = estimate.among(market.holdable)
        if len(assets):
            require_valid(correlation, estimate)
            weights[assets] = best = minimum_variance_weights(
                volatility, correlation, self.long_only
            )
            if self.min_weight is not None or self.max_weight is not None:
                low, high = (bound[assets] for bound in self._bounds(market.assets))
                if (best < low).any() or (best > high).any():
                    weights[assets] = _bounded(volatility, correlation, low, high)
        return weights


def minimum_variance_weights(
    volatility: Floats, correlation: Floats, long_only: bool = False
) -> Floats:
    """Weights that add up to 1, for volatilities in any one unit and valid correlations."""
    # The unknown is weight × volatility, so that assets of very unlike risk lose no precision.
    budget = volatility.min() / volatility
    if long_only:
        risks = _long_only(correlation, budget)
        solved = risks @ correlation @ risks > _RISKLESS * risks.sum() ** 2
    elif solved := eigenvalues_exceed(correlation, SINGULAR):
        risks = np.linalg.solve(correlation, budget)
    if not solved:
        raise SimulationError(
            f"MinimumVariance met a singular covariance of {len(volatility):,} assets, which calls "
            "some portfolio riskless. An asset repeats others, or the model has seen fewer rows "
            "than there are assets: use Shrunk(model), or a longer window and min_history"
        )
    weights: Floats = risks * budget / (risks @ budget)
    return weights


def _long_only(correlation: Floats, budget: Floats) -> Floats:
    """Minimise x′Rx + (budget · x − 1)² over x ≥ 0. Its solution is the one wanted, scaled."""
    from scipy.optimize import nnls

    root = np.linalg.cholesky(correlation + _RIDGE * np.eye(len(budget)), upper=True)
    risks, _ = nnls(np.vstack([root, budget]), np.append(np.zeros(len(budget)), 1.0))
    return np.asarray(risks, dtype=np.float64)


def _bounded(volatility: Floats, correlation: Floats, low: Floats, high: Floats) -> Floats:
    """Least squares within bounds, with the budget as one more row, and a far heavier one."""
    from scipy.optimize import lsq_linear

    if high.sum() <= 1 or low.sum() >= 1:
        return high if high.sum() <= 1 else low / low.sum()
    root = np.linalg.cholesky(correlation + _RIDGE * np.eye(len(low)), upper=True) * (
        volatility / volatility.mean()
    )
    rows, wanted = (
        np.vstack([root, np.full(len(low), _STIFF)]),
        np.append(np.zeros(len(low)), _STIFF),
    )
    weights, free = low.copy(), low < high
    wanted -= rows[:, ~free] @ low[~free]
    fit = lsq_linear(
        rows[:, free], wanted, (low[free], high[free]), "bvls", 1e-14, max_iter=50 * len(low)
    )
    weights[free] = fit.x
    if not fit.success or abs(weights.sum() - 1) > 1e-6:
        raise SimulationError(f"MinimumVariance found no weights within its bounds: {fit.message}")
    return np.clip(weights, low, high)
