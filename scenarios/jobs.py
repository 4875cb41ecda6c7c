"""Independent jobs, run here, on this machine's cores, or on a Dask cluster."""

import pickle
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar

from volgear.core.arguments import check_count
from volgear.core.errors import SettingError, SimulationError
from volgear.core.progress import with_progress

Cluster: TypeAlias = Any  # a dask.distributed.Client, a scheduler's address, or None

_Key = TypeVar("_Key", bound=Hashable)
_Answer = TypeVar("_Answer")
_Packed: TypeAlias = Iterable[tuple[Any, bytes]]
_Pool: TypeAlias = Callable[[_Packed], Iterator[tuple[Any, Any]]]
_PATIENCE = 15  # seconds to wait for a scheduler, and then for a first worker
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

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
            self._pool = _on_cluster(self._shared, self._client, self)
        elif self._pool is None and count > 1:
            self._pool = _on_cores(self._shared, count, self)
        if self._pool is None:
            answers: Iterator[tuple[_Key, _Answer]] = (
                (key, function(self._shared, *arguments)) for key, arguments in jobs.items()
            )
        else:
            answers = self._pool((key, _packed((function, jobs[key]))) for key in jobs)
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


def cores() -> int:
    """How many cores this process may use."""
    from loky import cpu_count

    return int(cpu_count())


def _packed(value: object) -> bytes:
    # Unlike pickle, cloudpickle carries a class from a user's script or notebook by value.
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except (TypeError, pickle.PicklingError) as error:
        raise SettingError(
            f"a setting cannot be sent to a worker ({error}): give workers=1"
        ) from None


def _call(shared: object, job: bytes) -> Any:
    function, arguments = pickle.loads(job)  # packed a moment ago by the caller's own process
    return function(shared, *arguments)


def _keep(parcel: list[bytes]) -> None:
    global _shared
    _shared = pickle.loads(parcel.pop())  # or the worker would hold the data twice


def _call_with_kept(job: bytes) -> Any:
    return _call(_shared, job)


def _on_cores(shared: object, count: int, stack: ExitStack) -> _Pool:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    # The timeout ends idle workers if this process is killed. As bytes, the data is handed over
    # before a worker's imports, so that the workers start side by side.
    pool = ProcessPoolExecutor(
        count, timeout=30, initializer=_keep, initargs=([_packed(shared)],), env=_ONE_THREAD
    )
    stack.callback(pool.shutdown, kill_workers=True)

    def run(jobs: _Packed) -> Iterator[tuple[Any, Any]]:
        try:
            keys = {pool.submit(_call_with_kept, job): key for key, job in jobs}
            for future in futures.as_completed(keys):
                yield keys.pop(future), future.result()
        except BrokenProcessPool as error:
            raise SimulationError(
                "a worker process died, perhaps for lack of memory: try fewer workers"
            ) from error

    return run


def _on_cluster(shared: object, client: Cluster, stack: ExitStack) -> _Pool:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise SettingError(
            "a cluster needs Dask: install volgear with its extra, as in pip install '.[cluster]'"
        ) from None

    address = client if isinstance(client, str) else "the client"
    if not isinstance(client, str | Client):
        raise SettingError(f"client must be a Dask Client or an address, not {client!r}")
    try:
        if isinstance(client, str):
            client = stack.enter_context(Client(client, timeout=_PATIENCE, set_as_default=False))
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise SettingError(f"no Dask scheduler with a worker at {address}: {error}") from None
    # A task, which the scheduler can run again: scattered data dies with its last holder.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        sent = client.submit(pickle.loads, _packed(shared), pure=False)
    stack.callback(client.cancel, [sent])

    def run(jobs: _Packed) -> Iterator[tuple[Any, Any]]:
        keys = {client.submit(_call, sent, job, pure=False): key for key, job in jobs}
        stack.callback(client.cancel, list(keys))
        try:
            for future in as_completed(list(keys), loop=client.loop):
                yield keys[future], future.result()
        except (KilledWorker, futures.CancelledError) as error:
            raise SimulationError(f"the cluster lost its workers: {error}") from error

    return run
