"""What to hold (strategies), and how much (gearing rules)."""

from volgear.strategies.active_bets import ActiveBets
from volgear.strategies.blend import Blend
from volgear.strategies.calibrated import Calibrated
from volgear.strategies.conditional import Conditional
from volgear.strategies.ex_ante import ExAnte
from volgear.strategies.ex_post import ExPost
from volgear.strategies.given import FixedWeights, TargetWeights
from volgear.strategies.minimum_variance import MinimumVariance
from volgear.strategies.risk_parity import RiskParity
from volgear.strategies.vol_scaled import TSMOM, VolScaledLong

__all__ = [
    "TSMOM",
    "ActiveBets",
    "Blend",
    "Calibrated",
    "Conditional",
    "ExAnte",
    "ExPost",
    "FixedWeights",
    "MinimumVariance",
    "RiskParity",
    "TargetWeights",
    "VolScaledLong",
]
