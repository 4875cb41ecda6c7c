"""The studies' own figures, which a report draws from the same descriptions."""

import numpy as np
import pandas as pd

import volgear as vg
from markets import close, simulated
from volgear.analyzers.ranking.scores import rank_correlations
from volgear.reports import gearing_figures, tracking_error, variance_sensitivity
from volgear.reports import volatility_ranking as ranking


def drawn(figure, values):
    """Whether some line of the figure has these heights."""
    lines = [np.asarray(line.get_ydata(), float) for axes in figure.axes for line in axes.lines]
    return any(len(line) == len(values) and np.allclose(line, values) for line in lines)


def test_bets_are_drawn_in_basis_points():
    rows = pd.MultiIndex.from_tuples([("2020", 20, "EWMA")] * 3, names=["date", "horizon", "model"])
    pairs = pd.DataFrame({"forecast": [0.001, 0.002, 0.004], "realised": 0.003}, rows)
    assert drawn(tracking_error.plot_bets(pairs), [10, 20, 40])


def test_the_gearing_figures():
    data = simulated(3, 700)
    table = vg.gearing_frontier(data, {"Trend": vg.TSMOM()}, coms=[], buffers=[0, 0.2])
    steady = table["target_loss"].loc["Trend"].loc["steady"]
    figure = gearing_figures.plot_frontier(table, figure="target_loss")
    assert drawn(figure, steady) or drawn(figure, steady[::-1])
    result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10)))
    assert drawn(gearing_figures.plot_unscaled_var([result]), result.leverage)
    draws = vg.estimate_distributions(result, result.dates[-30]).assign(strategy="a", date="b")
    assert gearing_figures.plot_estimates(draws).axes[0].get_title("left") == "a: b"


def test_the_sensitivity_figures():
    data = simulated(2, 500)
    curve = {a: vg.variance_sensitivity(data, [a, 1 - a]) for a in (0.0, 0.5, 1.0)}
    heights = variance_sensitivity.plot_sensitivity(curve).axes[0].lines[0].get_ydata()
    close(heights / heights[0], [one.variance / curve[0].variance for one in curve.values()])
    assert len(variance_sensitivity.plot_derivatives(curve).axes[0].lines[0].get_ydata()) > 490


def test_the_ranking_figures(monkeypatch):
    monkeypatch.setattr(
        "volgear.scenarios.studies.volatility_ranking.ranking_report", lambda found, seed: found
    )
    stocks = vg.simulate_equities(companies=60, months=17)
    options = {"loadings": stocks.loadings, "history": 12, "min_names": 10, "workers": 1}
    forecasts = vg.volatility_ranking_study(stocks.data, **options).forecasts
    _, one = ranking._example(forecasts)
    assert drawn(ranking.plot_ranked_volatility(one, 100), 1000 * one["realised"])
    assert len(ranking.plot_rank_correlations(rank_correlations(forecasts)).axes[0].lines) >= 4
    sizes = ranking.plot_portfolio_sizes(forecasts)
    assert [axes.get_title("left") for axes in sizes.axes] == ["Original", "Resampled"]
