"""The settings of one portfolio."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, Field, dataclass, fields, is_dataclass
from typing import Any

import pandas as pd

from volgear.core.arguments import check_choice, check_count, check_number, check_type
from volgear.core.calendar import PERIODS
from volgear.core.cash import CashRate, Interest
from volgear.core.errors import SettingError
from volgear.core.rates import targets
from volgear.core.settings import Setting, quiet, settings_within
from volgear.core.tables import as_pandas, as_series
from volgear.engine.account import Account
from volgear.engine.execution.bands import RiskBand
from volgear.engine.execution.rules import Buffer, Schedule
from volgear.engine.interfaces import CostModel, Gearing, RebalanceRule, Strategy, TradingRule
from volgear.engine.sizing.limits import Limits
from volgear.engine.weight_table import Weights, WeightTable


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Setting):
    """A strategy, how it is geared, and how it trades. A run never changes it.

    >>> import volgear as vg
    >>> trend = vg.Portfolio(vg.TSMOM(), vg.Steady(0.10), rebalance="weekly", costs=vg.Costs(2))
    >>> print(trend.settings()["rebalance"])
    'weekly'

    Attributes:
        strategy: What to hold.
        gearing: How much to hold. None holds the strategy's weights as they are.
        rebalance: A `RebalanceRule`, or what a `Schedule` takes: "daily", "weekly", "monthly",
            "quarterly", "yearly", "never", or a list of dates.
        lag: Rows from a decision to its trade. 0 trades at the close that made the signal.
        buffer: Short for `trading=Buffer(buffer)`.
        limits: Caps on leverage, weights and gearing.
        costs: What trading and holding cost: a `CostModel` such as `Costs`, or several to add up.
        cash_rate: Annual interest on cash, lent or borrowed. In a dated series, a value is in force
            from its own date until the next. `Cash` counts it as the money market does.
        benchmark: Weights by asset, or a frame of them by date. The gearing rule then scales only
            the bets against it, and its target is a tracking error. The benchmark keeps the
            portfolio's schedule, lag and `cash_rate`, and pays no costs.
        trading: How far to trade. None goes all the way to the ideal weights.
        trade_at: "open" fills each order at the next open, in the quantity that was worked out at
            the close. The night then belongs to the old weights.
        account: Capital that is held in whole shares or contracts. None deals in fractions.
    """

    strategy: Strategy
    gearing: Gearing | None = None
    _: KW_ONLY
    rebalance: str | RebalanceRule | Sequence[Any] = "daily"
    lag: int = 0
    buffer: float = 0.0
    limits: Limits | None = None
    costs: CostModel | Sequence[CostModel] | None = None
    cash_rate: CashRate = 0.0
    benchmark: "Weights | None" = None
    trading: TradingRule | None = None
    trade_at: str = quiet("close")
    account: Account | None = quiet(None)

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
        check_choice("trade_at", self.trade_at, ("close", "open"))
        check_count("lag", self.lag, low=0)
        check_number("buffer", self.buffer, high=1)
        if self.limits is not None:
            check_type("limits", self.limits, Limits, "Limits(max_leverage=3)")
        if self.account is not None:
            check_type("account", self.account, Account, "Account(250_000)")
        object.__setattr__(self, "cash_rate", as_series(self.cash_rate))
        object.__setattr__(self, "benchmark", as_pandas(self.benchmark))
        if isinstance(self.rebalance, Iterable) and not isinstance(self.rebalance, str):
            object.__setattr__(self, "rebalance", Schedule(list(self.rebalance)).period)
        if isinstance(self.costs, list):
            object.__setattr__(self, "costs", tuple(self.costs))
        rules(self)
        Interest(self.cash_rate)
        if self.benchmark is not None:
            WeightTable("benchmark", self.benchmark)
        elif self.strategy.needs_benchmark:
            raise SettingError(
                f"{type(self.strategy).__name__} gives bets against a benchmark: "
                "add one, as in Portfolio(..., benchmark={'stocks': 0.6, 'bonds': 0.4})"
            )

    @property
    def reads_quotes(self) -> bool:
        """Whether its own settings call for prices or fields."""
        return self.trade_at == "open" or self.account is not None

    def settings(self) -> dict[str, str]:
        """Each setting as one short line of text."""
        return {field.name: describe(getattr(self, field.name)) for field in _shown(self)}

    def __repr__(self) -> str:
        return describe(self)


def rules(portfolio: Portfolio) -> tuple[RebalanceRule, TradingRule | None, Sequence[CostModel]]:
    """The checked objects that a portfolio's settings for trading stand for."""
    rebalance, trading, costs = portfolio.rebalance, portfolio.trading, portfolio.costs
    if isinstance(rebalance, TradingRule) and not isinstance(rebalance, RebalanceRule):
        raise SettingError(f"{type(rebalance).__name__} says how far to trade: give it as trading=")
    if isinstance(trading, RebalanceRule) and not isinstance(trading, TradingRule):
        raise SettingError(f"{type(trading).__name__} says when to trade: give it as rebalance=")
    if isinstance(rebalance, str):
        check_choice("rebalance", rebalance, PERIODS)
    if isinstance(rebalance, str | Sequence):
        rebalance = Schedule(rebalance)
    check_type(
        "rebalance",
        rebalance,
        RebalanceRule,
        "'monthly'",
        "period, a list of dates or a RebalanceRule",
    )
    if isinstance(rebalance, RiskBand) and not (portfolio.gearing and portfolio.gearing.has_target):
        raise SettingError(
            "RiskBand is a band around a volatility target, and there is none: add a gearing rule "
            "such as Steady(0.10), or use DriftBand for a band around the weights"
        )
    if trading is not None:
        check_type("trading", trading, TradingRule, "Buffer(0.1)")
        if portfolio.buffer:
            raise SettingError("buffer is short for trading=Buffer(...): give only one of the two")
    elif portfolio.buffer:
        trading = Buffer(portfolio.buffer)
    models = () if costs is None else costs if isinstance(costs, tuple) else (costs,)
    for model in models:
        check_type("costs", model, CostModel, "Costs(trading_bps=2)")
    return rebalance, trading, models


