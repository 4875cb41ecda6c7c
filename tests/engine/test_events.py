import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, Told, close, dated, hold, kinds, market, run, still


def test_the_stance_is_an_event_when_it_changes():
    answers = Script([0], [1], [1], [1], [1], [0])
    result = run(still(6, "a"), answers, Told(0.1, 0.2, 0.0, NAN, 0.2))
    close(result.weights["a"], [0.5, 0, 0, 0.5, 0])
    stances = [dated(result, kind) for kind in ("invested", "no_forecast", "flat")]
    assert stances == [[1, 4], [2], [5]]


def test_a_refusal_is_an_event_once_for_each_reason():
    data = market(a=[0] * 5, b=[NAN, NAN, 0, 0, 0], c=[NAN, NAN, NAN, NAN, 0])
    rule = vg.ExAnte(0.1, Known(0.2, 0.2, 0.2, min_history=2))
    result = run(data, Script([1, 1, 0]), rule)
    refusals = result.events.query("kind == 'not_held'")
    assert list(refusals["asset"]) == ["a", "b", "b"]
    assert dated(result, "not_held") == [31, 31, 3]
    assert list(refusals["detail"].str[:14]) == [
        "has no risk es",
        "has not listed",
        "has no risk es",
    ]
    assert dated(result, "estimate_ready") == [2, 4]


def test_listings_delistings_and_relistings():
    data = market(a=[0] * 9, b=[NAN, 0, NAN, 0, NAN, NAN, NAN, 0, 0])
    result = vg.backtest(data, vg.Portfolio(Script([1, 0])), max_gap=2)
    assert kinds(result, "b") == ["listing", "delisting", "relisting"]
    assert [dated(result, kind) for kind in kinds(result, "b")] == [[2], [8], [10]]
    assert "no price for 2 rows" in result.events.query("kind == 'delisting'")["detail"].item()


def test_a_first_price_is_a_listing_and_starts_the_count_of_missing_rows():
    portfolio = vg.Portfolio(Script([1, 0]))
    simulation = vg.Simulation(["a", "b"], portfolio, periods_per_year=260, max_gap=2)
    for day in range(1, 6):
        simulation.step(f"2024-01-0{day}", [0, NAN], listed=["b"] if day == 3 else None)
    (result,) = simulation.results().values()
    assert (dated(result, "listing"), dated(result, "delisting")) == ([3], [5])
    assert {asset: date.day for asset, date in result.data.first_prices.items()} == {
        "a": 31,
        "b": 3,
    }


def test_a_listener_is_told_whose_event_it_is():
    events, data = [], market(a=[0, 0], b=[NAN, 0])
    named = {"capped": vg.Portfolio(Script([2, 0]), limits=vg.Limits(1))}
    vg.compare(data, named, on_event=events.append)
    assert [(event.date.day, event.kind, event.asset, event.portfolio) for event in events] == [
        (31, "invested", None, "capped"),
        (31, "limit", None, "capped"),
        (2, "listing", "b", None),
    ]


def test_a_listener_hears_of_the_decision_at_the_last_close():
    events = []
    vg.backtest(still(1, "a"), vg.Portfolio(Script([1], [0])), on_event=events.append)
    assert [event.kind for event in events] == ["invested", "flat"]


def test_events_come_after_the_day_is_booked_and_before_its_days():
    simulation = vg.Simulation("a", vg.Portfolio(Script([1])), periods_per_year=260)
    heard = []

    @simulation.on_event
    def event(_):
        heard.append(simulation.rows())

    @simulation.on_day
    def day(_):
        heard.append("day")

    simulation.step("2024-01-01", [0.1])
    assert heard == [{"Script": 1}, "day"]
    assert (event.__name__, day.__name__) == ("event", "day")


def test_a_day_holds_the_rows_figures():
    days, costs = [], vg.Costs(trading_bps=100, borrow=0.26, holding=0.52)
    portfolio = vg.Portfolio(Script([-2]), vg.ExAnte(0.1, Known(0.2)), costs=costs)
    vg.compare(market(a=[0.3, 0.1, 0]), {"short": portfolio}, on_day=days.append)
    fields = ("gearing", "forecast_vol", "turnover", "costs", "returns", "nav")
    before, first, second = ([*d.weights, *(getattr(d, name) for name in fields)] for d in days)
    close(before, [0, 0, 0, 0, 0, 0, 1])
    paid = 0.5 * (0.01 + 0.001 + 0.002)
    close(first, [-0.5, 0.25, 0.1, 0.5, paid, -0.05 - paid, 0.95 - paid])
    close(second[3], 0.55 / (0.95 - paid) - 0.5)
    assert (days[1].date, days[1].portfolio) == (pd.Timestamp("2024-01-02"), "short")


