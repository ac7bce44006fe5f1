"""A closed loop of knobs and a user's reward."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dcee_fmu.kinds.knobs.problem import LARGEST, KnobProblem
from dcee_fmu.kinds.loop import Loop, Signals, sample_times
from dcee_fmu.settings import configure
from fmu_sources.errors import DceeError, suggest


class KnobLoop(Loop):
    """The plant's state is the knobs as the process feels them: at once, unless `plant` says.

    The user's function returns the reward, and then each constraint that has a limit.
    """

    problem: KnobProblem

    def begin(self, start: Mapping[str, float], settings: Mapping[str, Any]) -> list[float]:
        for name in (name for name in start if name not in self.names):
            raise DceeError(f"There is no knob '{name}'. {suggest(str(name), self.names)}")
        configure(self.controller, {**settings, **{f"{name}_start": start[name] for name in start}})
        return [self.values[name] for name in self.names]

    def results(self) -> list[str]:
        return ["reward", *(name for name, _ in self._limits())]

    def _limits(self) -> list[tuple[str, tuple[float, float]]]:
        names = (signal.name for signal in self.problem.constraints)
        pairs = [(n, (self.values[f"{n}_min"], self.values[f"{n}_max"])) for n in names]
        return [(name, pair) for name, pair in pairs if min(map(abs, pair)) < LARGEST]

    def reference_inputs(self) -> Signals:
        """The reward is a bowl that moves once. A constraint stays just inside a limit."""
        problem, state = self.problem, self.begin({}, {})
        (low, high), limits = problem.input_limits, [pair for _, pair in self._limits()]
        stop_time = 300 * problem.sample_time

        def reward(time: float, *knobs: float) -> list[float]:
            misses = knobs - (low + (high - low) * (0.7 if time < stop_time / 2 else 0.4))
            shares = misses[high > low] / (high - low)[high > low]
            inside = 0.5 - shares[0] / 3
            return [
                (-1 if problem.minimise else 1) * (1 - math.fsum(shares * shares)),
                *(_inside(pair, inside) for pair in limits),
            ]

        times = sample_times(stop_time, problem.sample_time)
        usual = {s.name: float(np.mean(s.limits or 0)) for s in problem.disturbances}
        courses = {name: lambda _, held=held: held for name, held in usual.items() if held}
        signals = self.run(reward, None, state, times, courses)
        return {name: signals[name] for name in (*self.results(), *courses)}


def _inside(limits: tuple[float, float], share: float) -> float:
    low, high = limits
    nearer, inward = (high, -1) if abs(high) < abs(low) else (low, 1)
    return nearer + inward * share * min(high - low, abs(nearer) or 1)
