"""The fully invested portfolio with the lowest forecast variance."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SimulationError
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel
from volgear.riskmodels.conditioning.repair import SINGULAR, eigenvalues_exceed, require_valid

_RIDGE = 2 * SINGULAR  # lets a singular matrix be factorised
_RISKLESS = 1e-8  # a variance this small a share of the undiversified one


@dataclass(frozen=True)
class MinimumVariance(Strategy):
    """The weights that add up to 1 and minimise w′Σw, as fractions of wealth.

    It holds the live assets that have a risk estimate. If Σ calls some such portfolio riskless,
    that is an error: shrink the model.

    Attributes:
        risk: The model of the covariance Σ.
        long_only: Allow no weight below 0.
    """

    risk: RiskModel = DEFAULT_RISK
    _: KW_ONLY
    long_only: bool = False

    def __post_init__(self) -> None:
        check_type("risk", self.risk, RiskModel, "EWMA()")
        check_type("long_only", self.long_only, bool, "True")

    def weights(self, market: Market) -> Floats:
        estimate, weights = market.risk(self.risk), np.full(len(market.assets), np.nan)
        assets, volatility, correlation = estimate.among(market.holdable)
        if len(assets):
            require_valid(correlation, estimate)
            weights[assets] = minimum_variance_weights(volatility, correlation, self.long_only)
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