@pytest.mark.parametrize(("fall", "wealth"), [(-0.5, 0), (-0.75, -0.5)])
def test_after_bankruptcy_nothing_is_held_earned_or_asked(fall, wealth):
    answers = Script([1], [1], None)  # a third answer would be refused
    rule = vg.ExAnte(0.4, Known(0.2))
    result = run(market(excess=True, a=[0, fall, 0.5, 0.5]), answers, rule)
    close(result.nav, [wealth] * 3)
    close([result.weights["a"], result.gearing, result.turnover], [[2, 0, 0]] * 3)
    close([result.forecast_vol, result.target], [[0.4, 0, 0], [0.4, NAN, NAN]])
    close(result.unscaled_weights["a"], [1, 0, 0])
    close([*result.last_weights, *result.next_weights, result.next_forecast_vol], [0, 0, 0])
    assert not result.binding_limits.any(axis=None)
    assert dated(result, "bankruptcy") == [2]
    assert f"wealth fell to {wealth}:" in result.events["detail"].iloc[-1]


def test_a_bankrupt_portfolio_earns_no_interest_and_has_no_bets():
    result = hold(market(a=[-0.9, 0.1]), {"a": 2}, cash_rate=0.05, benchmark={"a": 1})
    later = [result.returns, result.cash_rate, result.forecast_tracking_error]
    close([series.iloc[1] for series in later], [0, 0, 0])


def test_a_deep_loss_is_not_bankruptcy():
    result = hold(market(a=[-0.999, 1.0]), {"a": 1}, rebalance="never")
    close(result.nav, [0.001, 0.002])
    assert "bankruptcy" not in kinds(result)


class Slow(Script):
    def warm_up(self):
        return {"short": 1, "long": 3}


@pytest.mark.parametrize(
    ("strategy", "rule", "lag", "needs"),
    [
        (Slow([0]), None, 0, "4 rows of an asset (3 for long"),
        (Slow([0]), None, 2, "6 rows of an asset (3 for long, then 2 for lag=2"),
        (Script([1]), None, 3, "4 rows of an asset (3 for lag=3"),
        (Slow([0]), Told(0.1), 0, "4 rows of an asset (3 for long"),
        (
            Slow([0]),
            vg.ExAnte(0.1, Known(0.2, min_history=5)),
            0,
            "6 rows of an asset (5 for Known(min_history=5)",
        ),
    ],
)
def test_too_few_rows_are_explained_by_the_longest_wait(strategy, rule, lag, needs):
    with pytest.raises(vg.ShortSampleError) as refusal:
        run(market(a=[NAN, 0, 0, 0]), strategy, rule, lag=lag)
    assert str(refusal.value) == (
        f"{type(strategy).__name__!r} never held a position: it needs {needs}, then 1 to hold), "
        "and the longest history has 3"
    )


@pytest.mark.parametrize(
    ("strategy", "rule", "message"),
    [
        (Script([0, NAN]), None, "in 4 rows: Script gave only weights of 0 or NaN"),
        (Slow([0, 0]), None, r"in 4 rows \(it needs 4: 3 for long, then 1 to hold\): Slow gave"),
        (Script([0, 1]), None, "in 4 rows: 'b' has not listed"),
        (Script([1, 0]), Told(0.1, 0.0, risk=Known(1, 1)), r"\): the gearing rule has no forecast"),
    ],
)
def test_enough_rows_but_no_position_is_explained_by_the_last_refusal(strategy, rule, message):
    with pytest.raises(vg.SimulationError, match=message):
        run(market(a=[0] * 4, b=[NAN] * 4), strategy, rule)


def test_an_order_on_its_way_dies_with_a_bankruptcy():
    result = hold(market(a=[0, -0.9]), {"a": 2}, lag=1)
    close([*result.next_weights, result.next_forecast_vol], [0, 0])
