"""The settings of one portfolio."""

from dataclasses import KW_ONLY, dataclass, fields, is_dataclass

import pandas as pd

from volgear.core.arguments import check_choice, check_count, check_number, check_type
from volgear.core.errors import SettingError
from volgear.core.rates import Rate, cash_rates, targets
from volgear.engine.execution.costs import Costs
from volgear.engine.execution.schedule import PERIODS
from volgear.engine.interfaces import Gearing, Strategy
from volgear.engine.sizing.limits import Limits
from volgear.engine.weight_table import Weights, WeightTable


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """A strategy, how it is geared, and how it trades. A run never changes it.

    Attributes:
        strategy: What to hold.
        gearing: How much to hold. None holds the strategy's weights as they are.
        rebalance: "daily", "weekly", "monthly", "quarterly" or "never". It trades on the decision
            of each period's last close, and on the first decision to hold anything.
        lag: Rows from a decision to its trade. 0 trades at the close that made the signal.
        buffer: Trade only to the edge of target ± buffer × gearing × the unit position.
        limits: Caps on leverage, weights and gearing.
        costs: What trading and holding cost.
        cash_rate: Annual interest on cash, lent or borrowed. In a dated series, a value is earned
            from its own date until the next.
        benchmark: Weights by asset, or a frame of them by date. The gearing rule then scales only
            the bets against it, and its target is a tracking error. The benchmark keeps the
            portfolio's schedule, lag and `cash_rate`, and pays no costs.
    """

    strategy: Strategy
    gearing: Gearing | None = None
    _: KW_ONLY
    rebalance: str = "daily"
    lag: int = 0
    buffer: float = 0.0
    limits: Limits | None = None
    costs: Costs | None = None
    cash_rate: Rate = 0.0
    benchmark: "Weights | None" = None

    def __post_init__(self) -> None:
        check_type("strategy", self.strategy, Strategy, "TSMOM()")
        if self.gearing is not None:
            check_type("gearing", self.gearing, Gearing, "ExAnte(0.10)")
            if not hasattr(self.gearing, "target"):
                raise SettingError(f"{type(self.gearing).__name__} must set self.target")
            targets(self.gearing.target)
        elif self.strategy.needs_gearing:
            raise SettingError(
                f"{type(self.strategy).__name__} has no natural scale, so it needs gearing: "
                "add a rule such as ExAnte(target=0.10)"
            )
        check_choice("rebalance", self.rebalance, PERIODS)
        check_count("lag", self.lag, low=0)
        check_number("buffer", self.buffer, high=1)
        if self.limits is not None:
            check_type("limits", self.limits, Limits, "Limits(max_leverage=3)")
        if self.costs is not None:
            check_type("costs", self.costs, Costs, "Costs(trading_bps=2)")
        cash_rates(self.cash_rate)
        if self.benchmark is not None:
            WeightTable("benchmark", self.benchmark)
        elif self.strategy.needs_benchmark:
            raise SettingError(
                f"{type(self.strategy).__name__} gives bets against a benchmark: "
                "add one, as in Portfolio(..., benchmark={'stocks': 0.6, 'bonds': 0.4})"
            )

    def settings(self) -> dict[str, str]:
        """Each setting as one short line of text."""
        return {field.name: describe(getattr(self, field.name)) for field in fields(self)}

    def __repr__(self) -> str:
        return describe(self)


def describe(setting: object) -> str:
    """Like `repr`, but on one line, with tables summed up."""
    if isinstance(setting, pd.Series | pd.DataFrame):
        return f"<{type(setting).__name__} of {len(setting):,} rows>"
    if isinstance(setting, dict) and len(setting) > 8:
        return f"<{len(setting):,} values>"
    if isinstance(setting, list | tuple):
        return f"[{', '.join(map(describe, setting))}]"
    if is_dataclass(setting):
        shown = (field.name for field in fields(setting) if field.repr)
        parts = ", ".join(f"{name}={describe(getattr(setting, name))}" for name in shown)
        return f"{type(setting).__name__}({parts})"
    return repr(setting)
