"""Figures, tables and the HTML page. Computes no statistic."""

from volgear.reports.backtests import backtest_report, report
from volgear.reports.figures.plots import (
    plot_active_return,
    plot_correlation,
    plot_drawdown,
    plot_equity,
    plot_exposure,
    plot_gearing,
    plot_leverage,
    plot_monthly_returns,
    plot_tracking_error,
    plot_turnover,
    plot_var,
    plot_volatility,
    plot_wealth,
    plot_weights,
)
from volgear.reports.funds import fund_report, risk_report
from volgear.reports.page.document import Report
from volgear.reports.sweeps import plot_sweep

__all__ = [
    "Report",
    "backtest_report",
    "fund_report",
    "plot_active_return",
    "plot_correlation",
    "plot_drawdown",
    "plot_equity",
    "plot_exposure",
    "plot_gearing",
    "plot_leverage",
    "plot_monthly_returns",
    "plot_sweep",
    "plot_tracking_error",
    "plot_turnover",
    "plot_var",
    "plot_volatility",
    "plot_wealth",
    "plot_weights",
    "report",
    "risk_report",
]
