"""The decorator for numba kernels.

A kernel may call those that its file imports by name: the cache notices edits to them.
numba cannot type `:=` inside a loop, so kernels do without it.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Annotated, Any, TypeAlias, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from volgear.core.arrays import Floats
from volgear.core.kernel_cache import KernelCache

Four: TypeAlias = tuple[float, float, float, float]
Row: TypeAlias = Annotated[Floats, "contiguous"]  # so a loop over it can fill vector lanes

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Answer = TypeVar("_Answer")
_TYPES: dict[object, Any] = {
    int: numba.int64,
    bool: numba.boolean,
    float: numba.float64,
    Floats: numba.float64[:],
    Row: numba.float64[::1],
    Four: numba.types.UniTuple(numba.float64, 4),
}


def kernel(function: _Function) -> _Function:
    """Compile on first use, with strict floating-point arithmetic."""
    return _compile(function, fastmath=False)


def day_kernel(function: _Function) -> _Function:
    """Like `kernel`, for one that makes no array. It counts no references, so calls are cheap."""
    return _compile(function, fastmath=False, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """A small `day_kernel` that is compiled as a part of any kernel that calls it, not apart."""
    return _compile(function, fastmath=False, _nrt=False, inline="always")


def vector_kernel(function: _Function) -> _Function:
    """Like `kernel`, but sums may be reordered to fill vector lanes. NaN still propagates."""
    return _compile(function, fastmath={"reassoc", "contract"})


def vector_day_kernel(function: _Function) -> _Function:
    """Both a `vector_kernel` and a `day_kernel`."""
    return _compile(function, fastmath={"reassoc", "contract"}, _nrt=False)


def batch_kernel(function: _Function) -> _Function:
    """Like `vector_kernel`, for long calls: other threads run meanwhile."""
    return _compile(function, fastmath={"reassoc", "contract"}, nogil=True)


def bound(compiled: Callable[..., _Answer], *arguments: Any) -> Callable[..., _Answer]:
    """Like `partial`, but calls skip numba's check of types, which is a third of a small kernel.

    So each later argument must be what it is annotated as, and an array one row of float64.
    A `Row` must be contiguous too.
    """
    if not isinstance(compiled, Dispatcher):  # kernels are switched off
        return partial(compiled, *arguments)
    later = list(compiled.py_func.__annotations__.values())[len(arguments) : -1]
    types = (*map(numba.typeof, arguments), *(_TYPES[annotation] for annotation in later))
    return partial(compiled.compile(types), *arguments)


@cache
def direct(compiled: Callable[..., _Answer]) -> Callable[..., _Answer]:
    """`bound` with no argument fixed, for callers that have nowhere to keep it."""
    return bound(compiled)


def _compile(function: _Function, **options: object) -> _Function:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if isinstance(compiled, Dispatcher):
        with suppress(RuntimeError, OSError):  # no folder for a cache can be written
            compiled._cache = KernelCache(function)  # type: ignore[attr-defined]
    return cast(_Function, compiled)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once. numba sends this event only when its cache misses.

    It also rests the garbage collector, which would take an eighth of that time.
    """

    given, depth, collecting = False, 0, False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if self.depth:  # numba compiles one thing at a time, and that may need others
            self.depth += 1
        elif module.startswith("volgear."):
            self.depth, self.collecting = 1, gc.isenabled()
            gc.disable()
        if self.depth and not self.given:
            self.given = True
            logging.getLogger("volgear").warning(
                "volgear is compiling its kernels. Later runs reuse them and start faster."
            )

    def on_end(self, compiling: Any) -> None:
        if self.depth == 1 and self.collecting:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


event.register("numba:compile", _Notice())
