"""The two strategies under both gearings in plain pandas, for data without holidays.

It shares no code with volgear. An asset is NaN only before its first return.
"""

import numpy as np
import pandas as pd


def pooled(returns):
    return returns.rolling(3).sum() / np.sqrt(3)


def volatility(returns, periods):
    average = (pooled(returns) ** 2).ewm(com=60, adjust=True).mean()
    return np.sqrt(periods * average).where(returns.notna().cumsum() >= 60)


def unscaled_weights(returns, strategy, periods):
    """Indexed by the close at which they are decided."""
    sigma = volatility(returns, periods)
    trend = np.expm1(np.log1p(returns).rolling(260).sum())
    signal = trend / sigma if strategy == "tsmom" else 0 * trend + 1
    return (signal / sigma).fillna(0.0), sigma


def ex_ante_volatility(returns, unscaled, sigma):
    exposures = (unscaled * sigma).fillna(0.0).to_numpy()
    comoments = np.zeros((returns.shape[1], returns.shape[1]))
    variance = np.zeros(len(returns))
    for day, x in enumerate(pooled(returns).fillna(0.0).to_numpy()):
        comoments = 150 / 151 * comoments + np.outer(x, x)
        scale = np.sqrt(comoments.diagonal())
        scaled = exposures[day] / np.where(scale > 0, scale, 1)
        variance[day] = scaled @ comoments @ scaled
    return pd.Series(np.sqrt(variance), returns.index)


def ex_post_volatility(returns, unscaled, periods):
    held = unscaled.shift(fill_value=0.0)
    earned = (held * returns).sum(axis=1)[held.any(axis=1)]
    return volatility(earned, periods).reindex(returns.index)


def backtest(returns, strategy, gearing, target=0.10, periods=260, trading_bps=0.0):
    """Weights and daily figures, from the first day on which a position is held."""
    unscaled, sigma = unscaled_weights(returns, strategy, periods)
    if gearing == "ex-ante":
        forecast = ex_ante_volatility(returns, unscaled, sigma)
    else:
        forecast = ex_post_volatility(returns, unscaled, periods)
    multiplier = (target / forecast.where(forecast > 0)).shift()
    weights = unscaled.shift().mul(multiplier, axis=0).loc[multiplier.first_valid_index() :]
    earned = returns.loc[weights.index].fillna(0.0)
    gross = net = (weights * earned).sum(axis=1)
    # Costs change the drift, which changes the next day's costs: iterate to the fixed point.
    for _ in range(8 if trading_bps else 1):
        drifted = (weights * (1 + earned)).div(1 + net, axis=0).shift(fill_value=0.0)
        turnover = (weights - drifted).abs().sum(axis=1)
        net = gross - turnover * trading_bps / 10_000
    daily = pd.DataFrame({"returns": net, "turnover": turnover, "gearing": multiplier})
    return weights, daily.loc[weights.index]


def higham(correlation, tolerance):
    """The nearest correlation matrix, by alternating projections with Dykstra's correction."""
    matrix, correction = correlation.to_numpy(copy=True), 0.0
    while True:
        np.fill_diagonal(matrix, 1.0)
        shifted = matrix - correction
        values, vectors = np.linalg.eigh(shifted)
        matrix = vectors * np.maximum(values, 0) @ vectors.T
        correction = matrix - shifted
        if np.abs(matrix.diagonal() - 1).max() < tolerance:
            return matrix
