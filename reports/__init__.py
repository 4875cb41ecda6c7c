"""Figures, tables and the HTML page. Computes no statistic."""

from volgear.reports.backtests import backtest_report, report
from volgear.reports.document import Report
from volgear.reports.figures import (
    plot_correlation,
    plot_drawdown,
    plot_gearing,
    plot_leverage,
    plot_monthly_returns,
    plot_var,
    plot_volatility,
    plot_wealth,
    plot_weights,
)

__all__ = [
    "Report",
    "backtest_report",
    "plot_correlation",
    "plot_drawdown",
    "plot_gearing",
    "plot_leverage",
    "plot_monthly_returns",
    "plot_var",
    "plot_volatility",
    "plot_wealth",
    "plot_weights",
    "report",
]
