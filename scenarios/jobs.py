"""Independent jobs, run here, on this machine's cores, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from concurrent import futures
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar

from volgear.datafeeds.arguments import check_count
from volgear.datafeeds.errors import SettingError, SimulationError
from volgear.engine.progress import with_progress

Cluster: TypeAlias = Any  # a dask.distributed.Client, a scheduler's address, or None

_Key = TypeVar("_Key", bound=Hashable)
_Answer = TypeVar("_Answer")
_PATIENCE = 15  # seconds to wait for a scheduler, and then for a first worker
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

_shared: Any = None  # in a local worker, what every job is given


def run_jobs(
    function: Callable[..., _Answer],
    shared: object,
    jobs: Mapping[_Key, tuple[Any, ...]],
    *,
    client: Cluster = None,
    workers: int | None = None,
    label: str,
    progress: bool = True,
) -> Iterator[tuple[_Key, _Answer]]:
    """Yield each key with `function(shared, *arguments)`, in the order in which they finish.

    `shared` goes to each worker once. Without a `client`, `workers` processes run the jobs: by
    default one for each core. A single worker is this process itself.
    """
    count = min(cores() if workers is None else check_count("workers", workers), len(jobs))
    if client is not None and jobs:
        answers = _on_cluster(function, shared, jobs, client)
    elif count > 1:
        answers = _on_cores(function, shared, jobs, count)
    else:
        answers = ((key, function(shared, *arguments)) for key, arguments in jobs.items())
    try:
        for _ in with_progress(range(len(jobs)), label, show=progress):
            yield next(answers)
    finally:
        answers.close()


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


def _keep(shared: object) -> None:
    global _shared
    _shared = shared


def _call_with_kept(job: bytes) -> Any:
    return _call(_shared, job)


def _on_cores(
    function: Callable[..., _Answer], shared: object, jobs: Mapping[_Key, Any], count: int
) -> Generator[tuple[_Key, _Answer], None, None]:

    from loky import BrokenProcessPool, ProcessPoolExecutor

    # The timeout ends idle workers if this process is killed.
    pool = ProcessPoolExecutor(
        count, timeout=30, initializer=_keep, initargs=(shared,), env=_ONE_THREAD
    )
    try:
        keys = {pool.submit(_call_with_kept, _packed((function, jobs[key]))): key for key in jobs}
        for future in futures.as_completed(keys):
            yield keys.pop(future), future.result()
    except BrokenProcessPool as error:
        raise SimulationError(
            "a worker process died, perhaps for lack of memory: try fewer workers"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(
    function: Callable[..., _Answer], shared: object, jobs: Mapping[_Key, Any], client: Cluster
) -> Generator[tuple[_Key, _Answer], None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise SettingError(
            "a cluster needs Dask: install volgear with its extra, as in pip install '.[cluster]'"
        ) from None

    with ExitStack() as stack:
        address = client if isinstance(client, str) else "the client"
        if not isinstance(client, str | Client):
            raise SettingError(f"client must be a Dask Client or an address, not {client!r}")
        try:
            if isinstance(client, str):
                client = stack.enter_context(
                    Client(client, timeout=_PATIENCE, set_as_default=False)
                )
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            raise SettingError(f"no Dask scheduler with a worker at {address}: {error}") from None
        (sent,) = client.scatter([shared], broadcast=True, hash=False)
        keys = {
            client.submit(_call, sent, _packed((function, jobs[key])), pure=False): key
            for key in jobs
        }
        stack.callback(lambda: client.cancel([*keys, sent]))
        try:
            for future in as_completed(list(keys), loop=client.loop):
                yield keys[future], future.result()
        except (KilledWorker, futures.CancelledError) as error:
            raise SimulationError(f"the cluster lost its workers: {error}") from error
