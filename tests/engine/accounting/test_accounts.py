"""Accounts against hand calculations, a plain ledger and bt."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from accounts import bund, contract_rows, contracts, fifty_futures, shares
from markets import NAN, awkward, close, frame, hold, kinds, market, run
from reference import data_path, etfs

BROKER = [vg.Commission(), vg.Spread()]


def with_total(prices, levels, **fields):
    data = replace(shares(A=levels), prices=frame(A=prices))
    return vg.with_fields(data, **{name: frame(A=one) for name, one in fields.items()})


def assert_adds_up(result):
    parts = result.profit.sum(axis=1) + (result.interest - result.costs) * result.capital
    close(result.equity, result.opening_equity.iloc[0] + (parts + result.flows).cumsum(), 0, 0.005)


def test_shares_with_a_deposit_a_split_and_a_dividend():
    # Two for one on the third day, and a dividend of 1 on the fifth.
    data = with_total([30, 33, 17, 18, 17, 20], [15, 16.5, 17, 18, 18, 18 * 20 / 17])
    account = vg.Account(1000, flows={"2024-01-04": 500})
    result = hold(
        data, {"A": 1}, account=account, rebalance=["2024-01-04"], costs=vg.Commission(0.1)
    )
    # 33 shares cost 990 and 3.30, which leaves 6.70. Then 506.70 buys 27 at 18.10 each.
    close(result.positions["A"], [33, 33, 66, 93, 93])
    close(result.equity, [1095.7, 1128.7, 1694.7, 1692.0, 1971.0])
    close(result.returns.iloc[2], 66 / 1128.7)
    close(result.profit["A"], [99, 33, 66, 0, 279], 0, 1e-9)
    orders = result.orders
    close(orders[["quantity", "price", "cost"]], [[33, 30, 3.3], [27, 18, 2.7]])
    assert list(orders["date"].dt.day) == [1, 4]
    assert list(orders["reason"]) == ["entry", "rebalance"]
    assert [kind for kind in kinds(result) if kind in ("split", "flow")] == ["split", "flow"]
    assert_adds_up(result)


def test_a_euro_future_in_a_dollar_account_across_a_roll():
    data = bund(commission=2, half_spread_points=0.01)
    result = hold(data, {"BUND": 2.2}, account=vg.Account(100_000), rebalance="never", costs=BROKER)
    # Two contracts at 12 euros each; the roll is four, at 1.20.
    gains = [2 * 2000 * 1.1 - 24, 2 * 1000 * 1.2, -2 * 1000 * 1.25 - 57.6, 2 * 4000 * 1.25]
    close(result.equity, 100_000 + np.cumsum(gains))
    close(result.weights["BUND"].iloc[2], 2 * 105_000 * 1.2 / 106_776)
    expected = [[2, 100, 24, 202403], [-2, 103, 28.8, 202403], [2, 105, 28.8, 202406]]
    close(result.orders[["quantity", "price", "cost", "contract"]].astype(float), expected)
    assert list(result.orders["reason"]) == ["entry", "roll", "roll"]


@pytest.mark.parametrize(
    ("weight", "legs"), [(1.2, [-1, -1, 1]), (3.6, [-2, 2, 1]), (-1.2, [-2, -1]), (0, [-2])]
)
def test_a_trade_on_a_roll_day_rolls_only_what_is_kept(weight, legs):
    table = frame(BUND=[2.2, NAN, weight]).dropna()
    options = {
        "account": vg.Account(100_000),
        "costs": vg.Commission(1),
        "rebalance": ["2024-01-03"],
    }
    orders = run(bund(), vg.TargetWeights(table), **options).orders[1:]
    close(orders["quantity"], legs)
    close(orders["cost"], 1.2 * np.abs(legs))
    assert orders["quantity"][orders["contract"] == 202403].sum() == -2


def test_a_short_pays_the_dividend_and_earns_on_its_proceeds():
    data = with_total([50, 48, 45], [50, 49, 49 * 45 / 48])
    options = {"cash_rate": 0.026, "costs": vg.Costs(borrow=0.052), "rebalance": "never"}
    result = hold(data, {"A": -0.53}, account=vg.Account(1000), **options)
    first = 1000 + 20 - 10 + 1500e-4 - 500 * 2e-4
    close(result.positions["A"], [-10, -10])
    close(result.equity, [first, first + 30 + (first + 480) * 1e-4 - 480 * 2e-4])


def test_fixed_capital_sizes_on_it_and_earns_interest_on_real_cash():
    account = vg.Account(1000, compound=False, flows={"2024-01-02": 300})
    result = hold(shares(A=[10, 20, 25]), {"A": 0.5}, account=account, cash_rate=0.026)
    close(result.positions["A"], [50, 25])
    close(result.equity, [1800.05, 1800.05 + 125 + 0.130005])
    close(result.returns, [0.50005, 0.125130005])
    close(result.cash_returns, [0.0001, 0.000180005])


def test_fixed_capital_stops_when_the_equity_is_gone():
    account = vg.Account(1000, compound=False, lots=None)
    result = hold(shares(A=[100, 60, 36, 21.6, 50, 60]), {"A": 1}, account=account, cash_rate=1e-9)
    close(result.equity, [600, 200, -200, -200, -200], 1e-6)
    assert "bankruptcy" in kinds(result)
    assert not result.positions["A"].iloc[3:].any()
    assert not vg.next_orders(result)["order"].any()


@pytest.mark.parametrize(
    ("after", "level", "declared", "units"),
    [
        (20, 30, NAN, 49),  # three for two, and half a share in cash
        (300, 30, NAN, 3),
        (9.9, 30, NAN, 99),  # with a dividend
        (27, 30, NAN, 33),  # only a dividend
        (30 / 1.1, 30, 1.1, 36),
        (15, 30, 0.5, 66),
        (30, 30, 2, 33),  # the price is adjusted already
        (30 / 1.44, 30, NAN, 33),  # a spin-off
    ],
)
def test_splits(after, level, declared, units):
    data = with_total([30, after, after], [30, level, level], split=[1, declared, 1])
    data = data if declared > 0 else replace(data, fields={})
    result = hold(data, {"A": 1}, account=vg.Account(1000), rebalance="never")
    close(result.positions["A"], [33, units])
    close(result.equity, [1000, 1000])


def test_a_files_column_of_splits_settles_a_small_one():
    bars = frame(Close=[22, 22, 20, 21], Split=[1, 1, 1.1, 1])
    data = vg.load({"A": bars}, add_splits=True, periods_per_year=260)
    result = hold(data, {"A": 1}, account=vg.Account(2200), rebalance="never")
    close(result.positions["A"], [100, 100, 110])
    close(result.equity.iloc[-1], 2310)


def test_foreign_shares_are_bought_at_the_exchange_rate():
    rates = frame(GBPUSD=[1.25, 1.5, 1.5])
    data = shares(A=[400, 400, 500], B=[10, 10, 10])
    data = vg.with_metadata(data, {"currency": {"A": "GBX", "B": "USD"}})
    options = {"account": vg.Account(1000), "rebalance": "never", "costs": vg.Commission(2)}
    with pytest.raises(vg.DataError, match="convert_currency"):
        hold(data, {"A": 0.5}, **options)
    result = hold(vg.convert_currency(data, "USD", rates=rates), {"A": 0.5}, **options)
    close(result.positions["A"], [100, 100])
    close(result.equity, [1097.5, 1247.5])
    pounds = vg.convert_currency(data.select(["A"]), "GBP")
    close(hold(pounds, {"A": 0.5}, **options).positions["A"], [125, 125])


def test_lots_by_asset_and_a_halt():
    data = shares(A=[7, 7, *[NAN] * 12, 14, 14], B=[3] * 16, C=[9] * 16)
    account = vg.Account(10_000, lots={"A": 100, "C": None}, flows={"2024-01-17": 5000})
    result = hold(data, dict.fromkeys("ABC", 0.25), account=account, rebalance="never")
    close(result.positions.iloc[[0, -1]], [[300, 833, 2500 / 9]] * 2)
    close(result.equity.iloc[-1], 17_100)
    assert "delisting" in kinds(result)
    assert_adds_up(result)


def test_an_order_for_the_open_is_filled_there():
    data = vg.with_fields(shares(A=[10, NAN, 12, 13]), open=frame(A=[10, NAN, 11, 12]))
    result = hold(data, {"A": 0.5}, account=vg.Account(1000), rebalance="never", trade_at="open")
    close(result.equity, [1000, 1050, 1100])
    assert result.orders[["date", "price"]].to_numpy().tolist() == [
        [pd.Timestamp("2024-01-03"), 11]
    ]
    assert_adds_up(result)


def priced(seed=0):
    data = awkward(seed)
    levels = (1 + data.returns).cumprod() * [30, 900, 7, 150, 64, 400]
    return vg.load(levels, periods_per_year=260)


@pytest.mark.parametrize("trading", [None, vg.RiskAware(0.1)])
@pytest.mark.parametrize("weights", [[0.3, 0.3, 0.2, 0.2], [0.7, -0.15, 0.6, -0.15]])
def test_shares_never_overdraw_cash(weights, trading):
    levels = (1 + vg.simulate_market(4, 300).data.returns).cumprod() * [30, 900, 7, 150]
    costs = [vg.Commission(0.01, minimum=1), vg.Costs(5)]
    options = {"account": vg.Account(20_000), "costs": costs, "trading": trading}
    result = hold(vg.load(levels), dict(zip(levels, weights, strict=True)), **options)
    cash = result.equity - (result.positions * levels).sum(axis=1)[result.dates]
    assert cash.min() >= -1e-8
    assert cash.mean() < 1500
    assert (result.positions % 1 == 0).all(axis=None)


@pytest.mark.parametrize("trading", [None, vg.Buffer(0.1), vg.RiskAware(0.1)])
@pytest.mark.parametrize(
    "limit", [{"max_leverage": 1.2}, {"max_weight": 0.4}, {"max_group": 0.7}, {"max_turnover": 0.3}]
)
def test_rounding_passes_no_limit(limit, trading):
    groups = dict(zip(contracts().assets, "xxxyy", strict=True))
    options = {"limits": vg.Limits(**limit, groups=groups), "trading": trading}
    result = run(contracts(), vg.TSMOM(20), vg.ExAnte(0.2), account=vg.Account(1e5), **options)
    sizes = result.weights.abs()
    used = {
        "max_leverage": sizes.sum(axis=1),
        "max_weight": sizes.max(axis=1),
        "max_group": sizes.T.groupby(groups).sum().max(),
        "max_turnover": result.turnover,
    }
    opened = contracts().returns.notna().all(axis=1).shift(fill_value=False)[result.dates]
    ((name, most),) = limit.items()
    assert 0.9 * most < used[name][opened].max() <= most + 1e-9
    assert (result.positions % 1 == 0).all(axis=None)


@pytest.mark.parametrize("trading", [None, vg.Buffer(0.1), vg.RiskAware(0.1)])
@pytest.mark.parametrize("lots", [1, None])
def test_a_very_large_account_is_the_fractional_backtest(lots, trading):
    plain = vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.04), trading=trading, cash_rate=0.03, lag=1)
    large = replace(plain, account=vg.Account(1e12, lots=lots))
    pair = vg.compare(priced(), {"plain": plain, "large": large})
    close(pair["large"].returns, pair["plain"].returns, 0, 1e-7)
    assert_adds_up(run(priced(), vg.TSMOM(60), vg.ExAnte(0.1), account=vg.Account(1e5, lots=lots)))


def test_one_market_stands_in_for_another_whose_lot_is_too_large():
    moves = np.random.default_rng(0).normal(0, [0.01, 0.001], (100, 2))
    data = shares(BIG=100 * np.cumprod(1 + moves[:, 0]), SMALL=100 * np.cumprod(1 + moves.sum(1)))
    data = vg.with_metadata(replace(data, excess=True), {"multiplier": {"BIG": 1e4, "SMALL": 10}})
    options = {"account": vg.Account(1e5, compound=False)}
    alone = hold(data, {"BIG": 0.5, "SMALL": 0.5}, **options)
    together = hold(data, {"BIG": 0.5, "SMALL": 0.5}, trading=vg.RiskAware(shrinkage=0), **options)
    close(alone.weights.iloc[-1], [0, 0.5], 0, 0.01)
    close(together.weights.iloc[-1], [0, 1], 0, 0.11)


def test_steps_give_the_backtest_and_survive_a_copy():
    data, account = contracts(), vg.Account(2e5, flows={contracts().dates[150]: -1e4})
    fund = vg.Portfolio(vg.TSMOM(20), vg.ExAnte(0.2), account=account, costs=BROKER)
    first = {name: one.iloc[0] for name, one in data.fields.items()}
    options = {"periods_per_year": 260, "excess": True, "metadata": data.metadata}
    live = vg.Simulation(data.assets, fund, prices=data.prices.iloc[0], fields=first, **options)
    for date, returns in data.returns.iterrows():
        fields = {name: one.loc[date] for name, one in data.fields.items()}
        live.step(date, returns, prices=data.prices.loc[date], fields=fields)
        live = pickle.loads(pickle.dumps(live)) if date == data.dates[160] else live
    close(live.results()["TSMOM"].equity, vg.backtest(data, fund).equity)


def test_later_prices_change_no_earlier_position():
    rows, specs = contract_rows()
    day = contracts().dates[120]
    later = rows.assign(
        **{k: rows[k].where(rows["date"] < day, rows[k] + 9) for k in rows.columns[2:4]}
    )
    options = {"account": vg.Account(2e5), "costs": BROKER, "trading": vg.RiskAware()}
    one, other = (
        run(vg.futures_market(table, specs), vg.TSMOM(20), vg.ExAnte(0.2), **options).positions
        for table in (rows, later)
    )
    assert one[:day].equals(other[:day])
    assert not one.equals(other)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: vg.Account(0), "capital"),
        (lambda: vg.Account(1, lots={"A": 0}), "lots of 'A'"),
        (lambda: vg.Account(1, flows=[500]), "flows"),
        (lambda: vg.Account(1, flows={"soon": 500}), "by date"),
        (lambda: hold(bund(), {"BUND": 1}, account=1e5), r"Account\(250_000\)"),
        (lambda: hold(bund(), {"BUND": 1}).equity, "has no account"),
        (lambda: hold(bund(), {"BUND": 1}, account=vg.Account(1e4)), "too little for one lot"),
        (lambda: hold(bund(), {"BUND": 1}, account=vg.Account(1e6, lots={"BND": 1})), "BUND"),
        (lambda: hold(market(a=[0, 0]), {"a": 1}, account=vg.Account(1)), "load prices"),
        (
            lambda: hold(replace(shares(a=[1, 1]), excess=True), {"a": 1}, account=vg.Account(9)),
            "multiplier",
        ),
        (
            lambda: hold(
                shares(a=[1, 1]), {"a": 1}, account=vg.Account(9, flows={"2024-01-02": -9})
            ),
            "withdrawal of 9.00 on 2024-01-02",
        ),
    ],
)
def test_mistakes(make, words):
    with pytest.raises(vg.VolgearError, match=words):
        make()


def test_fifty_futures_equal_a_plain_ledger_to_the_cent():
    data, flows = fifty_futures(), {"2010-06-01": 3e5, "2020-03-16": -5e5}
    plain = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.15), costs=BROKER, cash_rate=0.02)
    result = vg.backtest(data, replace(plain, account=vg.Account(2e6, flows=flows)))
    rows = pd.read_parquet(data_path("contracts/prices.parquet")).astype({"date": "M8[us]"})
    specs = pd.read_csv(data_path("contracts/specs.csv"), index_col=0).loc[list(data.assets)]
    wide = rows.pivot(index="date", columns="market").ffill()
    closes = data.dates[-len(result.dates) - 1 :]
    price, adjusted, month = (
        wide[name].loc[closes, specs.index].to_numpy(float)
        for name in ("price", "adjusted", "contract")
    )
    rates = vg.ecb_rates().assign(USD=1.0).ffill().reindex(closes, method="ffill")
    rates, size = rates[specs["currency"]].to_numpy(), specs["multiplier"].to_numpy()
    fee = (specs["commission"] + specs["half_spread_points"] * size).to_numpy()
    equity, old, found, profit = 2e6, np.zeros(len(specs)), [], 0
    for row, new in enumerate(result.positions.to_numpy()):
        rolled = month[row] != month[max(row - 1, 0)]
        traded = np.where(rolled, abs(old) + abs(new), abs(new - old))
        gains = np.nan_to_num(new * size * (adjusted[row + 1] - adjusted[row]) * rates[row + 1])
        equity += gains.sum() + equity * 0.02 * result.years.iloc[row] - traded @ (fee * rates[row])
        equity += flows.get(f"{closes[row + 1]:%Y-%m-%d}", 0)
        old, profit = new, profit + gains
        found.append(equity)
    close(result.equity, found, 0, 0.005)
    close(result.profit.sum(), profit, 0, 0.005)
    close(result.orders["cost"].sum(), result.costs @ result.capital)
    close(result.orders.groupby("asset")["quantity"].sum()[specs.index], old)
    assert_adds_up(result)

    fractional, values = vg.backtest(data, plain), price[:-1] * size * rates[:-1]
    wanted = fractional.weights.mul(np.append(2e6, found[:-1]), axis=0) / values
    opened = data.returns.notna().loc[closes[:-1]].to_numpy()
    close(result.positions.to_numpy()[opened], wanted.round().to_numpy()[opened])
    large = vg.backtest(data, replace(plain, account=vg.Account(1e12)))
    assert (large.returns - fractional.returns).std() < 1e-3 * fractional.returns.std()


def test_a_small_futures_account_holds_its_target_only_if_lots_are_chosen_together():
    plain = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.15))
    rounded = replace(plain, account=vg.Account(250_000, compound=False))
    funds = {"ideal": plain, "each": rounded, "together": replace(rounded, trading=vg.RiskAware())}
    results = {name: one.since("2005") for name, one in vg.compare(fifty_futures(), funds).items()}
    volatility = vg.summary(results)["volatility"]
    alike = pd.DataFrame({name: one.returns for name, one in results.items()}).corr()["ideal"]
    close([volatility["each"], alike["each"]], [0.091, 0.77], 0, 0.005)
    assert abs(volatility["together"] - 0.15) < 0.01
    assert alike["together"] >= 0.93


def test_a_share_account_agrees_with_bt():
    import bt

    prices = etfs().loc["2015":"2019"].dropna(axis=1).dropna().iloc[:, :6]
    weights = dict(zip(prices, [0.3, 0.25, 0.2, 0.1, 0.1, 0.05], strict=True))
    when = bt.algos.RunMonthly(run_on_first_date=True, run_on_end_of_period=True)
    rule = bt.Strategy("bt", [when, bt.algos.WeighSpecified(**weights), bt.algos.Rebalance()])
    theirs = bt.Backtest(rule, prices, initial_capital=50_000, integer_positions=True)
    theirs.run()
    ours = hold(vg.load(prices), weights, account=vg.Account(50_000), rebalance="monthly")
    close(ours.positions, theirs.positions.shift().loc[ours.dates, list(prices)])
    close(ours.equity, theirs.strategy.values[ours.dates], 0, 0.005)
