"""The long portfolio to which every asset contributes the same risk."""

from dataclasses import dataclass

import numpy as np

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.errors import SimulationError
from volgear.engine import Market, Strategy
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel
from volgear.riskmodels.conditioning.repair import require_valid

_MOST_STEPS = 200
_LAST_STEP = 1e-7  # relative. Convergence is quadratic, so the error after it is rounding
_RUNAWAY = 1e4


@dataclass(frozen=True)
class RiskParity(Strategy):
    """Long weights that add up to 1, with the same risk contribution wᵢ (Σw)ᵢ from every asset.

    Weights are fractions of wealth. It holds the live assets that have a risk estimate.

    Attributes:
        risk: The model of the covariance Σ.
    """

    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def weights(self, market: Market) -> Floats:
        estimate, weights = market.risk(self.risk), np.full(len(market.assets), np.nan)
        assets, volatility, correlation = estimate.among(market.holdable)
        if len(assets):
            require_valid(correlation, estimate)
            unscaled = _equal_risks(correlation) / volatility
            weights[assets] = unscaled / unscaled.sum()
        return weights


def _equal_risks(correlation: Floats) -> Floats:
    """Solve xᵢ (Rx)ᵢ = 1 by Spinu's damped Newton steps on the convex ½ x′Rx − Σ log x."""
    risks = 1 / np.sqrt(np.maximum(correlation.sum(axis=1), 1.0))
    for _ in range(_MOST_STEPS):
        hessian = correlation + np.diag(risks**-2)
        step = np.linalg.solve(hessian, 1 / risks - correlation @ risks)
        size = np.abs(step / risks).max()
        risks = risks + step / (1 + size)
        if size < _LAST_STEP:
            return np.asarray(risks, dtype=np.float64)
        if risks.max() > _RUNAWAY:
            break
    raise SimulationError(
        "RiskParity found no equal contributions, as the covariance calls some long portfolio "
        "riskless: leave out an asset that hedges others exactly, or use Shrunk(model)"
    )
