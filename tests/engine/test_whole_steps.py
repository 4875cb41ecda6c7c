"""A step happens whole or not at all, and a preview changes nothing."""

import copy
import datetime as dt
import gc
import pickle
from collections import Counter
from types import FunctionType, ModuleType

import numpy as np
import pytest

import volgear as vg
from markets import NAN, Script, close, frame, noise, simulated

RETURNS = frame(a=noise(8), b=[NAN, NAN, *noise(6, seed=1)])
STAGES = ["weights", "multiplier", "due", "trade", "trading_cost", "estimate", "observe"]


def simulation(hook):
    """Two portfolios whose parts all count their calls, so that one call too many shows."""

    class Counts:
        def __init__(self, name):
            self.name, self.calls = name, Counter()

        def called(self, stage, market):
            hook(self.name, stage, market)
            self.calls[stage] += 1
            return self.calls[stage]

    class Model(vg.RiskModel):
        min_history = 1

        def estimate(self, history):
            hook("second", "estimate", history)
            return np.eye(2) * np.nanmean(history**2)

    class Holds(Counts, vg.Strategy):
        def weights(self, market):
            return [1, self.called("weights", market)]

    class Gears(Counts, vg.Gearing):
        target, risk = 0.1, Model()

        def volatility(self, market, weights):
            return market.risk(self.risk).portfolio_volatility(weights)

        def multiplier(self, market, target, volatility):
            return (self.called("multiplier", market) + self.calls["observe"]) / 100 / volatility

        def observe(self, market, outcome):
            self.called("observe", market)

    class When(Counts, vg.RebalanceRule):
        def due(self, market, ideal):
            return self.called("due", market) % 4 != 0 or market.ends("weekly")

    class HowFar(Counts, vg.TradingRule):
        def trade(self, market, ideal):
            return ideal * (1 + self.called("trade", market) / 10)

    class Pays(Counts, vg.CostModel):
        def trading_cost(self, market, trades):
            return self.called("trading_cost", market) / 1000

    def portfolio(name):
        rules = {"rebalance": When(name), "trading": HowFar(name), "costs": Pays(name)}
        return vg.Portfolio(Holds(name), Gears(name), lag=1, **rules)

    made = vg.Simulation(
        ["a", "b"], {n: portfolio(n) for n in ("first", "second")}, periods_per_year=260
    )
    made.heard = []
    made.on_event(made.heard.append)
    return made


def feed(running, days):
    for day in days:
        running.step(RETURNS.index[day], RETURNS.iloc[day], ["b"] if day == 1 else None)
    return running


def assert_same(one, other):
    for (_, mine), (_, theirs) in zip(one.each_result(), other.each_result(), strict=True):
        for table in ("daily", "weights", "unscaled_weights", "events", "next_weights"):
            assert getattr(mine, table).equals(getattr(theirs, table))
        assert mine.data.first_prices == theirs.data.first_prices
    assert sorted(map(repr, one.heard)) == sorted(map(repr, other.heard))


def failing(armed, error=RuntimeError):
    def hook(name, stage, _):
        if (name, stage) in armed:
            armed.clear()
            raise error

    return simulation(hook)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("stage", STAGES)
def test_a_step_that_fails_in_the_second_portfolio_can_be_taken_again(stage, error):
    armed = set()
    running = feed(failing(armed, error), range(5))
    before = running.rows()
    armed.add(("second", stage))
    with pytest.raises(error):
        running.step(RETURNS.index[5], [0.5, -0.5])
    assert running.rows() == before == {"first": 3, "second": 3}
    assert_same(feed(running, range(5, 8)), feed(failing(set()), range(8)))


@pytest.mark.parametrize("then", [range(0), range(5, 7)])
def test_whatever_follows_a_failed_step_finds_it_undone(then):
    armed = set()
    running = feed(failing(armed), range(5))
    armed.add(("second", "observe"))
    with pytest.raises(RuntimeError):
        feed(running, [5])
    assert_same(feed(running, then), feed(failing(set()), range(5 + len(then))))


