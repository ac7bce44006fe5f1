"""Judges each sample before anything uses it."""

import casadi as ca

from dcee_fmu.blocks.algebra import every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.observer import Observer, Verdict
from dcee_fmu.kinds.reward.part import RewardPart, Setup


class Screening(RewardPart):
    def __init__(
        self, setup: Setup, observer: Observer, limits: Limits, landscape: Landscape
    ) -> None:
        super().__init__(setup)
        self.observer, self.limits, self.landscape = observer, limits, landscape
        ports = self.ports
        self.sample = ca.vertcat(ports.measurements, ports.disturbances, self.ports.measured_reward)
        self.good_samples = self.stored("history", 1, "", "Good samples so far, up to 2")
        self.age = self.stored("age", 1, "s", "Time since the last good sample")
        self.last_sample = self.stored(
            "last_sample", self.sample.numel(), "own", "Its measurements, disturbances, reward"
        )
        self.unchanged = self.stored("unchanged", 1, "s", "Time since any input last changed")
        self.last_gap = self.stored("last_gap", 1, "s", "Time between the last two changes")
        self.host_step = self.stored("host_step", 1, "s", "That time while it is regular, or 0")
        self.expected = self.scratch(ports.measurements.numel(), "state", "The model's x for now")
        self.is_blind = self.scratch(1, "", "The measurements are of no use")
        self.is_jump = self.scratch(1, "", "An output is far from where it was expected")
        self.is_new = self.scratch(1, "", "The measurements are usable, and no repeat")
        self.is_trusted = self.scratch(1, "", "The sample follows from our own last command")
        self.is_reward_good = self.scratch(1, "", "Reward and disturbances are usable")
        self.may_learn = self.scratch(1, "", "The reward is usable, and we are not in standby")
        self.may_act = self.scratch(1, "", "Not in standby, and not blind for long")
        # Whether a new sample continues the last one's path. It holds until `accept`.
        self.is_continuous = (self.good_samples > 0) * (1 - self.is_jump)
        self.verdict = Verdict(
            self.age, self.last_sample, self.expected,
            self.is_trusted, self.is_continuous, self.is_reward_good,
        )  # fmt: skip
        self.is_host_slow = self.host_step > self.tuning.hold_time * self.problem.horizon

    @kernel
    def start(self, new: Update) -> None:
        new.good_samples = 0

    @kernel
    def judge(self, new: Update) -> None:
        """Every test is a comparison that NaN fails."""
        ports, observer = self.ports, self.observer
        rows, horizon = self.problem.output_rows, self.problem.horizon
        age, was_standby = self.age + ports.sample_time, self.limits.was_standby
        expected = observer.predict(self.limits.command, age)
        allowance = self.tuning.jump * self.problem.span + 6 * ports.output_noise
        allowance += ca.fabs(expected[rows] - observer.output)
        is_near = every(ca.fabs(ports.measurements[rows] - expected[rows]) <= allowance)
        has_begun = self.good_samples > 0
        is_jump = ports.safeguards * (1 - is_near) * has_begun
        is_driving = (1 - ports.standby) * (1 - was_standby)
        is_refused = (
            is_jump
            * is_driving
            * (self.good_samples > 1)
            * (age < self.tuning.jump_patience * horizon)
        )
        is_blind = 1 - self._is_in_range() * (1 - is_refused)
        patience = ca.fmax(self.tuning.hold_time * horizon, 2 * self.host_step)
        was_recent = has_begun * (self.age < patience)
        is_same = every(self.sample == self.last_sample)
        is_repeat = ports.safeguards * is_driving * is_same * has_begun * (age < patience)
        is_reward_good = self._is_reward_good()

        new.age, new.expected, new.is_blind, new.is_jump = age, expected, is_blind, is_jump
        new.is_new = (1 - is_blind) * (1 - is_repeat)
        new.is_trusted = is_driving * was_recent * (1 - is_jump)
        new.is_reward_good, new.may_learn = is_reward_good, is_reward_good * (1 - ports.standby)
        new.may_act = (1 - ports.standby) * ca.fmax(1 - is_blind, was_recent * (1 - was_standby))

    @kernel
    def accept(self, new: Update) -> None:
        """A plant at rest repeats too. A slow host shows itself by changes at a regular pace."""
        gap, is_same = self.unchanged + self.age, every(self.sample == self.last_sample)
        is_regular = ca.fabs(gap - self.last_gap) < gap / 4
        new.unchanged, new.last_gap = is_same * gap, ca.if_else(is_same, self.last_gap, gap)
        new.host_step = ca.if_else(
            is_same, self.host_step * (gap < self.host_step), is_regular * gap
        )
        new.last_sample, new.age = self.sample, 0
        new.good_samples = ca.fmin(2, self.good_samples + 1)

    def _is_in_range(self) -> ca.SX:
        measured = self.ports.measurements
        is_finite = every(ca.fabs(measured) <= 1e12)
        return is_finite * self.ports.is_in_range(measured[self.problem.output_rows])

    def _is_reward_good(self) -> ca.SX:
        ports = self.ports
        is_sane = every(
            ca.fabs(ports.disturbances) <= self.tuning.absurd_disturbance * ports.disturbance_scale
        )
        return is_sane * (
            ca.fabs(self.ports.reward) <= self.tuning.absurd_reward * self.landscape.reward_unit
        )
