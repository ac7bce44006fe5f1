"""The co-simulation master: steps a controller and a plant, and records every output."""

import contextlib
import ctypes
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.fmi.fmu import Call, Fmu
from cosim.fmi.instance import FATAL, WARNING
from cosim.loop.follower import RouteFollower
from cosim.loop.plan import Plan
from cosim.loop.signal_row import SignalRow
from cosim.loop.timing import suggested
from cosim.scenarios.scenario import ROLES
from fmu_sources.errors import DceeError

Progress = Callable[[float], object]  # is told the share of the run that is done
Calls = list[tuple[Call, Fmu]]

_BLOCK = 100  # steps between reports of progress
_EVERYONE = (*ROLES, "environment")


@dataclass(frozen=True)
class Run:
    records: np.ndarray  # one for the start, and one for the end of each step
    notes: list[str]
    ended_at: float | None = None  # the time at which an FMU cut the run short


class Whereabouts(ctypes.Structure):
    """Where the master is. In shared memory, it outlives a crash."""

    _fields_ = (("time", ctypes.c_double), ("role", ctypes.c_int), ("is_stepping", ctypes.c_bool))


def run_plan(plan: Plan, progress: Progress | None = None) -> Run:
    with open_loop(plan) as loop:
        return loop.run(progress)


@contextlib.contextmanager
def open_loop(plan: Plan, whereabouts: Whereabouts | None = None) -> Iterator["Loop"]:
    """Keeping `whereabouts` up to date slows each step a little."""
    here, fmus = whereabouts or Whereabouts(), {}
    with contextlib.ExitStack() as stack:
        for index, role in enumerate(ROLES):
            here.role = index
            fmus[role] = stack.enter_context(Fmu(plan.packages[role]))
            stack.callback(setattr, here, "role", index)
        yield Loop(plan, fmus, here, is_watched=whereabouts is not None)


