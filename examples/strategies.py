"""A strategy of your own. own_strategy.toml runs it."""

import numpy as np

import volgear as vg


class Breakout(vg.Strategy):
    """Long what is in the top half of its range over `window` rows, and short the rest."""

    needs_gearing = True

    def __init__(self, window=130):
        self.window = window

    def weights(self, market):
        returns = market.history(self.window)
        if len(returns) < self.window:
            return {}
        prices = np.cumprod(1 + np.nan_to_num(returns), axis=0)
        middle = (prices.max(axis=0) + prices.min(axis=0)) / 2
        return np.sign(prices[-1] - middle) / market.risk(vg.EWMA()).volatility()
