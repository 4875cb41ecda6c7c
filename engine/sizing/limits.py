"""Caps on gearing, leverage, single weights, groups and turnover."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from volgear.core.arguments import check_number
from volgear.core.arrays import Floats
from volgear.core.settings import quiet

GEARING, LEVERAGE, WEIGHT, GROUP, TURNOVER = 1, 2, 4, 512, 1024  # a trade has the flags between
USUAL_FLAGS = {"max_gearing": GEARING, "max_leverage": LEVERAGE, "max_weight": WEIGHT}
FLAGS = USUAL_FLAGS | {"max_group": GROUP, "max_turnover": TURNOVER}
ANY_LIMIT = sum(FLAGS.values())
CLIPPED = WEIGHT | GROUP  # these change the shape of the weights
ROUNDING = 1e-12  # weights that add up to a limit do not pass it


@dataclass(frozen=True)
class Limits:
    """Caps on what a trade may set up, applied in the order gearing, leverage, weight, group.

    Weights may drift past a cap between trades, and in a market that is closed.

    >>> import volgear as vg
    >>> data = vg.sample_data().select(start="2016")
    >>> capped = vg.Portfolio(vg.TSMOM(), vg.ExAnte(0.10), limits=vg.Limits(max_weight=0.5))
    >>> print(vg.backtest(data, capped).binding_limits["max_weight"].any())
    True

    Attributes:
        max_leverage: The sum of absolute weights. The gearing is cut to meet it.
        max_weight: Each absolute weight. The excess is not spread over other assets.
        max_gearing: The multiplier of the unscaled weights.
        max_group: The sum of absolute weights in each group: one number, or a mapping by group. A
            group that is above it is scaled down.
        groups: A column of the data's metadata, or a mapping from assets to their groups.
        max_turnover: Buys plus sells at one close. All trades are shortened alike, and the rest is
            not carried over. A trade that another limit calls for is made all the same.
    """

    max_leverage: float | None = None
    max_weight: float | None = None
    max_gearing: float | None = None
    _: KW_ONLY
    max_group: float | Mapping[str, float] | None = quiet(None)
    groups: str | Mapping[str, str] = quiet("sector")
    max_turnover: float | None = quiet(None)

    def __post_init__(self) -> None:
        for limit in FLAGS:
            if isinstance(value := getattr(self, limit), Mapping) and limit == "max_group":
                for group, most in value.items():
                    check_number(f"max_group of {group!r}", most)
            elif value is not None:
                check_number(limit, value, positive=True)

    def cap_gearing(
        self, gearing: float, gross: float, unscaled: Floats, base: Floats | None
    ) -> tuple[float, int]:
        """The gearing allowed for `unscaled` on top of a benchmark, and the flag that binds."""
        flag, most = 0, self.max_leverage
        if self.max_gearing is not None and gearing > self.max_gearing:
            gearing, flag = float(self.max_gearing), GEARING
        if most is None:
            return gearing, flag
        if base is None:
            return (most / gross, LEVERAGE) if gearing * gross > most else (gearing, flag)
        if np.abs(base + gearing * unscaled).sum() <= most + ROUNDING:
            return gearing, flag
        return _room_above(base, unscaled, gearing, most), LEVERAGE


def _room_above(base: Floats, bets: Floats, gearing: float, most: float) -> float:
    """The largest gearing up to `gearing` that keeps the leverage within `most`, or else 0."""
    # Leverage is convex in the gearing, and linear between the points where a weight crosses 0.
    crossings = -base[bets != 0] / bets[bets != 0]
    points = np.unique([0.0, gearing, *crossings[(crossings > 0) & (crossings < gearing)]])
    leverage = np.abs(base + np.outer(points, bets)).sum(axis=1)
    within = np.flatnonzero(leverage <= most + ROUNDING)
    if not len(within):
        return 0.0
    last = slice(within[-1], within[-1] + 2)
    return float(np.interp(most, leverage[last], points[last]))
