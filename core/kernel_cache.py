"""numba's cache of compiled kernels, made to outlast a full disk and damaged files."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class KernelCache(FunctionCache):  # type: ignore[misc]
    """What cannot be loaded is compiled again, and what cannot be saved stays in memory."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # A name of their own, since numba's plain cache cannot read these files.
        name, stamp = f"{self._impl.filename_base}.v", self._impl.locator.get_source_stamp()
        # The kernels that it may call are compiled into it, so an edit to their files counts too.
        others = (one for one in function.__globals__.values() if isinstance(one, Dispatcher))
        self.stamps: set[Any] = {stamp}.union(
            *(getattr(vars(o)["_cache"], "stamps", ()) for o in others)
        )
        stamp = tuple(sorted(self.stamps))
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first import all that it needs to compile, which takes far longer.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each data file has a checksum, and says what it was compiled from.

    numba writes the index first, so after a failed save it may point at an older kernel's code.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((numba.__version__, self._source_stamp, key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (found := super().load(key)) is None or zlib.crc32(found[1]) != found[0]:
            return None
        *origin, data = pickle.loads(found[1])
        return data if origin == [numba.__version__, self._source_stamp, key] else None

    def _load_index(self) -> dict[Any, str]:
        """A damaged index counts as empty, so the next save replaces it."""
        try:
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return dict(index) if set(index.values()) == names else {}
        except Exception:
            return {}
