import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from commands import succeeds
from markets import close, simulated
from reference import ROOT


def example(name, *arguments, cwd):
    command = [sys.executable, ROOT / "examples" / name, *arguments, "--out", "out"]
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.usefixtures("undrawn")
def test_the_gearing_study_on_a_users_file(tmp_path):
    simulated(3, 480, holidays=0.02).returns.to_parquet(tmp_path / "returns.parquet")
    printed = succeeds(
        "run",
        "gearing",
        "--data",
        tmp_path / "returns.parquet",
        "--kind",
        "returns",
        "--out",
        tmp_path,
    )
    assert "TSMOM, calibrated" in printed
    table = pd.read_csv(tmp_path / "performance.csv", index_col=0)
    close(
        table["volatility"],
        [one.returns.std() * 260**0.5 for one in vg.load_run(tmp_path).values()],
    )
    frontier = pd.read_csv(tmp_path / "frontier.csv").query("setting == 'default' and buffer == 0")
    close(frontier[["target_loss", "target_error"]], table[["target_loss", "target_error"]])
    truth = pd.read_csv(tmp_path / "true_risk.csv").query("strategy == 'Long'")
    assert list(truth.sort_values("true_error")["rule"][:2]) == ["oracle", "steady"]
    for name in (
        "markets",
        "target_test",
        "non_parametric_var_breaches",
        "variance_decomposition",
        "costs_and_lag",
    ):
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) >= 3
    assert "sign error" in (tmp_path / "report.html").read_text("utf-8")


def test_forecasts_are_unbiased_under_a_constant_covariance():
    market = vg.simulate_bond_market(2600, garch=False)
    dates = market.data.dates[[600, 1100, 1600, 2100, 2340]]
    report = vg.tracking_error_study(market=market, dates=dates, bets=2000, history=500)
    table = report.tables["ratio"]
    close(table.xs((250, 250), level=["horizon", "window"]).iloc[:, :3].mean(), [1, 1, 1], 0.03)
    assert list(table["reaches_back"].iloc[:5]) == [False, True, True, True, True]
    assert "simulated" in report.cautions[0]


@pytest.mark.parametrize(("row", "side"), [(100, "history"), (-100, "future")])
def test_a_date_needs_history_and_a_future(row, side):
    data = simulated(days=900)
    with pytest.raises(vg.ShortSampleError, match=f"too little {side}"):
        vg.tracking_error_study(data, dates=[data.dates[row]])


def test_a_misspelt_group_is_refused():
    with pytest.raises(vg.SettingError, match="Did you mean 'curve'"):
        vg.tracking_error_study(moved={"curv": 3})


def test_the_bond_example(tmp_path):
    walks = simulated(5, 800).returns.cumsum()
    (3 * walks.iloc[:, :4]).set_axis(["USD_2Y", "USD_10Y", "EUR_2Y", "EUR_10Y"], axis=1).to_csv(
        tmp_path / "y.csv"
    )
    np.exp(walks["SIM5"]).rename("EUR").to_csv(tmp_path / "fx.csv")
    (tmp_path / "h.csv").write_text("bond,weight\nUSD_2Y,0.3\nUSD_10Y,0.3\nEUR_2Y,0.2\nEUR_10Y,0.2")
    files = ["--yields", "y.csv", "--rates", "fx.csv", "--holdings", "h.csv"]
    printed = example("bond_tracking_error.py", *files, "--dates", "2002-01-15", cwd=tmp_path)
    assert "100,000 random bets" in printed
    assert pd.read_csv(tmp_path / "out" / "ratio.csv")["EWMA"].between(0.5, 2).all()


def test_the_stock_example(tmp_path):
    market = vg.simulate_equities(50, 52, countries=1)
    (1 + market.data.returns).cumprod().to_csv(tmp_path / "prices.csv")
    market.data.metadata.assign(cap=np.geomspace(1e9, 1e11, 50)).to_csv(
        tmp_path / "meta.csv", index_label="ticker"
    )
    options = ["--cap-column", "cap", "--min-names", "10", "--last", "2014-01"]
    assert "looks ahead" in example(
        "stock_ranking.py", "prices.csv", "meta.csv", *options, cwd=tmp_path
    )
    assert (pd.read_csv(tmp_path / "out" / "mean_rank_correlation.csv")["long"] > 0).sum() == 16


