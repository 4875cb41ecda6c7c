"""Figures of results. Each returns a matplotlib figure, and leaves pyplot alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from volgear.core.spans import Daily, Span
from volgear.engine.results.groups import Groups
from volgear.engine.results.result import Result
from volgear.reports.figures import of_results
from volgear.reports.figures.drawing import draw
from volgear.reports.figures.of_results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_wealth(results: Results) -> Figure:
    """Wealth from 1, on a logarithmic scale."""
    return draw(of_results.wealth(results))


def plot_equity(results: Results) -> Figure:
    """What each account was worth, with its deposits and withdrawals."""
    return draw(of_results.equity(results))


def plot_drawdown(results: Results) -> Figure:
    """The fall of wealth from its peak, in percent."""
    return draw(of_results.drawdown(results))


def plot_volatility(results: Results, window: Span = Daily(63)) -> Figure:
    """Realised volatility over each `window`, in rows or as a time, against the target."""
    return draw(of_results.volatility(results, window))


def plot_tracking_error(results: Results, window: Span = Daily(63)) -> Figure:
    """Realised tracking error over each `window` rows, against the forecasts for those rows."""
    return draw(of_results.tracking_error(results, window))


def plot_active_return(results: Results) -> Figure:
    """How far wealth is ahead of the benchmark's, in percent."""
    return draw(of_results.active_return(results))


def plot_turnover(results: Results) -> Figure:
    """Buys plus sells in each calendar year, at an annual rate."""
    return draw(of_results.turnover(results))


def plot_exposure(result: Result, by: str | Groups = "sector") -> Figure:
    """The net weight in each group, such as a column of the data's metadata."""
    return draw(of_results.exposure(result, by))


def plot_gearing(results: Results, start: Any = None, end: Any = None) -> Figure:
    """The multiplier of the unscaled weights, on a logarithmic scale, between two dates."""
    return draw(of_results.gearing(results, start, end))


def plot_leverage(results: Results) -> Figure:
    """The sum of absolute weights."""
    return draw(of_results.leverage(results))


def plot_var(result: Result, method: str = "normal", level: float = 0.01) -> Figure:
    """Each day's return, the value at risk forecast for it, and the breaches."""
    return draw(of_results.var(result, method, level))


def plot_weights(result: Result, *, active: bool = False) -> Figure:
    """The weights held, or the `active` ones: lines for a few assets, else a map of 60 at most."""
    return draw(of_results.weights(result, active=active))


def plot_monthly_returns(result: Result) -> Figure:
    """Compounded returns in percent, years by months."""
    return draw(of_results.monthly_returns(result))


def plot_correlation(results: Mapping[str, Result]) -> Figure:
    """The correlations of the results' monthly returns."""
    return draw(of_results.correlation(results))
