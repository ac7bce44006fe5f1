"""A child process for each thread, so that a crash or a hang costs one run and no more."""

import contextlib
import itertools
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial

from cosim.child import Child, Death
from cosim.sweep.job import Job, Outcome
from cosim.sweep.runs import answer_runs
from fmu_sources.errors import DceeError

_STANDARD_ERROR = 2


class Stopped(DceeError):
    """The workers were closed, so the run was cut off through no fault of its own."""


class Workers:
    """Gives each thread that calls `run` a process of its own, and replaces one that dies."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._children: dict[int, Child] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, run: int) -> Outcome:
        child = self._ready_child()
        try:
            return child.ask(run, self._job.timeout)
        except Death as death:
            reason = f"The run's process crashed, with exit status {death.code}."
            if death.has_hung:
                reason = f"The run took over {self._job.timeout:g} s."
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
        child.stop()
        self._require_open()
        return {"run": run, "error": reason}

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for child in self._children.values():
            child.stop()

    def _require_open(self) -> None:
        if self._is_closed:
            raise Stopped("The sweep was stopped.")

    def _ready_child(self) -> Child:
        thread = threading.get_ident()
        with self._lock:
            self._require_open()
            if (child := self._children.get(thread)) and child.is_alive:
                return child
            if child:
                child.stop()
            # Ctrl-C is for the parent; in a child it would look like a crash.
            child = self._children[thread] = Child(_STANDARD_ERROR, is_detached=True)
        try:
            child.ask(partial(answer_runs, self._job, child.folder))
        except Exception as error:
            child.stop()
            self._require_open()
            cause = f"exit status {error.code}" if isinstance(error, Death) else repr(error)
            raise DceeError(
                f"A worker process ended as it started, with {cause}. "
                "Check the memory and the temporary folder, then repeat the command to resume."
            ) from None
        return child


def run_here(job: Job, runs: Iterable[int], count: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Few runs are queued at a time, which keeps memory flat."""
    waiting = iter(runs)
    pending: set[Future[Outcome]] = set()
    with ThreadPoolExecutor(count) as threads, contextlib.closing(Workers(job)) as workers:
        while True:
            more = itertools.islice(waiting, 2 * count - len(pending))
            pending |= {threads.submit(workers.run, run) for run in more}
            if not pending:
                return
            # Windows delivers Ctrl-C only between waits.
            done, pending = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
