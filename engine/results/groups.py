"""Which group each asset or factor is in."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from volgear.core.arguments import check_type, some, suggest
from volgear.core.errors import SettingError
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
    return pd.Series([known.get(name, UNGROUPED) for name in wanted], wanted, dtype="str")


def asset_groups(data: MarketData, by: "str | Groups") -> "pd.Series[str]":
    """Each asset's label: by "asset", by a column of the metadata, or as given."""
    if not isinstance(by, str):
        return group_labels(by, data.assets).rename("group")
    if by == "asset":
        return pd.Series(data.assets, list(data.assets), name="asset")
    if by not in data.metadata.columns:
        hint = suggest(by, data.metadata.columns) or ". Give load(..., metadata=) or a mapping"
        raise SettingError(f"the data's metadata has no column {by!r}{hint}")
    return group_labels(data.metadata[by], data.assets).rename(by)
