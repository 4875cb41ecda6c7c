"""Benchmarks on other dates, names that are numbers, polars tables, iterators and sweeps."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import volgear as vg
from markets import close, exact_noise, frame, hold, market, noise, run, simulated

INDEX = exact_noise(pd.bdate_range("2015", "2020"), 0.16, 260)


@pytest.mark.parametrize(
    "some",
    [
        lambda prices: prices[np.arange(len(prices)) % 20 != 10],
        lambda prices: prices.resample("W-FRI").last()[:-1],
        lambda prices: prices.resample("BME").last()[:-1],
        lambda prices: prices.resample("W").last()[:-1],
        lambda prices: prices.resample("ME").last()[:-1],
    ],
)
def test_a_fund_that_is_its_index_has_no_tracking_error_on_any_dates(some):
    fund = some((1 + INDEX).cumprod()).pct_change().dropna()
    close(vg.summary(fund, benchmark=INDEX)[["tracking_error", "active_return"]], 0, 0, 1e-12)


def every(period):
    return (1 + INDEX).cumprod().resample(period).last()[:-1].pct_change().dropna()


@pytest.mark.parametrize(("fund", "index"), [("W", "W-FRI"), ("BME", "ME"), ("MS", "MS")])
def test_nor_if_they_date_the_same_closes_differently(fund, index):
    close(vg.summary(every(fund), benchmark=every(index))["tracking_error"], 0, 0, 1e-12)


@pytest.mark.parametrize(("fund", "index"), [("MS", "B"), ("MS", "ME"), ("ME", "W-FRI")])
def test_periods_that_cannot_be_matched_are_refused(fund, index):
    for compare in (lambda a, b: vg.summary(a, benchmark=b), vg.sharpe_test, vg.volatility_test):
        with pytest.raises(vg.DataError, match=r"dated differently.*to_period"):
            compare(every(fund), every(index))


@pytest.mark.parametrize("index", ["B", "ME"])
def test_months_as_periods_match(index):
    months = every("MS").to_period("M")
    close(vg.summary(months, benchmark=every(index))["tracking_error"], 0, 0, 1e-12)


def test_nor_if_it_is_the_index_that_lacks_prices():
    index = (1 + INDEX).cumprod()[np.arange(len(INDEX)) % 20 != 10].pct_change()
    close(vg.summary(INDEX[1:], benchmark=index)["tracking_error"], 0, 0, 1e-12)


@pytest.mark.parametrize("start", [100, 1])
@pytest.mark.parametrize(
    "analyse",
    [vg.summary, vg.calendar_returns, vg.worst_drawdowns, lambda p: vg.summary(INDEX, benchmark=p)],
)
def test_prices_are_not_taken_for_returns(analyse, start):
    with pytest.raises(vg.DataError, match="look like prices"):
        analyse(start * (1 + INDEX).cumprod())


def test_a_part_whose_start_returns_nothing_is_used_as_it_is():
    class Rule(vg.Gearing):
        def start(self, market):
            self.known = 2.0

        def volatility(self, market, weights):
            return self.known

    class Half(vg.Strategy):
        def start(self, market):
            self.size = 0.5

        def weights(self, market):
            return {"a": self.size}

    class Halfway(vg.TradingRule):
        def start(self, market):
            self.share = 0.5

        def trade(self, market, ideal):
            return self.share * ideal

    data = market(a=noise(100))
    close(hold(data, {"a": 1}, Rule(0.10)).weights, 0.05)
    close(run(data, Half(), trading=Halfway()).weights, 0.25)


def test_tickers_may_be_integers_wherever_a_name_is_taken():
    prices = (
        (1 + frame(a=noise(300), b=noise(300, seed=1))).cumprod().set_axis([7203, 6758], axis=1)
    )
    facts = pd.DataFrame({"sector": ["cars", "sound"]}, [7203, 6758])
    data = vg.load(prices, excess=[6758], metadata=facts, calendar={7203: "24/5"})
    assert (data.excess, data.select(7203).assets) == (("6758",), ("7203",))
    assert vg.load(prices, column=7203).assets == vg.load(prices, column=[7203]).assets == ("7203",)
    rates = pd.DataFrame({"USDJPY": 150.0}, prices.index)
    converted = vg.convert_currency(data, "USD", {7203: "JPY", 6758: "USD"}, rates=rates)
    close(converted.returns, data.returns)

    weights = {7203: 0.6, 6758: 0.4}
    result = hold(data, weights, benchmark={7203: 1}, costs=vg.Costs({7203: 10, 6758: 0}))
    close(result.costs.iloc[0], 0.0006)
    assert {"cars", "sound"} <= set(vg.attribution(result, "sector").index)
    assert "cars" in vg.attribution(result, {7203: "cars", 6758: "sound"}).index
    dated = vg.TargetWeights(pd.DataFrame(weights, prices.index[:1]))
    close(run(data, dated).weights.iloc[0], [0.6, 0.4])
    bets = vg.ActiveBets({7203: 0.1, 6758: -0.1}, {7203: "all", 6758: "all"})
    close(run(data, bets, benchmark=weights).weights.iloc[-1], [0.7, 0.3])
    fit = vg.EWMA().fit(prices.pct_change())
    text = {"7203": 0.6, "6758": 0.4}
    for covariance in (fit.covariance(), prices.pct_change().cov()):
        close(vg.risk_contributions(weights, covariance), vg.risk_contributions(text, covariance))
    close(
        vg.variance_sensitivity(data, weights).variance,
        vg.variance_sensitivity(data, text).variance,
    )


def polars(table):
    table = pd.DataFrame(table)
    return pl.DataFrame(
        {"date": table.index.date, **{str(k): v.to_numpy() for k, v in table.items()}}
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda table: vg.summary(table)["sharpe"],
        lambda table: vg.EWMA().fit(table).covariance(),
        lambda table: vg.fit_garch(table).params,
        lambda table: vg.fit_dcc(table).loglik,
        lambda table: vg.ledoit_wolf(table)[0],
        lambda table: vg.choose_decay(table, [0.9, 0.99, 0.999]).curve,
        lambda table: vg.variance_sensitivity(table, [0.25] * 4).gradient,
        lambda table: vg.MarketData(table, 260).returns,
        lambda table: run(simulated(), vg.TargetWeights(table)).nav,
        lambda table: hold(simulated(), {"SIM1": 1}, benchmark=table).benchmark_returns,
    ],
)
@pytest.mark.filterwarnings("ignore::volgear.FitWarning")
def test_a_polars_table_gives_what_a_pandas_one_does(use):
    table = simulated().returns
    close(use(polars(table)), use(table))


@pytest.mark.parametrize(
    "use",
    [
        lambda series: hold(simulated(), {"SIM1": 0.5}, cash_rate=series).nav,
        lambda series: hold(simulated(), {"SIM1": 0.5}, cash_rate=vg.Cash(series)).nav,
        lambda series: hold(simulated(), {"SIM1": 1}, vg.ExAnte(series)).nav,
        lambda series: vg.summary(simulated().returns["SIM1"], cash_rate=series),
    ],
)
def test_so_does_a_polars_table_of_one_dated_column(use):
    series = pd.Series(np.linspace(0.02, 0.05, 700), simulated().dates, name="rate")
    close(use(polars(series)), use(series))


def test_the_frontier_takes_iterators():
    data, grid = simulated(), {"coms": [15, 60], "overlaps": [1, 2], "buffers": [0, 0.1]}
    both = {"long": vg.VolScaledLong(60), "trend": vg.TSMOM(60)}
    listed = vg.gearing_frontier(data, both, **grid)
    once = vg.gearing_frontier(data, both, **{key: iter(one) for key, one in grid.items()})
    pd.testing.assert_frame_equal(once, listed)


@pytest.mark.parametrize(
    ("strategy", "key", "values"),
    [
        (vg.ActiveBets, "seed", [1, 2]),
        (vg.FixedWeights, "weights", [{"SIM1": 1}, {"SIM1": 0.5, "SIM2": 0.5}]),
    ],
)
def test_a_sweep_reaches_the_settings_of_every_strategy(strategy, key, values):
    def portfolio(value):
        benchmark = dict.fromkeys(simulated().assets, 0.25)
        return vg.Portfolio(strategy(**{key: value}), benchmark=benchmark)

    table = vg.sweep(simulated(), portfolio(values[0]), {f"strategy.{key}": values}).table
    alone = [vg.summary(vg.backtest(simulated(), portfolio(one)))["sharpe"] for one in values]
    close(table["sharpe"], alone)
    assert alone[0] != alone[1]
