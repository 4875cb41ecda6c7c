from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, assume, given, reject, settings
from hypothesis import strategies as st

import volgear as vg
from markets import Script, awkward, close, hold, simulated
from plain_ledger import PlainBenchmark, PlainLedger, Terms
from random_cases import NAMES, changing_weights, recipes, worlds

COSTS = vg.Costs(3, 0.01, 0.005, 0.001)
PORTFOLIOS = [
    vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.1), costs=COSTS, cash_rate=0.03),
    vg.Portfolio(vg.VolScaledLong(60), vg.ExPost(0.1), rebalance="weekly", lag=1),
    vg.Portfolio(vg.TSMOM(60), vg.Calibrated(0.1), buffer=0.1, limits=vg.Limits(1.0, 0.4)),
    vg.Portfolio(vg.RiskParity(), vg.ExAnte(0.1, vg.GARCH(refit=130)), rebalance="monthly"),
    vg.Portfolio(vg.Blend([vg.TSMOM(60), vg.VolScaledLong(60)]), vg.Conditional(vg.ExAnte(0.1))),
    vg.Portfolio(vg.ActiveBets(), vg.ExAnte(0.01), benchmark={f"SIM{i}": 0.2 for i in range(1, 6)}),
]
each = pytest.mark.parametrize(("seed", "portfolio"), list(enumerate(PORTFOLIOS)))


@each
def test_changing_the_future_never_changes_the_past(seed, portfolio):
    data, cut = awkward(seed), 380 + seed
    returns = data.returns.copy()
    returns.iloc[cut:] = 2 * returns.iloc[cut:].to_numpy()[::-1]
    whole, changed = (vg.backtest(d, portfolio) for d in (data, replace(data, returns=returns)))
    short, day = vg.backtest(data.select(end=data.dates[cut - 1]), portfolio), data.dates[cut]
    pd.testing.assert_frame_equal(
        short.daily, whole.daily.loc[short.dates], check_exact=True, check_freq=False
    )
    assert changed.weights[:day].equals(whole.weights[:day])
    assert short.next_weights.equals(whole.weights.loc[day])
    assert not changed.weights.equals(whole.weights)


@each
def test_the_ledger_balances_in_money(seed, portfolio):
    data = simulated(6, 600, seed=seed, holidays=0.04, listings=0.34, trend=1.0)
    result = vg.backtest(data, portfolio)
    cash, positions, terms = 1.0, np.zeros(6), portfolio.costs or vg.Costs()
    for date, weights in zip(result.dates, result.weights.to_numpy(), strict=True):
        wealth = cash + positions.sum()
        trades, positions = weights * wealth - positions, weights * wealth
        cash -= trades.sum()
        annual = cash * portfolio.cash_rate + min(cash, 0) * terms.financing_spread
        annual += (
            positions.clip(max=0).sum() * terms.borrow - np.abs(positions).sum() * terms.holding
        )
        cash += annual / 260 - np.abs(trades).sum() * terms.trading_bps / 1e4
        positions = positions * (1 + np.nan_to_num(data.returns.loc[date]))
    close(result.nav.iloc[-1], cash + positions.sum())


@each
def test_neither_the_order_of_assets_nor_a_second_run_changes_anything(seed, portfolio):
    data = awkward(seed)
    first, second = (vg.backtest(d, portfolio) for d in (data, data.select(data.assets[::-1])))
    close(second.weights[list(data.assets)], first.weights, 1e-7, 1e-12)


def test_one_clock_gives_what_single_runs_do():
    data = awkward()
    twins = [vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.2), buffer=0.2), replace(PORTFOLIOS[0], lag=2)]
    named = {str(i): one for i, one in enumerate([*PORTFOLIOS[:3], *twins])}
    singles = {name: vg.backtest(data, portfolio) for name, portfolio in named.items()}
    start = max(alone.dates[0] for alone in singles.values())
    assert singles["0"].dates[0] < start
    for name, result in vg.compare(data, named).items():
        alone = singles[name]
        assert result.daily.equals(alone.daily.loc[start:])
        assert result.events.equals(alone.events)
        close(result.nav, alone.nav[start:] / alone.nav.shift(fill_value=1.0)[start])


@pytest.mark.parametrize("rule", [vg.ExAnte, vg.ExPost, vg.Calibrated])
def test_doubling_the_target_doubles_the_weights(rule):
    one, two = (vg.backtest(simulated(), vg.Portfolio(vg.TSMOM(60), rule(t))) for t in (0.1, 0.2))
    close(two.weights, 2 * one.weights)


