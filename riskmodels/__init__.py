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
from volgear.riskmodels.fitted import RiskFit
from volgear.riskmodels.garch import GARCH
from volgear.riskmodels.garch_fit import GARCHFit, fit_garch
from volgear.riskmodels.nearest import nearest_correlation
from volgear.riskmodels.ogarch import OGARCH
from volgear.riskmodels.repair import Repaired
from volgear.riskmodels.rolling import Rolling
from volgear.riskmodels.selection import Choice, choose_decay, choose_window
from volgear.riskmodels.shrinkage import Shrunk, ledoit_wolf

__all__ = [
    "DCC",
    "EWMA",
    "GARCH",
    "OGARCH",
    "ArchProcess",
    "Choice",
    "Coverage",
    "DCCFit",
    "FitWarning",
    "GARCHFit",
    "Repaired",
    "RiskEstimate",
    "RiskFit",
    "RiskModel",
    "RiskState",
    "Rolling",
    "Shrunk",
    "check_risk_model",
    "choose_decay",
    "choose_window",
    "fit_dcc",
    "fit_garch",
    "ledoit_wolf",
    "nearest_correlation",
]
