"""A sweep on a Dask cluster. Each thread of each Dask worker drives one child process."""

import contextlib
import hashlib
import itertools
import json
import logging
import sys
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from cosim.sweep.job import Job, Outcome
from cosim.sweep.workers import Workers
from fmu_sources.errors import DceeError

try:
    import distributed
except ImportError:
    raise DceeError('--scheduler needs Dask: pip install "dcee-fmu[cluster]"') from None

CONNECT_TIMEOUT = 10  # s
_QUEUED = 4  # runs for each thread of the cluster


class _Sweep(distributed.WorkerPlugin):
    """Dask hands a plugin to each worker once, also to those that join later."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def setup(self, worker: object) -> None:
        self.workers = Workers(self._job)

    def teardown(self, worker: object) -> None:
        self.workers.close()


def run_on_cluster(job: Job, runs: Iterable[int], address: str) -> Generator[Outcome, None, None]:
    # The same sweep has the same name, so that resuming replaces what a killed client left.
    name = "dcee-" + hashlib.sha256(json.dumps(job.definition).encode()).hexdigest()[:16]
    with _connect(address) as client:
        try:
            _install(client, job, name)
            yield from _outcomes(client, name, iter(runs))
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            raise DceeError(
                f"Lost the scheduler at {address}. Repeat the command to resume."
            ) from error
        finally:
            if client.status == "running":
                with contextlib.suppress(OSError, ValueError):
                    client.unregister_worker_plugin(name)


def _connect(address: str) -> Any:
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report a loss ourselves
    try:
        return distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DceeError(
            f"Cannot reach a Dask scheduler at {address}: {error}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error


def _install(client: Any, job: Job, name: str) -> None:
    if not client.nthreads():
        print("Waiting for a Dask worker to join.", file=sys.stderr)
        client.wait_for_workers(1)
    try:
        if set(client.run(_platform).values()) != {_platform()}:
            job = job.for_every_platform()
        client.register_plugin(_Sweep(job), name=name)
    except (ImportError, AttributeError) as error:
        raise DceeError(
            f"A Dask worker could not take the sweep: {error}. Install this release of "
            "dcee-fmu[cluster] on the scheduler and on every worker."
        ) from error


def _outcomes(client: Any, name: str, waiting: Iterator[int]) -> Iterator[Outcome]:
    pending: dict[Any, int] = {}
    finished = distributed.as_completed(loop=client.loop)
    most = 0
    for turn in itertools.count():
        if turn % 50 == 0:  # workers come and go
            most = _QUEUED * max(sum(client.nthreads().values()), 1)
        for run in itertools.islice(waiting, max(most - len(pending), 0)):
            future = client.submit(_run, name, run, pure=False)
            pending[future] = run
            finished.add(future)
        if not pending:
            return
        future = next(finished)
        run = pending.pop(future)
        try:
            yield future.result()
        except distributed.KilledWorker:
            yield {"run": run, "error": "Dask workers died again and again during this run."}


def _run(name: str, run: int) -> Outcome:
    plugin: Any = distributed.get_worker().plugins[name]
    return plugin.workers.run(run)


def _platform() -> str:
    from fmpy import platform_tuple

    return platform_tuple
