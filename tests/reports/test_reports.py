import io
import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import volgear as vg
from markets import Known, close, geared, hold, market, noise, simulated

HOSTILE = ["<script>alert(1)</script>", "$a_b^$", "=cmd|x", "日経\x1b[31m", "_hidden"]


def visible(report):
    return re.sub(r"<(script|style)>.*?</\1>|<[^>]*>", " ", report.html(), flags=re.S)


def test_the_answer_comes_from_the_numbers():
    data = market(a=noise(600))
    hit = hold(data, {"a": 1}, vg.ExAnte(0.10))
    missed = hold(data, {"a": 1}, vg.ExAnte(0.10), limits=vg.Limits(0.3))
    answer = vg.backtest_report({"free": hit, "capped": missed}).answer
    assert answer[0] == "1 of the 2 portfolios clearly missed the target."
    assert answer[1] == (
        f"“free” shows no miss of its 10% target: its volatility was "
        f"{hit.returns.std() * 260**0.5:.2%} a year, and a miss of up to "
        f"{100 * vg.target_vol_test(hit)['largest_miss']:.2f} points could be hidden."
    )
    assert re.match("“capped” ran below.*A limit cut its weights on 100% of days", answer[2])
    assert re.match("“free” held each day's risk nearest.*is significant", answer[3])
    assert re.match("“free” came nearest over windows.*is significant", answer[4])


def test_a_loan_at_no_interest_is_pointed_out():
    def said(data, weight, **options):
        return " ".join(vg.backtest_report(hold(data, {"a": weight}, **options)).cautions)

    shares = market(a=noise(90))
    assert "borrows 150% of its wealth on average, at no interest" in said(shares, 2.5)
    assert "borrows" not in said(shares, 1) + said(shares, 2.5, cash_rate=0.02)
    assert "borrows" not in said(vg.MarketData(shares.returns, 260, excess=True), 2.5)


def test_a_short_record_cannot_tell_and_strategies_are_not_ranked_by_loss():
    data = market(a=noise(95), b=noise(95, seed=1))
    report = vg.backtest_report({name: hold(data, {name: 1}, vg.ExAnte(0.1)) for name in "ab"})
    unclear = sum(line.startswith("The sample cannot tell whether") for line in report.answer)
    assert report.answer[0].endswith(
        f"missed the target, and for {unclear} the sample cannot tell."
    )
    assert "target_loss" in report.tables
    assert "target_loss_tests" not in report.tables


def test_a_var_whose_breaches_cluster_does_not_pass():
    def verdict(days):
        returns = np.where(np.isin(range(1001), days), -0.05, 0.001)
        return vg.backtest_report(
            hold(market(a=returns), {"a": 1}, vg.ExAnte(0.1, Known(0.2)))
        ).answer[1]

    assert verdict(range(500, 510)).endswith(
        "1.00% of days. It fails: its breaches come in clusters."
    )
    assert verdict(range(50, 1000, 100)).endswith(
        "nor the independence of the breaches is rejected."
    )


@pytest.mark.parametrize("rows", [1, 25])
def test_a_short_sample_says_so_and_the_rest_renders(rows):
    page = vg.backtest_report(hold(market(a=noise(rows)), {"a": 1})).html()
    assert "the sample is too short" in page
    assert page.count('role="img"') >= 5


@pytest.mark.usefixtures("undrawn")
def test_many_assets_and_portfolios():
    data = simulated(500, 100)
    named = {
        f"p{i}": vg.Portfolio(vg.VolScaledLong(60), vg.ExAnte(0.05 + i / 100)) for i in range(20)
    }
    report = vg.backtest_report(vg.compare(data, named))
    assert len(report.answer) < 12
    looks = {
        (line.get_color(), line.get_linestyle()) for line in report.figures["Wealth"].axes[0].lines
    }
    assert len(looks) == 20
    assert len(report.tables["attribution_by_asset"]) == 20 * 13


