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
    """Wealth from 1, on a logarithmic scale.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> figure = vg.plot_wealth(results)  # then figure.savefig("wealth.png")
    """
    return draw(of_results.wealth(results))


def plot_equity(results: Results) -> Figure:
    """What each account was worth, with its deposits and withdrawals.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> fund = vg.Portfolio(vg.FixedWeights({"SP500": 0.6}), account=vg.Account(100_000))
    >>> figure = vg.plot_equity(vg.backtest(data, fund))
    """
    return draw(of_results.equity(results))


def plot_drawdown(results: Results) -> Figure:
    """The fall of wealth from its peak, in percent.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> figure = vg.plot_drawdown(results)
    """
    return draw(of_results.drawdown(results))


def plot_volatility(results: Results, window: Span = Daily(63)) -> Figure:
    """Realised volatility over each `window`, in rows or as a time, against the target.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_volatility(result, "3M")
    """
    return draw(of_results.volatility(results, window))


def plot_tracking_error(results: Results, window: Span = Daily(63)) -> Figure:
    """Realised tracking error over each `window` rows, against the forecasts for those rows.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> tilt = vg.FixedWeights({"SP500": 0.7, "NASDAQ": 0.3})
    >>> result = vg.backtest(data, vg.Portfolio(tilt, benchmark={"SP500": 1}))
    >>> figure = vg.plot_tracking_error(result, "6M")
    """
    return draw(of_results.tracking_error(results, window))


def plot_active_return(results: Results) -> Figure:
    """How far wealth is ahead of the benchmark's, in percent.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> tilt = vg.FixedWeights({"SP500": 0.7, "NASDAQ": 0.3})
    >>> result = vg.backtest(data, vg.Portfolio(tilt, benchmark={"SP500": 1}))
    >>> figure = vg.plot_active_return(result)
    """
    return draw(of_results.active_return(results))


def plot_turnover(results: Results) -> Figure:
    """Buys plus sells in each calendar year, at an annual rate.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_turnover(result)
    """
    return draw(of_results.turnover(results))


def plot_exposure(result: Result, by: str | Groups = "sector") -> Figure:
    """The net weight in each group, such as a column of the data's metadata.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_exposure(result, "sector")
    """
    return draw(of_results.exposure(result, by))


def plot_gearing(results: Results, start: Any = None, end: Any = None) -> Figure:
    """The multiplier of the unscaled weights, on a logarithmic scale, between two dates.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> figure = vg.plot_gearing(results, start="2018")
    """
    return draw(of_results.gearing(results, start, end))


def plot_leverage(results: Results) -> Figure:
    """The sum of absolute weights.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_leverage(result)
    """
    return draw(of_results.leverage(results))


def plot_var(result: Result, method: str = "normal", level: float = 0.01) -> Figure:
    """Each day's return, the value at risk forecast for it, and the breaches.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_var(result, "normal", 0.01)
    """
    return draw(of_results.var(result, method, level))


def plot_weights(result: Result, *, active: bool = False) -> Figure:
    """The weights held, or the `active` ones: lines for a few assets, else a map of 60 at most.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_weights(result)
    """
    return draw(of_results.weights(result, active=active))


def plot_monthly_returns(result: Result) -> Figure:
    """Compounded returns in percent, years by months.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    >>> figure = vg.plot_monthly_returns(result)
    """
    return draw(of_results.monthly_returns(result))


def plot_correlation(results: Mapping[str, Result]) -> Figure:
    """The correlations of the results' monthly returns.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> rules = {"ex-ante": vg.ExAnte(0.10), "ex-post": vg.ExPost(0.10)}
    >>> results = vg.compare(data, {k: vg.Portfolio(vg.TSMOM(), r) for k, r in rules.items()})
    >>> figure = vg.plot_correlation(results)
    """
    return draw(of_results.correlation(results))
