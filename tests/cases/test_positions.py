"""Halts, total losses, fees, rolls, late listings, jumps and caps."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, close, exact_noise, frame, hold, kinds, market, noise, run, still


def halted(after, rows=12):
    return vg.load(frame(a=[100] * 5 + [NAN] * rows + after, b=[100] * (5 + rows + len(after))))


@pytest.mark.parametrize("rebalance", ["never", "daily", "monthly"])
@pytest.mark.parametrize(("weight", "wealth"), [(1, 0.8), (-0.5, 1.1)])
@pytest.mark.parametrize("rows", [12, 100])
def test_nobody_sells_during_a_halt(rebalance, weight, wealth, rows):
    result = hold(halted([80, 80], rows), {"a": weight}, rebalance=rebalance)
    close(result.nav.iloc[-1], wealth)
    assert not result.turnover.iloc[1:-1].any()
    never_back = hold(halted([NAN, NAN], rows), {"a": weight}, rebalance=rebalance)
    assert never_back.daily.iloc[:-2].equals(result.daily.iloc[:-2])
    close(vg.attribution(result)["annual_return"].sum(), vg.summary(result)["annual_return"])


def test_a_halted_holding_keeps_its_shares_and_earns_no_interest():
    result = hold(halted([80, 88]), {"a": 1}, rebalance="never", cash_rate=0.05)
    close(result.nav.iloc[-2:], [0.8, 0.88])


@pytest.mark.parametrize("rebalance", ["daily", ["2024-01-01", "2024-01-22"]])
def test_a_mix_goes_back_to_its_weight_at_the_close_that_ends_a_halt(rebalance):
    result = hold(halted([80, 88]), {"a": 0.5}, rebalance=rebalance)
    close(result.nav.iloc[-1], 0.9 * 1.05)


@pytest.mark.parametrize("other", [0, 0.1])
def test_a_geared_position_that_could_not_be_sized_in_its_halt_is_kept(other):
    rule, days = vg.ExAnte(0.1, Known(0.2, 0.2)), ["2024-01-03", "2024-01-22"]
    result = hold(halted([80, 88]), {"a": 1, "b": other}, rule, rebalance=days)
    share = 0.5 / (1 + other**2) ** 0.5
    close(result.nav.iloc[-1], 1 - 0.12 * share)


def test_an_order_to_sell_waits_for_the_end_of_a_halt():
    weights = vg.TargetWeights(frame(a=[1] * 8 + [0]))
    result = run(halted([80, 40]), weights, costs=vg.Costs(10))
    close(result.gross_returns.iloc[-2:], [-0.2 / 0.999, 0], 2e-3)
    assert result.costs.iloc[-1] > 0 == result.costs.iloc[6:-1].sum()


@pytest.mark.parametrize("options", [{"buffer": 0.1}, {"buffer": 0.5, "lag": 2}])
def test_the_first_trade_under_a_buffer_goes_to_the_target(options):
    close(hold(still(5), {"a": 0.6, "b": 0.4}, **options).weights.iloc[-1], [0.6, 0.4])
    late = market(a=[0] * 9, b=[NAN, NAN] + [0] * 7)
    close(hold(late, {"a": 0.6, "b": -0.4}, **options).weights.iloc[-1], [0.6, -0.4])


@pytest.mark.parametrize("after", [0.0, 0.5, NAN])
def test_a_stock_that_loses_everything_is_gone(after):
    result = hold(market(a=[0, -1, after, after], b=[0] * 4), {"a": 0.5, "b": 0.5})
    close(result.weights["a"], [0.5, 0.5, 0, 0])
    close([result.nav.iloc[-1], result.next_weights["a"]], [0.5, 0])
    assert "total_loss" in kinds(result, "a")


def test_a_price_that_falls_to_zero_is_a_total_loss():
    result = hold(vg.load(frame(a=[9, 9, 0, 0, 0], b=[1] * 5)), {"a": -0.5, "b": 0.5})
    close(result.nav.iloc[-1], 1.5)
    close(result.weights["a"], [-0.5, -0.5, 0, 0])


def yearly(prices):
    dates = pd.date_range("1990-12-31", periods=len(prices), freq="YE")
    return vg.load(pd.DataFrame({"a": prices}, dates, dtype=float), periods_per_year=1)


def test_a_fee_is_taken_out_of_the_holding_and_a_holding_cost_out_of_cash():
    data = yearly([100, 100, 1000])
    fee, cost = (
        hold(data, {"a": 1}, rebalance="never", costs=costs)
        for costs in (vg.Costs(fee=0.01), vg.Costs(holding=0.01))
    )
    close([fee.nav.iloc[-1], cost.nav.iloc[-1]], [0.99 * 9.99, 9.98])
    close(fee.costs, 0.01)


def test_a_fee_never_becomes_a_loan():
    result = hold(yearly([100] * 31), {"a": 1}, rebalance="never", costs=vg.Costs(fee={"a": 0.01}))
    close(result.leverage, 1.0)
    close(result.nav.iloc[-1], 0.99**30)


def contracts(march, june):
    return frame(ESH24=march, ESM24=june)


@pytest.mark.parametrize("blanks", [1, 3])
def test_a_missing_last_price_is_no_roll(blanks):
    table = contracts([100, 101] + [NAN] * blanks + [102], [100, 100] + [110] * (blanks + 1))
    cut, whole = (vg.roll_futures(part).returns.iloc[:, 0] for part in (table[:-1], table))
    close(whole, [0.01] + [NAN] * blanks + [102 / 101 - 1])
    assert cut.dropna().equals(whole.dropna().iloc[:-1])


@pytest.mark.parametrize("back", [True, False])
def test_the_next_contract_stands_in_for_one_without_prices(back):
    june = 100 * 1.01 ** np.arange(30)
    march = june.copy()
    march[5 : 23 if back else None] = NAN
    result = run(
        data := vg.roll_futures(contracts(march, june)), vg.FixedWeights({data.assets[0]: 1})
    )
    close(result.nav.iloc[-1], 1.01**29)
    assert "delisting" not in kinds(result)


@pytest.mark.parametrize("weights", [{"a": 60, "b": 40}, {"a": 25_000, "b": -10_000}])
def test_weights_in_percent_or_money_are_warned_of(weights):
    for make in (vg.FixedWeights, lambda row: vg.TargetWeights(pd.DataFrame(row, ["2023-01-01"]))):
        for excess in (False, True):
            with pytest.warns(vg.VolgearWarning, match="fractions of wealth"):
                run(still(3, excess=excess), make(weights))
    with pytest.warns(vg.VolgearWarning, match="benchmark's weights"):
        run(still(3), vg.ActiveBets({"a": 0.1, "b": -0.1}), benchmark=weights)


def test_a_levered_book_of_futures_is_not():
    assert "warning" not in kinds(hold(still(3, excess=True), {"a": 30, "b": -12}))
    assert "warning" not in kinds(hold(still(3), {"a": 3, "b": -2}))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rows", [65, 200])
@pytest.mark.parametrize(
    "model",
    [vg.EWMA(), vg.GARCH(vg.EWMA()), vg.Rolling(1000), vg.DCC()],
    ids=lambda m: type(m).__name__,
)
@pytest.mark.filterwarnings("ignore::volgear.FitWarning")
def test_a_late_copy_is_no_diversifier(model, rows, sign):
    old = noise(1000)
    young = np.where(np.arange(1000) >= 1000 - rows, sign * old, NAN)
    found = model.fit(market(old=old, young=young, other=noise(1000, seed=1))).correlation()
    assert sign * found.loc["old", "young"] > 0.95
    assert np.linalg.eigvalsh(found).min() > -1e-12


def test_late_listings_have_the_correlations_of_the_rows_that_they_share():
    common, starts = noise(900, seed=9), [0, 0, 500, 700, 700, 830]
    table = frame(**{f"x{i}": common + noise(900, seed=i) for i in range(6)})
    table = table.where(np.arange(900)[:, None] >= starts)
    found = vg.EWMA(60, 150, 1).fit(vg.MarketData(table, 260)).correlation().to_numpy()
    for i, j in zip(*np.tril_indices(6, -1), strict=True):
        pair = table.iloc[:, [i, j]].dropna().to_numpy()
        sums = (pair.T * (150 / 151) ** np.arange(len(pair))[::-1]) @ pair
        close(found[i, j], sums[0, 1] / np.sqrt(sums[0, 0] * sums[1, 1]), 0, 0.05)
    assert np.linalg.eigvalsh(found).min() > 0


@pytest.mark.parametrize("jump", [0.18, -0.3])
@pytest.mark.parametrize("seed", [0, 1])
def test_one_jump_does_not_poison_the_gearing_for_years(jump, seed):
    dates = pd.bdate_range("2011", periods=2100)
    calm, wild = exact_noise(dates[:1040], 0.02, 260, seed), exact_noise(dates[1041:], 0.08, 260, 7)
    returns = pd.concat([calm, pd.Series(jump, dates[1040:1041]), wild])
    result = hold(vg.MarketData(returns.to_frame("a"), 260, True), {"a": 1}, vg.Calibrated(0.05))
    close(result.returns[dates[1300] : dates[1820]].std() * 260**0.5, 0.05, 0.2)


@pytest.mark.parametrize("rule", [vg.ExPost, vg.ExAnte, lambda t: vg.Conditional(vg.ExPost(t))])
@pytest.mark.parametrize("limits", [vg.Limits(max_weight=0.5), vg.Limits(1, 0.3), vg.Limits(1)])
def test_the_forecast_under_a_cap_is_for_what_is_held(rule, limits):
    dates = pd.bdate_range("2010", periods=3000)
    table = pd.DataFrame({"a": exact_noise(dates, 0.02, 260), "b": exact_noise(dates, 0.2, 260, 1)})
    result = run(vg.MarketData(table, 260), vg.VolScaledLong(), rule(0.10), limits=limits)
    close(result.forecast_vol.mean(), result.returns.std() * 260**0.5, 0.05)
