"""Wealth, drawdown and volatility from returns."""

import math

import numpy as np

from volgear.core.arrays import Floats

ROUNDING = 1e-14  # a standard deviation of returns below this is rounding error


def wealth(returns: Floats) -> Floats:
    """Wealth after each return, from 1 before the first."""
    return np.cumprod(1 + returns, axis=-1, dtype=np.float64)


def drawdown(returns: Floats) -> Floats:
    """The fall of wealth from its peak so far, as a negative decimal. The starting 1 is a peak."""
    nav = wealth(returns)
    falls: Floats = nav / np.maximum(np.maximum.accumulate(nav, axis=-1), 1) - 1
    return falls


def annual_volatility(returns: Floats, periods_per_year: float) -> float:
    """The sample standard deviation, annualised. NaN for a single return."""
    if len(returns) < 2:
        return math.nan
    deviation = float(returns.std(ddof=1))
    return deviation * math.sqrt(periods_per_year) if deviation > ROUNDING else 0.0


def cagr(returns: Floats, periods_per_year: float) -> float:
    """The compound annual growth rate. It is −1 once everything is lost."""
    final = max(float(wealth(returns)[-1]), 0.0)
    with np.errstate(over="ignore"):
        return float(np.power(final, periods_per_year / len(returns))) - 1
