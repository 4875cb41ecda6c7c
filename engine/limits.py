"""Caps on gearing, leverage and single weights."""

from dataclasses import dataclass, fields

from volgear.datafeeds.arguments import check_number

GEARING, LEVERAGE, WEIGHT = 1, 2, 4
FLAGS = {"max_gearing": GEARING, "max_leverage": LEVERAGE, "max_weight": WEIGHT}


@dataclass(frozen=True)
class Limits:
    """Caps on what a trade may set up, applied in the order gearing, leverage, weight.

    Weights may drift past a cap between trades, and in a market that is closed.

    Attributes:
        max_leverage: The sum of absolute weights. The gearing is cut to meet it.
        max_weight: Each absolute weight. The excess is not spread over other assets.
        max_gearing: The multiplier of the unscaled weights.
    """

    max_leverage: float | None = None
    max_weight: float | None = None
    max_gearing: float | None = None

    def __post_init__(self) -> None:
        for limit in fields(self):
            if (value := getattr(self, limit.name)) is not None:
                check_number(limit.name, value, positive=True)

    def cap_gearing(self, gearing: float, gross: float) -> tuple[float, int]:
        """The gearing allowed for unscaled weights of this gross size, and the flag that binds."""
        flag = 0
        if self.max_gearing is not None and gearing > self.max_gearing:
            gearing, flag = float(self.max_gearing), GEARING
        if self.max_leverage is not None and gearing * gross > self.max_leverage:
            gearing, flag = self.max_leverage / gross, LEVERAGE
        return gearing, flag
