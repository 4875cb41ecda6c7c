"""Pure functions from results to statistics and tests."""

from volgear.analyzers.accounts.money import account_summary, margin_used
from volgear.analyzers.accounts.orders import next_orders
from volgear.analyzers.accounts.size import capacity, least_capital
from volgear.analyzers.active.sensitivities import Sensitivities, active_sensitivities
from volgear.analyzers.active.tracking_error import (
    TrackingError,
    forecast_tracking_error,
    relative_sensitivities,
    relative_tracking_error,
)
from volgear.analyzers.inference.forecast_bias import forecast_bias
from volgear.analyzers.inference.forecast_evaluation import evaluate_forecasts, volatility_forecasts
from volgear.analyzers.inference.look_ahead import LookAhead, check_look_ahead
from volgear.analyzers.inference.overfitting import deflated_sharpe
from volgear.analyzers.inference.regression import factor_regression
from volgear.analyzers.inference.sharpe_difference import sharpe_test
from volgear.analyzers.inference.target_test import target_vol_test
from volgear.analyzers.inference.uncertainty import (
    bootstrap_bands,
    target_error_test,
    target_loss_test,
    volatility_test,
)
from volgear.analyzers.performance.attribution import attribution, exposures
from volgear.analyzers.performance.correlations import monthly_correlations, rule_correlations
from volgear.analyzers.performance.drawdowns import worst_drawdowns
from volgear.analyzers.performance.episodes import crisis_returns
from volgear.analyzers.performance.index_levels import index_levels
from volgear.analyzers.performance.relative import rolling_correlation, rolling_sharpe
from volgear.analyzers.performance.summary import calendar_returns, summary
from volgear.analyzers.performance.trading import trading_summary
from volgear.analyzers.risk.contributions import daily_risk_contributions, risk_contributions
from volgear.analyzers.risk.decomposition import estimate_distributions, variance_decomposition
from volgear.analyzers.risk.fund import FundRisk, fund_risk
from volgear.analyzers.risk.next_day import next_risk, next_trades
from volgear.analyzers.risk.regimes import volatility_by_regime, volatility_by_year
from volgear.analyzers.risk.shortfall import es_backtest, expected_shortfall, shortfall_test
from volgear.analyzers.risk.stress import replay_episodes, shock_test
from volgear.analyzers.risk.target import rolling_volatility, target_error, target_loss
from volgear.analyzers.risk.truth import true_risk, true_volatility
from volgear.analyzers.risk.var_tests import breach_tests, value_at_risk, var_backtest

__all__ = [
    "FundRisk",
    "LookAhead",
    "Sensitivities",
    "TrackingError",
    "account_summary",
    "active_sensitivities",
    "attribution",
    "bootstrap_bands",
    "breach_tests",
    "calendar_returns",
    "capacity",
    "check_look_ahead",
    "crisis_returns",
    "daily_risk_contributions",
    "deflated_sharpe",
    "es_backtest",
    "estimate_distributions",
    "evaluate_forecasts",
    "expected_shortfall",
    "exposures",
    "factor_regression",
    "forecast_bias",
    "forecast_tracking_error",
    "fund_risk",
    "index_levels",
    "least_capital",
    "margin_used",
    "monthly_correlations",
    "next_orders",
    "next_risk",
    "next_trades",
    "relative_sensitivities",
    "relative_tracking_error",
    "replay_episodes",
    "risk_contributions",
    "rolling_correlation",
    "rolling_sharpe",
    "rolling_volatility",
    "rule_correlations",
    "sharpe_test",
    "shock_test",
    "shortfall_test",
    "summary",
    "target_error",
    "target_error_test",
    "target_loss",
    "target_loss_test",
    "target_vol_test",
    "trading_summary",
    "true_risk",
    "true_volatility",
    "value_at_risk",
    "var_backtest",
    "variance_decomposition",
    "volatility_by_regime",
    "volatility_by_year",
    "volatility_forecasts",
    "volatility_test",
    "worst_drawdowns",
]
