import re

import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, close, hold, market, run, still
from volgear.engine.backtests import first_positions
from volgear.engine.results.result import named_results


def sample(**options):
    """Half of wealth, which earns 10%, nothing, −20% and 10%."""
    data = market(periods=4, a=[0.3, 0.2, NAN, -0.4, 0.2])
    return hold(data, {"a": 2}, vg.ExAnte(0.1, Known(0.2, periods=4)), **options)


def cells(html):
    return re.findall(r"<td>(.*?)</td>", html)


def test_the_series_of_a_result():
    result = sample()
    assert (list(result.dates.day), result.periods_per_year) == ([2, 3, 4, 5], 4)
    close(result.asset_returns["a"], [0.2, 0, -0.4, 0.2])
    close(result.unscaled_returns, [0.4, 0, -0.8, 0.4])
    close(result.nav, [1.1, 1.1, 0.88, 0.968])
    close(result.drawdown, [0, 0, -0.2, -0.12])


def test_each_series_bears_its_name():
    names = "returns gross_returns unscaled_returns nav drawdown gearing leverage forecast_vol"
    more = "unscaled_vol target turnover costs interest cash_rate benchmark_returns active_returns"
    wanted = [*names.split(), *more.split(), "forecast_tracking_error"]
    result = hold(still(1), {"a": 1}, benchmark={"b": 1})
    assert [getattr(result, name).name for name in wanted] == wanted


def test_since_starts_wealth_afresh():
    result = run(market(a=[0.1, -0.5, 0.2]), Script([0.2], [0.4], [1]), benchmark={"a": 1})
    later = result.since("2024-01-02")
    close([later.nav, later.drawdown], [[0.8, 0.96], [-0.2, -0.04]])
    close([later.weights["a"], later.benchmark_weights["a"]], [[0.4, 1], [1, 1]])
    close(later.unscaled_weights["a"], [-0.6, 0])
    close(result.since("2020").nav, result.nav)


@pytest.mark.parametrize(
    ("start", "error", "message"),
    [
        ("soon", vg.SettingError, "start must be a date, not 'soon'"),
        ("2025-01-01", vg.DataError, "ends on 2024-01-04, before 2025-01-01"),
        ("2024-01-03", vg.DataError, "bankrupt on 2024-01-02, so it has no record from 2024-01-03"),
    ],
)
def test_since_refuses_a_start_without_a_record(start, error, message):
    result = hold(market(a=[0.1, -0.5, 0, 0]), {"a": 2})
    close(result.since("2024-01-02").nav, [0, 0, 0])
    with pytest.raises(error, match=message):
        result.since(start)


def test_compare_cuts_to_the_common_dates():
    named = {"early": vg.Portfolio(Script([1])), "late": vg.Portfolio(Script([0.5]), lag=1)}
    results = vg.compare(market(a=[0.5, 0.2]), named)
    assert [result.name for result in results.values()] == list(results) == ["early", "late"]
    close([result.nav for result in results.values()], [[1.2], [1.1]])
    assert cells(results._repr_html_())[2::5] == ["1.200×", "1.100×"]


def test_a_result_in_a_terminal_and_a_notebook():
    result = sample()
    assert repr(result) == "Result('FixedWeights', 4 rows, 2024-01-02 to 2024-01-05, wealth 0.968)"
    volatility = f"{(4 * (0.01 + 0.04 + 0.01) / 3) ** 0.5:.2%}"
    expected = [
        "2024-01-02",
        "2024-01-05",
        "0.968×",
        "-3.20%",
        volatility,
        "10.00%",
        "-20.0%",
        "0.50×",
    ]
    assert cells(result._repr_html_()) == expected


@pytest.mark.parametrize(
    ("returns", "figures"),
    [([0.1], []), ([0.1] * 3, ["21.00%", "0.00%"]), ([0.1, -0.1], ["-1.00%", "20.00%"])],
)
def test_a_notebook_leaves_out_what_is_not_known(returns, figures):
    result = hold(market(periods=2, a=returns), {"a": 1})
    assert cells(result._repr_html_())[3:-2] == figures


def test_a_result_keeps_its_settings_as_text():
    settings = sample(lag=1, cash_rate=pd.Series({"2020-01-01": 0.0})).settings
    assert settings["gearing"] == "ExAnte(target=0.1, risk=Known)"
    assert (settings["lag"], settings["cash_rate"]) == ("1", "<Series of 1 rows>")


def test_a_result_cannot_be_reassigned_and_is_equal_only_to_itself():
    result = sample()
    assert result != sample()
    with pytest.raises(AttributeError):
        result.name = "other"


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("asset", {"a": 0.1, "b": 0.2, "c": 0.4}),
        ("sector", {"x": 0.3, "(none)": 0.4}),
        ({"a": 1, "c": 1}, {"1": 0.5, "(none)": 0.2}),
    ],
)
def test_assets_are_grouped_by_name_metadata_or_mapping(by, expected):
    assert vg.exposures(grouped(), by).iloc[0].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("sectr", "no column 'sectr'. Did you mean 'sector'"),
        ("zone", r"no column 'zone'. Give load\(..., metadata=\)"),
        ({"z": 1}, "groups must map names such as 'a', 'b', 'c' to their groups"),
        (["a"], "groups must be a Mapping"),
    ],
)
def test_bad_groups_are_named(by, message):
    with pytest.raises(vg.SettingError, match=message):
        vg.exposures(grouped(), by)


def grouped():
    metadata = pd.DataFrame({"sector": ["x", "x", None]}, list("abc"))
    data = vg.MarketData(still(1, "abc").returns, 260, metadata=metadata)
    return hold(data, {"a": 0.1, "b": 0.2, "c": 0.4})


@pytest.mark.parametrize(
    ("results", "message"),
    [({}, "what backtest or compare"), ([1], "what backtest or"), ({"x": 1}, "must be a Result")],
)
def test_what_is_not_a_result_is_refused(results, message):
    with pytest.raises(vg.SettingError, match=message):
        vg.monthly_correlations(results)


def test_results_go_by_their_names():
    result = hold(still(1), {"a": 1})
    assert named_results(result) == {"FixedWeights": result}
    assert named_results({7: result}) == {"7": result}


def test_first_positions_are_found_without_running_on():
    class Third(vg.Strategy):
        def weights(self, market):
            assert len(market.history()) < 3
            return [len(market.history()) == 2]

    named = {"first": vg.Portfolio(Script([1])), "third": vg.Portfolio(Third())}
    days = first_positions(still(5, "a"), named, 10)
    assert (days["first"].day, days["third"].day) == (1, 3)
    assert first_positions(still(5, "a"), {"no": vg.Portfolio(Script([0]))}, 10) == {"no": None}
