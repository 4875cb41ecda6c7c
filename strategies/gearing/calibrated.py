"""Ex-ante gearing, corrected by its own record."""

import math
from dataclasses import KW_ONLY, dataclass, field

from volgear.core.arguments import check_number, check_type
from volgear.core.arrays import Floats
from volgear.core.rates import Rate, targets
from volgear.core.spans import Daily
from volgear.engine import Gearing, Market, Outcome
from volgear.riskmodels import EWMA, RiskModel
from volgear.strategies.gearing.ratios import MeanRatio

_LEVEL_COM, _SURPRISE_COM, _FUND_COM = 500, 10, 60
_SURPRISE_SHARE = 0.3
_PRIOR, _JUMP = 20, 10
_LEAST_FEEDBACK, _MOST_FEEDBACK = 0.5, 1.25
_SLOW, _FAST = EWMA(overlap=1), EWMA(Daily(15), Daily(60), 1)


class _Record:
    """How the forecasts, and the fund itself, have turned out."""

    def __init__(self) -> None:
        self.level = MeanRatio(_LEVEL_COM, _PRIOR, _JUMP)
        self.surprise = MeanRatio(_SURPRISE_COM, _SURPRISE_COM, _JUMP)
        self.fund = MeanRatio(_FUND_COM, _PRIOR, _JUMP)

    def surprise_factor(self) -> float:
        return 1 + _SURPRISE_SHARE * (self.surprise.value - 1)


@dataclass(frozen=True)
class Calibrated(Gearing):
    """The rule for a mandate that is judged on the volatility realised over a window.

    It makes up for a loud month with a quiet one, so a single day's risk is often off the target.
    `Steady` is the rule for steady risk.

    The forecast starts as the geometric mean of a slow and a fast risk model's. Its variance is
    multiplied by the long-run ratio of squared returns to those forecasts (centre of mass 500
    rows), which removes the models' bias, and moved 30% of the way to what the last days showed
    (10 rows), which catches what they miss today. The gearing is then divided by the ratio of the
    fund's own recent variance (60 rows) to the target's, which makes up for buffers, lags and
    bad luck. That last factor stays between 0.5 and 1.25, and rests while a limit binds.
    A move of more than 10 times the forecast deviation counts as 10 in these averages.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> result = vg.backtest(data, vg.Portfolio(vg.TSMOM(), vg.Calibrated(0.10)))
    >>> print(f"{vg.target_error(result):.2f}")
    0.12

    Attributes:
        target: Annual volatility as a decimal, or a dated series of them.
        risk: The slow model. Only assets for which it has an estimate are held.
        fast: The fast model. None uses `risk` alone, as do days on which `fast` has no forecast.
        feedback: The power of the last factor. 0 aims every day at the target itself. More than
            1 holds the realised volatility tighter still, and trades more.
    """

    target: Rate
    risk: RiskModel = _SLOW
    _: KW_ONLY
    fast: RiskModel | None = _FAST
    feedback: float = 1.0
    _record: _Record = field(default_factory=_Record, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        targets(self.target)
        check_type("risk", self.risk, RiskModel, "EWMA()")
        if self.fast is not None:
            check_type("fast", self.fast, RiskModel, "EWMA(15, 60, 1)")
        check_number("feedback", self.feedback, high=4)

    def volatility(self, market: Market, weights: Floats) -> float:
        slow = market.risk(self.risk).portfolio_volatility(weights)
        fast = slow if self.fast is None else market.risk(self.fast).portfolio_volatility(weights)
        variance = slow * (fast if fast > 0 else slow)
        return math.sqrt(variance * self._record.level.value * self._record.surprise_factor())

    def multiplier(self, market: Market, target: float, volatility: float) -> float:
        factor: float = self._record.fund.value**-self.feedback
        return min(max(factor, _LEAST_FEEDBACK), _MOST_FEEDBACK) * target / volatility

    def observe(self, market: Market, outcome: Outcome) -> None:
        record, periods = self._record, market.periods_per_year
        if outcome.unscaled_vol > 0:
            # Each average is scored against the forecast as it stood before its own correction.
            ratio = periods * (outcome.unscaled_return / outcome.unscaled_vol) ** 2
            ratio *= record.surprise_factor()
            record.surprise.add(ratio)
            record.level.add(ratio * record.level.value)
        if outcome.target > 0:
            ratio = periods * (outcome.gross_return / outcome.target) ** 2
            record.fund.add(1.0 if outcome.limited else ratio)
