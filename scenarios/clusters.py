"""Jobs on a Dask cluster, which may lose its workers or its scheduler at any time."""

import logging
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, suppress
from typing import Any, TypeAlias

from volgear.core.errors import SettingError, SimulationError
from volgear.core.threads import one_thread
from volgear.scenarios import parcels
from volgear.scenarios.builds import BUILD

Cluster: TypeAlias = Any  # a dask.distributed.Client, a scheduler's address, or None

_LOG = logging.getLogger("volgear")
_PATIENCE = 15  # seconds to wait for a scheduler, and then for a first worker
_GRACE = 30  # seconds that a running cluster may have no worker, or give no answer
_OTHER = "a Dask worker has "


class LostWorkersError(SimulationError):
    """Jobs cannot go on, through no fault of their settings."""


class DaskPool:
    """A cluster's workers, which are sent the parcel `shared` once. It ends with `stack`."""

    def __init__(self, shared: bytes, client: Cluster, stack: ExitStack) -> None:
        self._client = _connected(client, stack)
        self._where = self._client.scheduler.address
        self._futures: list[Any] = []
        stack.callback(self._release)
        checks = {
            self._submit("", workers=[worker], allow_other_workers=True): worker
            for worker in self._workers()
        }
        list(self._answers(checks))
        # A task, which the scheduler can run again: scattered data dies with its last holder.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = self._submit("unpack", shared)

    def __call__(self, jobs: Iterable[tuple[Any, bytes]]) -> Iterator[tuple[Any, Any]]:
        """Each job's key and answer, in the order in which they finish."""
        return self._answers({self._submit("call", self._shared, job): key for key, job in jobs})

    def _submit(self, action: str, *arguments: object, **options: object) -> Any:
        try:
            future = self._client.submit(_entry(), BUILD, action, *arguments, pure=False, **options)
        except Exception:
            self._workers()
            raise
        self._futures.append(future)
        return future

    def _answers(self, keys: dict[Any, Any]) -> Iterator[tuple[Any, Any]]:
        from distributed import as_completed

        arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def collect() -> None:  # in a thread, because Dask would wait for ever for a worker
            try:
                for future in as_completed(list(keys), loop=self._client.loop):
                    arrived.put((keys[future], future.result()))
            except BaseException as error:
                arrived.put(error)

        threading.Thread(target=collect, daemon=True).start()
        for _ in keys:
            if isinstance(answer := self._next(arrived), BaseException):
                raise self._explained(answer)
            yield answer

    def _next(self, arrived: "queue.SimpleQueue[Any]") -> Any:
        deadline = None
        while True:
            with suppress(queue.Empty):
                return arrived.get(timeout=0.5)
            if self._workers():
                deadline = None
            elif deadline is None:
                _LOG.warning("The cluster has no workers left: waiting %g s for one.", _GRACE)
                deadline = time.monotonic() + _GRACE
            elif time.monotonic() > deadline:
                raise LostWorkersError(
                    f"the cluster at {self._where} lost all its workers, and none came within "
                    f"{_GRACE:g} s: start some"
                )

    def _workers(self) -> list[str]:
        with suppress(Exception):  # Dask has many names for a closed connection
            if self._client.status == "running":
                return list(self._client.nthreads(callback_timeout=_GRACE))
        raise LostWorkersError(
            f"the Dask scheduler at {self._where} has closed or does not answer: start it again"
        )

    def _explained(self, error: BaseException) -> BaseException:
        from distributed import KilledWorker

        if isinstance(error, ImportError) and str(error).startswith(_OTHER):
            return SettingError(str(error))
        self._workers()
        if isinstance(error, KilledWorker):
            return LostWorkersError(
                "the cluster lost its workers: each one that took a certain job died, perhaps for "
                "lack of memory. See their logs"
            )
        if isinstance(error, futures.CancelledError) or not isinstance(error, Exception):
            return LostWorkersError(
                f"the Dask scheduler at {self._where} has closed, or has cancelled the jobs"
            )
        return error

    def _release(self) -> None:
        for future in self._futures:
            with suppress(Exception):  # unlike cancel, this waits for no scheduler
                future.release()


def _connected(client: Cluster, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SettingError(
            "a cluster needs Dask: install volgear with its extra, as in pip install '.[cluster]'"
        ) from None

    address = client if isinstance(client, str) else "the client"
    if not isinstance(client, str | Client):
        raise SettingError(f"client must be a Dask Client or an address, not {client!r}")
    if isinstance(client, Client) and client.status != "running":
        raise SettingError("the Dask client has no connection to a scheduler: make a new one")
    try:
        if isinstance(client, str):
            client = Client(client, timeout=_PATIENCE, set_as_default=False)
            stack.callback(_close, client)
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise SettingError(f"no Dask scheduler with a worker at {address}: {error}") from None
    return client


def _close(client: Any) -> None:
    """Neither an error nor Dask's own log may hide why the jobs stopped."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    with suppress(Exception):
        client.close(timeout=5)
    log.disabled = before


def _entry() -> Callable[..., Any]:
    """What a worker runs. A nested function is sent by value, so it works with any volgear."""

    def volgear_job(build: str, action: str, *arguments: Any) -> Any:
        from importlib import import_module, metadata

        try:
            theirs = "volgear " + import_module("volgear.scenarios.builds").BUILD
        except ImportError as error:
            found = next(iter(metadata.distributions(name="volgear")), None)
            theirs = f"volgear {found.version} (other source: {error})" if found else "no volgear"
        if theirs != f"volgear {build}":
            raise ImportError(
                f"{_OTHER}{theirs}, and this process has volgear {build}: install the same one on "
                "every machine, and restart the workers"
            )
        return action and import_module("volgear.scenarios.clusters").work(action, *arguments)

    return volgear_job


def work(action: str, *arguments: Any) -> Any:
    """On a worker, `unpack` or `call` a parcel. The scheduler counts on one thread for it."""
    with one_thread():
        return getattr(parcels, action)(*arguments)
