"""A closed loop of knobs and a user's reward."""

import math
from collections.abc import Mapping
from typing import Any

from dcee_fmu.kinds.loop import Loop, Signals, sample_times
from dcee_fmu.settings import configure
from fmu_sources.errors import DceeError, suggest


class KnobLoop(Loop):
    """The plant's state is the knobs as the process feels them: at once, unless `plant` says."""

    def begin(self, start: Mapping[str, float], settings: Mapping[str, Any]) -> list[float]:
        for name in (name for name in start if name not in self.names):
            raise DceeError(f"There is no knob '{name}'. {suggest(str(name), self.names)}")
        configure(self.controller, {**settings, **{f"{name}_start": start[name] for name in start}})
        return [self.values[name] for name in self.names]

    def reference_inputs(self) -> Signals:
        """The reward is a bowl that moves once."""
        problem = self.problem
        low, high = problem.input_limits
        stop_time = 300 * problem.sample_time

        def reward(time: float, *knobs: float) -> float:
            misses = knobs - (low + (high - low) * (0.7 if time < stop_time / 2 else 0.4))
            shares = misses[high > low] / (high - low)[high > low]
            return (-1 if problem.minimise else 1) * (1 - math.fsum(shares * shares))

        times = sample_times(stop_time, problem.sample_time)
        return {"reward": self.run(reward, None, self.begin({}, {}), times, {})["reward"]}
