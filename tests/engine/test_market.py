"""What strategies and gearing rules see, and what they may answer."""

import threading

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, Told, close, frame, hold, market, run, seen, still


def test_the_date_and_the_calendar():
    sights = seen(still(2, periods=12), lambda m: (str(m.date.date()), m.periods_per_year))
    assert sights == [("2023-12-31", 12), ("2024-01-01", 12), ("2024-01-02", 12)]


def test_age_counts_holidays_from_the_first_return():
    data = market(a=[0, NAN, 0], b=[NAN, NAN, 0])
    close(seen(data, lambda m: m.age), [[0, 0], [1, 0], [2, 0], [3, 1]])


def test_a_geared_portfolio_can_hold_only_what_is_live_and_has_an_estimate():
    data = market(a=[0, 0, 0], b=[NAN, 0, 0])
    rule = vg.ExAnte(0.1, Known(0.2, 0.2, min_history=2))
    close(seen(data, lambda m: m.live, rule), [[1, 0], [1, 0], [1, 1], [1, 1]])
    close(seen(data, lambda m: m.holdable), [[1, 0], [1, 0], [1, 1], [1, 1]])
    close(seen(data, lambda m: m.holdable, rule), [[0, 0], [0, 0], [1, 0], [1, 1]])


def test_weights_are_seen_after_the_drift():
    sights = seen(market(a=[1.0, 0]), lambda m: m.weights, weights={"a": 0.5})
    close(sights, [[0], [2 / 3], [0.5]])


@pytest.mark.parametrize(
    ("rows", "expected"), [(None, [0.1, NAN, 0.3]), (9, [0.1, NAN, 0.3]), (1, [0.3]), (0, [])]
)
def test_history(rows, expected):
    close(seen(market(a=[0.1, NAN, 0.3]), lambda m: m.history(rows)[:, 0])[-1], expected)


def test_trailing_returns_compound_and_count_a_holiday_as_nothing():
    data = market(a=[0.1, 0.2, NAN, -0.5], b=[NAN, NAN, 0.1, 0.1])
    expected = [[NAN, NAN], [NAN, NAN], [1.1 * 1.2 - 1, NAN], [0.2, NAN], [-0.5, 0.21]]
    close(seen(data, lambda m: m.trailing_return(np.int64(2))), expected)
    close(seen(data, lambda m: m.trailing_return(1))[-1], [-0.5, 0.1])


def test_a_wipe_out_is_in_the_trailing_return_only_while_it_is_in_the_window():
    data = market(a=[0] * 5, b=[0.1, -1, 0.2, 0.5, 0.1])
    close(seen(data, lambda m: m.trailing_return(2)[1]), [NAN, NAN, -1, -1, 0.8, 0.65])


@pytest.mark.parametrize(
    ("look", "message"),
    [
        (lambda m: m.history(-1), "n must be at least 0"),
        (lambda m: m.trailing_return(0), "n must be at least 1"),
        (lambda m: m.trailing_return(2.0), "n must be a whole number"),
    ],
)
def test_a_bad_window_is_named_with_the_portfolio_and_the_close(look, message):
    with pytest.raises(vg.SettingError, match=message) as refusal:
        seen(still(1), look)
    assert refusal.value.__notes__ == ["while deciding 'Looks' at the close of 2023-12-31"]


def test_equal_models_share_one_estimate_across_portfolios():
    estimates = []

    class Asks(Script):
        def weights(self, market):
            estimates.append([market.risk(Known(size)) for size in (0.1, 0.2, 0.1)])
            return [1]

    vg.compare(still(1, "a"), {"one": vg.Portfolio(Asks()), "two": vg.Portfolio(Asks())})
    assert len({id(estimate) for asked in estimates for estimate in asked}) == 2
    close([estimate.volatility() for estimate in estimates[-1]], [[0.1], [0.2], [0.1]])


@pytest.mark.parametrize(
    "answer",
    [
        [2, NAN],
        np.array([2, 0]),
        np.array([2, 0], np.float32),
        {"a": 2},
        pd.Series({"b": 0, "a": 2}),
    ],
)
def test_weights_come_in_order_or_by_name(answer):
    close(run(still(1), Script(answer)).weights, [[2, 0]])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.array([1, -np.inf]), "an infinite weight for 'b'"),
        (np.ones(3), r"weights that cannot be used: the answer of weights\(\) has shape \(3,\)"),
    ],
)
def test_unusable_weights_are_explained(answer, message):
    with pytest.raises(vg.SimulationError, match=f"on 2023-12-31, Script gave {message}"):
        run(still(1), Script(answer))


def test_the_unit_position_is_asked_for_only_with_a_buffer():
    class Broken(Script):
        def unit_position(self, market, weights):
            return None

    close(run(still(1, "a"), Broken([1])).weights, [[1]])
    with pytest.raises(vg.SimulationError, match=r"unit_position\(\) is None"):
        run(still(1, "a"), Broken([1]), buffer=0.1)


