import numpy as np
import pytest
from scipy.optimize import minimize

import volgear as vg
from markets import NAN, Bets, Known, Script, awkward, close, market, run, still

TWO = Known(0.2, 0.2)


def moved(held, ideal, tolerance=0.1, risk=TWO, shrinkage=0.25, data=None, **options):
    """The weights after one trade from those `held`."""
    rule = vg.RiskAware(tolerance, risk=risk, shrinkage=shrinkage)
    data = data or still(2, "abcdef"[: len(held)])
    return run(data, Script(held, ideal), trading=rule, **options).weights.iloc[1].to_numpy()


def test_it_does_not_trade_within_the_tolerance():
    assert list(moved([0.62, 0.72], [0.6, 0.8])) == [0.62, 0.72]


def test_it_trades_to_the_edge_of_the_tolerance():
    close(moved([0.6, 0.4], [0.6, 0.8]), [0.6, 0.7], 1e-5)
    close(moved([0.9, 0.4], [0.6, 0.8]), [0.6 + 0.1 / 2**0.5, 0.8 - 0.1 / 2**0.5], 1e-5)
    close(moved([0.9, 0.4], [0.6, 0.8], tolerance=0), [0.6, 0.8])


def test_gaps_that_hedge_each_other_are_left():
    twins = Known(0.2, 0.2, correlation=0.99)
    assert list(moved([0.7, 0.3], [0.5, 0.5], risk=twins, shrinkage=0)) == [0.7, 0.3]
    gap = 0.1 * (0.995 / (2 - 2 * 0.75 * 0.99)) ** 0.5
    close(moved([0.7, 0.3], [0.5, 0.5], risk=twins), [0.5 + gap, 0.5 - gap], 1e-5)


class Own(vg.CostModel):
    def trading_cost(self, market, trades):
        return float(np.abs(trades) @ [2e-4, 4e-4])


@pytest.mark.parametrize(
    "costs", [vg.Costs({"a": 3, "b": 4}), [vg.Costs({"a": 1, "b": 0}), Own()]], ids=["flat", "own"]
)
def test_the_dearer_asset_is_left_further_from_its_ideal(costs):
    close(moved([0.9, 0.4], [0.6, 0.8], costs=costs), [0.66, 0.72], 1e-3)


def test_a_free_asset_goes_nearly_all_the_way():
    weights = moved([0.9, 0.4], [0.6, 0.8], costs=vg.Costs({"a": 0, "b": 4}))
    close(weights, [0.601, 0.7], 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_no_general_optimiser_finds_cheaper_trades(seed):
    rng, risk = np.random.default_rng(seed), Known(0.1, 0.2, 0.3, 0.2, 0.4, correlation=0.4)
    ideal, bps = rng.uniform(0.1, 0.6, 5) * rng.choice([1, 1, -1], 5), rng.uniform(1, 5, 5)
    held = ideal + rng.normal(0, 0.2, 5)
    most = np.abs(ideal).sum() if seed % 2 else 99
    held *= min(1, most / np.abs(held).sum())
    costs, limits = vg.Costs(dict(zip("abcde", bps / 1e6, strict=True))), vg.Limits(most)
    ours = moved(held, ideal, 0.15, risk, 0, costs=costs, limits=limits)

    def weights(trades):
        return held + trades[:5] - trades[5:]

    def room(chosen):
        gap = chosen - ideal
        error = gap @ risk.covariance @ gap / (ideal @ risk.covariance @ ideal)
        return np.array([0.15**2 - error, most - chosen @ np.sign(ideal), *chosen * np.sign(ideal)])

    best = minimize(
        lambda trades: np.tile(bps, 2) @ trades,
        np.clip(np.append(ideal - held, held - ideal), 0, None),
        bounds=[(0, None)] * 10,
        constraints={"type": "ineq", "fun": lambda trades: room(weights(trades))},
        tol=1e-10,
    )
    assert room(ours).min() > -1e-9
    close(bps @ np.abs(ours - held), best.fun, 1e-3, 1e-6)


def test_it_stays_within_a_cap_on_weights():
    twins, options = Known(0.2, 0.2, correlation=0.9), {"costs": vg.Costs({"a": 1, "b": 50})}
    free = moved([0.3, 0.1], [0.5, 0.5], 0.2, twins, **options)
    capped = moved([0.3, 0.1], [0.5, 0.5], 0.2, twins, limits=vg.Limits(max_weight=0.55), **options)
    assert free[0] > 0.6
    close(capped[0], 0.55)
    assert capped[1] > free[1] + 0.01


def test_it_opens_no_hedge_in_an_asset_that_the_ideal_leaves_out():
    twins, costs = Known(0.2, 0.2, correlation=0.99), vg.Costs({"a": 50, "b": 1})
    close(moved([0.5, 0], [1, 0], risk=twins, costs=costs), [0.9, 0], 1e-5)


def test_open_markets_make_up_for_a_closed_one_if_they_can():
    def while_closed(gap):
        data, strategy = (
            market(a=[0, NAN, 0], b=[0] * 3),
            Script(*[[0.6 + gap, 0.4]] * 2, [0.6, 0.8]),
        )
        return run(data, strategy, trading=vg.RiskAware(risk=TWO)).weights.iloc[2]

    close(while_closed(0.06), [0.66, 0.72], 1e-5)
    close(while_closed(0.3), [0.9, 0.7], 1e-5)


def test_the_tolerance_is_a_share_of_the_bets_where_there_is_a_benchmark():
    options = {"benchmark": {"a": 0.5, "b": 0.5}, "trading": vg.RiskAware(risk=TWO)}
    result = run(still(2), Bets([0.1, -0.1], [0.2, -0.2]), **options)
    close(result.weights.iloc[1], [0.68, 0.32], 1e-5)


def test_it_goes_all_the_way_into_and_out_of_cash():
    close(moved([0.5, 0.5], [0, 0]), [0, 0])
    strategy = Script([1, 1], [0, 0], [0.6, 0.8])
    close(run(still(3), strategy, trading=vg.RiskAware(risk=TWO)).weights.iloc[2], [0.6, 0.8])


def test_it_takes_the_gearing_rules_model_by_default():
    rule, strategy = vg.ExAnte(0.2, TWO), Script([1, 0], [1, 0], [0, 1])
    weights = run(still(3), strategy, rule, trading=vg.RiskAware()).weights.iloc[1]
    close(weights, [0.1 / 2**0.5, 1 - 0.1 / 2**0.5], 1e-5)


def test_limits_hold_on_awkward_data():
    limits, rule = vg.Limits(max_leverage=1.0, max_weight=0.3), vg.Steady(0.1)
    free, lazy = (
        run(awkward(), vg.TSMOM(60), rule, limits=limits, trading=trading)
        for trading in (None, vg.RiskAware())
    )
    assert lazy.turnover.sum() < 0.7 * free.turnover.sum()
    assert lazy.returns.corr(free.returns) > 0.98
    assert lazy.leverage.max() < 1.01
    assert lazy.weights.abs().max(axis=None) < 0.31


def test_bad_settings_and_a_covariance_that_is_not_valid():
    with pytest.raises(vg.SettingError, match=r"write 0\.1 for 10%"):
        vg.RiskAware(10)
    for name, value in {"shrinkage": 2, "risk": 3}.items():
        with pytest.raises(vg.SettingError, match=name):
            vg.RiskAware(**{name: value})
    impossible = Known(0.2, 0.2, 0.2, correlation=-0.9)
    with pytest.raises(vg.SimulationError, match="Repaired"):
        moved([0.9, 0.3, 0.9], [0.5, -0.1, 0.5], risk=impossible)
