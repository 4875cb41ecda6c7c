"""Small markets for tests."""

import functools

import numpy as np
import pandas as pd

import volgear as vg

NAN = np.nan


def frame(**columns):
    """Values on weekdays from Monday 2024-01-01."""
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.bdate_range("2024-01-01", periods=len(table)))


def market(excess=False, periods=260, **columns):
    return vg.MarketData(frame(**columns), periods, excess)


def still(rows, assets="ab", **options):
    """Prices that never move, so that no weight drifts."""
    return market(**dict.fromkeys(assets, [0] * rows), **options)


def noise(rows, size=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, size, rows)


@functools.cache
def simulated(assets=4, days=700, **options):
    return vg.simulate_market(assets, days, **options).data


def awkward(seed=0):
    """With holidays, late listings and delistings."""
    return simulated(6, 600, seed=seed, holidays=0.04, listings=0.34, delistings=0.17, trend=1.0)


def hold(data, weights, gearing=None, **options):
    return vg.backtest(data, vg.Portfolio(vg.FixedWeights(weights), gearing, **options))


def run(data, strategy, gearing=None, **options):
    return vg.backtest(data, vg.Portfolio(strategy, gearing, **options))


@functools.cache
def geared(days=1500):
    return vg.backtest(simulated(days=days), vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.10)))


def kinds(result, asset=None):
    events = result.events
    return list(events["kind"] if asset is None else events["kind"][events["asset"] == asset])


def dated(result, kind):
    """The days of the month on which this kind of event happened."""
    return list(result.events["date"][result.events["kind"] == kind].dt.day)


def close(actual, expected, rtol=1e-10, atol=0.0):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol, atol)


class Known(vg.RiskModel):
    """Constant annual volatilities, known from an asset's first return on."""

    def __init__(self, *volatilities, correlation=0.0, min_history=1, periods=260):
        matrix = np.full((len(volatilities),) * 2, correlation, dtype=float)
        np.fill_diagonal(matrix, 1.0)
        self.covariance = matrix * np.outer(volatilities, volatilities) / periods
        self.min_history = min_history

    def estimate(self, history):
        return self.covariance


def in_turn(answers, market):
    """The first answer is for the close before the first row, and the last one stands."""
    return answers[min(len(market.history()), len(answers) - 1)]


class Script(vg.Strategy):
    """The given weights, one close after another."""

    def __init__(self, *answers):
        self.answers = answers

    def weights(self, market):
        return in_turn(self.answers, market)


class Bets(Script):
    needs_benchmark = True


class Told(vg.Gearing):
    """The given forecasts for a unit of gross weight, from the first row's close on."""

    def __init__(self, target, *forecasts, risk=None):
        super().__init__(target)
        self.forecasts, self.risk = (NAN, *forecasts), risk or Known(0.2)
        self.outcomes = []

    def start(self, market):
        return self  # so that a test can read the outcomes

    def volatility(self, market, weights):
        return in_turn(self.forecasts, market) * np.abs(weights).sum()

    def observe(self, market, outcome):
        self.outcomes.append(outcome)

    def learnt(self, field):
        return [getattr(outcome, field) for outcome in self.outcomes]


def seen(data, look, gearing=None, weights=None, **options):
    """What `look(market)` gives at each close, the one before the first row included."""
    sights = []

    class Looks(vg.Strategy):
        def weights(self, market):
            sights.append(look(market))
            return weights or {"a": 1}

    run(data, Looks(), gearing, **options)
    return sights


def exact_noise(dates, volatility, periods, seed=0):
    """Normal returns with a mean of 0 and exactly this annual volatility."""
    draws = noise(len(dates), seed=seed)
    return pd.Series((draws - draws.mean()) / draws.std(ddof=1) * volatility / periods**0.5, dates)


def priced(returns, **options):
    """Loads each series of returns as prices, in one table."""
    prices = {name: 100 * (1 + one).cumprod() for name, one in returns.items()}
    return vg.load(pd.concat(prices, axis=1, sort=True), **options)


def monthly_volatility(returns):
    """It needs no count of rows."""
    return ((1 + returns).resample("ME").prod() - 1).std() * 12**0.5


def true_volatility(returns):
    """The squared returns of an average calendar year."""
    return ((returns**2).sum() * 365.25 / (returns.index[-1] - returns.index[0]).days) ** 0.5
