"""Independent jobs on several threads. No answer depends on how many there are."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numba

from volgear.core.arguments import check_count


def thread_count(threads: int | None) -> int:
    """`threads`, or by default one for each core (`NUMBA_NUM_THREADS` overrides that)."""
    if threads is None:
        return int(numba.config.NUMBA_NUM_THREADS)
    return check_count("threads", threads)


@contextmanager
def plain_algebra() -> Iterator[None]:
    """One thread for linear algebra. On small matrices, the libraries' own only get in the way."""
    import scipy.linalg  # noqa: F401  # its library must be loaded in order to be limited
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


@contextmanager
def thread_map(threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` on so many threads. Unlike numba's own pools, it leaves a process safe to fork."""
    if threads == 1:
        yield map
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield pool.map
