"""Returns in, forecasts of volatility and covariance out. Knows no portfolio."""

from volgear.riskmodels.base import RiskModel, RiskState
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.ewma import EWMA

__all__ = ["EWMA", "Coverage", "RiskEstimate", "RiskModel", "RiskState"]
