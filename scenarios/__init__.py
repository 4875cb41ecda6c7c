"""Scenario files, the studies, sweeps and stored runs."""

from volgear.scenarios.gearing import gearing_frontier, gearing_study
from volgear.scenarios.scenario import run_scenario
from volgear.scenarios.storage import load_run, save_run
from volgear.scenarios.sweeps import Sweep, sweep
from volgear.scenarios.tracking_error import tracking_error_study
from volgear.scenarios.update import RestatementError, Update, update_run
from volgear.scenarios.variance_sensitivity import variance_sensitivity_study
from volgear.scenarios.volatility_ranking import volatility_ranking_study

__all__ = [
    "RestatementError",
    "Sweep",
    "Update",
    "gearing_frontier",
    "gearing_study",
    "load_run",
    "run_scenario",
    "save_run",
    "sweep",
    "tracking_error_study",
    "update_run",
    "variance_sensitivity_study",
    "volatility_ranking_study",
]
