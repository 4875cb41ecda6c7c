import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volgear as vg
from markets import close
from volgear.analyzers.ranking import forecasts
from volgear.analyzers.ranking.forecasts import SCHEMES, Panel, forecast_period
from volgear.analyzers.ranking.portfolios import Label, Rules, build_portfolios
from volgear.analyzers.ranking.scores import mean_correlations, rank_correlations

RULES = Rules(min_names=10, max_names=30, min_cap=1e9)


@functools.cache
def setting(missing):
    market = vg.simulate_equities(90, 16, countries=2, industries=2, styles=1, missing=missing)
    panel = Panel.of(market.data, market.loadings)
    close_date = panel.dates[panel.edges[13] - 1]
    section = market.loadings.cross_section(market.loadings.span(close_date, 0), panel.assets)
    trading, seed = np.full(len(section.assets), True), [0, close_date.toordinal()]
    return market, panel, section, build_portfolios(market.loadings, section, trading, RULES, seed)


def test_portfolios_follow_their_rules():
    _, _, section, portfolios = setting(0.0)
    assert {label.restriction for label in portfolios} == {"unrestricted", "region", "subregion"}
    largest = portfolios[Label("long", "unrestricted", "all", "market cap")]
    top = np.sort(section.caps)[-30:]
    close(np.sort(largest.weights), top / top.sum())
    for label, (members, weights) in portfolios.items():
        original = portfolios[label._replace(sample=0)]
        close(np.abs(weights).sum(), 1)
        assert section.caps[members].min() >= 1e9
        if label.sample:
            close(50 * weights, np.round(50 * weights))
            assert (weights * original.weights[np.isin(original.members, members)] > 0).all()
        else:
            assert 10 <= len(members) <= 30
            close(weights.sum(), label.side == "long", 0, 1e-12)


def test_the_schemes_against_plain_pandas():
    market, panel, section, portfolios = setting(0.0)
    label = Label("long/short", "unrestricted", "all", "style: style_1")
    found = forecast_period(panel, 13, 12, RULES, 0)[0].loc[label]
    members, weights = portfolios[label]
    logs = np.log1p(market.data.returns)
    fitted, own = vg.factor_returns(logs, market.loadings), logs.iloc[:, members]
    past, year = slice("2010-11", "2011-01"), slice("2010-02", "2011-01")
    exposures = weights @ section.loadings[members]
    specific = weights**2 @ fitted.residuals[past].iloc[:, members].var()

    def garch(table, sizes):
        scaled = sizes * vg.fit_garch(table[year]).variances.iloc[-1] ** 0.5
        return scaled @ table[past].corr() @ scaled

    expected = {
        "realised": (own["2011-02":] @ weights).var(),
        "direct, window, 3 months": (own[past] @ weights).var(),
        "direct, GARCH, 3 months": garch(own, weights),
        "factor, window, 3 months": (fitted.returns[past] @ exposures).var() + specific,
        "factor, GARCH, 3 months": garch(fitted.returns, exposures) + specific,
    }
    close(found[list(expected)] ** 2, list(expected.values()), 1e-6)


def test_each_stock_is_fitted_once_and_the_future_changes_no_forecast(monkeypatch):
    market, panel, _, _ = setting(0.03)
    batches, fit = [], forecasts.estimate_garch
    monkeypatch.setattr(forecasts, "estimate_garch", lambda r, **_: batches.append(r) or fit(r))
    table, counts = forecast_period(panel, 13, 12, RULES, 0)
    assert len(batches) == 2  # the stocks, and the factors
    assert batches[0].shape[1] <= 90
    assert 0 < counts["repairs"] < counts["matrices"]
    returns = market.data.returns.copy()
    returns.loc["2011-02":] *= 2
    changed = Panel.of(vg.MarketData(returns, 260), market.loadings)
    other = forecast_period(changed, 13, 12, RULES, 0)[0]
    assert other[list(SCHEMES)].equals(table[list(SCHEMES)])
    close(other["realised"], 2 * table["realised"], 0.03)


def test_tau_b_and_its_band():
    keys = [(p, "long", "unrestricted", "all", str(i), 0) for p in range(12) for i in range(4)]
    index = pd.MultiIndex.from_tuples(keys, names=["period", *Label._fields])
    forecasts = pd.DataFrame(dict.fromkeys([*SCHEMES, "realised"], [1, 2, 3, 4] * 12), index)
    forecasts[SCHEMES[1]] = [1, 1, 4, 3] * 12  # 4 pairs agree, 1 does not, and 1 is tied
    means = mean_correlations(rank_correlations(forecasts), 0).loc["long"].loc["all"]
    close(means.loc[SCHEMES[1], ["tau", "lower", "upper"]], [3 / 30**0.5] * 3)
    assert means["p_value"][SCHEMES[1]] < 0.01


def test_single_areas_and_crossed_subsets_against_scipy():
    table = forecast_period(setting(0.0)[1], 13, 12, Rules(4, 30, 0, resamples=4), 0)[0]
    taus, labels = rank_correlations(pd.concat({0: table}, names=["period"])), table.reset_index()
    for subset, rule in {
        "region R01": "area == 'R01'",
        "subregion S02, resampled": "area == 'S02' and sample > 0",
        "unrestricted, original": "restriction == 'unrestricted' and sample == 0",
    }.items():
        part = labels.query(f"side == 'long' and {rule}")
        expected = [stats.kendalltau(part[one], part["realised"]).statistic for one in SCHEMES]
        close(taus.loc["long", subset, 0], expected)


def test_the_figures_draw_the_papers_windows():
    market = vg.simulate_equities(120, 19, styles=4)
    options = {"history": 12, "min_names": 10, "max_names": 25, "workers": 1}
    report = vg.volatility_ranking_study(
        market.data, loadings=market.loadings, area="R02", **options
    )
    means, figures = report.tables["mean_rank_correlation"]["long"], report.figures
    drawn = {line.get_gid() for line in figures["Rank correlation over time"].axes[0].lines}
    assert drawn == {means.iloc[at : at + 4].idxmax() for at in (0, 4, 8, 12)}
    assert "Rank correlation over time in one area: region R02, original" in figures
    (example,) = (one for title, one in figures.items() if title.startswith("Forecast and real"))
    assert [axes.get_title("left") for axes in example.axes] == ["From 1 month", "From 6 months"]
    assert ("long/short", "region R01, resampled") in report.tables[
        "rank_correlation_by_area"
    ].index
    assert "counts specific risk twice" in report.html()
    with pytest.raises(vg.SettingError, match="R01"):
        vg.volatility_ranking_study(market.data, loadings=market.loadings, area="Mars")