@pytest.mark.parametrize(
    ("method", "answer"),
    [("volatility", -0.1), ("volatility", None), *(("multiplier", x) for x in (-0.5, NAN, np.inf))],
)
def test_an_unusable_answer_of_a_gearing_rule_is_explained(method, answer):
    rule = type("Broken", (Told,), {method: lambda *_: answer})(0.1, 0.2)
    with pytest.raises(vg.SimulationError, match=f"01-01, Broken gave a {method} of {answer}"):
        hold(still(2, "a"), {"a": 1}, rule)


def test_what_a_strategy_remembers_does_not_outlive_the_run():
    class Counts(vg.Strategy):
        calls = 0

        def weights(self, market):
            self.calls += 1
            return [self.calls]

    strategy = Counts()
    for _ in range(2):
        close(run(still(3, "a"), strategy).weights["a"], [1, 2, 3])


def test_a_strategy_that_cannot_be_copied_is_told_to_write_start():
    with pytest.raises(vg.SettingError, match=r"Script cannot be copied.*start\(self, market\)"):
        run(still(1), Script(threading.Lock()))


@pytest.mark.parametrize(("impersonal", "calls"), [(True, 2), (False, 4)])
def test_portfolios_share_the_answers_of_an_impersonal_strategy(impersonal, calls):
    asked = []

    class Logs(vg.Strategy):
        def weights(self, market):
            asked.append(market.date)
            return [1]

    if impersonal:
        Logs.impersonal = lambda self: True
    portfolio = vg.Portfolio(Logs())
    vg.compare(still(1, "a"), {"one": portfolio, "two": portfolio})
    assert len(asked) == calls


def test_a_shared_strategy_is_geared_by_each_portfolios_own_rule():
    class Doubles(vg.ExAnte):
        def volatility(self, market, weights):
            return 2 * super().volatility(market, weights)

    risk = Known(0.2)
    long, other = (vg.VolScaledLong(1, risk=Known(size)) for size in (0.2, 0.5))
    rules = [vg.ExAnte(0.1, risk), vg.ExAnte(0.3, risk), Doubles(0.1, risk), Told(0.1, 0.8)]
    portfolios = [vg.Portfolio(long, rule) for rule in [*rules, vg.ExAnte(0.1, Known(0.1))]]
    portfolios.append(vg.Portfolio(other, rules[0]))
    results = vg.compare(still(2, "a"), dict(enumerate(portfolios))).values()
    close([one.gearing.iloc[0] for one in results], [0.1, 0.3, 0.05, 0.025, 0.2, 0.25])


def test_a_gearing_rule_is_told_what_each_day_brought():
    rule, data = Told(0.1, 0.2, NAN, 0.05, 0.2), market(a=[0.01, 0.02, 0.03, 0.04, 0.05, 0.06])
    answers = Script([0], [2], [2], [2], [0], [2])
    run(data, answers, rule, limits=vg.Limits(1), costs=vg.Costs(10), cash_rate=0.052)
    # Cash earns 0.0002 a row, and the flat days are skipped.
    close(rule.learnt("unscaled_return"), [0.0396, 0.0596, 0.0796, 0.1196])
    close(rule.learnt("unscaled_vol"), [0.4, NAN, 0.1, 0.4])
    close(rule.learnt("gross_return"), [0.5 * 0.0198, 0, 1 * 0.0398, 0.5 * 0.0598])
    close(rule.learnt("target"), [0.1, NAN, 0.1, 0.1])
    assert rule.learnt("limited") == [False, False, True, False]


def test_a_gearing_rule_learns_while_the_risk_model_warms_up():
    data = market(a=[0.01, 0.02, 0.03, 0.04], b=[NAN, 0.1, 0.2, 0.3], c=[0.5] * 4)
    rule = Told(0.1, 0.2, risk=Known(0.2, 0.2, 0.2, min_history=3))
    run(data, Script([2, 1, NAN]), rule)
    close(rule.learnt("unscaled_return"), [0.02, 0.04, 0.06 + 0.2, 0.08])
    close(rule.learnt("unscaled_vol"), [NAN, NAN, NAN, 0.4])


def test_a_gearing_rule_learns_nothing_from_a_stale_asset():
    risk = Known(0.2, min_history=2)
    risk.max_stale = 2
    rule = Told(0.1, 0.2, risk=risk)
    hold(market(a=[0.01, 0.02, 0, 0, 0, 0.03, 0.04]), {"a": 1}, rule)
    close(rule.learnt("unscaled_return"), [0.01, 0.02, 0, 0, 0.04])


def test_an_asset_can_be_bought_at_its_first_price():
    data = vg.load(frame(a=[100, 110, 110, 110], b=[NAN, 50, NAN, 55]))
    result = hold(data, {"a": 0.5, "b": 0.5})
    close(result.returns, [0.05, 0, 0.05])


def test_an_infinite_weight_is_refused_even_where_nothing_can_be_held():
    with pytest.raises(vg.SimulationError, match="an infinite weight for 'b'"):
        run(market(a=[0], b=[NAN]), Script([1, np.inf]))
