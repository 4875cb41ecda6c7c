import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, close, frame, kinds, market, run, still

EVEN = dict.fromkeys("abcd", 0.25)
PAIRS = {"a": "x", "b": "x", "c": "y", "d": "y"}


def active(strategy, data=None, benchmark=EVEN):
    return run(data or still(1, "abcd"), strategy, benchmark=benchmark).active_weights


def without(asset, rows=1):
    return market(**{name: [NAN if name == asset else 0] * rows for name in "abcd"})


def test_dated_bets_sit_on_top_of_the_benchmark():
    bets = vg.ActiveBets(frame(a=[0.1, -0.2], b=[-0.1, 0.2]))
    result = run(still(3), bets, benchmark={"a": 0.6, "b": 0.4})
    close(result.weights, [[0.6, 0.4], [0.7, 0.3], [0.4, 0.6]])


@pytest.mark.parametrize("side", [1, -1])
def test_the_other_side_shrinks_to_match_a_bet_that_cannot_be_held(side):
    bets = side * pd.Series({"a": 0.06, "b": 0.02, "c": -0.02, "d": -0.06})
    result = run(without("d"), vg.ActiveBets(bets), benchmark=EVEN)
    close(side * result.active_weights, [[0.06 / 4, 0.02 / 4, -0.02, 0]])
    assert kinds(result, "d") == ["not_held"]


def test_only_the_group_of_the_missing_bet_shrinks():
    bets = vg.ActiveBets({"a": 0.1, "b": -0.1, "c": 0.2, "d": -0.2}, PAIRS)
    close(active(bets, without("d")), [[0.1, -0.1, 0, 0]])


def test_a_bet_without_a_risk_estimate_is_netted_too():
    data = market(a=[0] * 3, b=[0] * 3, c=[NAN, 0, 0])
    rule = vg.ExAnte(0.01, Known(0.3, 0.4, 0.2, min_history=2))
    bets = vg.ActiveBets({"a": 0.3, "b": -0.1, "c": -0.2})
    result = run(data, bets, rule, benchmark={"a": 0.5, "b": 0.5})
    close(result.unscaled_weights, [[0.1, -0.1, 0]])
    close(result.active_weights, [[0.02, -0.02, 0]])


def test_a_bet_without_its_other_side_is_dropped():
    bets = vg.ActiveBets(frame(c=[0.2], d=[-0.2]), PAIRS)
    close(active(bets, without("d", rows=2)), [[0, 0, 0, 0]] * 2)


def test_a_random_bet_scales_weights_and_keeps_their_total():
    # The seed and the period seed the generator, whose first draws choose the assets.
    rng, weights = np.random.default_rng([7, 0]), np.array([0.1, 0.2, 0.3, 0.4])
    chosen = np.argsort(rng.random(4))[:3]
    scaled, expected = weights[chosen] * rng.uniform(0.5, 1.5, 3), np.zeros(4)
    expected[chosen] = scaled * weights[chosen].sum() / scaled.sum() - weights[chosen]
    bets = vg.ActiveBets(size=0.5, per_group=3, redraw="never", seed=7)
    for order in ("abcd", "dbca"):
        found = active(bets, still(1, order), pd.Series(weights, list("abcd")))
        close(found[list("abcd")], [expected])


@pytest.mark.parametrize(("redraw", "draws"), [("daily", 7), ("weekly", 3), ("never", 1)])
def test_random_bets_are_drawn_once_a_period(redraw, draws):
    bets = active(vg.ActiveBets(redraw=redraw), still(7, "abcd"))
    assert len(bets.drop_duplicates()) == draws
    assert list((bets != 0).sum(axis=1)) == [2] * 7


def test_random_bets_need_two_live_benchmark_weights_in_a_group():
    bets = vg.ActiveBets(None, PAIRS, redraw="never")
    assert list(active(bets, without("a")).iloc[0] != 0) == [False, False, True, True]
    lone = {"a": 0.5, "b": 0.3, "c": 0.2}
    assert list(active(bets, benchmark=lone).iloc[0] != 0) == [True, True, False, False]


def test_random_bets_follow_a_change_of_the_benchmark():
    bets = active(vg.ActiveBets(redraw="never"), still(3), frame(a=[0.2, 0.4], b=[0.3, 0.6]))
    close(bets.iloc[1], 2 * bets.iloc[0])
    assert bets.iloc[0].all()


def test_random_bets_net_in_a_long_short_benchmark():
    bets = active(vg.ActiveBets(), still(1), {"a": 0.5, "b": -0.5}).iloc[0]
    assert 0 < abs(bets["a"]) < 0.2 * 0.5
    close(bets["b"], -bets["a"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bets": {"a": 0.1, "b": -0.3}}, r"the bets add up to -0\.2, not 0"),
        ({"bets": frame(a=[0, 0.1], b=[0, 0])}, r"the bets on 2024-01-02 add up to 0\.1,"),
        ({"redraw": "hourly"}, "redraw must be one of"),
        ({"size": 0}, "size must be above 0"),
        ({"size": 1.5}, "size must be at most 1,"),
        ({"per_group": 1}, "per_group must be at least 2"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_bad_bets_are_named(settings, message):
    with pytest.raises(vg.SettingError, match=message):
        vg.ActiveBets(**settings)


def test_bets_describe_themselves():
    nets_but_for_rounding = {"a": 0.1, "b": 0.2, "c": -0.3}
    assert repr(vg.ActiveBets(nets_but_for_rounding)) == f"ActiveBets({nets_but_for_rounding})"
    defaults = "size=0.2, per_group=2, redraw='monthly', seed=0"
    assert repr(vg.ActiveBets()) == f"ActiveBets(<random, in 1 groups>, {defaults})"
    assert repr(vg.ActiveBets(None, PAIRS)) == f"ActiveBets(<random, in 2 groups>, {defaults})"


def test_random_bets_fall_only_on_what_the_benchmark_holds():
    bets = vg.ActiveBets(redraw="daily")
    found = active(bets, without("a", rows=7), {"a": 0.2, "b": 0.5, "c": 0.3})
    assert list((found != 0).sum()) == [0, 7, 7, 0]
