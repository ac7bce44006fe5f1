"""Bounds on the input that keep the motion gentle and the output within its limits."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, low_pass
from dcee_fmu.blocks.command import CommandLimits
from dcee_fmu.blocks.ports import giving_way
from dcee_fmu.engine.numbers import HUGE
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import Setup
from dcee_fmu.kinds.cost.ports import REQUEST
from fmu_sources.declaration import Variable


class Limits(CommandLimits):
    """The bounds on the input keep the output's limits, so the solver needs no penalty on those."""

    def __init__(self, setup: Setup, observer: Observer) -> None:
        super().__init__(setup.state, "comfort_command", setup.ports.commands, outputs=1)
        _, self.problem, self.ports, self.tuning, host = setup
        self.observer, self.actuator, self.hold = observer, observer.actuator, host.hold
        self.dt, self.horizon = self.ports.sample_time, self.problem.horizon
        output = self.problem.outputs[0]
        meaning = f"A set point, for a plant whose own controller keeps the {output.name}"
        request = Variable(REQUEST, f"{output.name}_request", "output", 0.0, output.unit, meaning)
        self.request = self.variable(giving_way(request, self.problem.names))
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
        self.lowered = self.stored("limits_lowered", 1, "s", "Left until its last fall is old")
        self.dropped = self.stored("limits_dropped", 1, "s", "Left to warn that it fell to none")
        self.move = self.scratch(1, "input", "The largest change in this sample")
        self.backtracks = self.scratch(1, "", "1")

    @kernel
    def start(self, new: Update, goal: ca.SX) -> None:
        new.command = new.shown = self.ports.first_command
        new.surplus = new.fall = 0
        new.request = clip(goal, self.ports.output_min, self.ports.output_max)

    @kernel
    def read_limit(self, new: Update) -> None:
        """A limit that falls through the lower one to exactly 0 was meant as a stop."""
        ports, tuning, most = self.ports, self.tuning, self._comfort[0]
        limit = ca.if_else(ports.limit > -HUGE, ca.fmax(0, ports.limit), self.limit)
        top = ca.if_else(limit > 0, ca.fmin(ports.output_max, limit), ports.output_max)
        falling = clip((self.top - top) / self.dt, 0, most)
        new.fall = low_pass(self.fall, falling, self.dt, tuning.fall_time * self.horizon)
        new.limit, new.top = limit, top

        was_falling = (self.lowered > 0) * (self.limit < ports.output_min)
        is_dropped = (limit == 0) * (self.limit > 0) * was_falling
        lowered = ca.if_else(limit > self.limit, 0, ca.fmax(0, self.lowered - self.dt))
        new.lowered = ca.if_else(limit < self.limit, tuning.warning_time * self.horizon, lowered)
        dropped = (limit == 0) * ca.fmax(0, self.dropped - self.dt)
        new.dropped = ca.if_else(is_dropped, self.horizon, dropped)

    @kernel
    def bound(self, new: Update) -> None:
        """In order of precedence: the input's limits, jerk, acceleration, the upper limit."""
        ports, observer, tuning = self.ports, self.observer, self.tuning
        most, most_change = self._comfort
        # The approach must be slow enough for the jerk limit to end it.
        time = tuning.approach_time * self.horizon + tuning.approach_holds * self.hold
        pace = ca.fmax(ca.fmin(1 / time, most_change / (1.5 * most)), observer.damping)
        rising = clip((self.top - observer.output) * pace - self.fall, -most, most)
        falling = ca.fmin(rising, clip((ports.output_min - observer.output) * pace, -most, most))

        inertia = 1 / observer.effect
        move = most_change * self.dt * ca.fabs(inertia)
        rate = ports.input_rate_max
        move = ca.if_else(rate > 0, ca.fmin(move, rate * self.dt), move)
        first = self.command if self.problem.inputs[0].has_start else observer.holding
        last = ca.if_else(self.has_begun, self.command, self._reported_or(first))
        ends = observer.holding + inertia * ca.vertcat(falling, rising)
        ends = clip(clip(ends, last - move, last + move), ports.input_min, ports.input_max)

        new.move, new.lower, new.upper = move, ca.mmin(ends), ca.mmax(ends)
        new.input_range = ports.input_range
        new.resting, new.backtracks = ports.resting, 1
        new.floor, new.ceiling, new.penalty = -HUGE, HUGE, 0

    @kernel
    def ask(self, new: Update, goal: ca.SX) -> None:
        """The request leads the output only so far that the other loop keeps our pace."""
        tuning, y = self.tuning, self.observer.output
        most = tuning.request_time * self.horizon * self._comfort[0]
        away = self._way_to(goal)
        lead = ca.fmax(tuning.request_time * ca.fabs(away), tuning.request_lead * self.problem.span)
        request = ca.fmin(y + clip(away, -lead, lead), self.top)
        new.request = clip(request, y - most, y + most)

    def is_far(self, goal: ca.SX) -> ca.SX:
        """Whether we are in control, and yet far from what the limits leave of the goal."""
        far = self.tuning.newton_reach * self.problem.span
        return (ca.fabs(self._way_to(goal)) > far) * (1 - self.ports.standby)

    def _way_to(self, goal: ca.SX) -> ca.SX:
        return ca.fmin(self.top, ca.fmax(self.ports.output_min, goal)) - self.observer.output

    @property
    def warm_start(self) -> ca.SX:
        return clip(self.observer.holding + self.surplus, self.lower, self.upper)

    @kernel
    def apply(self, new: Update, command: ca.SX) -> None:
        shown = command
        if self.problem.inputs[0].has_start:
            shown = ca.if_else(self.has_begun, command, self._reported_or(self.command))
            shown = clip(shown, self.ports.input_min, self.ports.input_max)
        new.command = new.shown = shown
        new.surplus, new.has_begun = shown - self.observer.holding, 1

    @kernel
    def rest(self, new: Update) -> None:
        """Let go: at once in standby, and else gently. It will take over from what then acts."""
        ports = self.ports
        resting = ports.idle(self.shown)
        gently = clip(resting, self.command - self.move, self.command + self.move)
        gently = clip(gently, ports.input_min, ports.input_max)
        new.shown = ca.if_else(ports.standby, resting, gently)
        new.command = ca.if_else(ports.standby, self._reported_or(resting), gently)
        new.surplus, new.has_begun = 0, ca.fmax(self.has_begun, ports.standby)

    @property
    def _comfort(self) -> list[ca.SX]:
        return ca.vertsplit(self.problem.model(p=self.ports.parameters).comfort)

    def _reported_or(self, command: ca.SX) -> ca.SX:
        return ca.if_else(self.actuator.is_told, self.actuator.acting, command)
