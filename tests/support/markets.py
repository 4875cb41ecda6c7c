"""Small markets for tests."""

import functools

import numpy as np
import pandas as pd

import volgear as vg


def frame(**columns):
    """Values on weekdays from Monday 2024-01-01."""
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.bdate_range("2024-01-01", periods=len(table)))


def market(excess=False, periods=260, **columns):
    return vg.MarketData(frame(**columns), periods, excess)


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


@functools.cache
def geared(days=1500):
    return vg.backtest(simulated(days=days), vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.10)))


def kinds(result, asset=None):
    events = result.events
    return list(events["kind"] if asset is None else events["kind"][events["asset"] == asset])


def close(actual, expected, rtol=1e-10, atol=0.0):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol, atol)