def test_names_stay_text_everywhere():
    data = vg.MarketData(simulated(5, 120).returns.set_axis(HOSTILE, axis=1), 260)
    portfolio = vg.Portfolio(vg.FixedWeights(dict.fromkeys(HOSTILE, 0.2)))
    results = vg.compare(data, dict.fromkeys(HOSTILE[:3], portfolio))
    report = vg.backtest_report(results, title=HOSTILE[0])
    files = report.files()
    assert files["report.html"].decode().count("<script") == 1
    assert "<script" not in report._repr_html_() + results._repr_html_()
    assert "\x1b" not in str(report) + files["report.html"].decode()
    assert all(re.fullmatch(r"[a-z0-9_]+\.\w+", name) for name in files)
    assert "'=cmd|x" in set(pd.read_csv(io.BytesIO(files["next_weights.csv"]))["asset"])
    legend = vg.plot_weights(results[HOSTILE[0]]).legends[0]
    assert [text.get_text() for text in legend.get_texts()][1::3] == [r"\$a_b^\$", "_hidden"]


def test_figures_keep_colours_and_leave_global_state_alone():
    results, settings = {"x": geared(300), "y": geared(300).since("2000-06")}, dict(mpl.rcParams)
    figures = [draw(results) for draw in (vg.plot_wealth, vg.plot_drawdown, vg.plot_gearing)]
    assert all(isinstance(figure, Figure) and figure.axes[0].get_ylabel() for figure in figures)
    assert len({tuple(line.get_color() for line in one.axes[0].lines) for one in figures}) == 1
    assert (pyplot.get_fignums(), dict(mpl.rcParams)) == ([], settings)


def test_panels_that_share_an_axis_show_the_highest_peak():
    results = {str(size): hold(simulated(), {"SIM1": size}) for size in (1, 4)}
    top = vg.plot_volatility(results).axes[0].get_ylim()[1]
    assert top > 100 * vg.rolling_volatility(results["4"]).max()


def test_a_result_is_one_row_in_a_notebook():
    table = geared()._repr_html_()
    assert table.count("<tr") == 2
    assert f"{geared().returns.std() * 260**0.5:.2%}" in table


def test_the_first_screen_has_the_hand_calculated_figures():
    returns = np.tile([0.01, -0.009], 260)
    report = vg.backtest_report({"see-saw": hold(market(a=returns), {"a": 1})})
    growth = (1.01 * 0.991) ** 130 - 1
    assert report.verdict == [
        "“see-saw” has no volatility target.",
        f"It grew {growth:.1%} a year, and its worst fall was 0.9%.",
    ]
    tiles = {tile.label: tile.values[""] for tile in report.tiles}
    assert tiles["CAGR"] == f"{growth:.1%}"
    assert tiles["Volatility"] == f"{0.0095 * (260 * 520 / 519) ** 0.5:.1%}"


def test_a_few_weeks_are_not_compounded_into_a_year_and_ruin_is_told_first():
    brief = vg.backtest_report(hold(market(a=[0.1, 0.1]), {"a": 1}))
    assert (brief.tiles[0].label, brief.tiles[0].values) == ("Total return", {"": "21.0%"})
    ruined = vg.backtest_report({"bold": hold(market(a=[0.1, -0.6, 0.1]), {"a": 2})})
    assert ruined.verdict[1] == "“bold” went bankrupt on 2024-01-02."


def test_what_does_not_apply_is_not_shown():
    free, paying = (
        visible(vg.backtest_report(hold(simulated(), {"SIM1": 0.5}, costs=costs)))
        for costs in (vg.Costs(), vg.Costs(trading_bps=5))
    )
    assert "After costs" in paying
    assert not re.search(
        r"After costs|Costs +\(%|against target|Gearing|None|crises|\brows?\b", free
    )
    assert not re.search(r"\brows?\b", visible(vg.backtest_report(geared())))