def dated_changes(portfolio: Portfolio) -> list[dt.date]:
    """The dates on which its tables of weights or its targets change."""
    tables = [
        part.frame
        for _, part in settings_within(portfolio)
        if isinstance(part, WeightTable) and part.dated
    ]
    if isinstance(portfolio.benchmark, pd.DataFrame):
        tables.append(WeightTable("benchmark", portfolio.benchmark).frame)
    if (
        portfolio.gearing is not None
        and (aim := targets(portfolio.gearing.target)).constant is None
    ):
        tables.append(pd.DataFrame(aim.values, pd.DatetimeIndex(aim.dates)))
    filled = (table.fillna(0.0) for table in tables)
    changes = (table.index[table.ne(table.shift()).any(axis=1)] for table in filled)
    return sorted({day for dates in changes for day in pd.DatetimeIndex(dates).date})


def _shown(setting: Any) -> "list[Field[Any]]":
    def usual(field: "Field[Any]") -> bool:
        value = getattr(setting, field.name)
        return (
            bool(field.metadata) and type(value) is type(field.default) and value == field.default
        )

    return [field for field in fields(setting) if field.repr and not usual(field)]


def describe(setting: object) -> str:
    """Like `repr`, but on one line, with tables summed up."""
    if isinstance(setting, pd.Series | pd.DataFrame):
        return f"<{type(setting).__name__} of {len(setting):,} rows>"
    if (
        isinstance(setting, dict | tuple)
        and not any(isinstance(x, Setting) for x in setting)
        and len(setting) > 8
    ):
        return f"<{len(setting):,} values>"
    if isinstance(setting, list | tuple):
        return f"[{', '.join(map(describe, setting))}]"
    if isinstance(setting, dt.date):
        return f"{setting:%Y-%m-%d}"
    if is_dataclass(setting):
        shown = (field.name for field in _shown(setting))
        parts = ", ".join(f"{name}={describe(getattr(setting, name))}" for name in shown)
        return f"{type(setting).__name__}({parts})"
    return repr(setting)
