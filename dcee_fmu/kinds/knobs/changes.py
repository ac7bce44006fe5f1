"""Tests of the bank's innovations for a process that has jumped, or that slides."""

import casadi as ca

from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.part import KnobPart, Setup

_CHANCE = 1.5  # a squared deviation that the score test puts down to chance
_ERRATIC = 2.0  # of the fading count of alarms


class Changes(KnobPart):
    def __init__(self, setup: Setup, key: str) -> None:
        super().__init__(setup, f"{key}_changes")

        def stored(name: str, meaning: str, size: int = 1) -> ca.SX:
            return self.stored(f"{key}_{name}", size, "", meaning)

        self.rise = stored("rise", "CUSUM of surprises upwards")
        self.fall = stored("fall", "CUSUM of surprises downwards")
        self.was_outlier = stored("was_outlier", "Whether the last reading was a first outlier")
        self.alarms = stored("alarms", "A fading count of alarms")
        self.drift = stored("drift", "The mean of each slope's corrections", self.count)
        self.scatter = stored("scatter", "The mean of their squares", self.count)
        self.is_alarm = self.scratch(1, "", "Whether the process has changed")
        self.is_erratic = self.alarms > _ERRATIC
        self._window = self.tuning.patience * self.period

    @property
    def forgetting(self) -> ca.SX:
        """The share by which each slope's variance grows: a test that corrections are white."""
        statistic = 2 * self._window * self.drift**2 / (self.scatter + TINY)
        return self.tuning.forgetting * ca.fmax(0, statistic - _CHANCE) / self._window

    @kernel
    def begin(self, new: Update) -> None:
        new.rise, new.fall, new.was_outlier, new.alarms, new.drift, new.scatter = 0, 0, 0, 0, 0, 0

    @kernel
    def judge(self, new: Update, surprise: ca.SX) -> None:
        """One outlier is skipped. A second, or a run of surprises to one side, is an alarm."""
        tuning = self.tuning
        is_outlier = ca.fabs(surprise) > tuning.outlier
        counted = ca.if_else(is_outlier, 0, surprise)
        rise = ca.fmax(0, self.rise + counted - tuning.slack)
        fall = ca.fmax(0, self.fall - counted - tuning.slack)
        is_run = ca.fmax(rise, fall) > 2 * tuning.outlier
        new.is_alarm = is_alarm = ca.logic_or(is_run, is_outlier * self.was_outlier)
        new.rise, new.fall = ca.if_else(is_alarm, 0, rise), ca.if_else(is_alarm, 0, fall)
        new.was_outlier = is_outlier * ca.logic_not(is_alarm)
        new.alarms = self.alarms - self.alarms / (4 * self._window) + is_alarm

    @kernel
    def record(self, new: Update, corrections: ca.SX) -> None:
        new.drift = self.drift + (corrections - self.drift) / self._window
        new.scatter = self.scatter + (corrections**2 - self.scatter) / self._window
