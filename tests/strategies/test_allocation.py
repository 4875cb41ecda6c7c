"""Weights that are given, and those that come from a covariance."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, close, frame, market, run, still


def weights(strategy, assets="ab"):
    return run(still(2, assets), strategy).weights.iloc[0]


def test_fixed_weights_go_by_name():
    close(weights(vg.FixedWeights(pd.Series({"c": -2, "a": 0.5})), "abc"), [0.5, 0, -2])


def test_one_strategy_serves_markets_in_any_order():
    strategy = vg.FixedWeights({"a": 0.1, "b": 0.2})
    close([weights(strategy, "ab"), weights(strategy, "ba")], [[0.1, 0.2], [0.2, 0.1]])


def test_a_dated_row_earns_from_the_next_close_on_and_stands_until_the_next():
    saturday, tuesday = "2024-01-06", "2024-01-02"
    table = pd.DataFrame({"b": [0.7, NAN], "a": [NAN, 0.2]}, [saturday, tuesday])
    result = run(still(7), vg.TargetWeights(table))
    assert list(result.dates.day) == [3, 4, 5, 8, 9]
    close(result.weights, [[0.2, 0]] * 4 + [[0, 0.7]])


def test_a_later_edit_of_the_frame_changes_nothing():
    table = frame(a=[0.5])
    strategy = vg.TargetWeights(table)
    table.iloc[0, 0] = 9
    close(weights(strategy), [0.5, 0])


def test_given_weights_describe_themselves():
    eight, nine = dict.fromkeys("abcdefgh", 0.1), dict.fromkeys("abcdefghi", 0.1)
    assert repr(vg.FixedWeights(eight)) == f"FixedWeights({eight})"
    assert repr(vg.FixedWeights(nine)) == "FixedWeights(<9 weights>)"
    dated = vg.TargetWeights(frame(a=[1, 2, 3]))
    assert repr(dated) == "TargetWeights(<3 rows, 2024-01-01 to 2024-01-03>)"


@pytest.mark.parametrize(
    ("correlation", "long_only", "first"),
    [
        (0.0, False, 0.8),  # (0.04 − c) / (0.01 + 0.04 − 2c), with the covariance c
        (0.0, True, 0.8),
        (-0.5, True, 0.05 / 0.07),
        (-0.999, True, 0.05998 / 0.08996),
        (0.75, False, 0.025 / 0.02),
        (0.75, True, 1.0),
        (1.0, True, 1.0),
    ],
)
def test_minimum_variance_of_two_assets(correlation, long_only, first):
    strategy = vg.MinimumVariance(Known(0.1, 0.2, correlation=correlation), long_only=long_only)
    close(weights(strategy), [first, 1 - first], 1e-7)


@pytest.mark.parametrize("correlation", [-0.999, 0.0, 0.6, 1.0])
def test_risk_parity_of_two_assets_is_inverse_volatility(correlation):
    close(weights(vg.RiskParity(Known(0.1, 0.3, correlation=correlation))), [0.75, 0.25])


def test_risk_parity_gives_less_to_assets_that_move_together():
    risk = Known(0.2, 0.2, 0.2)
    risk.covariance[0, 1] = risk.covariance[1, 0] = 0.44 * risk.covariance[0, 0]
    # x² (1 + 0.44) = y², so y = 1.2 x.
    close(weights(vg.RiskParity(risk), "abc"), np.array([1, 1, 1.2]) / 3.2)


@pytest.mark.parametrize("kind", [vg.MinimumVariance, vg.RiskParity])
def test_an_allocation_is_fully_invested_in_the_assets_with_an_estimate(kind):
    result = run(market(a=[0] * 3, b=[NAN, 0, 0]), kind(Known(0.2, 0.2)))
    close(result.weights, [[1, 0], [0.5, 0.5]])


@pytest.mark.parametrize("kind", [vg.MinimumVariance, vg.RiskParity])
def test_an_allocation_refuses_an_impossible_covariance(kind):
    with pytest.raises(vg.SimulationError, match="Repaired"):
        weights(kind(Known(0.1, 0.2, correlation=1.5)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (vg.MinimumVariance, "singular covariance of 2 assets"),
        (lambda risk: vg.MinimumVariance(risk, long_only=True), "singular covariance of 2 assets"),
        (vg.RiskParity, "no equal contributions"),
    ],
)
def test_an_allocation_refuses_a_perfect_hedge(make, message):
    with pytest.raises(vg.SimulationError, match=message):
        weights(make(Known(0.1, 0.2, correlation=-1)))


@pytest.mark.parametrize("links", [(0.7, 0.1, 0.5), (-0.9, 0.8, -0.9), (-0.49, -0.49, -0.49)])
def test_risk_parity_is_solved_for_every_asset_however_they_hedge(links):
    ab, ac, bc = links
    correlation = np.array([[1, ab, ac, 0], [ab, 1, bc, 0], [ac, bc, 1, 0], [0, 0, 0, 1]])
    risk = Known(0.2, 0.2, 0.2, 0.2)
    risk.covariance = correlation * 1e-4
    found = weights(vg.RiskParity(risk), "abcd").to_numpy()
    close(found * (correlation @ found) / (found @ correlation @ found), [0.25] * 4)
    assert (found > 0).all()


@pytest.mark.parametrize("long_only", [False, True])
def test_minimum_variance_copes_with_assets_of_very_unlike_risk(long_only):
    strategy = vg.MinimumVariance(Known(1e-6, 1.0), long_only=long_only)
    close(weights(strategy), np.array([1e12, 1]) / (1e12 + 1), 1e-7)


def test_minimum_variance_accepts_a_hedge_that_is_only_nearly_perfect():
    strategy = vg.MinimumVariance(Known(0.2, 0.2, correlation=-1 + 1e-6), long_only=True)
    close(weights(strategy), [0.5, 0.5], 1e-6)
