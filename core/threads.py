"""Independent jobs on several threads. No answer depends on how many there are."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numba

from volgear.core.arguments import check_count

_alone: set[int] = set()  # the threads that are inside `one_thread`
_plain: list[None] = []  # one for each `plain_algebra` that is open
_limits, _guard = ExitStack(), threading.Lock()


def thread_count(threads: int | None) -> int:
    """`threads`, or by default one for each core (`NUMBA_NUM_THREADS` overrides that)."""
    if threads is None:
        return 1 if threading.get_ident() in _alone else int(numba.config.NUMBA_NUM_THREADS)
    return check_count("threads", threads)


@contextmanager
def plain_algebra(size: int = 0) -> Iterator[None]:
    """One thread for linear algebra. On small matrices, the libraries' own only get in the way.

    Given the `size` of the matrices, it leaves large ones their threads.
    """
    if size > 200:
        yield
        return
    with _guard:  # the limit is the whole process's, so the last thread out lifts it
        if not _plain:
            _limits.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _plain.append(None)
    try:
        yield
    finally:
        with _guard:
            _plain.pop()
            if not _plain:
                _limits.close()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # its library must be loaded in order to be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep a worker's job to its own thread: in volgear, in numba and in linear algebra."""
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    _alone.add(threading.get_ident())
    try:
        with plain_algebra():
            yield
    finally:
        numba.set_num_threads(before)
        _alone.discard(threading.get_ident())


@contextmanager
def thread_map(threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` on so many threads. Unlike numba's own pools, it leaves a process safe to fork."""
    if threads == 1:
        yield map
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield pool.map
