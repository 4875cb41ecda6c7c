"""Gearing from a risk model's forecast for today's weights."""

from dataclasses import dataclass

from volgear.core.arguments import check_type
from volgear.core.arrays import Floats
from volgear.core.rates import Rate, targets
from volgear.engine import Gearing, Market
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.riskmodels import RiskModel


@dataclass(frozen=True)
class ExAnte(Gearing):
    """Gears unscaled weights u by target / √(u′Σu). It reacts at once to a change of weights.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10, vg.Rolling())))
    >>> print(f"{result.next_forecast_vol:.1%}")
    10.0%

    Attributes:
        target: Annual volatility as a decimal, or a dated series of them.
        risk: The model of the covariance Σ.
    """

    target: Rate
    risk: RiskModel = DEFAULT_RISK

    def __post_init__(self) -> None:
        targets(self.target)
        check_type("risk", self.risk, RiskModel, "EWMA()")

    def volatility(self, market: Market, weights: Floats) -> float:
        return market.risk(self.risk).portfolio_volatility(weights)

    def impersonal(self) -> bool:
        return type(self) is ExAnte  # a subclass may forecast otherwise
