import io

import numpy as np
import pytest

import volgear as vg
from markets import awkward, close, hold, market, simulated
from volgear.engine import progress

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


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_shows_on_a_terminal_only(terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    vg.backtest(simulated(days=100), TREND)
    assert ("Backtest" in screen.getvalue()) == terminal
    assert terminal or not screen.getvalue()
