"""Tomorrow's orders, and an account's money."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from accounts import bund, contracts, shares
from markets import NAN, close, frame, hold, run

HALVES = {"A": 0.5, "B": 0.5}


def halves(**options):
    data = shares(A=[10, 10, 12.5], B=[40, 40, 30])
    return hold(data, HALVES, account=vg.Account(2000), **options)


def test_orders_follow_the_brokers_positions_and_equity():
    result = halves()
    close(vg.next_orders(result).iloc[:, :4], [[100, 80, -20, 12.5], [25, 33, 8, 30]])
    close(vg.next_orders(result, held={"A": 90})["order"], [-10, 33])
    close(vg.next_orders(result, equity=6000)["order"], [140, 75])
    close(vg.next_orders(result, held={"A": 90}, skip="B")["order"], [-10, 0])


def test_orders_leave_cash_for_their_commission():
    orders = vg.next_orders(halves(costs=vg.Commission(0.01, minimum=5)), held={}, equity=6000)
    close(orders["target"], [239, 100])


def test_a_sale_that_cannot_be_made_pays_for_nothing():
    orders = vg.next_orders(halves(), held={"A": 150}, equity=2000, skip="A")
    close(orders["order"], [0, 4])


def test_between_rebalances():
    result = halves(rebalance="monthly")
    close(vg.next_orders(result)["order"], [0, 0])
    close(vg.next_orders(result, held={"A": 100, "B": 20})["order"], [0, 5])
    own = vg.next_orders(result, held={"A": 7}, equity=6000)
    assert (own["order"].any(), own["note"]["A"]) == (False, "no rebalance is due")
    close(vg.next_orders(result, held={"A": 7}, equity=6000, now=True)["target"], [240, 100])
    close(vg.next_orders(result, held={}, equity=6000)["target"], [240, 100])


@pytest.mark.parametrize("trading", [None, vg.Buffer(0.2), vg.RiskAware(0.1)])
def test_the_stored_close_trades_as_the_engine_does(trading):
    limits = vg.Limits(max_leverage=3, max_group=2, groups={"SIM1": "x", "SIM2": "x"})
    options = {"account": vg.Account(3e5), "costs": vg.Spread(), "limits": limits, "lag": 1}
    fund = vg.Portfolio(vg.TSMOM(20), vg.Steady(0.2), trading=trading, **options)
    whole, traded = vg.backtest(contracts(), fund), 0
    for row in range(-9, -1):
        result = vg.backtest(contracts().select(end=whole.dates[row]), fund)
        orders = vg.next_orders(result, equity=result.equity.iloc[-1] + 1e-6)
        close(orders["target"], whole.positions.iloc[row + 1])
        close(orders.attrs["risk_after"], result.next_forecast_vol)
        traded += orders["order"].any()
    assert traded > 1


def test_risk_before_and_after():
    result = run(contracts(), vg.TSMOM(20), vg.ExAnte(0.2), account=vg.Account(1e9))
    half = (vg.next_orders(result)["target"] / 2).round()
    risk = vg.next_orders(result, held=half).attrs
    close([risk["risk_before"], risk["risk_after"]], [0.1, 0.2], 1e-3)


def test_rolls_and_months():
    def orders(end, *rows):
        result = hold(bund().select(end=end), {"BUND": 2.2}, account=vg.Account(1e5))
        held = pd.DataFrame(rows, columns=["Symbol", "Qty", "Contract"]) if rows else None
        return vg.next_orders(result, held=held).loc["BUND"]

    legs = ["contract", "roll_from", "old_leg", "new_leg"]
    assert list(orders("2024-01-03")[legs]) == [202406, 202403, -2, 2]
    assert not orders("2024-01-04")["roll_due"]
    assert not orders("2024-01-03", ("BUND", 2, "2024-06"))["roll_due"]
    late = orders("2024-01-04", ("BUND", 3, "202403"), ("BUND", 1, "202406"))
    assert (late["order"], list(late[legs])) == (-2, [202406, 202403, -3, 1])
    assert orders("2024-01-02", ("BUND", 2, "JUN24"))["contract"] == 202406
    assert list(orders("2024-01-03", ("BUND", 0, "H4"))[["order", "roll_due"]]) == [2, False]


def test_a_stale_price_is_never_an_order():
    def result(missing, **options):
        data = shares(A=[10] * 9 + [20], B=[40] * (10 - missing) + [NAN] * missing)
        return hold(replace(data, **options), HALVES, account=vg.Account(2000))

    with pytest.warns(vg.VolgearWarning, match="'B' had no price"):
        assert vg.next_orders(result(1), held={})["order"]["B"] == 0
    for stale in (result(5), result(1, calendars="XNYS")):
        with pytest.raises(vg.DataError, match=r"last price of 'B' is of .*skip=\['B'\]"):
            vg.next_orders(stale)
        close(vg.next_orders(stale, skip=["B"])["order"], [-25, 0])


def test_a_brokers_file(tmp_path):
    (tmp_path / "held.csv").write_text(
        "Ticker;Type;Quantity\nA.L;Long;1.000,5\nB;Short;3\nTotal;;\n"
    )
    data = vg.with_metadata(halves().data, {"symbol": {"A": "A.L"}})
    result = hold(data, HALVES, account=vg.Account(2000))
    close(vg.next_orders(result, held=tmp_path / "held.csv")["held"], [1000.5, -3])
    (tmp_path / "held.csv").write_text("asset,quantity\n")
    close(vg.next_orders(result, held=tmp_path / "held.csv")["order"], [80, 33])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"held": {"BUNT": 1}}, "'BUNT', which the data lacks.*Did you mean 'BUND'"),
        ({"held": {"BUND": 0.4}}, "part of a contract"),
        ({"held": {"BUND": NAN}}, "holding of 'BUND'"),
        ({"held": pd.DataFrame({"asset": ["BUND"] * 2, "units": 1})}, "twice"),
        ({"held": pd.DataFrame({"asset": ["BUND"], "units": NAN})}, "has no amount"),
        ({"held": pd.DataFrame({"asset": ["BUND"], "weight": 1})}, "needs a heading"),
        ({"held": pd.DataFrame({"asset": ["BUND"], "units": 1, "month": "soon"})}, "YYYYMM"),
        ({"equity": -1}, "equity"),
        ({"skip": "GOLD"}, "skip"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(vg.VolgearError, match=words):
        vg.next_orders(hold(bund(), {"BUND": 2}, account=vg.Account(1e5)), **options)


def test_time_and_money_weighted_rates():
    # 1,000 doubles in a year. Then 2,000 is added, and all falls by a quarter.
    prices = pd.DataFrame({"A": [10, 20, 15]}, pd.date_range("2021-01-01", periods=3, freq="365D"))
    account = vg.Account(1000, flows=pd.Series({"2022-01-01": 2000}))
    found = vg.account_summary(hold(vg.load(prices, periods_per_year=1), {"A": 1}, account=account))
    close(found, [1000, 2000, 0, 0, 0, 3000, 1.5**0.5 - 1, 0], 1e-9, 1e-9)


def test_the_money_weighted_rate_is_a_spreadsheets():
    # The example in Microsoft's page on XIRR, which gives 37.34%.
    days = pd.to_datetime(["2008-01-01", "2008-03-01", "2008-10-30", "2009-02-15", "2009-04-01"])
    account = vg.Account(10_000, lots=None, flows=pd.Series([-2750, -4250, -3250], days[1:4]))
    data = vg.load(pd.DataFrame({"A": [1, 1.3, 1.3, 1.3, 1.3]}, days), periods_per_year=4)
    close(
        vg.account_summary(hold(data, {"A": 1}, account=account))["money_weighted"], 0.373363, 1e-5
    )


def test_margin():
    def margin(**specs):
        options = {"account": vg.Account(1e5), "rebalance": "never"}
        return vg.margin_used(hold(bund(**specs), {"BUND": -2}, **options))

    close(margin(margin=3000).iloc[:2], [[6000, 0.06], [6600, 6600 / 95_600]])
    close(margin(margin_fraction=0.05)["margin"].iloc[2], 0.05 * 2 * 105_000 * 1.2)
    for specs, words in (({}, "no margin for 'BUND'"), ({"margin": 0.05}, "doubtful units")):
        with pytest.raises(vg.DataError, match=words):
            margin(**specs)


def test_least_capital():
    result = hold(bund(), {"BUND": 0.5})
    # A contract is worth 135,000. Rounding 1.6 of them up to 2 is the last miss of a quarter.
    table = vg.least_capital(result)
    close(table.loc["BUND"], [135_000, 0.5, 270_000])
    close(table["capital"].iloc[-1], 2 / 1.25 * 270_000, 0.06)
    with pytest.raises(vg.DataError, match="needs a price"):
        vg.least_capital(hold(vg.MarketData(frame(a=np.zeros(3)), 260), {"a": 1}))
