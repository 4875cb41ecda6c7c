"""The forecast risk of what is held, which a lag, a rule or a closed market sets off its ideal."""

import math

from volgear.core.arrays import Floats
from volgear.engine.execution.orders import HOLDING, OFF_TARGET, SCALED, Trade
from volgear.engine.interfaces import DEFAULT_RISK
from volgear.engine.sizing.limits import ANY_LIMIT, CLIPPED
from volgear.engine.sizing.sizer import Decision, PositionSizer

NOTES = ("gearing", "forecast_vol", "geared_vol", "unscaled_vol", "target", "limited")
_ASTRAY = OFF_TARGET | CLIPPED


def notes_of(
    sizer: PositionSizer,
    order: Decision,
    trade: Trade,
    base: Floats | None,
    scale: float,
    latest: Decision,
) -> list[float]:
    """The day's `NOTES`: with the volatility of the weights held, geared part and unscaled ones.

    `base` is what the benchmark holds, `scale` the last gearing that was above 0, and `latest`
    the decision made at this close.
    """
    gearing, flags, unscaled = order.gearing, trade.flags, order.volatility
    if order is not latest or base is not None or not gearing * unscaled > 0.0:
        total, geared, unscaled = _forecasts(sizer, order, trade, base, scale, latest)
    elif flags & _ASTRAY:
        total = geared = (
            _of_held(sizer, trade.held, gearing, flags, latest) if flags & HOLDING else 0.0
        )
    else:
        total = geared = gearing * unscaled
    return [gearing, total, geared, unscaled, order.target, flags & ANY_LIMIT]


def _forecasts(
    sizer: PositionSizer,
    order: Decision,
    trade: Trade,
    base: Floats | None,
    scale: float,
    latest: Decision,
) -> tuple[float, float, float]:
    rule, off_target = sizer.rule, trade.flags & _ASTRAY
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
        geared = (
            _of_held(sizer, bets, gearing, trade.flags, latest)
            if order.gearing
            else volatility(bets)
        )
        return volatility(held), geared, unscaled
    if not trade.flags & HOLDING:
        return 0.0, 0.0, unscaled
    total = (
        _of_held(sizer, held, gearing, trade.flags, latest) if off_target else gearing * unscaled
    )
    return total, total, unscaled


def forecast_before_trading(
    sizer: PositionSizer, bets: Floats, scale: float, flags: int, latest: Decision
) -> tuple[float, float]:
    """The gearing rule's forecasts for the `bets` that are held, and for the `latest` ideal's.

    `scale` and `flags` are those of the trade that set the bets up.
    """
    if sizer.rule is None:
        return math.nan, math.nan
    ideal = latest.gearing * latest.volatility if latest.gearing else 0.0
    if latest.gearing and latest.limited & CLIPPED:
        capped = latest.ideal if latest.base is None else latest.ideal - latest.base
        ideal = _of_held(sizer, capped, latest.gearing, CLIPPED, latest)
    return _of_held(sizer, bets, scale, flags, latest) if bets.any() else 0.0, ideal


def _of_held(
    sizer: PositionSizer, held: Floats, gearing: float, flags: int, latest: Decision
) -> float:
    forecast = sizer.forecast(held / gearing)
    # A rule such as ExPost forecasts for the strategy's weights whatever it is given. Drift and a
    # buffer stay near those. For a cap or a user's rule, the risk model says how much is left.
    if forecast == latest.volatility and (flags & (CLIPPED | SCALED) or sizer.own_trading):
        assert sizer.rule is not None
        volatility = sizer.market.risk(sizer.rule.risk).portfolio_volatility
        if (whole := volatility(latest.signal.unscaled)) > 0 and (part := volatility(held)) >= 0:
            return forecast * part / whole
    return gearing * forecast
