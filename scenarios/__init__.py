"""Scenario files, the studies, sweeps and stored runs."""

from volgear.scenarios.gearing import gearing_frontier, gearing_study
from volgear.scenarios.scenario import run_scenario
from volgear.scenarios.storage import load_run, save_run
from volgear.scenarios.sweeps import Sweep, sweep
from volgear.scenarios.update import RestatementError, Update, update_run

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
    "update_run",
]
