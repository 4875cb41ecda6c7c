import numpy as np
import pandas as pd
import pytest

import volgear as vg
from accounts import bund, shares
from markets import close, frame, hold


def first_order(costs, data=None, capital=10_000):
    data = data or shares(A=[50, 50], B=[20, 20])
    result = hold(data, {"A": 0.5, "B": -0.2}, account=vg.Account(capital), costs=costs)
    close(result.costs.iloc[0] * capital, result.orders["cost"].sum())
    return result.orders["cost"]


@pytest.mark.parametrize(
    ("costs", "paid"),
    [
        (vg.Commission(0.005), [0.5, 0.5]),
        (vg.Commission({"A": 0.02, "B": 0}, minimum=1), [2, 1]),
        (vg.Commission(0.01, fraction=0.001), [6, 3]),
        (vg.Commission(minimum=5), [5, 5]),
        (vg.Spread({"A": 0.01, "B": 0.03}), [1, 3]),
        ([vg.Spread(0.01), vg.Costs({"B": 10})], [1, 3]),
    ],
)
def test_a_hundred_shares_of_each(costs, paid):
    close(first_order(costs), paid)


def test_a_users_total_is_shared_out_by_size():
    class Ticket(vg.CostModel):
        def trading_cost(self, market, trades):
            return 7 / market.capital

    close(first_order(Ticket()), [5, 2])


@pytest.mark.parametrize(
    ("costs", "entry", "leg"),
    [
        (vg.Costs(trading_bps=1), 1e-4, 1e-4),
        (vg.Commission(), 2 / 100_000, 2 / 105_000),
        (vg.Spread(), 0.01 / 100, 0.01 / 105),
    ],
)
def test_a_roll_pays_two_legs_without_an_account(costs, entry, leg):
    result = hold(
        bund(commission=2, half_spread_points=0.01), {"BUND": 1}, costs=costs, rebalance="never"
    )
    close(result.costs, [entry, 0, 2 * leg * result.weights["BUND"].iloc[2], 0])
    close(result.turnover, [1, 0, 0, 0])


def test_the_break_even_cost_counts_rolls():
    free = hold(bund(), {"BUND": 1}, rebalance="never")
    close(vg.trading_summary(free)["break_even_bps"], 1e4 * free.returns.sum() / 3, 1e-2)


def test_single_contracts_roll_in_an_account():
    days = pd.bdate_range("2024-02-28", periods=4)
    table = pd.DataFrame({"GCH24": [100, 101, 102, 103], "GCM24": [110, 112, 114, 111]}, days)
    data = vg.roll_futures(table, name="GOLD", periods_per_year=260)
    data = vg.with_metadata(data, {"multiplier": {"GOLD": 100}})
    options = {"account": vg.Account(10_000), "costs": vg.Commission(1), "rebalance": "never"}
    result = hold(data, {"GOLD": 1}, **options)
    close(result.equity, [10_099, 10_199, 9_897])
    assert list(result.orders["contract"]) == [202403, 202403, 202406]


def traded(**volume):
    data = shares(A=[50, 51, 50, 50, 50], B=[20, 20.2, 20, 20, 20])
    return vg.with_fields(data, volume=frame(**volume))


def test_impact_follows_the_square_root_law():
    late = vg.TargetWeights(frame(A=[0, 0, 0.5], B=[0, 0, 0.2]))
    fund = vg.Portfolio(late, account=vg.Account(1e6), costs=vg.Impact(0.5, window=2))
    with pytest.warns(vg.VolgearWarning, match="'B' had no volume"):
        orders = vg.backtest(traded(A=[9, 1e6, 3e6, 1, 1], B=[0] * 5), fund).orders
    deviation = np.sqrt((0.02**2 + (1 / 51) ** 2) / 2)
    close(orders["cost"][:2], [5e5 * 0.5 * deviation * np.sqrt(5e5 / 100.5e6), 0])


def test_capacity_grows_as_the_root_of_capital():
    data = traded(A=[1e6] * 5, B=[2e6] * 5)
    table = vg.capacity(
        data, vg.Portfolio(vg.FixedWeights({"A": 0.5}), costs=vg.Costs(1)), [4e6, 1e6]
    )
    close(table["impact"].iloc[1], 2 * table["impact"].iloc[0])
    close(table["largest_order"], [0.01, 0.04])
    close(table["annual_return"].diff().iloc[1], -table["impact"].iloc[0])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: vg.Commission(fraction=0.1), "write 0.001"),
        (lambda: vg.Spread(-1), "half_points"),
        (lambda: first_order(vg.Commission()), "no per_unit for 'A', 'B'"),
        (lambda: first_order(vg.Spread({"A": 1})), "no half_points for 'B'"),
        (lambda: first_order(vg.Impact()), "no field 'volume'"),
        (lambda: hold(bund(), {"BUND": 1}, costs=vg.Commission(1, minimum=1)), "account="),
        (lambda: hold(bund(), {"BUND": 1}, costs=vg.Impact()), "account="),
        (
            lambda: hold(bund(commission="2 EUR"), {"BUND": 1}, costs=vg.Commission()),
            "plain number",
        ),
    ],
)
def test_mistakes(make, words):
    with pytest.raises(vg.VolgearError, match=words):
        make()
