"""The plain run that every other run of an FMU is compared with."""

import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from cosim.check.findings import Finding, Verdict, listed
from cosim.check.running import sessions
from cosim.check.running.isolation import Refused, run_isolated
from cosim.check.running.plan import Plan
from cosim.check.running.sessions import Trace
from cosim.folders import remove_folder

T = TypeVar("T")
_SHARE_OF_TIME_LIMIT = 0.05  # some sessions are three runs long, and several go at once
_CLOCK_SEED_SECONDS = 1.1  # time(NULL) must have moved on before a run can show that it differs


class Baseline:
    """Raises a failing Verdict if the FMU cannot complete a plain run."""

    def __init__(self, plan: Plan, seconds: float) -> None:
        self.plan, self._seconds, self._note = plan, seconds, ""
        budget = seconds * _SHARE_OF_TIME_LIMIT
        try:
            self.trace = self.run(sessions.plain, budget)
        except Refused:
            if not plan.inputs:
                raise
            # Values within the declared limits can still be nonsense to the model.
            self.plan = replace(plan, vary_inputs=False)
            self.trace = self.run(sessions.plain, budget)
            self._note = "; inputs held, as it refused varying ones"
        self.plan = replace(self.plan, ticks=max(self.trace))
        self._ended = time.monotonic()
        self._lock = threading.Lock()
        self.names = [
            signal.name if signal.size == 1 else f"{signal.name}[{index}]"
            for signal in plan.watched
            for index in range(signal.size)
        ]

    def run(self, session: Callable[..., T], *arguments: Any, orderly_exit: bool = False) -> T:
        attempt = partial(run_isolated, session, seconds=self._seconds, orderly_exit=orderly_exit)
        try:
            return attempt(self.plan, *arguments)
        except Refused:
            attempt(replace(self.plan, logging_on=True), *arguments)  # many say why only then
            raise

    def run_in(self, folder: Path) -> Trace:
        """The plain run of a copy of the FMU, told of its folder as the standard says."""
        shutil.copytree(self.plan.binary.folder, folder)
        try:
            plan = replace(
                self.plan, binary=replace(self.plan.binary, folder=folder), escape_uri=True
            )
            return run_isolated(sessions.replay, plan, seconds=self._seconds)
        finally:
            remove_folder(folder)

    def compare(
        self, traces: Mapping[str, Trace], passed: str, *, needs_change: bool = True
    ) -> Finding:
        """Whether `traces` repeat the plain run exactly, as far as that repeats itself."""
        columns = set(range(self.plan.width))
        ignored: set[int] = set()
        if any(next(self._differences(trace, columns), None) for trace in traces.values()):
            with self._lock:
                ignored = self._unrepeatable
        columns -= ignored
        for when, trace in traces.items():
            for tick, column in self._differences(trace, columns):
                got, expected = trace[tick][column], self.trace[tick][column]
                return Finding(
                    "fail",
                    f"{when}, {self.names[column]} is {got!r} at {self.time_of(tick):g} s; "
                    f"a plain run gives {expected!r}",
                )
        left_out = ""
        if ignored:
            names = listed([self.names[column] for column in sorted(ignored)])
            left_out = f"; not compared, as two plain runs differ in it: {names}"
        if not any(self.changes(self.trace, c) or not needs_change for c in columns):
            return Finding("skip", f"the calls work, but no output could show a fault{left_out}")
        return Finding("pass", f"{passed}{left_out}{self._note}")

    def time_of(self, tick: int) -> float:
        return self.plan.start_time + tick * self.plan.step

    @staticmethod
    def changes(trace: Trace, column: int) -> set[int]:
        """The ticks at which a value differs from the one before."""
        return {t for t in trace if t - 1 in trace and _differ(trace[t], trace[t - 1], column)}

    def _differences(self, trace: Trace, columns: set[int]) -> Iterator[tuple[int, int]]:
        for tick in sorted(trace.keys() & self.trace.keys()):
            for column in sorted(columns):
                if _differ(trace[tick], self.trace[tick], column):
                    yield tick, column

    @cached_property
    def _unrepeatable(self) -> set[int]:
        time.sleep(max(0, self._ended + _CLOCK_SEED_SECONDS - time.monotonic()))
        try:
            again = self.run(sessions.replay)
        except Verdict as verdict:
            reason = f"a second plain run failed: {verdict.finding.reason}"
            raise Verdict("fail", reason) from verdict
        return {column for _, column in self._differences(again, set(range(self.plan.width)))}


def _differ(one: list[Any], other: list[Any], column: int) -> bool:
    return repr(one[column]) != repr(other[column])  # so that NaN equals NaN
