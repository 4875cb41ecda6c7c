"""Array types, and the one way from a user's labelled numbers to a plain array."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from volgear.core.arguments import check_known, some
from volgear.core.errors import SettingError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
PerAsset: TypeAlias = "ArrayLike | Mapping[str, float] | pd.Series[Any]"

FLOAT = np.dtype(np.float64)
ARRAY, empty = np.ndarray, np.empty  # for the day loop: numpy's attributes are slow to look up
NUMBERS = (float, int, np.floating, np.integer)  # quicker to test for than numbers.Real


def by_asset(name: str, values: PerAsset, assets: Sequence[str], absent: float) -> Floats:
    """One number for each asset. Labelled values go by name, and `absent` fills the rest."""
    if isinstance(values, pd.Series) and _is_labelled(values, assets):
        if values.index.has_duplicates:
            raise SettingError(f"{name} repeats {some(values.index[values.index.duplicated()])}")
        values = {str(asset): value for asset, value in values.items()}
    if isinstance(values, Mapping):
        named = {str(asset): value for asset, value in values.items()}
        check_known(name, named, assets)
        values = [named.get(asset, absent) for asset in assets]
    if values is None:
        raise SettingError(f"{name} is None, not one number for each asset")
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SettingError(f"{name} must be numbers: {error}") from None
    if array.shape != (len(assets),):
        raise SettingError(
            f"{name} has shape {array.shape}, not one number for each of {len(assets)} assets"
        )
    return array


def _is_labelled(series: "pd.Series[Any]", assets: Sequence[str]) -> bool:
    return not isinstance(series.index, pd.RangeIndex) or "0" in assets


def with_room(rows: Floats, needed: int) -> Floats:
    """`rows` if it has `needed` rows, else a longer copy. Doubling keeps appends cheap."""
    if len(rows) >= needed:
        return rows
    longer = np.zeros((max(needed, 2 * len(rows)), *rows.shape[1:]))
    longer[: len(rows)] = rows
    return longer


def read_only(array: Floats) -> Floats:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view
