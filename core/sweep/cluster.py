"""Runs on a Dask cluster. The city goes once to each worker, even a late one. No disk is shared."""

import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from ..base.errors import InputError
from ..city.model import City
from .design import Sweep
from .run_result import RunResult, perform
from .workers import Workers

try:
    from distributed import Client, KilledWorker, WorkerPlugin, get_worker
except ImportError as error:
    raise InputError('A cluster needs Dask. Install it with: pip install "mendmap[cluster]"') from error

CONNECT_SECONDS = 15
RECOUNT_SECONDS = 2.0
KILLED = "Every worker that tried it died. It may be short of memory."
LOST = "The connection to the Dask scheduler was lost. Finished runs are kept: run the same command to go on."


class _Inputs(WorkerPlugin):
    def __init__(self, city: City, sweep: Sweep) -> None:
        self.city, self.sweep = city, sweep


def _perform(inputs: str, number: int) -> RunResult:
    held: Any = get_worker().plugins[inputs]
    return perform(held.city, held.sweep, number)


@contextmanager
def cluster_workers(city: City, sweep: Sweep, address: str) -> Iterator[Workers]:
    """Yield the workers of the scheduler at `address`. They, and it, need the same Mendmap installed."""
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://localhost:8786."
        ) from error
    name = f"mendmap-{uuid.uuid4().hex}"
    try:
        try:
            client.register_plugin(_Inputs(city, sweep), name=name)
        except Exception as error:
            raise InputError(
                f"The cluster could not take the city ({error!r}). "
                "Install this version of Mendmap for the scheduler and every worker."
            ) from error
        cluster = _Cluster(client, name)
        yield Workers(cluster.submit, cluster.slots)
    finally:
        if client.status == "running":
            with suppress(Exception):  # it only frees the workers' memory
                client.unregister_worker_plugin(name)
        client.close()


class _Cluster:
    def __init__(self, client: Client, inputs: str) -> None:
        self._client, self._inputs = client, inputs
        self._slots, self._counted = 0, -RECOUNT_SECONDS
        self._tasks: dict[int, Any] = {}  # Dask forgets a task that nobody holds

    def slots(self) -> int:
        if self._client.status != "running":
            raise InputError(LOST)
        if time.monotonic() - self._counted >= RECOUNT_SECONDS:
            try:
                self._slots, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except (OSError, AttributeError) as error:
                raise InputError(LOST) from error
        return self._slots

    def submit(self, number: int) -> Future[RunResult]:
        future: Future[RunResult] = Future()

        def finished(task: Any) -> None:
            try:
                future.set_result(task.result())
            except KilledWorker:
                future.set_result(RunResult(number, KILLED))
            except BaseException as error:  # noqa: BLE001
                if task.status == "error":
                    future.set_result(RunResult(number, f"{type(error).__name__}: {error}"))
                else:
                    future.set_exception(InputError(LOST))
            del self._tasks[number]

        key = f"{self._inputs}-{number}"
        task = self._tasks[number] = self._client.submit(_perform, self._inputs, number, key=key)
        task.add_done_callback(finished)
        return future