def test_months_are_called_months_but_a_users_name_is_left_alone():
    dates = pd.date_range("2000-01-31", periods=200, freq="ME")
    data = vg.MarketData(pd.DataFrame({"a": noise(200, 0.04)}, dates), 12)
    result = hold(data, {"a": 1}, vg.ExAnte(0.1, Known(0.14, periods=12)))
    text = visible(vg.backtest_report({"200 day": result}))
    assert "Volatility over 12 months" in text
    assert "Months to trough" in text
    assert "“200 day”" in text
    assert not re.search(
        r"\b(days?|rows?|200 month)\b", text.replace("200 day", "").replace("200 months", "")
    )


def test_released_tables_and_figures_keep_their_names():
    report = vg.backtest_report({"p": geared()})
    tables = """performance bootstrap_bands yearly_returns worst_drawdowns target_test target_error
        volatility_by_regime volatility_by_year turnover_and_costs attribution_by_asset var_breaches
        expected_shortfall_test next_days_risk next_weights event_counts settings"""
    assert set(tables.split()) <= set(report.tables)
    figures = "Wealth|Drawdown|Realised volatility|Gearing|Leverage|Turnover by year|Weights: p"
    figures += "|Monthly returns: p|Returns and value at risk: p"
    assert set(figures.split("|")) == set(report.figures)
    assert all(isinstance(figure, Figure) for figure in report.figures.values())


def test_a_crowded_chart_keeps_its_extremes_and_says_that_it_was_thinned(monkeypatch):
    monkeypatch.setattr("volgear.reports.page.plotting.POINTS", 1000)
    page = vg.backtest_report(geared()).html()
    path = re.findall(r' d="M\d+ (-?\d+)l([^"]*)"', page)[1]
    heights = np.cumsum([int(path[0]), *map(int, re.findall(r"-?\d+", path[1])[1::2])])
    assert len(heights) < 300
    assert -heights.max() / 10 == round(100 * geared().drawdown.min(), 1)
    assert "Drawn from one day in" in page


@pytest.mark.parametrize("name", ["r.pdf", "r.CSV", "r.xls"])
def test_a_format_that_cannot_be_written_is_refused(name, tmp_path):
    with pytest.raises(vg.SettingError, match=r"end the name in \.html or \.xlsx"):
        vg.report(geared(300), tmp_path / name)
    assert not [*tmp_path.iterdir()]


def test_an_allocator_sees_an_index_that_covers_part_of_the_record():
    moves = noise(900)
    result = hold(market(a=0.5 * moves + 0.0001), {"a": 1})
    index = pd.Series(moves, result.dates, name="Index")[300:]
    episodes = {"Dip": result.dates[[400, 402]], "Early": result.dates[[10, 11]]}
    report = vg.backtest_report(
        {"fund": result}, benchmark=index, factors=index.to_frame(), episodes=episodes
    )
    row = report.tables["alpha_beta_and_capture"].loc["fund"]
    close(row[["alpha", "beta"]], [0.026, 0.5])
    assert row["from"] == result.dates[300]
    close(report.tables["factor_loadings"]["estimate"], [0.5])
    close(
        report.tables["returns_in_crises"]["Index (benchmark)"],
        [(1 + moves[401:403]).prod() - 1, np.nan],
    )
    close(report.figures["Rolling correlation"].axes[0].lines[0].get_ydata(), 1, 1e-8)


def test_a_scenario_can_ask_for_a_benchmark_and_a_workbook(tmp_path):
    prices = 100 * (1 + simulated(2, 300).returns).cumprod()
    prices.to_csv(tmp_path / "prices.csv")
    prices["SIM1"].to_csv(tmp_path / "index.csv")
    (tmp_path / "s.toml").write_text(
        '[data]\nsource = "prices.csv"\n[portfolios.p]\n'
        'strategy = { type = "FixedWeights", weights = { SIM1 = 0.5 } }\n'
        '[output]\nworkbook = true\nbenchmark = { source = "index.csv" }\n'
    )
    ((page, report),) = vg.run_scenario(tmp_path / "s.toml").items()
    close(report.tables["alpha_beta_and_capture"]["beta"], [0.5])
    close(pd.read_excel(page.with_suffix(".xlsx"), "Alpha, beta and capture")["Beta"], [0.5])
