"""Judges the measured output, and says what this sample may be used for."""

import casadi as ca

from dcee_fmu.blocks.algebra import every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.cost.host import Cadence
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
        self.cadence = Cadence(setup.state, "screening")
        self.is_good = self.stored("screening_is_good", 1, "", "The measurement is usable")
        self.may_act = self.stored("screening_may_act", 1, "", "Not in standby, nor blind for long")
        self.is_news = self.scratch(1, "", "It is usable, and not only held by a slow sensor")
        self.is_continuous = self.scratch(1, "", "It follows from the last one and the known input")
        self.is_paused = self.scratch(1, "", "The problem's pause holds")
        self.is_restart = self.scratch(1, "", "It is usable, but not continuous")
        self.is_modelled = self.scratch(1, "", "The model holds for this sample")
        self.has_settled = self.scratch(1, "", "A restart has just become long enough ago")
        self.is_long_pause = self.scratch(1, "", "The pause has just become a long one")
        self.best_output = ca.if_else(self.is_news, self.ports.measurements, observer.output)

    def may_learn(self, ages: list[ca.SX]) -> ca.SX:
        """`ages` are the times for which the readings and disturbances have been at fault."""
        return self.is_modelled * every(
            ca.vertcat(0, *ages) <= self.tuning.fault_time * self.horizon
        )

    @kernel
    def start(self, new: Update) -> None:
        new.good_samples = new.in_control = 0

    def judge(self, surplus: ca.SX, noise: ca.SX, is_overruled: ca.SX) -> None:
        """`surplus` is the last command less the input that held y, and `noise` y's variance."""
        self._judge(surplus, noise, is_overruled)
        with when(self.is_continuous * self.is_good * self.repeats.is_changed):
            self.cadence.note(self.repeats.age + self.dt)
        self.repeats.update(self.is_good, self.observer.actuator.is_known * self.dt)

    @kernel
    def _judge(self, new: Update, surplus: ca.SX, noise: ca.SX, is_overruled: ca.SX) -> None:
        """Every test is a comparison that NaN fails."""
        ports, observer, repeats, tuning = self.ports, self.observer, self.repeats, self.tuning
        measured, horizon, span = ports.measurements, self.horizon, self.span
        is_known, is_told = observer.actuator.is_known, observer.actuator.is_told
        is_sane = ports.is_in_range(measured)
        is_paused = is_sane * (self.problem.model(y=measured, p=ports.parameters).pause != 0)

        is_retry = is_paused * (self.age > tuning.retry_time * horizon)
        goes_on = (1 - repeats.is_changed) * (1 - ports.standby) * (1 - is_retry)
        move = self.dt * observer.effect * ca.if_else(is_told, observer.surplus, surplus)
        intended = ca.if_else(goes_on * (1 - is_overruled), self.intended + move, 0)
        allowed = span * ca.if_else(is_paused, tuning.stuck_move_paused, tuning.stuck_move)
        is_frozen = repeats.is_stuck * (ca.fabs(intended) > allowed + 3 * repeats.resolution)
        # A pump gives no flow until its head is enough, and the prior says how much that may be.
        prior, acting = observer.prior, observer.actuator.acting
        usual = self.problem.holding_input(y=observer.output, p=ports.parameters, theta=prior.mean)
        plausible = tuning.implausible * ca.sqrt(prior.holding_variance)
        is_starting = (measured <= ports.output_min) * (ca.fabs(acting - usual) < plausible)
        is_frozen *= 1 - is_starting * (1 - is_paused) * self.is_good

        jump = tuning.jump * span * ca.fmax(1, self.dt / (tuning.jump_patience * horizon))
        jump += self.dt * ca.fabs(observer.effect) * (plausible + ca.fabs(surplus))
        is_jump = (measured - observer.output) ** 2 > jump**2 + 36 * noise
        is_refused = is_jump * (self.good_samples > 1) * (self.age < tuning.jump_patience * horizon)
        is_good = is_sane * (1 - is_frozen) * (1 - is_refused * is_known)
        was_tracking = (self.good_samples > 0) * (self.age < tuning.hold_time * horizon)
        is_tracking = was_tracking * is_known * (1 - is_good * is_jump)
        in_control = is_tracking * (1 - is_overruled) * (self.in_control + self.dt)
        # A red light is no time to hitch a trailer.
        is_shared = ports.uses_applied + is_overruled
        counted = self.dt * ca.if_else(is_shared, tuning.long_pause / tuning.shared_pause, 1)
        paused = ca.if_else(is_good, is_paused * (self.paused + counted), self.paused)
        is_held = is_tracking * self.cadence.is_held(repeats, self.dt, tuning.hold_time * horizon)

        new.good_samples = ca.fmin(2, self.good_samples + is_good)
        new.age, new.intended = (1 - is_good) * (self.age + self.dt), intended
        new.in_control, new.paused, new.is_paused = in_control, paused, is_paused
        new.is_good, new.is_news = is_good, is_good * (1 - is_held)
        new.is_continuous, new.is_restart = is_tracking, is_good * (1 - is_tracking)
        new.may_act = (1 - ports.standby) * ca.fmax(is_good, was_tracking)
        settling = tuning.fault_time * horizon
        new.is_modelled = (1 - is_paused) * (in_control > settling)
        new.has_settled = (in_control > settling) * (self.in_control <= settling)
        long_pause = tuning.long_pause * horizon
        new.is_long_pause = (paused >= long_pause) * (self.paused < long_pause)