class Loop:
    def __init__(
        self, plan: Plan, fmus: Mapping[str, Fmu], here: Whereabouts, is_watched: bool
    ) -> None:
        self._plan, self._fmus, self._here, self._is_watched = plan, fmus, here, is_watched
        self._time = ctypes.c_double.from_buffer(here, Whereabouts.time.offset)
        self._time.value, self._elapsed = plan.start_time, ctypes.c_double()
        self._row = SignalRow(plan, fmus)
        route = plan.scenario.route
        self._follower = route and RouteFollower(route, plan, fmus, self._row, self._elapsed)
        self._endings: dict[Fmu, float] = {}

    def run(self, progress: Progress | None) -> Run:
        try:
            self._initialise()
            self._here.is_stepping = True
            records = self._take_steps(progress)
        except MemoryError:
            raise DceeError("The run does not fit in memory. Lower the stop time.") from None
        notes = [
            f"{fmu.package.name} warned: {message}"
            for fmu in self._fmus.values()
            for message in fmu.log.messages
        ]
        if not self._endings:
            return Run(records, notes)
        fmu, start = min(self._endings, key=self._endings.__getitem__), self._plan.start_time
        size, reached = self._plan.step_size, self._endings[fmu]
        if reached < start + (len(records) - 1 - 1e-6) * size:
            records = records[:-1]  # its last step is not whole
        if len(records) > self._plan.steps:
            return Run(records, notes)
        reached = max(reached, start + (len(records) - 1) * size)
        notes.append(f"{fmu.package.name} ended the run at {reached:.10g} s, as an FMU may.")
        return Run(records, notes, round(reached, 9))

    def _initialise(self) -> None:
        """The plant shows its first outputs before it is given the controller's."""
        plan = self._plan
        for key, value in plan.values.items():
            role, _, name = key.partition(".")
            self._turn_to(role).set({name: value})
        if self._follower:
            self._follower.update()
        # Simulink states no stop time. Ours is where the last step ends, with its round-off.
        last = plan.start_time + (plan.steps - 1) * plan.step_size + plan.step_size
        stop = max(last, plan.start_time + plan.steps * plan.step_size)
        for role in ROLES:
            self._turn_to(role).enter_initialisation(
                plan.start_time,
                None if plan.scenario.coupling == "jacobi" else stop,
                suggested(plan.packages[role], "tolerance") or None,
            )
        self._initialising(
            self._set("plant", ["environment"])
            + self._get("plant")
            + self._set("controller")
            + self._get("controller")
            + self._set("plant")
        )
        for role in ROLES:
            self._turn_to(role).exit_initialisation()
        self._initialising(self._get("controller") + self._get("plant"))

    def _take_steps(self, progress: Progress | None) -> np.ndarray:
        before, after = self._schedule()
        steps, size, start = self._plan.steps, self._plan.step_size, self._plan.start_time
        time, elapsed, memory = self._time, self._elapsed, self._row.memory
        follow = self._follower.update if self._follower else None
        table = np.empty((steps + 1, len(memory)), np.uint8)
        fmu = self._fmus["controller"]
        try:
            for k in range(steps + 1):
                time.value = start + k * size
                if follow:
                    elapsed.value = k * size
                    if follow():
                        break
                if k == steps:
                    break
                for call, fmu in before:
                    if (status := call()) > WARNING:
                        steps = self._last_step(fmu, status, k)
                table[k] = memory
                for call, fmu in after:
                    if (status := call()) > WARNING:
                        steps = self._last_step(fmu, status, k)
                if progress and k % _BLOCK == 0:
                    progress(self._share_done(k))
        except OSError as error:
            if "exception: " not in str(error):  # how ctypes tells of a crash on Windows
                raise
            fmu.log.messages.append(f"it crashed ({error}).")
            raise fmu.refusal(FATAL, f"step from {time.value:g} s") from None
        table[k] = memory
        return table[: k + 1].view(self._row.dtype)[:, 0]

    def _last_step(self, fmu: Fmu, status: int, step: int) -> int:
        """An FMU that ends the run lets this step finish. One that fails does not."""
        if fmu.finished or (reached := fmu.end_time(status)) is None:
            raise fmu.refusal(status, f"step from {self._time.value:g} s")
        self._endings[fmu] = reached
        return step + 1

    def _schedule(self) -> tuple[Calls, Calls]:
        """The calls of a step before its record is taken, and after."""
        controller = self._step("controller") + self._get("controller")
        plant = self._step("plant") + self._get("plant")
        if self._plan.scenario.coupling == "jacobi":
            return self._set("controller") + self._set("plant"), controller + plant
        return self._set("controller") + controller, self._set("plant") + plant

    def _share_done(self, step: int) -> float:
        share, route = step / self._plan.steps, self._plan.scenario.route
        if route and route.axis == "distance":
            return max(share, self._row.in_si("plant.distance").value / route.end)
        return share

    def _set(self, role: str, owners: Iterable[str] = _EVERYONE) -> Calls:
        return self._calls(role, self._row.setters(role, owners))

    def _get(self, role: str) -> Calls:
        return self._calls(role, self._row.getters(role))

    def _step(self, role: str) -> Calls:
        fmu, count = self._fmus[role], self._plan.substeps[role]
        size = ctypes.c_double(self._plan.step_size / count)
        step = fmu.stepper(self._time, size)
        return self._calls(role, [step if count == 1 else _repeated(step, count, self._time, size)])

    def _calls(self, role: str, calls: list[Call]) -> Calls:
        here, index = self._here, ROLES.index(role)

        def mark() -> int:
            here.role = index
            return 0

        return [(call, self._fmus[role]) for call in [mark] * self._is_watched + calls]

    def _turn_to(self, role: str) -> Fmu:
        self._here.role = ROLES.index(role)
        return self._fmus[role]

    @staticmethod
    def _initialising(calls: Calls) -> None:
        for call, fmu in calls:
            fmu.require(call(), "initialise")


def _repeated(step: Call, count: int, time: Any, size: ctypes.c_double) -> Call:
    """One exchange's worth of an FMU's own shorter steps."""

    def steps() -> int:
        start = time.value
        for index in range(count):
            time.value = start + index * size.value
            if (status := step()) > WARNING:
                break
        time.value = start
        return status

    return steps
