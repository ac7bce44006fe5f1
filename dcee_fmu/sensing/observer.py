"""Filters the state, and reads what the model misses as a load that adds to the inputs."""

import casadi as ca

from dcee_fmu.algebra import clip, every, least_norm
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.parts import Component, Parts
from fmu_sources.declaration import Variable

MODEL_ERROR = 0.0012  # of the prediction over one horizon
MOVE_ERROR = 0.13  # as a share of the predicted move
SAMPLES_PER_HORIZON = 3.0  # fewer, with a sample of delay, and the loop rings


class Observer(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        problem, horizon = parts.problem, parts.problem.horizon
        inputs, outputs = len(problem.inputs), len(problem.outputs)
        self.time_constant = self.variable(
            Variable(34, "observer_time", "parameter", 2 * horizon, "s",
                     "Time constant of the load observer; 0 turns it off", 0.0, horizon * 1000)
        )  # fmt: skip
        self.state = self.stored("state", len(problem.measurements), "state", "The filtered x")
        self.output = self.state[problem.output_rows]
        self.interval = self.stored("gap", 1, "s", "Time between the last two new samples")
        self.measured_rate = self.stored("rate", outputs, "output/s", "dy/dt as measured")
        self.filtered_rate = self.stored("pace", outputs, "output/s", "dy/dt of the filter")
        self.load = self.stored("load", inputs, "input", "What the model misses")
        self.applied = self.stored("applied", inputs, "input", "The input that acted, inferred")
        self.disturbances = self.stored(
            "context", len(problem.disturbances), "own", "The last good disturbances"
        )
        self.is_disturbed = self.stored("is_disturbed", 1, "", "One of them has not been 0")

    def predict(self, command: ca.SX, duration: ca.SX) -> ca.SX:
        """The paper's f(x, u + load): the state after holding `command`."""
        return self.parts.problem.maths(
            x=self.state, u=command + self.load, p=self.parts.ports.parameters,
            d=self.disturbances, dt=duration,
        ).next_state  # fmt: skip

    @kernel
    def start(self, new: Update) -> None:
        new.load = 0

    @kernel
    def update(self, new: Update) -> None:
        """x = z - noise / (noise + doubt) (z - f), and load += T / (tau + T) (df/du)^+ (x - f)."""
        parts, ports, screening = self.parts, self.parts.ports, self.parts.screening
        rows, command, age = parts.problem.output_rows, parts.limits.command, screening.age
        measured, expected, is_trusted = (
            ports.measurements,
            screening.expected,
            screening.is_trusted,
        )
        scale = ca.DM.ones(measured.numel()) * ca.mmax(parts.landscape.span)
        scale[rows] = parts.landscape.span
        doubt = MODEL_ERROR * scale * (age / parts.problem.horizon)
        doubt += MOVE_ERROR * ca.fabs(expected - self.state)
        filtered = measured - ports.noise / (ports.noise + doubt) * (measured - expected)
        state = ca.if_else(is_trusted, filtered, measured)

        reach = ports.input_range
        effect = ca.diag(1 / scale) @ ca.jacobian(self.predict(command, age), command)
        surprise = reach * least_norm(effect @ ca.diag(reach), (state - expected) / scale)
        lag = ca.fmax(self.time_constant, SAMPLES_PER_HORIZON * age)
        most = ca.fmax(ports.input_max - ports.input_min, reach)
        load = clip(self.load + age / (lag + age) * surprise, -most, most)
        disturbances = ca.if_else(screening.is_reward_good, ports.disturbances, self.disturbances)
        change = measured[rows] - screening.last_sample[rows]

        new.state, new.disturbances = state, disturbances
        new.load = ca.if_else(is_trusted * (self.time_constant > 0), load, self.load)
        new.applied = command + ca.if_else(is_trusted, lag / (lag + age) * surprise, 0)
        new.measured_rate = ca.if_else(screening.is_continuous, change / age, 0)
        new.filtered_rate = ca.if_else(
            screening.is_continuous, (state[rows] - self.output) / age, 0
        )
        new.is_disturbed = ca.fmax(self.is_disturbed, 1 - every(disturbances == 0))
        new.interval = ca.if_else(is_trusted, age, ports.sample_time)
