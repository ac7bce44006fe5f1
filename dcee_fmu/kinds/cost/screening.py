"""Judges the measured output, and says what this sample may be used for."""

import casadi as ca

from dcee_fmu.blocks.algebra import every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import CostPart, Setup


class Screening(CostPart):
    def __init__(self, setup: Setup, observer: Observer) -> None:
        super().__init__(setup)
        self.observer = observer
        self.repeats = self.repeats_of(self.ports.measurements, "screening_repeats")
        self.good_samples = self.stored(
            "screening_good_samples", 1, "", "Good samples so far, up to 2"
        )
        self.age = self.stored("screening_age", 1, "s", "Time since the last good sample")
        self.intended = self.stored(
            "screening_intended", 1, "output", "The move asked for since the measurement changed"
        )
        self.in_control = self.stored(
            "screening_in_control", 1, "s", "Time since the observer last had to start anew"
        )
        self.paused = self.stored("screening_paused", 1, "s", "Length of the present pause")
        self.is_good = self.scratch(1, "", "The measurement is usable")
        self.is_restart = self.scratch(1, "", "It is, but does not follow from our own commands")
        self.may_act = self.scratch(1, "", "Not in standby, and not blind for long")
        self.is_modelled = self.scratch(1, "", "The model holds for this sample")
        self.is_long_pause = self.scratch(1, "", "The pause has just become a long one")

    def may_learn(self, ages: list[ca.SX]) -> ca.SX:
        """`ages` are the times for which the readings and disturbances have been at fault."""
        return self.is_modelled * every(
            ca.vertcat(0, *ages) <= self.tuning.fault_time * self.horizon
        )

    @kernel
    def start(self, new: Update) -> None:
        new.good_samples = new.in_control = 0

    def judge(self, surplus: ca.SX, noise: ca.SX) -> None:
        """`surplus` is the last input less that which held y, and `noise` the variance on y."""
        self._judge(surplus, noise)
        self.repeats.update(self.is_good, (1 - self.ports.standby) * self.dt)

    @kernel
    def _judge(self, new: Update, surplus: ca.SX, noise: ca.SX) -> None:
        """Every test is a comparison that NaN fails."""
        ports, observer, repeats = self.ports, self.observer, self.repeats
        measured, horizon, span = ports.measurements, self.horizon, self.span
        is_sane = ports.is_in_range(measured)
        is_paused = is_sane * (self.problem.model(y=measured, p=ports.parameters).pause != 0)

        is_retry = is_paused * (self.age > self.tuning.retry_time * horizon)
        goes_on = (1 - repeats.is_changed) * (1 - ports.standby) * (1 - is_retry)
        move = self.dt * observer.effect * surplus
        intended = ca.if_else(goes_on, self.intended + move, 0)
        allowed = 3 * repeats.resolution + span * ca.if_else(
            is_paused, self.tuning.stuck_move_paused, self.tuning.stuck_move
        )
        is_frozen = repeats.is_stuck * (ca.fabs(intended) > allowed)

        is_jump = (measured - observer.output) ** 2 > (self.tuning.jump * span) ** 2 + 36 * noise
        is_refused = (
            is_jump * (self.good_samples > 1) * (self.age < self.tuning.jump_patience * horizon)
        )
        is_good = is_sane * (1 - is_frozen) * (1 - is_refused * (1 - ports.standby))
        was_tracking = (self.good_samples > 0) * (self.age < self.tuning.hold_time * horizon)
        is_tracking = was_tracking * (1 - ports.standby) * (1 - is_good * is_jump)
        in_control = is_tracking * (self.in_control + self.dt)
        paused = ca.if_else(is_good, is_paused * (self.paused + self.dt), self.paused)

        new.good_samples = ca.fmin(2, self.good_samples + is_good)
        new.age, new.intended = (1 - is_good) * (self.age + self.dt), intended
        new.in_control, new.paused = in_control, paused
        new.is_good, new.is_restart = is_good, is_good * (1 - is_tracking)
        new.may_act = (1 - ports.standby) * ca.fmax(is_good, was_tracking)
        new.is_modelled = (1 - is_paused) * (in_control > self.tuning.fault_time * horizon)
        new.is_long_pause = (paused >= self.tuning.long_pause * horizon) * (
            self.paused < self.tuning.long_pause * horizon
        )