def test_constant_weights_make_the_two_variances_equal():
    result = hold(simulated(), {"SIM1": 0.7, "SIM3": -0.4})
    parts = vg.variance_decomposition(result)
    close(parts[["ex_ante", "ex_post"]], [260 * result.returns.var()] * 2)


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=[HealthCheck.too_slow],
    )


def attempt(world, data, portfolio):
    """None if the portfolio never holds anything."""
    try:
        return vg.backtest(data, portfolio, max_gap=world.max_gap)
    except (vg.ShortSampleError, vg.SimulationError) as error:
        if "never held a position" not in str(error):
            raise
    return None


def outcome(world, recipe, names=NAMES):
    data = world.data(names)
    return attempt(world, data, recipe.portfolio(data)) or reject()


def row_lengths(data):
    """The years for which each row pays interest. tests/cases holds them to the calendar."""
    cash = vg.Portfolio(Script([1e-12] * len(data.assets)), cash_rate=0.1)
    flat = replace(data, returns=data.returns.fillna(0.0) * 0, first_prices={})
    return vg.backtest(flat, cash).cash_returns / 0.1


def in_money(result, recipe):
    """Each day's profit, and the weights that are carried into it, from the weights held."""
    returns, data = result.data.returns.loc[result.dates], result.data
    left = result.events.query("kind in ('delisting', 'total_loss')")
    fees = pd.Series(recipe.named_costs(data)["fee"]).to_numpy()
    years, funded = row_lengths(data), ~np.isin(data.assets, data.excess)
    aside, unearned, carried = np.zeros((3, len(data.assets)))
    profits, before = [], []
    for date, wealth in result.nav.shift(fill_value=1.0).clip(lower=0).items():
        before.append(carried / (wealth or np.inf))
        back, moves = returns.loc[date].notna().to_numpy(), returns.loc[date].fillna(0).to_numpy()
        held, cash = result.weights.loc[date].to_numpy() * wealth, result.cash_returns[date]
        unearned += (aside * funded + unearned) * cash
        interest = (wealth - held @ funded) * cash - unearned @ back
        held, aside, unearned = held + aside * back, aside * ~back, unearned * ~back
        profits.append((held @ moves + interest) * (wealth > 0))
        carried = held * (1 + moves - np.minimum(fees * years[date], 1 + moves) * (held > 0))
        gone = np.isin(data.assets, left["asset"][left["date"] == date])
        aside, carried = aside + carried * gone, carried * ~gone
    return pd.Series(profits, result.dates), pd.DataFrame(before, result.dates, list(data.assets))


def solvent(result):
    """The rows that began with some wealth."""
    return result.nav.shift(fill_value=1.0) > 0


@seeded(60)
@given(worlds(), recipes())
def test_wealth_is_the_sum_of_its_parts(world, recipe):
    result = outcome(world, recipe)
    rows, (profits, before) = solvent(result), in_money(result, recipe)
    costs = result.costs_by_kind.sum(axis=1) * result.nav.shift(fill_value=1.0) * rows
    close(result.nav, 1 + (profits - costs).cumsum(), 1e-9, 1e-11)
    trades = result.weights - before
    close(result.turnover[rows], trades.abs().sum(axis=1)[rows], 1e-9, 1e-11)
    assert (result.costs_by_kind >= 0).all(axis=None)


@seeded(100)
@given(worlds(), recipes())
def test_limits_hold_and_closed_markets_are_not_traded(world, recipe):
    result = outcome(world, recipe)
    terms, rows, slack = recipe.terms(result.data), solvent(result), 1e-9
    had_price = result.data.returns.notna()
    for asset, date in result.data.first_prices.items():
        had_price.loc[date, asset] = True
    is_open = had_price.shift(fill_value=True).loc[result.dates][rows]
    held, before = result.weights[rows], in_money(result, recipe)[1][rows]
    assert (is_open | np.isclose(held, before, 1e-9, 0)).all(axis=None)

    # Off the daily schedule a weight may drift past a cap, but no trade may take it there.
    added = (held.abs() > before.abs() + slack) | (held * before < 0)
    capped = is_open if terms.rebalance == "daily" else added
    assert not (capped & (held.abs() > terms.max_weight + slack)).any(axis=None)
    most = np.maximum(terms.max_leverage, held.where(~is_open).abs().sum(axis=1))
    assert not (capped.any(axis=1) & (held.abs().sum(axis=1) > most + slack)).any()
    assert result.gearing.between(0, terms.max_gearing).all()


