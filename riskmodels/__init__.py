"""Returns in, forecasts of volatility and covariance out. Knows no portfolio."""

from volgear.riskmodels.arch_process import ArchProcess
from volgear.riskmodels.base import RiskModel, RiskState
from volgear.riskmodels.conformance import check_risk_model
from volgear.riskmodels.coverage import Coverage
from volgear.riskmodels.dcc import DCC
from volgear.riskmodels.dcc_fit import DCCFit, fit_dcc
from volgear.riskmodels.estimate import RiskEstimate
from volgear.riskmodels.events import FitWarning
from volgear.riskmodels.ewma import EWMA
from volgear.riskmodels.factor_model import FactorModel
from volgear.riskmodels.factor_regression import FactorReturns, factor_returns
from volgear.riskmodels.fitted import RiskFit
from volgear.riskmodels.garch import GARCH
from volgear.riskmodels.garch_fit import GARCHFit, fit_garch
from volgear.riskmodels.nearest import nearest_correlation
from volgear.riskmodels.ogarch import OGARCH
from volgear.riskmodels.repair import Repaired
from volgear.riskmodels.rolling import Rolling
from volgear.riskmodels.selection import Choice, choose_decay, choose_window
from volgear.riskmodels.sensitivity import (
    Allocation,
    VarianceSensitivity,
    mean_variance,
    minimise_variance,
    variance_sensitivity,
)
from volgear.riskmodels.sensitivity_garch import SensitivityGARCH
from volgear.riskmodels.shrinkage import Shrunk, ledoit_wolf

__all__ = [
    "DCC",
    "EWMA",
    "GARCH",
    "OGARCH",
    "Allocation",
    "ArchProcess",
    "Choice",
    "Coverage",
    "DCCFit",
    "FactorModel",
    "FactorReturns",
    "FitWarning",
    "GARCHFit",
    "Repaired",
    "RiskEstimate",
    "RiskFit",
    "RiskModel",
    "RiskState",
    "Rolling",
    "SensitivityGARCH",
    "Shrunk",
    "VarianceSensitivity",
    "check_risk_model",
    "choose_decay",
    "choose_window",
    "factor_returns",
    "fit_dcc",
    "fit_garch",
    "ledoit_wolf",
    "mean_variance",
    "minimise_variance",
    "nearest_correlation",
    "variance_sensitivity",
]
