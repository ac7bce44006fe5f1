"""Judges the measured output, and says what this sample may be used for."""

import casadi as ca

from dcee_fmu.algebra import every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import GAP, Component, Parts

ABSURD_SPANS = 2.0  # a measurement this far outside its limits is refused
JUMP, JUMP_PATIENCE = 0.1, 0.025  # one this far from the estimate is doubted, for this long
HOLD_TIME = 0.1  # a blind controller carries on for this long
STUCK_TIME = 0.15  # a signal that repeats for this long may be frozen
STUCK_MOVE, STUCK_MOVE_PAUSED = 0.04, 0.2  # the output is, if it should have moved this far
RETRY_TIME = 1.0  # a plant that was held in a pause is tried again after this long
LONG_PAUSE = 0.25  # in which the plant may have been changed


class Repeats(Component):
    """How a signal changes: a repeat may be rounding, a slow sensor, or a dead one."""

    def __init__(self, parts: Parts, label: str, signal: ca.SX) -> None:
        super().__init__(parts, f"{label}_repeats")
        self.signal = signal
        self.last = self.stored(f"{self.label}_last", 1, "own", "The last usable value")
        self.age = self.stored(f"{self.label}_age", 1, "s", "Time in control since it changed")
        self.resolution = self.stored(
            f"{self.label}_resolution", 1, "own", "Its least change so far"
        )
        self.is_changed = signal != self.last
        self.is_stuck = (1 - self.is_changed) * (self.age > STUCK_TIME * self.horizon)

    @kernel
    def update(self, new: Update, is_usable: ca.SX, is_counted: ca.SX) -> None:
        is_new, step = is_usable * self.is_changed, ca.fabs(self.signal - self.last)
        is_finer = ca.logic_or(self.resolution == 0, step < self.resolution) * (self.last != 0)
        new.last = ca.if_else(is_new, self.signal, self.last)
        new.age = ca.if_else(is_new, 0, self.age + is_counted * self.dt)
        new.resolution = ca.if_else(is_new * is_finer, step, self.resolution)


class Screening(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.repeats = Repeats(parts, self.label, parts.ports.measurements)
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

    @property
    def may_learn(self) -> ca.SX:
        """Read it after the readings and disturbances are judged."""
        parts = self.parts
        ages = [reading.fault_age for reading in parts.readings]
        ages += [disturbance.fault_age for disturbance in parts.disturbances]
        return self.is_modelled * every(ca.vertcat(0, *ages) <= GAP * self.horizon)

    @kernel
    def start(self, new: Update) -> None:
        new.good_samples = new.in_control = 0

    def judge(self) -> None:
        self._judge()
        self.repeats.update(self.is_good, 1 - self.parts.ports.standby)

    @kernel
    def _judge(self, new: Update) -> None:
        """Every test is a comparison that NaN fails."""
        parts, ports, observer, repeats = (
            self.parts,
            self.parts.ports,
            self.parts.observer,
            self.repeats,
        )
        measured, horizon, span = ports.measurements, self.horizon, self.span
        (low,), (high,) = parts.problem.output_limits
        is_sane = measured >= ca.fmin(ports.output_min, low) - ABSURD_SPANS * span
        is_sane *= measured <= ca.fmax(ports.output_max, high) + ABSURD_SPANS * span
        is_paused = is_sane * (parts.problem.model(y=measured, p=ports.parameters).pause != 0)

        is_retry = is_paused * (self.age > RETRY_TIME * horizon)
        goes_on = (1 - repeats.is_changed) * (1 - ports.standby) * (1 - is_retry)
        move = self.dt * observer.effect * parts.comfort.surplus
        intended = ca.if_else(goes_on, self.intended + move, 0)
        allowed = 3 * repeats.resolution + span * ca.if_else(
            is_paused, STUCK_MOVE_PAUSED, STUCK_MOVE
        )
        is_frozen = repeats.is_stuck * (ca.fabs(intended) > allowed)

        is_jump = (measured - observer.output) ** 2 > (
            JUMP * span
        ) ** 2 + 36 * parts.roughness.noise
        is_doubted = is_jump * (self.good_samples > 1) * (self.age < JUMP_PATIENCE * horizon)
        is_good = is_sane * (1 - is_frozen) * (1 - is_doubted * (1 - ports.standby))
        was_tracking = (self.good_samples > 0) * (self.age < HOLD_TIME * horizon)
        is_tracking = was_tracking * (1 - ports.standby) * (1 - is_good * is_jump)
        in_control = is_tracking * (self.in_control + self.dt)
        paused = ca.if_else(is_good, is_paused * (self.paused + self.dt), self.paused)

        new.good_samples = ca.fmin(2, self.good_samples + is_good)
        new.age, new.intended = (1 - is_good) * (self.age + self.dt), intended
        new.in_control, new.paused = in_control, paused
        new.is_good, new.is_restart = is_good, is_good * (1 - is_tracking)
        new.may_act = (1 - ports.standby) * ca.fmax(is_good, was_tracking)
        new.is_modelled = (1 - is_paused) * (in_control > GAP * horizon)
        new.is_long_pause = (paused >= LONG_PAUSE * horizon) * (self.paused < LONG_PAUSE * horizon)
