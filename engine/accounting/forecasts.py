"""The forecast risk of what is held, which a lag, a rule or a closed market sets off its ideal."""

from volgear.core.arrays import Floats
from volgear.engine.execution.orders import HOLDING, OFF_TARGET, Trade
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.sizing.limits import WEIGHT
from volgear.engine.sizing.sizer import Decision, PositionSizer


def forecast_held(
    sizer: PositionSizer,
    order: Decision,
    trade: Trade,
    base: Floats | None,
    scale: float,
    latest: Decision,
) -> tuple[float, float, float]:
    """The volatility of the weights held, of their geared part, and of the unscaled weights.

    `base` is what the benchmark holds, `scale` the last gearing that was above 0, and `latest`
    the decision made at this close.
    """
    rule, off_target = sizer.rule, trade.flags & (OFF_TARGET | WEIGHT)
    if order is latest and order.gearing and rule is not None and base is None and not off_target:
        total = order.gearing * order.volatility
        return total, total, order.volatility
    held, signal, gearing = trade.held, order.signal, order.gearing or scale
    if rule is None:
        volatility = sizer.market.risk(DEFAULT_RISK).portfolio_volatility
        total = volatility(held)
        geared = total if base is None else volatility(held - base)
        same = order.gearing == 1 and not off_target
        return total, geared, geared if same else volatility(signal.unscaled)
    unscaled = (
        order.volatility if order is latest or not signal.gross else sizer.forecast(signal.unscaled)
    )
    if base is not None:
        volatility, bets = sizer.market.risk(rule.risk).portfolio_volatility, held - base
        geared = gearing * sizer.forecast(bets / gearing) if order.gearing else volatility(bets)
        return volatility(held), geared, unscaled
    if not trade.flags & HOLDING:
        return 0.0, 0.0, unscaled
    total = gearing * (sizer.forecast(held / gearing) if off_target else unscaled)
    return total, total, unscaled
