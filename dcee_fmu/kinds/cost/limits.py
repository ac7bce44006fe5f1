"""Bounds on the input that keep the motion gentle and the output within its limits."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, low_pass
from dcee_fmu.blocks.command import CommandLimits
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import Setup

FAR = 1e30


class Limits(CommandLimits):
    """The bounds on the input keep the output's limits, so the solver needs no penalty on those."""

    def __init__(self, setup: Setup, observer: Observer) -> None:
        super().__init__(setup.state, "comfort_command", setup.ports.commands, outputs=1)
        _, self.problem, self.ports, self.tuning = setup
        self.observer, self.dt, self.horizon = (
            observer,
            self.ports.sample_time,
            self.problem.horizon,
        )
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
        self.move = self.scratch(1, "input", "The largest change in this sample")
        self.backtracks = self.scratch(1, "", "1")

    @kernel
    def start(self, new: Update) -> None:
        new.command = new.shown = self.ports.first_command
        new.surplus = new.fall = 0

    @kernel
    def bound(self, new: Update) -> None:
        """In order of precedence: the input's limits, jerk, acceleration, the upper limit."""
        ports, observer, problem = self.ports, self.observer, self.problem
        most, most_change = ca.vertsplit(problem.model(p=ports.parameters).comfort)
        limit = ca.if_else(ports.limit > -FAR, ca.fmax(0, ports.limit), self.limit)
        top = ca.if_else(limit > 0, ca.fmin(ports.output_max, limit), ports.output_max)
        fall = low_pass(
            self.fall,
            clip((self.top - top) / self.dt, 0, most),
            self.dt,
            self.tuning.fall_time * self.horizon,
        )
        # The approach must be slow enough for the jerk limit to end it.
        pace = ca.fmin(1 / (self.tuning.approach_time * self.horizon), most_change / (1.5 * most))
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
        return clip(self.observer.holding + self.surplus, self.lower, self.upper)

    @kernel
    def apply(self, new: Update, command: ca.SX) -> None:
        new.command = new.shown = command
        new.surplus, new.has_begun = command - self.observer.holding, 1

    @kernel
    def rest(self, new: Update) -> None:
        """Let go: at once in standby, and else gently."""
        ports = self.ports
        resting = ports.idle(self.command)
        gently = clip(resting, self.command - self.move, self.command + self.move)
        gently = clip(gently, ports.input_min, ports.input_max)
        new.command = new.shown = ca.if_else(ports.standby, resting, gently)
        new.surplus, new.has_begun = 0, ca.fmax(self.has_begun, ports.standby)
