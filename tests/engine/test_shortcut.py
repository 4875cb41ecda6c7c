"""The shortcut gives what the long way gives, to the bit."""

import gc
import weakref
from functools import partial

import pandas as pd
import pytest

import volgear as vg
from markets import awkward
from volgear.engine import shortcut, simulation
from volgear.engine.day import plan_day


class SlowTSMOM(vg.TSMOM):
    """A subclass is asked through its `weights`."""


RULES = [vg.ExAnte, vg.ExPost, vg.Calibrated, vg.Steady, vg.Controller]
TERMS = [
    {},
    {"buffer": 0.2},
    {"costs": vg.Costs(3, 0.01, 0.005, 0.001), "cash_rate": 0.03},
    {"buffer": 0.1, "costs": vg.Costs(5)},
]


def both_ways(monkeypatch, data, rule, terms, **trend):
    long_days = []

    def counted(state, date):
        long_days.append(date)
        plan_day(state, date)

    monkeypatch.setattr(shortcut, "plan_day", counted)
    short = vg.backtest(data, vg.Portfolio(vg.TSMOM(40, **trend), rule, **terms))
    monkeypatch.setattr(simulation, "planner", lambda state: partial(plan_day, state))
    long = vg.backtest(data, vg.Portfolio(SlowTSMOM(40, **trend), rule, **terms))
    for table in ("daily", "weights", "unscaled_weights", "events"):
        pd.testing.assert_frame_equal(getattr(short, table), getattr(long, table), check_exact=True)
    assert short.next_weights.equals(long.next_weights)
    assert str(short.handover) == str(long.handover)
    return short, len(data.dates) - len(long_days)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_on_awkward_markets(monkeypatch, seed, rule, terms):
    _, short_days = both_ways(monkeypatch, awkward(seed), rule(0.1), terms, sign=seed == 1)
    assert short_days > 100


def test_with_a_target_that_changes_and_stops(monkeypatch):
    data = awkward(7)
    targets = pd.Series([0.1, 0.0, 0.2], [data.start, *data.dates[[200, 260]]])
    result, _ = both_ways(monkeypatch, data, vg.ExAnte(targets), {"buffer": 0.1})
    assert set(result.target.dropna()) == {0.1, 0.0, 0.2}


def test_through_a_bankruptcy(monkeypatch):
    result, _ = both_ways(monkeypatch, awkward(3), vg.ExAnte(0.9), {"costs": vg.Costs(9000)})
    assert "bankruptcy" in set(result.events["kind"])


def test_a_finished_run_is_freed_without_the_collector():
    data = awkward(0)
    run = vg.Simulation(
        data.assets, vg.Portfolio(vg.TSMOM(40), vg.ExAnte(0.1)), periods_per_year=260
    )
    for date, row in data.returns.iloc[:150].iterrows():
        run.step(date, row)
    ledger = weakref.ref(run._states[0].ledger)
    gc.disable()
    try:
        del run
        assert ledger() is None
    finally:
        gc.enable()
