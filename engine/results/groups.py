"""Which group each asset or factor is in."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from volgear.core.arguments import check_type, some, suggest
from volgear.core.arrays import Floats
from volgear.core.errors import SettingError
from volgear.core.tables import TEXT
from volgear.datafeeds.marketdata import MarketData

Groups: TypeAlias = "Mapping[str, Any] | pd.Series[Any]"

UNGROUPED = "(none)"


def group_labels(groups: Groups, names: Iterable[str]) -> "pd.Series[str]":
    """Each name's group, as text. One without a group is in "(none)"."""
    if not isinstance(groups, pd.Series):
        check_type("groups", groups, Mapping, "{'GOLD': 'Metals'}")
    known = {str(name): str(group) for name, group in groups.items() if not pd.isna(group)}
    wanted = list(names)
    if not known.keys() & wanted:
        raise SettingError(f"groups must map names such as {some(wanted, 3)} to their groups")
    return pd.Series([known.get(name, UNGROUPED) for name in wanted], wanted, dtype=TEXT)


def asset_groups(data: MarketData, by: "str | Groups") -> "pd.Series[str]":
    """Each asset's label: by "asset", by a column of the metadata, or as given."""
    return labels_by(data.assets, data.metadata, by)


def labels_by(
    assets: tuple[str, ...], metadata: pd.DataFrame, by: "str | Groups"
) -> "pd.Series[str]":
    """The same, from the assets and their metadata alone."""
    if not isinstance(by, str):
        return group_labels(by, assets).rename("group")
    if by == "asset":
        return pd.Series(assets, list(assets), name="asset")
    if by not in metadata.columns:
        hint = suggest(by, metadata.columns) or ". Give load(..., metadata=) or a mapping"
        raise SettingError(f"the data's metadata has no column {by!r}{hint}")
    return group_labels(metadata[by], assets).rename(by)


def by_group(
    name: str, values: Mapping[str, float], groups: Iterable[str], absent: float
) -> Floats:
    """A number for each of the `groups`, from a mapping that names no other."""
    known, given = list(groups), {str(group): value for group, value in values.items()}
    for group in (group for group in given if group not in known):
        hint = suggest(group, known) or f". The groups are {some(known, 12)}"
        raise SettingError(f"{name} names {group!r}, which is no asset's group{hint}")
    return np.array([given.get(group, absent) for group in known], float)
