import datetime as dt
import io
import itertools

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Bets, Script, awkward, close, hold, market, simulated, still

TREND = vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.10))


class Gives(vg.Strategy):
    def __init__(self, answer):
        self.answer = answer

    def weights(self, market):
        return self.answer(market)


def test_stepping_by_hand_equals_a_backtest_and_survives_a_refused_day():
    data = simulated(days=300)
    simulation = vg.Simulation(data.assets, TREND, periods_per_year=260)
    for date, row in data.returns.iterrows():
        simulation.step(date, row[::-1])
        if date.day == 1:
            with pytest.raises(vg.DataError, match="in order"):
                simulation.step(date, row)
    assert simulation.results()["TSMOM"].daily.equals(vg.backtest(data, TREND).daily)


def test_listeners_hear_each_day_and_event():
    data, days, events = awkward(), [], []
    result = vg.backtest(data, TREND, on_day=days.append, on_event=events.append)
    assert [day.date for day in days] == list(data.dates)
    close([day.nav for day in days[-len(result.dates) :]], result.nav)
    assert sorted(event.kind for event in events) == sorted(result.events["kind"])


def test_a_strategy_sees_only_the_past_and_cannot_change_it():
    data, seen = market(a=[0.01, 0.02, 0.03]), []

    def answer(market):
        seen.append((market.history(2)[:, 0].tolist(), market.weights[0]))
        assert not market.history(2).flags.writeable
        return {"a": 1}

    vg.backtest(data, vg.Portfolio(Gives(answer)))
    assert seen == [([], 0), ([0.01], 1), ([0.01, 0.02], 1), ([0.02, 0.03], 1)]


def test_a_model_first_asked_for_late_catches_up():
    data, model = simulated(days=200), vg.Rolling(100)
    late = Gives(lambda m: 0.01 / m.risk(model).volatility() if m.age[0] > 150 else {})
    close(vg.backtest(data, vg.Portfolio(late)).next_weights, 0.01 / model.fit(data).volatility())


def test_a_subclass_of_a_shared_strategy_sees_its_own_portfolio():
    class Sticky(vg.TSMOM):
        def weights(self, market):
            return super().weights(market) + 50 * market.weights

    named = {str(t): vg.Portfolio(Sticky(60), vg.ExAnte(t)) for t in (0.05, 0.2)}
    together = vg.compare(simulated(days=200), named)["0.2"]
    assert together.weights.equals(vg.backtest(simulated(days=200), named["0.2"]).weights)


