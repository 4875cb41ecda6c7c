"""What to hold (strategies), and how much (gearing rules)."""

from volgear.strategies.ex_ante import ExAnte
from volgear.strategies.ex_post import ExPost
from volgear.strategies.given import FixedWeights, TargetWeights
from volgear.strategies.vol_scaled import TSMOM, VolScaledLong

__all__ = ["TSMOM", "ExAnte", "ExPost", "FixedWeights", "TargetWeights", "VolScaledLong"]
