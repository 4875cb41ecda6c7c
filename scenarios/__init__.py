"""Scenario files, the studies, sweeps and stored runs."""

from volgear.scenarios.config.scenario import run_scenario
from volgear.scenarios.runs.briefing import Update
from volgear.scenarios.runs.refusals import RestatementError
from volgear.scenarios.runs.storage import load_run, save_run
from volgear.scenarios.runs.update import update_run
from volgear.scenarios.studies.gearing import gearing_frontier, gearing_study
from volgear.scenarios.studies.tracking_error import tracking_error_study
from volgear.scenarios.studies.variance_sensitivity import variance_sensitivity_study
from volgear.scenarios.studies.volatility_ranking import volatility_ranking_study
from volgear.scenarios.sweeps.runner import Sweep, sweep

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