@pytest.mark.parametrize("answer", [[np.inf], [1, 2], None, {"b": 1}, ["x"]])
def test_a_bad_answer_names_the_strategy_and_the_date(answer):
    with pytest.raises(vg.SimulationError, match="on 2023-12-31, Gives gave"):
        vg.backtest(market(a=[0.01]), vg.Portfolio(Gives(lambda _: answer)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vg.Portfolio(vg.TSMOM()), "needs gearing"),
        (lambda: vg.Portfolio(vg.TSMOM, vg.ExAnte(0.1)), r"write TSMOM\(...\)"),
        (lambda: vg.ExAnte(10), "write 0.1 for 10%"),
        (lambda: vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.1), rebalance="montly"), "'monthly'"),
        (lambda: vg.Costs(borrow=-1), "borrow must be at least 0"),
        (lambda: hold(market(gold=[0.1]), {"golf": 1}), "Did you mean 'gold'"),
        (lambda: vg.Portfolio(vg.ActiveBets()), "benchmark"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(vg.SettingError, match=message):
        make()


@pytest.mark.parametrize(
    ("terminal", "rows", "options", "shown"),
    [
        (True, 9, {}, True),
        (True, 3, {}, False),
        (False, 9, {}, False),
        (True, 9, {"progress": False}, False),
    ],
)
def test_a_progress_bar_shows_for_a_long_run_on_a_terminal(
    terminal, rows, options, shown, monkeypatch
):
    screen, clock = io.StringIO(), itertools.count(0, 0.1)  # each look at it takes 0.1 seconds
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    monkeypatch.setenv("TERM", "xterm")
    data = still(rows, "a")
    assert vg.backtest(data, vg.Portfolio(Script([1])), **options).dates.equals(data.dates)
    assert ("Backtest" in screen.getvalue()) == shown


def stepper(strategy=None, **options):
    portfolio = vg.Portfolio(strategy or Script([0.5, 0.5]), cash_rate=0.04)
    return vg.Simulation(["a", "b"], portfolio, **{"periods_per_year": 4} | options)


def test_a_step_takes_dates_and_returns_in_any_usual_form():
    simulation = stepper()
    simulation.step("2024-01-01", [0.2, 0.0])
    simulation.step(dt.datetime(2024, 1, 2, 17), np.array([0, 1]))
    simulation.step(np.datetime64("2024-01-03"), {"b": 0.4})
    result = simulation.results()["Script"]
    assert list(result.dates) == list(pd.date_range("2024-01-01", periods=3))
    close(result.returns, [0.1, 0.5, 0.2])
    close(result.data.returns.iloc[-1], [NAN, 0.4])


@pytest.mark.parametrize(
    ("date", "returns", "listed", "message"),
    [
        ("2024-01-01", [0, 0], None, "in order, but 2024-01-01 follows 2024-01-01"),
        ("soon", [0, 0], None, "'soon' is not a date"),
        (20240102, [0, 0], None, "20240102 is not a date"),
        (pd.NaT, [0, 0], None, "NaT is not a date"),
        ("2024-01-02", [np.inf, 0], None, "the row of 2024-01-02 holds an infinite return"),
        ("2024-01-02", np.zeros(3), None, "the row of 2024-01-02 has shape"),
        ("2024-01-02", [0, 0], ["c"], "listed names 'c'"),
    ],
)
def test_a_refused_step_changes_nothing(date, returns, listed, message):
    simulation = stepper()
    simulation.step("2024-01-01", [0.2, 0])
    with pytest.raises(vg.VolgearError, match=message):
        simulation.step(date, returns, listed)
    simulation.step("2024-01-02", [0, 0.4])
    close(simulation.results()["Script"].nav, [1.1, 1.1 * 1.2])


@pytest.mark.parametrize(
    ("options", "earned", "start"),
    [
        ({}, 0.1, "2024-01-04"),
        ({"excess": True}, 0.1 + 0.01, "2024-01-04"),
        ({"excess": ["b"], "start": "2024-01-02"}, 0.1 + 0.005, "2024-01-02"),
        ({"listed": ["b"]}, 0.005, "2024-01-04"),
    ],
)
def test_the_opening_close_and_which_assets_need_cash(options, earned, start):
    simulation = stepper(**options)
    simulation.step("2024-01-05", [0.2, 0])
    result = simulation.results()["Script"]
    close(result.returns, [earned])
    assert (result.data.start, result.periods_per_year) == (pd.Timestamp(start), 4)


def test_by_default_an_asset_without_a_first_return_has_not_listed():
    simulation = stepper()
    simulation.step("2024-01-05", [0.2, NAN])
    close(simulation.results()["Script"].weights, [[0.5, 0]])


@pytest.mark.parametrize(
    "options", [{}, {"lag": 1}, {"rebalance": "weekly"}, {"rebalance": "weekly", "lag": 1}], ids=str
)
def test_looking_at_the_results_on_the_way_changes_nothing(options):
    data = market(a=[0.1, -0.1, 0.2, 0, NAN, 0.1, 0.1, 0], b=[0.05] * 8)
    bets = Bets(*[[day / 50, -day / 50] for day in range(1, 10)])
    portfolio = vg.Portfolio(bets, benchmark={"a": 0.5, "b": 0.5}, **options)
    simulation = vg.Simulation(data.assets, portfolio, periods_per_year=260)
    earlier = []
    for date, row in data.returns.iterrows():
        simulation.step(date, row)
        if simulation.rows()["Bets"]:
            earlier.append(simulation.results()["Bets"])
    whole = vg.backtest(data, portfolio)
    close(earlier[-1].daily, whole.daily)
    close([result.next_weights for result in earlier[:-1]], whole.weights.iloc[1:])


def test_the_records_grow_past_what_was_reserved():
    portfolio = vg.Portfolio(Bets([0.5]), benchmark={"a": 0.5})
    simulation = vg.Simulation("a", portfolio, periods_per_year=260)
    simulation.reserve(1)
    for day in range(300):
        simulation.step(dt.date(2024, 1, 1) + dt.timedelta(day), [0.001])
    result = simulation.results()["Bets"]
    close([result.returns, 2 * result.benchmark_returns], [[0.001] * 300] * 2)


def test_results_need_a_step_and_the_data_that_was_stepped_through():
    simulation, data = stepper(), still(1)
    with pytest.raises(vg.ShortSampleError, match="before the first step"):
        simulation.results()
    simulation.step("2024-01-01", [0, 0])
    assert simulation.results(data)["Script"].data is data
    for other in (still(2), still(1, "ac")):
        with pytest.raises(vg.SettingError, match="the days that were stepped through"):
            simulation.results(other)
