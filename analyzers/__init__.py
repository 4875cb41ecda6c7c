"""Pure functions from results to statistics and tests."""

from volgear.analyzers.agreement import monthly_correlations, rule_correlations
from volgear.analyzers.decomposition import estimate_distributions, variance_decomposition
from volgear.analyzers.drawdowns import worst_drawdowns
from volgear.analyzers.forecast_evaluation import evaluate_forecasts, volatility_forecasts
from volgear.analyzers.look_ahead import LookAhead, check_look_ahead
from volgear.analyzers.next_day import next_risk, next_trades
from volgear.analyzers.overfitting import deflated_sharpe
from volgear.analyzers.performance import calendar_returns, summary
from volgear.analyzers.regimes import volatility_by_regime, volatility_by_year
from volgear.analyzers.risk_contributions import daily_risk_contributions, risk_contributions
from volgear.analyzers.sensitivities import Sensitivities, active_sensitivities
from volgear.analyzers.sharpe_difference import sharpe_test
from volgear.analyzers.shortfall import es_backtest, expected_shortfall, shortfall_test
from volgear.analyzers.sources import attribution, exposures
from volgear.analyzers.target import rolling_volatility, target_error, target_vol_test
from volgear.analyzers.tracking_error import (
    TrackingError,
    forecast_tracking_error,
    relative_sensitivities,
    relative_tracking_error,
)
from volgear.analyzers.trading import trading_summary
from volgear.analyzers.uncertainty import bootstrap_bands, target_error_test, volatility_test
from volgear.analyzers.var_tests import breach_tests, value_at_risk, var_backtest

__all__ = [
    "LookAhead",
    "Sensitivities",
    "TrackingError",
    "active_sensitivities",
    "attribution",
    "bootstrap_bands",
    "breach_tests",
    "calendar_returns",
    "check_look_ahead",
    "daily_risk_contributions",
    "deflated_sharpe",
    "es_backtest",
    "estimate_distributions",
    "evaluate_forecasts",
    "expected_shortfall",
    "exposures",
    "forecast_tracking_error",
    "monthly_correlations",
    "next_risk",
    "next_trades",
    "relative_sensitivities",
    "relative_tracking_error",
    "risk_contributions",
    "rolling_volatility",
    "rule_correlations",
    "sharpe_test",
    "shortfall_test",
    "summary",
    "target_error",
    "target_error_test",
    "target_vol_test",
    "trading_summary",
    "value_at_risk",
    "var_backtest",
    "variance_decomposition",
    "volatility_by_regime",
    "volatility_by_year",
    "volatility_forecasts",
    "volatility_test",
    "worst_drawdowns",
]
