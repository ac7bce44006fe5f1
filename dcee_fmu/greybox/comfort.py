"""Bounds on the input that keep the motion gentle and the output within its limits."""

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import Component, Parts
from dcee_fmu.sensing.ports import INPUTS
from dcee_fmu.solver.workspace import Bounds
from fmu_sources.declaration import Variable

APPROACH_TIME = 0.1  # a limit is neared no faster than with this time constant
FALL_TIME = 0.025  # over which a falling limit's rate is averaged
FAR = 1e30


class Comfort(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        signal = parts.problem.inputs[0]
        self.shown = self.variable(
            Variable(INPUTS, signal.name, "output", signal.value, signal.unit, signal.description)
        )
        self.command = self.stored("comfort_command", 1, "input", "The last input applied")
        self.surplus = self.stored(
            "comfort_surplus", 1, "input", "That, less the input that held the output"
        )
        self.limit = self.stored(
            "comfort_limit", 1, "output", "The last limit that was a number; 0 for none"
        )
        self.top = self.stored("comfort_top", 1, "output", "The lower of that and the upper limit")
        self.fall = self.stored("comfort_fall", 1, "output/s", "The rate at which that is falling")
        self.has_begun = self.stored(
            "comfort_has_begun", 1, "", "There has been a command, or standby"
        )
        self.lower = self.scratch(1, "input", "The least that this sample allows")
        self.upper = self.scratch(1, "input", "The most")
        self.move = self.scratch(1, "input", "The largest change in this sample")
        self.input_range = self.scratch(1, "input", "The declared range")
        self.resting = self.scratch(1, "input", "The input at rest")
        self.floor = self.scratch(1, "output", "Far below: `lower` keeps the limit")
        self.ceiling = self.scratch(1, "output", "Far above: `upper` keeps the limit")
        self.penalty = self.scratch(1, "", "0, for that reason")
        self.backtracks = self.scratch(1, "", "1")
        self.bounds = Bounds(**{name: getattr(self, name) for name in Bounds.__annotations__})

    @kernel
    def start(self, new: Update) -> None:
        ports = self.parts.ports
        new.command = new.shown = clip(ports.resting, ports.input_min, ports.input_max)
        new.surplus = new.fall = 0

    @kernel
    def bound(self, new: Update) -> None:
        """In order of precedence: the input's limits, jerk, acceleration, the upper limit."""
        ports, observer, problem = self.parts.ports, self.parts.observer, self.parts.problem
        most, most_change = ca.vertsplit(problem.model(p=ports.parameters).comfort)
        limit = ca.if_else(ports.limit > -FAR, ca.fmax(0, ports.limit), self.limit)
        top = ca.if_else(limit > 0, ca.fmin(ports.output_max, limit), ports.output_max)
        fall = self.smoothed(self.fall, clip((self.top - top) / self.dt, 0, most), FALL_TIME)
        # The approach must be slow enough for the jerk limit to end it.
        pace = ca.fmin(1 / (APPROACH_TIME * self.horizon), most_change / (1.5 * most))
        rising = clip((top - observer.output) * pace - fall, -most, most)
        falling = ca.fmin(rising, clip((ports.output_min - observer.output) * pace, -most, most))

        inertia = 1 / observer.effect
        move = ca.fmin(FAR, most_change * self.dt * ca.fabs(inertia))
        rate = ports.input_rate_max
        move = ca.if_else(rate > 0, ca.fmin(move, rate * self.dt), move)
        last = ca.if_else(self.has_begun, self.command, observer.holding)
        ends = observer.holding + inertia * ca.vertcat(falling, rising)
        ends = clip(clip(ends, last - move, last + move), ports.input_min, ports.input_max)

        new.limit, new.top, new.fall, new.move = limit, top, fall, move
        new.lower, new.upper = ca.mmin(ends), ca.mmax(ends)
        new.input_range = ports.input_range
        new.resting, new.backtracks = ports.resting, 1
        new.floor, new.ceiling, new.penalty = -FAR, FAR, 0

    @property
    def warm_start(self) -> ca.SX:
        return clip(self.parts.observer.holding + self.surplus, self.lower, self.upper)

    @kernel
    def apply(self, new: Update) -> None:
        new.command = new.shown = self.parts.solver.candidate
        new.surplus, new.has_begun = self.parts.solver.candidate - self.parts.observer.holding, 1

    @kernel
    def rest(self, new: Update) -> None:
        """Let go: at once in standby, and else gently."""
        ports = self.parts.ports
        resting = ports.idle(self.command)
        gently = clip(resting, self.command - self.move, self.command + self.move)
        gently = clip(gently, ports.input_min, ports.input_max)
        new.command = new.shown = ca.if_else(ports.standby, resting, gently)
        new.surplus, new.has_begun = 0, ca.fmax(self.has_begun, ports.standby)
