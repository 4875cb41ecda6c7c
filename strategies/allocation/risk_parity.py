"""The long portfolio to which every asset contributes the same risk."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats, by_asset
from volgear.core.errors import SettingError, SimulationError
from volgear.core.settings import quiet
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

    Source: Maillard, Roncalli and Teïletche (2010).

    >>> import volgear as vg
    >>> data = vg.sample_data().select(["SP500", "WTI", "EUR"], start="2014")
    >>> print(vg.backtest(data, vg.Portfolio(vg.RiskParity())).next_weights.round(2).to_dict())
    {'SP500': 0.2, 'WTI': 0.12, 'EUR': 0.69}

    Attributes:
        risk: The model of the covariance Σ.
        budgets: The contributions by asset, if they are not to be equal. Only their proportions
            matter. An asset that is left out is not held.
    """

    risk: RiskModel = DEFAULT_RISK
    _: KW_ONLY
    budgets: Mapping[str, float] | None = quiet(None)

    def __post_init__(self) -> None:
        check_type("risk", self.risk, RiskModel, "EWMA()")
        if self.budgets is not None:
            check_type("budgets", self.budgets, Mapping, "{'stocks': 0.6, 'bonds': 0.4}")
            if (
                not sum(check_number(f"the budget of {k!r}", v) for k, v in self.budgets.items())
                > 0
            ):
                raise SettingError("budgets must have one above 0")

    def weights(self, market: Market) -> Floats:
        estimate, weights = market.risk(self.risk), np.full(len(market.assets), np.nan)
        budgets = (
            np.ones(len(weights))
            if self.budgets is None
            else by_asset("budgets", self.budgets, market.assets, 0.0)
        )
        assets, volatility, correlation = estimate.among(market.holdable & (budgets > 0))
        if len(assets):
            require_valid(correlation, estimate)
            unscaled = (
                _budgeted_risks(correlation, budgets[assets] / budgets[assets].min()) / volatility
            )
            weights[assets] = unscaled / unscaled.sum()
        return weights


def _budgeted_risks(correlation: Floats, budgets: Floats) -> Floats:
    """Solve xᵢ (Rx)ᵢ = bᵢ ≥ 1 by Spinu's damped Newton steps on the convex ½ x′Rx − Σ b log x."""
    risks = np.sqrt(budgets / np.maximum(correlation.sum(axis=1), 1.0))
    for _ in range(_MOST_STEPS):
        hessian = correlation + np.diag(budgets * risks**-2)
        step = np.linalg.solve(hessian, budgets / risks - correlation @ risks)
        size = np.abs(step / risks).max()
        risks = risks + step / (1 + size)
        if size < _LAST_STEP:
            return np.asarray(risks, dtype=np.float64)
        if risks.max() > _RUNAWAY * budgets.max():
            break
    raise SimulationError(
        "RiskParity found no equal contributions, as the covariance calls some long portfolio "
        "riskless: leave out an asset that hedges others exactly, or use Shrunk(model)"
    )
