"""One run of a controller FMU on a drive, and a pool of processes for many."""

import contextlib
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from build_scripts.catalogue import builtin_fmu
from cosim.child import core_count
from cosim.compare.runs.drives import STOP_TIME, Settings
from cosim.progress import progress_bar
from cosim.results.result import Result
from cosim.simulation import simulate
from fmu_sources.errors import DceeError

METRICS = ("terminal_error", "iae", "regret")

Key = TypeVar("Key")
Task = Callable[[], Any]  # must pickle: a partial of a module's function
Scores = dict[str, float]


@dataclass(frozen=True)
class Fmus:
    """Built once, so that the processes need not race to build them."""

    controller: Path
    vehicle: Path
    electric: Path

    @classmethod
    def built_in(cls, pool: "Pool | None" = None) -> Self:
        names = ("DceeController", "VehiclePlant", "ElectricVehicle")
        builds = [partial(builtin_fmu, name) for name in names]
        return cls(*(pool.run({"": builds})[""] if pool else [build() for build in builds]))


def prefixed(controller: Settings, plant: Settings) -> dict[str, float | str]:
    sides = {"controller": controller, "plant": plant}
    return {f"{role}.{name}": value for role in sides for name, value in sides[role].items()}


def run_drive(
    fmus: Fmus, controller: Settings, drive: Settings, stop_time: float = STOP_TIME
) -> Result:
    """The master tells the controller of the plant's noise."""
    settings = prefixed({"seed": drive.get("seed", 0), **controller}, drive)
    return simulate(fmus.controller, fmus.vehicle, settings=settings, stop_time=stop_time)


def score_drive(fmus: Fmus, controller: Settings, drive: Settings) -> Scores:
    run = run_drive(fmus, controller, drive)
    scores = {name: run.metrics[name] for name in METRICS}
    return scores | {"force_travel": force_travel(run["force"])}


def force_travel(force: np.ndarray) -> float:
    """The sum of its changes, in N. Regret does not count chatter, and this does."""
    return float(np.abs(np.diff(force)).sum())


class Pool:
    def __init__(self, executor: ProcessPoolExecutor) -> None:
        self._executor = executor

    def run(self, tasks: Mapping[Key, Sequence[Task]], title: str = "") -> dict[Key, list[Any]]:
        """The results, arranged as the tasks were. With a title, progress is shown."""
        try:
            futures = {key: list(map(self._executor.submit, tasks[key])) for key in tasks}
            pending = {future for group in futures.values() for future in group}
            with progress_bar(len(pending), desc=title, unit="run", disable=not title) as bar:
                while pending:
                    # Windows delivers Ctrl-C only between waits.
                    done, pending = wait(pending, timeout=0.5, return_when=FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    bar.update(len(done))
        except BrokenProcessPool:
            raise DceeError("A worker process crashed. Check the memory, and try again.") from None
        return {key: [future.result() for future in futures[key]] for key in futures}


@contextlib.contextmanager
def open_pool(workers: int | None = None) -> Iterator[Pool]:
    executor = ProcessPoolExecutor(
        workers or min(core_count(), 16),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),  # Ctrl-C is for the parent
    )
    try:
        yield Pool(executor)
    finally:
        executor.shutdown(cancel_futures=True)