@pytest.mark.parametrize("stage", ["weights", "estimate"])
@pytest.mark.parametrize("tried", [("2024-01-01", [0.1, 0.1]), ("2023-06-01", [0.1, NAN])])
def test_a_first_step_that_fails_leaves_no_trace(stage, tried):
    running = failing({("second", stage)})
    with pytest.raises(RuntimeError):
        running.step(*tried)
    assert_same(feed(running, range(8)), feed(failing(set()), range(8)))


def test_a_failure_before_the_trades_asks_nobody_about_the_past():
    calls = Counter()

    def hook(name, stage, market):
        calls[name, stage] += 1
        if (name, stage, calls[name, stage]) == ("second", "weights", 1):
            raise RuntimeError

    running = simulation(hook)
    with pytest.raises(RuntimeError):
        feed(running, [0])
    feed(running, range(3))
    assert (calls["first", "weights"], calls["second", "weights"]) == (3, 4)


def test_a_step_that_cannot_be_undone_says_so():
    sizes = iter(range(1, 99))

    class Fickle(vg.Strategy):
        def weights(self, market):
            return [next(sizes)]

    class Breaks(vg.RiskModel):
        min_history = 1

        def estimate(self, history):
            return 1 / (2 - len(history))

    running = vg.Simulation("a", vg.Portfolio(Fickle(), costs=Asks(Breaks())), periods_per_year=260)
    running.step("2024-01-01", [0.01])
    with pytest.raises(ZeroDivisionError):
        running.step("2024-01-02", [0.01])
    with pytest.raises(vg.SimulationError, match="'Fickle' gave other weights"):
        running.results()


class Asks(vg.CostModel):
    def __init__(self, model):
        self.model = model

    def trading_cost(self, market, trades):
        market.risk(self.model)
        return 0.0


def test_previews_change_nothing_and_show_what_is_then_traded():
    running = feed(failing(set()), range(3))
    for day in range(3, 8):
        shown = running.results()["first"].next_weights
        assert feed(running, [day]).results()["first"].weights.iloc[-1].equals(shown)
    assert_same(running, feed(failing(set()), range(8)))


@pytest.mark.parametrize("lag", [0, 1])
def test_a_preview_that_missed_a_holiday_is_put_right(lag):
    portfolio = vg.Portfolio(Script(*([n] for n in range(1, 9))), rebalance="weekly", lag=lag)
    running = vg.Simulation("a", portfolio, periods_per_year=260)
    for day in (2, 3, 4, 8, 9):  # Friday the 5th is a holiday
        running.step(dt.date(2024, 1, day), [0.0])
        if day == 4:
            close(running.results()["Script"].next_weights, [1])
    close(running.results()["Script"].weights["a"], [1, 1, 1, 4, 4][: 5 - lag])


def reachable_arrays(root):
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not isinstance(item, type | ModuleType | FunctionType):
            found[id(item)] = item
            if isinstance(item, np.ndarray):
                waiting.append(item.base)
            elif "numba" not in type(item).__module__:
                waiting += gc.get_referents(item)
    return [item for item in found.values() if isinstance(item, np.ndarray)]


def test_no_stage_can_reach_the_day_that_it_decides():
    found = {}

    def hook(name, stage, market):
        if stage != "estimate" and len(market.history()) >= 5:
            arrays = reachable_arrays(market)
            found[stage] = any((one == RETURNS.iloc[5, 0]).any() for one in arrays)

    feed(simulation(hook), range(6))
    assert found == {stage: stage == "observe" for stage in STAGES if stage != "estimate"}


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("cut", [0, 200])
def test_a_copy_of_a_simulation_goes_on_as_the_original_does(duplicate, cut):
    data, portfolio = simulated(), vg.Portfolio(vg.TSMOM(60), vg.Calibrated(0.1), lag=1)
    first = vg.Simulation(data.assets, portfolio, periods_per_year=260)
    days = list(zip(data.dates, data.returns.to_numpy(), strict=True))
    for day in days[:cut]:
        first.step(*day)
    for simulation in (duplicate(first), first):
        for day in days[cut:]:
            simulation.step(*day)
        assert simulation.results()["TSMOM"].daily.equals(vg.backtest(data, portfolio).daily)
