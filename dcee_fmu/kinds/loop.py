"""A closed loop of a controller with a user's functions, and the checks of those."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.engine.machine import bind
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.settings import configure
from fmu_sources.errors import DceeError, suggest
from fmu_sources.model import Model

MOST_SAMPLES = 1_000_000

Function = Callable[..., Any]
Signals = dict[str, np.ndarray]


class Loop:
    """The user's reward, on the user's plant or else on the kind's `nominal_plant`."""

    def __init__(self, problem: Problem, controller: Model) -> None:
        self.problem, self.controller, self.values = problem, controller, controller.values
        self.names = [signal.name for signal in problem.measurements or problem.inputs]

    def begin(self, start: Mapping[str, float], settings: Mapping[str, Any]) -> list[float]:
        """Start the controller, and return the plant's first state."""
        configure(self.controller, settings)
        if set(start) != set(self.names):
            raise DceeError(
                f"Give start a value for each measurement and no other: {', '.join(self.names)}."
            )
        return [validation.number(start[name], f"The start of {name}") for name in self.names]

    def run(
        self,
        reward: Any,
        plant: Function | None,
        state: list[float],
        times: np.ndarray,
        courses: Mapping[str, Function],
    ) -> Signals:
        values, inputs = self.values, [signal.name for signal in self.problem.inputs]
        check_call(reward, "reward", self.names)
        if plant is not None:
            check_call(plant, "plant", [*self.names, *inputs])
        advance, signals = plant or self.nominal_plant(), Signals()
        measured, results = [signal.name for signal in self.problem.measurements], self.results()
        sensed = [*measured, *results]
        noise = self.noise(sensed, times.size)
        for index, time in self.samples(times, signals):
            if index:
                after = advance(times.item(index - 1), *state, *(values[name] for name in inputs))
                state = numbers(after, len(state), "plant")
            self.disturb(time, courses)
            truth = [
                *state[: len(measured)],
                *numbers(reward(time, *state), len(results), "reward"),
            ]
            values.update(zip(sensed, (truth + noise[index]).tolist(), strict=True))
        return signals

    def results(self) -> list[str]:
        """The inputs that the user's reward function gives."""
        return ["reward"]

    def samples(self, times: np.ndarray, signals: Signals) -> Iterator[tuple[int, float]]:
        """After each index and time that it yields, takes a sample and keeps it in `signals`."""
        controller, values = self.controller, self.values
        ports = [v.name for v in controller.declaration.variables if not v.is_setting]
        table = np.empty((times.size, len(ports)))
        for index, time in enumerate(times.tolist()):
            yield index, time
            controller.sample()
            table[index] = [values[name] for name in ports]
        signals.update({"time": times, **dict(zip(ports, table.T, strict=True))})

    def disturb(self, time: float, courses: Mapping[str, Function]) -> None:
        for name, course in courses.items():
            (self.values[name],) = numbers(course(time), 1, f"The disturbance {name}")

    def noise(self, sensed: list[str], count: int) -> np.ndarray:
        """What is added to the sensed signals, a row for each sample."""
        return np.zeros((count, len(sensed)))

    def nominal_plant(self) -> Function:
        """By default the state is the inputs, which the process feels at once."""
        return lambda _time, *felt_and_set: felt_and_set[len(self.names) :]

    def reference_inputs(self) -> Signals:
        """The controller's inputs in a short loop, for the reference result that its FMU ships."""
        raise NotImplementedError


def quick_function(arguments: ca.SX, results: ca.SX) -> Callable[..., list[float]]:
    """From a number for each argument to the results."""
    given, found = np.zeros(arguments.numel()), np.zeros(results.numel())
    call = bind(ca.Function("plant", [arguments], [ca.densify(results)]), [given], found)

    def evaluate(*values: float) -> list[float]:
        given[:] = values
        call()
        return found.tolist()

    return evaluate


def sample_times(stop_time: float, period: float) -> np.ndarray:
    count = math.ceil(stop_time / period - 1e-6)
    if count > MOST_SAMPLES:
        raise DceeError(f"That is {count} samples, and the limit is {MOST_SAMPLES}. Stop earlier.")
    return np.arange(count) * period


def courses_of(problem: Problem, given: Mapping[str, Any]) -> dict[str, Callable[[float], Any]]:
    names, courses = [signal.name for signal in problem.disturbances], {}
    for name, course in given.items():
        if name not in names:
            mend = suggest(str(name), names) if names else "Declare it with disturbance(...)."
            raise DceeError(f"There is no disturbance '{name}'. {mend}")
        if callable(course):
            check_call(course, name, [])
        courses[name] = course if callable(course) else lambda _, held=course: held
    return courses


def check_call(function: Callable[..., Any], role: str, names: list[str]) -> None:
    try:
        inspect.signature(function).bind("time", *names)
    except TypeError as error:
        raise DceeError(
            f"Give {role} as a function: {role}({', '.join(['time', *names])})."
        ) from error
    except ValueError:  # a built-in function need not tell its signature
        pass


def numbers(result: Any, count: int, source: str) -> list[float]:
    found = np.ravel(result)
    if found.size != count or found.dtype.kind not in "fiub":
        raise DceeError(f"{source} returned {result!r}: have it return {count} number(s).")
    return found.astype(float).tolist()
