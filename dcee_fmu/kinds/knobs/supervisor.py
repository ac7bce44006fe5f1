"""Judges whether the search may go on, and what is wrong."""

import casadi as ca

from dcee_fmu.blocks.algebra import column, every
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.guard import Guard
from dcee_fmu.kinds.knobs.objective import Objective
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.report import REWARD, Faults, Signs, first_of
from dcee_fmu.kinds.knobs.sensor import Conditions

_LATE = 1.8  # response times, of the mixed guesses
_UNCLEAR = 0.2  # half-ranges, of the optimum's deviation


class Supervisor(KnobPart):
    """While a reward that should move is held, time stands still for the optimiser.

    So a slow host gets one small move for each of its steps, and each reading counts once.
    """

    def __init__(
        self, setup: Setup, objective: Objective, conditions: Conditions, guard: Guard
    ) -> None:
        super().__init__(setup)
        self.objective, self.conditions, self.guard = objective, conditions, guard
        self.reward, self.limits = objective.reward, objective.limits
        self._first_condition = REWARD + 1 + self.count
        self._first_limit = self._first_condition + conditions.size
        self.missing = self.stored("supervisor_missing", 1, "", "The subject that is missing, or 0")
        self.frozen = self.stored("supervisor_frozen", 1, "", "The one that is frozen")
        self.is_held = self.stored("supervisor_is_held", 1, "", "Whether time stands still")
        self.is_faulty = ca.logic_or(self.missing, self.frozen)
        self.is_resting = ca.logic_or(self.is_faulty, guard.is_waiting)
        self.is_overshot = ca.SX(sum(limit.is_overshot for limit in self.limits))

    @kernel
    def check(self, new: Update) -> None:
        """A reward that has never changed may be on a plain, so the search goes on."""
        reward, sensors = self.reward.sensor, [limit.sensor for limit in self.limits]
        is_frozen = reward.is_frozen * reward.had_moved
        missing = first_of(column(sensor.is_missing for sensor in sensors), self._first_limit)
        frozen = first_of(column(sensor.is_frozen for sensor in sensors), self._first_limit)
        new.missing = missing = ca.if_else(reward.is_missing, REWARD, missing)
        new.frozen = frozen = ca.if_else(is_frozen, REWARD, frozen)
        is_stale = ca.logic_not(reward.is_coarse) * (reward.repeats > ca.fmax(1, self.response / 2))
        new.is_held = is_stale * ca.logic_not(missing + frozen)

    @property
    def is_informed(self) -> ca.SX:
        waiting = (limit.is_on * ca.logic_not(limit.estimator.is_running) for limit in self.limits)
        return self.reward.is_running * ca.logic_not(ca.SX(sum(waiting)))

    @property
    def has_news(self) -> ca.SX:
        return self.reward.sensor.has_news + sum(limit.sensor.has_news for limit in self.limits)

    @property
    def is_current(self) -> ca.SX:
        """Whether each constraint has been heard of lately."""
        usual = self.tuning.recent * self.period
        sensors = (limit.sensor for limit in self.limits)
        return every(column(s.silence + s.is_stuck * s.repeats <= usual for s in sensors))

    @property
    def may_aim(self) -> ca.SX:
        return self.is_current * (self.reward.evidence.readings > self.response / 2)

    @property
    def faults(self) -> Faults:
        condition = first_of(self.conditions.is_missing, self._first_condition)
        return Faults(
            missing_signal=ca.if_else(self.missing, self.missing, condition),
            frozen_signal=self.frozen,
            harmful_move=self.guard.is_waiting * self._knob(self.guard.suspect != 0),
            step_too_long=REWARD * (self.reward.sensor.interval > 2 * ca.fmax(2, self.response)),
        )

    @property
    def signs(self) -> Signs:
        objective, guard = self.objective, self.guard
        unclear = self._knob(self.reward.is_insignificant * (objective.deviation > _UNCLEAR))
        is_low, is_high = objective.goal <= guard.low + 1e-6, objective.goal >= guard.high - 1e-6
        breached = column(limit.is_breached for limit in self.limits)
        return Signs(
            infeasible=first_of(breached, self._first_limit),
            slow_response=REWARD * (self.reward.lateness > _LATE) * ca.logic_not(unclear),
            erratic_reward=REWARD * self.reward.changes.is_erratic,
            no_clear_peak=unclear,
            harmful_move=self._knob(is_low * (guard.below > 0) + is_high * (guard.above > 0)),
            optimum_beyond_limit=self._knob(is_low + is_high),
        )

    @property
    def signs_before_learning(self) -> Signs:
        return Signs(no_clear_peak=self._knob(1))

    def _knob(self, flags: ca.SX | int) -> ca.SX:
        return first_of(self.settings.turns * flags, REWARD + 1)
