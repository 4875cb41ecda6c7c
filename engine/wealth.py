"""Wealth and drawdown from returns. Both work along the last axis."""

import numpy as np

from volgear.datafeeds.arrays import Floats


def wealth(returns: Floats) -> Floats:
    """Wealth after each return, from 1 before the first."""
    return np.cumprod(1 + returns, axis=-1, dtype=np.float64)


def drawdown(returns: Floats) -> Floats:
    """The fall of wealth from its peak so far, as a negative decimal. The starting 1 is a peak."""
    nav = wealth(returns)
    falls: Floats = nav / np.maximum(np.maximum.accumulate(nav, axis=-1), 1) - 1
    return falls
