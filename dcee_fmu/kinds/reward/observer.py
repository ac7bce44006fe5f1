"""Filters the state, and reads what the model misses as a load that adds to the inputs."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import clip, every, least_norm
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from fmu_sources.declaration import Variable


class Verdict(NamedTuple):
    """What the screening found of a new sample."""

    age: ca.SX  # since the last good one
    last: ca.SX  # that one
    expected: ca.SX
    is_trusted: ca.SX
    is_continuous: ca.SX
    is_reward_good: ca.SX


class Observer(RewardPart):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        problem, horizon = self.problem, self.problem.horizon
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
        return self.problem.maths(
            x=self.state, u=command + self.load, p=self.ports.parameters,
            d=self.disturbances, dt=duration,
        ).next_state  # fmt: skip

    @kernel
    def start(self, new: Update) -> None:
        new.load = 0

    @kernel
    def update(self, new: Update, verdict: Verdict, command: ca.SX) -> None:
        """x = z - noise / (noise + error) (z - f), and load += T / (tau + T) (df/du)^+ (x - f)."""
        ports = self.ports
        rows, age = self.problem.output_rows, verdict.age
        measured, expected, is_trusted = (
            ports.measurements,
            verdict.expected,
            verdict.is_trusted,
        )
        scale = ca.DM.ones(measured.numel()) * ca.mmax(self.problem.span)
        scale[rows] = self.problem.span
        error = self.tuning.model_error * scale * (age / self.problem.horizon)
        error += self.tuning.move_error * ca.fabs(expected - self.state)
        filtered = measured - ports.noise / (ports.noise + error) * (measured - expected)
        state = ca.if_else(is_trusted, filtered, measured)

        reach = ports.input_range
        effect = ca.diag(1 / scale) @ ca.jacobian(self.predict(command, age), command)
        surprise = reach * least_norm(effect @ ca.diag(reach), (state - expected) / scale)
        lag = ca.fmax(self.time_constant, self.tuning.fewest_samples * age)
        most = ca.fmax(ports.input_max - ports.input_min, reach)
        load = clip(self.load + age / (lag + age) * surprise, -most, most)
        disturbances = ca.if_else(verdict.is_reward_good, ports.disturbances, self.disturbances)
        change = measured[rows] - verdict.last[rows]

        new.state, new.disturbances = state, disturbances
        new.load = ca.if_else(is_trusted * (self.time_constant > 0), load, self.load)
        new.applied = command + ca.if_else(is_trusted, lag / (lag + age) * surprise, 0)
        new.measured_rate = ca.if_else(verdict.is_continuous, change / age, 0)
        new.filtered_rate = ca.if_else(verdict.is_continuous, (state[rows] - self.output) / age, 0)
        new.is_disturbed = ca.fmax(self.is_disturbed, 1 - every(disturbances == 0))
        new.interval = ca.if_else(is_trusted, age, ports.sample_time)