@pytest.mark.usefixtures("undrawn")
def test_the_strategy_example(tmp_path):
    assert "breakout" in succeeds("run", ROOT / "examples" / "own_strategy.toml", "--out", tmp_path)


def test_the_variance_sensitivity_study():
    data, means = simulated(5, 700), {"SIM1": 0.02, "SIM3": 0.08}
    report = vg.variance_sensitivity_study(data, refit=200, expected_returns=means)
    minima, curve = report.tables["minimum_volatility"], report.tables["variance_by_weight"]
    assert list(minima.index.unique("assets")) == [2, 5]
    assert (minima["above"] >= 0).all()
    assert (curve.index[0], curve.index[-1]) == (-1, 2)
    assert curve["first"].iloc[0] < 0 < curve["first"].iloc[-1]
    assert report.tables["walk_forward"]["volatility"].between(0.06, 0.13).all()
    assert report.html().count("<figure") == len(report.figures) == 5
    sample = report.results["Sample"]
    day, held = sample.dates[-1], sample.weights.iloc[-1]
    close(sample.forecast_vol[day], (data.returns.iloc[:-1] @ held).std() * 260**0.5)
    assert report.tables["walk_forward"]["bias"].between(0.8, 1.5).all()
    best = vg.mean_variance(data.select(means), pd.Series(means) / 260, 20)
    chosen = report.tables["mean_variance_portfolios"].loc[20]
    close(chosen[["weight: SIM3", "mean"]], [best.weights["SIM3"], best.weights @ pd.Series(means)])
    pair = data.select(["SIM1", "SIM2"])
    bends = [vg.variance_sensitivity(pair, [a, 1 - a]).hessians["SIM1"] for a in curve.index]
    gap = report.figures["Check of specification"].axes[0].lines[1].get_ydata()
    close(gap, 1e4 * (bends[10] - np.mean(bends, axis=0)), 1e-6, 1e-9)


def test_the_gearing_study_sets_the_two_histories_side_by_side():
    data = vg.sample_data().select(["SP500", "WTI", "JPY"], start="2004", end="2009")
    report = vg.gearing_study(data, frontier=False)
    fund, figures = report.results["TSMOM, ex-ante"], report.figures
    forecasts, histories = figures["Two histories: TSMOM"].axes
    day = pd.Timestamp(histories.get_title("left")[-10:])
    past = data.returns.loc[:day].iloc[-261:-1].fillna(0)
    expected = past @ fund.weights.loc[day], fund.returns[past.index]
    for var, line, returns in zip(forecasts.lines, histories.lines, expected, strict=True):
        close(line.get_ydata(), 100 * returns)
        drawn = pd.Series(var.get_ydata(), var.get_xdata())[day]
        close(drawn, -100 * np.quantile(returns, 0.01, method="weibull"))
    assert len(report.tables["geared_var_breaches"]) == 8
    pairs = data.returns.loc["2008-10"].corr().to_numpy()[np.triu_indices(3, 1)]
    month = report.tables["correlations_in_each_month"].loc["2008-10-31"]
    close(month, [pairs.mean(), pairs.min(), pairs.max()])
    close_view = figures["Volatility estimates in 2007 and 2008"].axes[1].lines[0]
    close(close_view.get_ydata(), 100 * fund.unscaled_vol["2007":"2008"])
    weights = figures["Unscaled weights: TSMOM"].axes[0].lines[1]
    close(weights.get_ydata(), 100 * fund.unscaled_weights["WTI"])


def test_the_sensitivity_report_says_how_many_fits_fell_back(monkeypatch):
    monkeypatch.setattr("volgear.riskmodels.sensitivity.variance_search._MOST_STEPS", 1)
    report = vg.variance_sensitivity_study(simulated(4, 500), sizes=[4], refit=200)
    # It fits as it warms up, at row 260, and again at row 400.
    assert "the sample covariance, which replaced 2 of its fits" in report.answer[1]
