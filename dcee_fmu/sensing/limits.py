"""This sample's bounds and horizon, and the command that leaves the controller."""

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.parts import Component, Parts
from dcee_fmu.sensing.observer import SAMPLES_PER_HORIZON
from dcee_fmu.sensing.ports import INPUTS, column
from dcee_fmu.solver.workspace import Bounds
from fmu_sources.declaration import Variable

EASING_TIME = 4.0  # the return from standby
EASING_SWEEP = 5.0  # time to cross an input's range as the return begins
LIMIT_WEIGHT = 1e4  # on the squared excess of a predicted output over its limit
LIMIT_MARGIN = 0.01  # this far outside its limits, caution gives way to getting back


class Limits(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        problem, horizon = parts.problem, parts.problem.horizon
        inputs, outputs = len(problem.inputs), len(problem.outputs)
        self.shown = column(
            self.variable(
                Variable(INPUTS + 10 * k, s.name, "output", s.value, s.unit, s.description)
            )
            for k, s in enumerate(problem.inputs)
        )
        self.horizon = self.variable(
            Variable(30, "horizon", "parameter", horizon, "s",
                     "Time over which the held input is predicted", horizon / 1000, horizon * 100)
        )  # fmt: skip
        self.command = self.stored("command", inputs, "input", "The last input applied")
        self.was_standby = self.stored("was_standby", 1, "", "The last sample was in standby")
        self.easing = self.stored("easing", 1, "", "Falls from 1 to 0 after standby")
        self.lookahead = self.scratch(1, "s", "The horizon, lengthened where haste does harm")
        self.lower = self.scratch(inputs, "input", "The least that limits and rate limits allow")
        self.upper = self.scratch(inputs, "input", "The most that they allow")
        self.input_range = self.scratch(inputs, "input", "The declared range")
        self.resting = self.scratch(inputs, "input", "The input at rest")
        self.floor = self.scratch(outputs, "output", "The lower limit")
        self.ceiling = self.scratch(outputs, "output", "The upper limit")
        self.penalty = self.scratch(outputs, "", "Weight of the squared excess over a limit")
        self.bounds = Bounds(**{name: getattr(self, name) for name in Bounds.__annotations__})

    @property
    def nearest_to_last(self) -> ca.SX:
        return clip(self.command, self.lower, self.upper)

    def prediction(self, candidate: ca.SX) -> ca.SX:
        """y after the lookahead, with the candidate input held."""
        return self.parts.observer.predict(candidate, self.lookahead)[
            self.parts.problem.output_rows
        ]

    @kernel
    def start(self, new: Update) -> None:
        ports = self.parts.ports
        new.command = new.shown = clip(ports.resting, ports.input_min, ports.input_max)

    @kernel
    def update(self, new: Update) -> None:
        parts, ports, horizon = self.parts, self.parts.ports, self.parts.problem.horizon
        low, high, rate = ports.input_min, ports.input_max, ports.input_rate_max
        fade = ports.sample_time / (EASING_TIME * horizon)
        easing = ca.if_else(self.was_standby, 1, ca.fmax(0, self.easing - fade))
        slowness = ca.fmax(
            ca.if_else(rate > 0, 1 / ca.fmax(1e-30, rate), 1e-30),
            easing * (EASING_SWEEP * horizon / ports.input_range),
        )
        move = ports.sample_time / slowness
        # A loop that asks for more than the rate limit or the host's exchanges allow would ring.
        sweep = ca.mmax(slowness * (high - low)) / 2
        needed = ports.safeguards * ca.fmax(sweep, SAMPLES_PER_HORIZON * parts.observer.interval)
        y, floor, ceiling = parts.observer.output, ports.output_min, ports.output_max
        excess = ca.mmax(ca.fabs(y - clip(y, floor, ceiling)) * (1 / parts.landscape.span))
        caution = ports.safeguards * parts.estimators.value(lambda estimator: estimator.caution)
        caution *= ca.fmax(0, 1 - excess * (1 / LIMIT_MARGIN))

        new.easing, new.was_standby = easing, ports.standby
        new.lower = clip(self.command - move, low, high)
        new.upper = clip(self.command + move, low, high)
        new.input_range, new.resting = ports.input_range, ports.resting
        new.floor, new.ceiling = floor, ceiling
        new.penalty = LIMIT_WEIGHT * parts.landscape.weights**2
        new.lookahead = ca.fmax(self.horizon + horizon * caution, needed)

    @kernel
    def apply(self, new: Update, command: ca.SX) -> None:
        new.command = new.shown = command

    @kernel
    def rest(self, new: Update) -> None:
        """Let go: at once in standby, and else within the limits."""
        ports = self.parts.ports
        idle = ports.idle(self.command)
        gently = clip(idle, self.lower, self.upper)
        new.command = new.shown = ca.if_else(ports.standby, idle, gently)
