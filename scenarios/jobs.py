"""Independent jobs, run here, on this machine's cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import ExitStack, suppress
from typing import Any, Generic, TypeAlias, TypeVar

from volgear.core.arguments import check_count
from volgear.core.progress import with_progress
from volgear.scenarios.clusters import Cluster as Cluster
from volgear.scenarios.clusters import DaskPool, LostWorkersError
from volgear.scenarios.parcels import Packer, call, unpack

_Key = TypeVar("_Key", bound=Hashable)
_Answer = TypeVar("_Answer")
_Packed: TypeAlias = Iterable[tuple[Any, bytes]]
_Pool: TypeAlias = Callable[[_Packed], Iterator[tuple[Any, Any]]]
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

_shared: Any = None  # in a local worker, what every job is given


class Workers(ExitStack):
    """Processes that start with the first jobs, are sent `shared` once, and end with the `with`.

    Without a `client` there are `workers` of them: by default one for each core. A single worker
    is this process itself.
    """

    def __init__(self, shared: object, client: Cluster = None, workers: int | None = None) -> None:
        super().__init__()
        self._shared, self._client = shared, client
        self._count = cores() if workers is None else check_count("workers", workers)
        self._pool: _Pool | None = None
        self._pack = Packer().pack

    def run(
        self,
        function: Callable[..., _Answer],
        jobs: Mapping[_Key, tuple[Any, ...]],
        label: str,
        progress: bool = True,
    ) -> Iterator[tuple[_Key, _Answer]]:
        """Yield each key with `function(shared, *arguments)`, in the order in which they finish."""
        count = min(self._count, len(jobs))
        if self._pool is None and self._client is not None and jobs:
            self._pool = DaskPool(self._pack(self._shared), self._client, self)
        elif self._pool is None and count > 1:
            self._pool = _on_cores(self._pack(self._shared), count, self)
        if self._pool is None:
            answers: Iterator[tuple[_Key, _Answer]] = (
                (key, function(self._shared, *arguments)) for key, arguments in jobs.items()
            )
        else:
            answers = self._pool((key, self._pack((function, jobs[key]))) for key in jobs)
        yield from with_progress(answers, len(jobs), label, show=progress)


def run_jobs(
    function: Callable[..., _Answer],
    shared: object,
    jobs: Mapping[_Key, tuple[Any, ...]],
    *,
    client: Cluster = None,
    workers: int | None = None,
    label: str,
) -> dict[_Key, _Answer]:
    """One round of jobs on `Workers` of its own. The answers are in the order of `jobs`."""
    with Workers(shared, client, workers) as pool:
        answers = dict(pool.run(function, jobs, label))
    return {key: answers[key] for key in jobs}


class Errands(ExitStack, Generic[_Key, _Answer]):
    """Jobs that the spare cores start on at once, while this process does something else.

    With a `client`, or no core to spare, nothing starts until `answers` is called.
    """

    def __init__(
        self,
        function: Callable[..., _Answer],
        shared: object,
        jobs: Mapping[_Key, tuple[Any, ...]],
        client: Cluster = None,
        workers: int | None = None,
    ) -> None:
        super().__init__()
        self._function, self._shared, self._jobs, self._client = function, shared, jobs, client
        self._left = deque(jobs)
        self._found: dict[_Key, _Answer] = {}
        self._feeders: list[futures.Future[None]] = []
        spare = 0 if client is not None else min(workers or cores(), len(jobs)) - 1
        if spare > 0:
            pack = Packer().pack
            packed = {key: pack((function, arguments)) for key, arguments in jobs.items()}
            threads = self.enter_context(futures.ThreadPoolExecutor(spare))
            pool = _on_cores(pack(shared), spare, self)
            self.callback(self._left.clear)

            def feed() -> None:
                for key in self._take(self._left.popleft):
                    self._found.update(pool([(key, packed[key])]))

            self._feeders = [threads.submit(feed) for _ in range(spare)]

    @staticmethod
    def _take(pop: Callable[[], _Key]) -> Iterator[_Key]:
        with suppress(IndexError):
            while True:
                yield pop()

    def answers(self, label: str) -> dict[_Key, _Answer]:
        """Join in from the last job back, and give all the answers in the order of the jobs."""
        if self._client is not None and self._left:
            self._left.clear()
            self._found = run_jobs(
                self._function, self._shared, self._jobs, client=self._client, label=label
            )
        for key in with_progress(self._take(self._left.pop), len(self._left), label, show=True):
            self._found[key] = self._function(self._shared, *self._jobs[key])
        for feeder in self._feeders:
            feeder.result()
        return {key: self._found[key] for key in self._jobs}


def cores() -> int:
    """How many cores this process may use."""
    from loky import cpu_count

    return int(cpu_count())


def _keep(parcel: list[bytes]) -> None:
    global _shared
    _shared = unpack(parcel.pop())  # or the worker would hold the data twice


def _call_with_kept(job: bytes) -> Any:
    return call(_shared, job)


def _on_cores(shared: bytes, count: int, stack: ExitStack) -> _Pool:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    # The timeout ends idle workers if this process is killed. As bytes, the data is handed over
    # before a worker's imports, so that the workers start side by side.
    pool = ProcessPoolExecutor(
        count, timeout=30, initializer=_keep, initargs=([shared],), env=_ONE_THREAD
    )
    stack.callback(pool.shutdown, kill_workers=True)

    def run(jobs: _Packed) -> Iterator[tuple[Any, Any]]:
        try:
            keys = {pool.submit(_call_with_kept, job): key for key, job in jobs}
            for future in futures.as_completed(keys):
                yield keys.pop(future), future.result()
        except BrokenProcessPool as error:
            raise LostWorkersError(
                "a worker process died, perhaps for lack of memory: try fewer workers"
            ) from error

    return run
