"""This sample's bounds and horizon, and the command that leaves the controller."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.blocks.command import CommandLimits
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import Setup
from fmu_sources.declaration import Variable


class Limits(CommandLimits):
    def __init__(self, setup: Setup, observer: Observer) -> None:
        _, self.problem, self.ports, self.tuning = setup
        super().__init__(setup.state, "command", self.ports.commands, len(self.problem.outputs))
        self.observer, horizon = observer, self.problem.horizon
        self.horizon = self.variable(
            Variable(30, "horizon", "parameter", horizon, "s",
                     "Time over which the held input is predicted", horizon / 1000, horizon * 100)
        )  # fmt: skip
        self.was_standby = self.stored("was_standby", 1, "", "The last sample was in standby")
        self.easing = self.stored("easing", 1, "", "Falls from 1 to 0 after standby")
        self.lookahead = self.scratch(
            1, "s", "The horizon, lengthened where a quick move does harm"
        )

    @property
    def nearest_to_last(self) -> ca.SX:
        return clip(self.command, self.lower, self.upper)

    def prediction(self, candidate: ca.SX) -> ca.SX:
        """y after the lookahead, with the candidate input held."""
        return self.observer.predict(candidate, self.lookahead)[self.problem.output_rows]

    @kernel
    def start(self, new: Update) -> None:
        new.command = new.shown = self.ports.first_command

    @kernel
    def update(self, new: Update, caution: ca.SX) -> None:
        """`caution` is the horizons by which the estimator asks to lengthen the prediction."""
        ports, horizon = self.ports, self.problem.horizon
        low, high, rate = ports.input_min, ports.input_max, ports.input_rate_max
        fade = ports.sample_time / (self.tuning.easing_time * horizon)
        easing = ca.if_else(self.was_standby, 1, ca.fmax(0, self.easing - fade))
        slowness = ca.fmax(
            ca.if_else(rate > 0, 1 / ca.fmax(1e-30, rate), 1e-30),
            easing * (self.tuning.easing_sweep * horizon / ports.input_range),
        )
        move = ports.sample_time / slowness
        # A loop that asks for more than the rate limit or the host's exchanges allow would ring.
        sweep = ca.mmax(slowness * (high - low)) / 2
        needed = ports.safeguards * ca.fmax(
            sweep, self.tuning.fewest_samples * self.observer.interval
        )
        y, floor, ceiling = self.observer.output, ports.output_min, ports.output_max
        excess = ca.mmax(ca.fabs(y - clip(y, floor, ceiling)) * (1 / self.problem.span))
        caution = ports.safeguards * caution
        caution *= ca.fmax(0, 1 - excess * (1 / self.tuning.limit_margin))

        new.easing, new.was_standby = easing, ports.standby
        new.lower = clip(self.command - move, low, high)
        new.upper = clip(self.command + move, low, high)
        new.input_range, new.resting = ports.input_range, ports.resting
        new.floor, new.ceiling = floor, ceiling
        new.penalty = self.tuning.limit_weight * self.problem.weights**2
        new.lookahead = ca.fmax(self.horizon + horizon * caution, needed)

    @kernel
    def apply(self, new: Update, command: ca.SX) -> None:
        new.command = new.shown = command

    @kernel
    def rest(self, new: Update) -> None:
        """Let go: at once in standby, and else within the limits."""
        ports = self.ports
        idle = ports.idle(self.command)
        gently = clip(idle, self.lower, self.upper)
        new.command = new.shown = ca.if_else(ports.standby, idle, gently)