@seeded(60)
@given(worlds(), recipes(), st.integers(1, 20))
def test_cutting_the_data_changes_no_earlier_row(world, recipe, dropped):
    whole = outcome(world, recipe)
    end, tomorrow = world.dates[-dropped - 1], world.dates[-dropped]
    short = attempt(world, whole.data.select(end=end), recipe.portfolio(whole.data))
    if short is None:
        assert whole.dates[0] > end
        return
    for table in ("daily", "weights", "unscaled_weights"):
        assert getattr(short, table).equals(getattr(whole, table).loc[:end])
    # A limit's event comes with its trade, which at the last close is still to be made.
    early, earlier = (one.events[one.events["date"] < end] for one in (short, whole))
    assert early.equals(earlier)
    if short.next_weights.name == tomorrow:
        assert short.next_weights.equals(whole.weights.loc[tomorrow])
        close(short.next_forecast_vol, whole.forecast_vol[tomorrow])


@seeded(60)
@given(worlds(), recipes(), st.permutations(["7203", "z", "A b", "é"]), st.permutations(range(4)))
def test_the_order_and_the_names_of_assets_change_nothing(world, recipe, names, order):
    first, data = outcome(world, recipe), world.data(names)
    shuffled = data.select([names[i] for i in order if i < len(data.assets)])
    second = vg.backtest(shuffled, recipe.portfolio(data), max_gap=world.max_gap)
    close(second.weights[list(data.assets)], first.weights, 1e-6, 1e-9)
    close(second.nav, first.nav, 1e-6, 1e-9)
    close(second.forecast_vol, first.forecast_vol, 1e-6, 1e-7)


@seeded(30)
@given(worlds(), recipes(), recipes())
def test_compare_equals_single_runs(world, one, other):
    data = world.data()
    # Portfolios with equal strategies share work, which is where one could disturb another.
    twin = replace(other, strategy=one.strategy, gearing=one.gearing, benchmark=None)
    named = {str(i): recipe.portfolio(data) for i, recipe in enumerate([one, other, twin])}
    singles = {name: attempt(world, data, one) or reject() for name, one in named.items()}
    start = max(alone.dates[0] for alone in singles.values())
    assume(all(solvent(alone)[start] for alone in singles.values()))
    together = vg.compare(data, named, max_gap=world.max_gap)
    for name, alone in singles.items():
        assert together[name].daily.equals(alone.daily.loc[start:])
        assert together[name].weights.equals(alone.weights.loc[start:])
        assert together[name].next_weights.equals(alone.next_weights)
        assert together[name].events.equals(alone.events)


def plain_books(world, data, terms, wanted, kind=PlainLedger):
    """`wanted` has the weights of the close before each row."""
    opening = data.returns.iloc[0].dropna().index
    start = data.dates[0] - pd.Timedelta(days=1)
    ledger = kind(data.assets, data.excess, terms, world.max_gap, start, opening)
    years = row_lengths(data)
    days = data.returns.astype(object).where(data.returns.notna(), None).to_dict("index")
    for (date, returns), weights in zip(days.items(), wanted, strict=True):
        first_priced = [asset for asset, first in data.first_prices.items() if first == date]
        ledger.day(date, years[date], weights, returns, first_priced)
    return pd.DataFrame(ledger.rows)


@seeded(150)
@given(worlds([None]), recipes(strategy="dated", gearing="none", benchmark=None))
def test_a_plain_ledger_agrees(world, recipe):
    data = world.data()
    wanted = changing_weights(data, recipe.seed).shift(fill_value=0.0).to_dict("records")
    books = plain_books(world, data, recipe.terms(data), wanted)
    result = attempt(world, data, recipe.portfolio(data))
    if result is None:
        assert books.empty
        return
    assert list(result.dates) == list(books["date"])
    close(result.weights, pd.DataFrame(list(books["weights"])), 1e-8, 1e-10)
    for column in ("nav", "turnover", "costs", "interest"):
        close(getattr(result, column), books[column], 1e-8, 1e-10)


@seeded(30)
@given(worlds([None]), recipes(strategy="bets", gearing="none", benchmark=(0.4, 0.3, 0.2, 0.1)))
def test_a_plain_ledger_agrees_on_the_benchmark(world, recipe):
    result = outcome(world, recipe)
    terms = replace(Terms(**recipe.trading), buffer=0.0)
    wanted = [recipe.portfolio(result.data).benchmark] * len(world.dates)
    books = plain_books(world, result.data, terms, wanted, PlainBenchmark).set_index("date")
    rows = solvent(result)
    close((1 + result.benchmark_returns).cumprod()[rows], books["nav"][result.dates][rows], 1e-9)
