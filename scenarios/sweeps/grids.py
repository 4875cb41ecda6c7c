"""The cells of a sweep: every combination of some settings, each as a portfolio."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import is_dataclass
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd

from volgear.core.arguments import check_type, suggest
from volgear.core.errors import SettingError
from volgear.core.settings import settings_within
from volgear.engine import Costs, Limits, Portfolio
from volgear.engine.interfaces import Component
from volgear.riskmodels import RiskModel
from volgear.strategies import ActiveBets, FixedWeights, TargetWeights

Grid: TypeAlias = Mapping[str, Iterable[Any]]

_MOST_CELLS = 1_000_000
_UNSET: dict[str, Any] = {"costs": Costs(), "limits": Limits()}


def combinations(grid: Grid) -> list[dict[str, Any]]:
    """Each cell's settings. The last key changes fastest."""
    check_type("grid", grid, Mapping, "{'strategy.lookback': [60, 120]}")
    axes, size = {}, 1
    for key, values in grid.items():
        check_type("a key of the grid", key, str, "'strategy.lookback'")
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise SettingError(f"the grid's {key} must be a list of values, not {values!r}")
        axes[key] = list(itertools.islice(values, _MOST_CELLS + 1))
        size *= len(axes[key])
    if not axes or not size:
        raise SettingError("the grid needs at least one setting, and a value for each")
    if size > _MOST_CELLS:
        raise SettingError(f"the grid has more than {_MOST_CELLS:,} cells")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def cell_maker(portfolio: Portfolio | Callable[..., Portfolio]) -> Callable[..., Portfolio]:
    """A function from a cell's settings to its portfolio."""
    if isinstance(portfolio, Portfolio):
        return lambda **settings: _changed(portfolio, settings, "")
    if not callable(portfolio):
        check_type("portfolio", portfolio, Portfolio, "Portfolio(TSMOM(), ExAnte(0.10))")
    return portfolio


def _changed(setting: Any, changes: Mapping[str, Any], within: str) -> Any:
    """A new object like `setting`. The keys of `changes` are paths such as "gearing.target"."""
    if setting is None:
        raise SettingError(f"the grid changes {within[:-1]}, which the portfolio lacks")
    if isinstance(setting, Mapping | pd.Series):
        return {**{str(key): value for key, value in setting.items()}, **changes}
    if isinstance(setting, list | tuple):
        items = list(setting)
        for path, value in changes.items():
            key, _, rest = path.partition(".")
            at = position(key, items, within[:-1])
            items[at] = _changed(items[at], {rest: value}, f"{within}{key}.") if rest else value
        return items
    kind = type(setting)
    known = [k for k, p in inspect.signature(kind).parameters.items() if "VAR" not in p.kind.name]
    own = {key: value for key, value in changes.items() if "." not in key}
    inner: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        key, _, rest = path.partition(".")
        if key not in known:
            hint = suggest(key, known) or f". It has {', '.join(known) or 'none'}"
            raise SettingError(f"{within}{key}: {kind.__name__} has no such setting{hint}")
        if rest:
            inner.setdefault(key, {})[rest] = value
    kept = {key: getattr(setting, key) for key in known if hasattr(setting, key)}
    if isinstance(setting, FixedWeights | TargetWeights | ActiveBets):
        kept |= setting.arguments
    if lost := [key for key in known if key not in own and key not in kept]:
        raise SettingError(
            f"{kind.__name__} does not keep its argument {lost[0]!r} as an attribute, so a grid "
            "cannot remake it: sweep a function from the settings to a Portfolio"
        )
    if isinstance(setting, Component) and not is_dataclass(setting) and len(kept) == len(known):
        _refuse_converted(setting, kept)
    arguments = {key: own[key] if key in own else kept[key] for key in known}
    for key, deeper in inner.items():
        part = _UNSET.get(key) if arguments[key] is None else arguments[key]
        arguments[key] = _changed(part, deeper, f"{within}{key}.")
    return kind(**arguments)


def _refuse_converted(setting: Component, kept: Mapping[str, Any]) -> None:
    """An argument that is kept in other units would be converted again in every cell."""
    again = type(setting)(**kept)
    for key, value in kept.items():
        if (
            isinstance(value, Real)
            and getattr(again, key, value) != value
            and not math.isnan(value)
        ):
            raise SettingError(
                f"{type(setting).__name__} changes its argument {key!r} before keeping it, so a "
                "grid cannot remake it: keep it as given, or sweep a function from the settings "
                "to a Portfolio"
            )


def position(key: str, items: list[Any], name: str) -> int:
    """The item of a list that a part of a path means, as in "costs.0.trading_bps"."""
    if not key.isdecimal() or int(key) >= len(items):
        raise SettingError(
            f"{name} is a list: name an item from {name}.0 to {name}.{len(items) - 1}"
        )
    return int(key)


def risk_models(setting: object) -> list[RiskModel]:
    """The risk models among a portfolio's settings."""
    return [part for _, part in settings_within(setting) if isinstance(part, RiskModel)]
