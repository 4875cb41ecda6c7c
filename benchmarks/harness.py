"""Timing and memory tools that the benchmarks share."""

import math
import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Row:
    """One measured figure, and the range that it must lie in."""

    what: str
    value: float
    unit: str
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most


def seconds(work: Callable[[], object], repeats: int = 5, *, warm: bool = True) -> float:
    """The shortest of several timings, after an untimed call that compiles and fills caches."""
    if warm:
        work()
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def race(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each one's median seconds, timed in turns, so that a busy spell slows all alike."""
    for work in works:
        work()
    timings = [[seconds(work, 1, warm=False) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def peak_megabytes(work: Callable[..., object], *arguments: object) -> float:
    """The peak resident memory of a new process that calls a module-level function (Linux)."""
    return in_new_process(work, *arguments)[0]


def in_new_process(work: Callable[..., object], *arguments: object) -> tuple[float, Any]:
    """Both `peak_megabytes`, and what the function returned."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, arguments).result()


def _peak_after(work: Callable[..., object], arguments: tuple[object, ...]) -> tuple[float, Any]:
    answer = work(*arguments)
    # getrusage would report the parent's peak, which survives exec.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024, answer
