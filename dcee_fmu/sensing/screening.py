"""Judges each sample before anything uses it."""

import casadi as ca

from dcee_fmu.algebra import every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.parts import Component, Parts

ABSURD_SPANS = 2.0  # a measurement this far outside its limits is refused
ABSURD_REWARD = 1e10  # in the prior's fall over one span
ABSURD_DISTURBANCE = 1e3  # in typical sizes
JUMP = 0.2  # a measurement this far from its prediction is doubted ...
JUMP_PATIENCE = 0.6  # ... for this long
HOLD_TIME = 2.6  # repeated samples are no news, and a blind controller holds on, for this long


class Screening(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        ports = parts.ports
        self.sample = ca.vertcat(ports.measurements, ports.disturbances, parts.reward.measured)
        self.good_samples = self.stored("history", 1, "", "Good samples so far, up to 2")
        self.age = self.stored("age", 1, "s", "Time since the last good sample")
        self.last_sample = self.stored(
            "last_sample", self.sample.numel(), "own", "Its measurements, disturbances, reward"
        )
        self.expected = self.scratch(ports.measurements.numel(), "state", "The model's x for now")
        self.is_blind = self.scratch(1, "", "The measurements are of no use")
        self.is_jump = self.scratch(1, "", "An output is far from where it was expected")
        self.is_new = self.scratch(1, "", "The measurements are usable, and no repeat")
        self.is_trusted = self.scratch(1, "", "The sample follows from our own last command")
        self.is_reward_good = self.scratch(1, "", "Reward and disturbances are usable")
        self.may_learn = self.scratch(1, "", "The reward is usable, and we are not in standby")
        self.may_act = self.scratch(1, "", "Not in standby, and not blind for long")

    @property
    def is_continuous(self) -> ca.SX:
        """Whether a new sample continues the last one's path. Read it before `accept`."""
        return (self.good_samples > 0) * (1 - self.is_jump)

    @kernel
    def start(self, new: Update) -> None:
        new.good_samples = 0

    @kernel
    def judge(self, new: Update) -> None:
        """Every test is a comparison that NaN fails."""
        parts, ports, observer = self.parts, self.parts.ports, self.parts.observer
        rows, horizon = parts.problem.output_rows, parts.problem.horizon
        age, was_standby = self.age + ports.sample_time, parts.limits.was_standby
        expected = observer.predict(parts.limits.command, age)
        allowance = JUMP * parts.landscape.span + 6 * ports.output_noise
        allowance += ca.fabs(expected[rows] - observer.output)
        is_near = every(ca.fabs(ports.measurements[rows] - expected[rows]) <= allowance)
        has_begun = self.good_samples > 0
        is_jump = ports.safeguards * (1 - is_near) * has_begun
        is_driving = (1 - ports.standby) * (1 - was_standby)
        is_doubted = (
            is_jump * is_driving * (self.good_samples > 1) * (age < JUMP_PATIENCE * horizon)
        )
        is_blind = 1 - self._is_in_range() * (1 - is_doubted)
        was_recent = has_begun * (self.age < HOLD_TIME * horizon)
        is_repeat = ports.safeguards * is_driving * every(self.sample == self.last_sample)
        is_repeat *= has_begun * (age < HOLD_TIME * horizon)
        is_reward_good = self._is_reward_good()

        new.age, new.expected, new.is_blind, new.is_jump = age, expected, is_blind, is_jump
        new.is_new = (1 - is_blind) * (1 - is_repeat)
        new.is_trusted = is_driving * was_recent * (1 - is_jump)
        new.is_reward_good, new.may_learn = is_reward_good, is_reward_good * (1 - ports.standby)
        new.may_act = (1 - ports.standby) * ca.fmax(1 - is_blind, was_recent * (1 - was_standby))

    @kernel
    def accept(self, new: Update) -> None:
        new.last_sample, new.age = self.sample, 0
        new.good_samples = ca.fmin(2, self.good_samples + 1)

    def _is_in_range(self) -> ca.SX:
        problem, ports = self.parts.problem, self.parts.ports
        y, margin = (
            ports.measurements[problem.output_rows],
            ABSURD_SPANS * self.parts.landscape.span,
        )
        low, high = map(ca.DM, problem.output_limits)
        low, high = ca.fmin(ports.output_min, low), ca.fmax(ports.output_max, high)
        is_finite = every(ca.fabs(ports.measurements) <= 1e12)
        return is_finite * every((y >= low - margin) * (y <= high + margin))

    def _is_reward_good(self) -> ca.SX:
        parts, ports = self.parts, self.parts.ports
        is_sane = every(ca.fabs(ports.disturbances) <= ABSURD_DISTURBANCE * ports.disturbance_scale)
        return is_sane * (
            ca.fabs(parts.reward.value) <= ABSURD_REWARD * parts.landscape.reward_unit
        )
