"""Pure functions from results to statistics and tests."""

from volgear.analyzers.agreement import monthly_correlations, rule_correlations
from volgear.analyzers.performance import calendar_returns, summary
from volgear.analyzers.target import rolling_volatility, target_error, target_vol_test
from volgear.analyzers.var_tests import breach_tests, value_at_risk, var_backtest

__all__ = [
    "breach_tests",
    "calendar_returns",
    "monthly_correlations",
    "rolling_volatility",
    "rule_correlations",
    "summary",
    "target_error",
    "target_vol_test",
    "value_at_risk",
    "var_backtest",
]
