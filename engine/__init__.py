"""The day loop, the ledger, trading rules, results, and the interfaces of strategies."""

from volgear.engine.backtests import backtest, compare
from volgear.engine.costs import Costs
from volgear.engine.interfaces import Gearing, Outcome, Strategy
from volgear.engine.limits import Limits
from volgear.engine.listeners import Day
from volgear.engine.market import Market
from volgear.engine.portfolio import Portfolio
from volgear.engine.result import Result
from volgear.engine.simulation import Simulation
from volgear.riskmodels.events import Event

__all__ = [
    "Costs",
    "Day",
    "Event",
    "Gearing",
    "Limits",
    "Market",
    "Outcome",
    "Portfolio",
    "Result",
    "Simulation",
    "Strategy",
    "backtest",
    "compare",
]
