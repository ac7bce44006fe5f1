"""The FMU variables that state a problem's signals, as vectors."""

from collections.abc import Iterable

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip, column
from dcee_fmu.blocks.ports import rate_limit
from dcee_fmu.blocks.screening import is_in_range
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from dcee_fmu.problem.definition import Problem, Signal
from fmu_sources.declaration import Variable

HUGE = 1e9
# Blocks of value references, which never move. Those below 100 are the method's first ones.
MEASUREMENTS, INPUTS, DISTURBANCES, PARAMETERS = 100, 200, 300, 400


def numbered(first: int, signals: Iterable[Signal]) -> list[tuple[int, Signal]]:
    """Each signal has ten value references."""
    return [(first + 10 * k, signal) for k, signal in enumerate(signals)]


class SignalPorts(Part):
    """What the host sets in every controller of a stated problem. It has no kernels."""

    samples = 0.1, 1000.0  # the fewest and the most in a horizon

    # fmt: off
    def __init__(self, state: State, problem: Problem) -> None:
        super().__init__(state)
        time, declare = problem.horizon, self.variable
        measurements = numbered(MEASUREMENTS, problem.measurements)
        inputs = numbered(INPUTS, problem.inputs)
        disturbances = numbered(DISTURBANCES, problem.disturbances)

        self.measurements = self._inputs(measurements)
        self.output_min, self.output_max = self._limits(
            [(at + 2, s) for at, s in measurements if s.limits], widening=10
        )
        self.input_min, self.input_max = self._limits(
            [(at + 1, s) for at, s in inputs], widening=1000
        )
        self.input_rate_max = column(
            declare(rate_limit(at + 3, s.name, s.unit, s.rate_limit, HUGE))
            for at, s in inputs
        )
        self.disturbances = self._inputs(disturbances)
        self.parameters = column(
            declare(Variable(PARAMETERS + k, s.name, "parameter", s.value, s.unit, s.description,
                             *(s.limits or (None, None))))
            for k, s in enumerate(problem.parameters)
        )
        self.standby = declare(
            Variable(2, "standby", "input", False, "",
                     "True while someone else is in control, so that there is no command"))
        self.sample_time = declare(
            Variable(20, "sample_time", "parameter", problem.sample_time, "s",
                     "Time between updates", time / self.samples[1], time / self.samples[0]))

        self.input_range = ca.DM(np.ptp(problem.input_limits, axis=0))
        self.resting = column(
            declare(Variable(at + 4, f"{s.name}_start", "parameter", s.value, s.unit,
                             f"First value of {s.name}", -HUGE, HUGE))
            if s.has_start else ca.SX(s.value)
            for at, s in inputs
        )
        self.first_command = clip(self.resting, self.input_min, self.input_max)
        self.commands = [Variable(at, s.name, "output", s.value, s.unit, s.description)
                         for at, s in inputs]
        self._problem = problem

    def is_in_range(self, outputs: ca.SX) -> ca.SX:
        low, high = map(ca.DM, self._problem.output_limits)
        return is_in_range(outputs, (self.output_min, self.output_max), (low, high))

    def idle(self, last: ca.SX) -> ca.SX:
        """The inputs while we are not in control, after the command `last`."""
        low, high = self.input_min, self.input_max
        held, start = clip(last, low, high), clip(self.resting, low, high)
        return column(
            held[k] if s.holds else start[k] if s.has_start else self.resting[k]
            for k, s in enumerate(self._problem.inputs)
        )

    def _inputs(self, signals: list[tuple[int, Signal]]) -> ca.SX:
        return column(
            self.variable(Variable(at, s.name, "input", 0.0, s.unit, s.description))
            for at, s in signals
        )

    def _limits(self, signals: list[tuple[int, Signal]], widening: float) -> list[ca.SX]:
        pairs = []
        for at, s in signals:
            assert s.limits is not None
            low, high = s.limits
            allowed = low - widening * (high - low), high + widening * (high - low)
            pairs.append([
                self.variable(Variable(at + offset, f"{s.name}_{suffix}", "tunable", start, s.unit,
                                       f"{side} limit of {s.name}", *allowed))
                for offset, suffix, side, start in ((0, "min", "Lower", low),
                                                    (1, "max", "Upper", high))
            ])
        return [column(pair[side] for pair in pairs) for side in (0, 1)]
    # fmt: on
