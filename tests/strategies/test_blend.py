import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, close, kinds, market, run, still

RISK = Known(0.3, 0.4)
RULE = vg.ExAnte(0.1, RISK)


def blended(*answers, budgets=None, data=None):
    blend = vg.Blend([Script(answer) for answer in answers], budgets, risk=RISK)
    return run(data or still(2), blend, RULE)


@pytest.mark.parametrize(("budgets", "first", "second"), [(None, 0.5, 0.5), ([6, 2], 0.75, 0.25)])
def test_each_part_is_scaled_to_its_budget_and_then_they_are_netted(budgets, first, second):
    result = blended([10, 10], {"b": -2}, budgets=budgets)  # volatilities of 5 and 0.8
    close(result.unscaled_weights, [[first * 2, first * 2 - second * 2.5]])


@pytest.mark.parametrize("idle", [[0, 0], [NAN, NAN]])
def test_a_part_with_no_position_leaves_its_budget_to_the_others(idle):
    close(blended([1, 1], idle).weights, [[0.2, 0.2]])


def test_a_part_is_scaled_by_what_can_be_held():
    result = blended([1, 1], data=market(a=[0, 0], b=[NAN, NAN]))
    close(result.unscaled_weights, [[1 / 0.3, 0]])
    assert kinds(result, "b") == []


def test_an_asset_needs_an_estimate_from_the_blends_model_and_from_the_gearings():
    data, slow = market(a=[0] * 3, b=[NAN, 0, 0]), Known(0.3, 0.4, min_history=2)
    for own, geared in [(slow, RISK), (RISK, slow)]:
        result = run(data, vg.Blend([Script([1, 1])], risk=own), vg.ExAnte(0.1, geared))
        close(result.unscaled_weights.iloc[-1], [1 / 0.3, 0])


def test_the_unit_position_adds_the_parts_so_netting_does_not_narrow_the_buffer():
    class Units(Script):
        def unit_position(self, market, weights):
            return np.array([NAN, abs(weights[1])])

    blend = vg.Blend([Script([2, 2]), Units([0, -2])], [3, 1], risk=RISK)
    # The parts are scaled to 0.75 / 0.5 of each, and to −0.25 / 0.4 of b.
    unscaled, unit = np.array([1.5, 1.5 - 0.625]), np.array([1.5, 1.5 + 0.625])
    targets = pd.Series({"2024-01-01": 0.5, "2024-01-02": 0.1})
    result = run(still(3), blend, vg.ExAnte(targets, RISK), buffer=0.1)
    gearing = 0.1 / np.hypot(*unscaled * [0.3, 0.4])
    close(result.weights.iloc[-1], gearing * (unscaled + 0.1 * unit))


def test_each_run_starts_its_parts_afresh():
    class Flips(vg.Strategy):
        side = 1

        def weights(self, market):
            self.side = -self.side
            return [self.side, self.side]

    blend = vg.Blend([Flips()], risk=RISK)
    for _ in range(2):
        close(run(still(2), blend, RULE).weights, [[0.2, 0.2]])


def test_a_blend_waits_only_for_its_quickest_part():
    blend = vg.Blend([vg.TSMOM(9, risk=RISK), vg.VolScaledLong(5, risk=RISK)], risk=RISK)
    with pytest.raises(vg.ShortSampleError, match=r"needs 6 rows.*VolScaledLong\(min_history=5\)"):
        run(still(2), blend, RULE)
    assert vg.Blend([vg.TSMOM(1), Script()]).warm_up() == {}


def test_an_infinite_weight_names_the_part():
    with pytest.raises(vg.SimulationError, match="2023-12-31, the answer of Script holds an inf"):
        blended([1, np.inf])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((vg.TSMOM(),), "strategies must be a"),
        (([vg.TSMOM],), "each of strategies is the class TSMOM"),
        (([],), "it has 0 strategies"),
        (([vg.TSMOM()], 1), "budgets must be a"),
        (([vg.TSMOM()], [-1]), "a budget must be at least 0"),
        (([vg.TSMOM()], [0]), "not all 0"),
        (([vg.TSMOM()], [1, 2]), r"it has 1 strategies and the budgets \[1.0, 2.0\]"),
    ],
)
def test_bad_blends_are_named(arguments, message):
    with pytest.raises(vg.SettingError, match=message):
        vg.Blend(*arguments)


def test_a_blend_describes_itself():
    blend = vg.Blend(iter([Script(), Script()]), risk=RISK)
    assert repr(blend) == "Blend([Script, Script], [1.0, 1.0], risk=Known)"
    assert vg.Blend([Script()], [0.5]).risk == vg.EWMA()


def test_a_part_is_as_slow_as_its_longest_need():
    class Slow(Script):
        def warm_up(self):
            return {"short": 1, "long": 9}

    assert vg.Blend([Slow(), vg.TSMOM(5)]).warm_up() == {"TSMOM(lookback=5)": 5}
