"""Notices when the reward has changed, and tells a jump from drift."""

from typing import TYPE_CHECKING

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman

_SLACK = 0.5  # the textbook's, for a shift of one deviation


class Detector(Component):
    """One outlier counts for nothing, and two in a row are a jump. An alarm of the two-sided CUSUM
    is drift. A new scale, or the start or end of gusts, puts even the lasting gains in doubt."""

    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman = kalman
        self.cusum = self.stored("detector_cusum", 2, "", "Evidence of a rise and of a fall")
        self.is_outlier = self.stored("detector_is_outlier", 1, "", "The last update was one")
        self.calm = self.stored("detector_calm", 1, "horizons", "Time since the last restart")
        self.probation = self.stored(
            "detector_probation", 1, "", "First samples that must still agree"
        )
        self.is_sound = self.scratch(1, "", "The first samples have not disagreed")
        self.is_alarm = self.scratch(1, "", "The filters must restart")
        self.keeps_gains = self.scratch(1, "", "Gains and lateness outlast the restart")
        self.is_drift = self.scratch(1, "", "So does the estimate, which is only doubted")

    @kernel
    def forget(self, new: Update) -> None:
        new.probation = 4  # two samples that agree with the last, or four that do not

    @kernel
    def judge(self, new: Update) -> None:
        kalman, bank = self.kalman, self.kalman.bank
        surprise = bank.likeliest(bank.surprise)
        is_outlier = 1 - (ca.fabs(surprise) <= tuning.OUTLIER)
        evidence = ca.if_else(is_outlier + kalman.gusts.is_gusty, 0, surprise)
        rise = ca.sqrt(kalman.history.pooled) * (ca.vertcat(evidence, -evidence) - _SLACK)
        cusum = ca.fmax(0, self.cusum + rise)
        is_change = (ca.mmax(cusum) > tuning.CUSUM_THRESHOLD) + is_outlier * self.is_outlier
        keeps_gains = (kalman.scale.change == 1) * (1 - kalman.gusts.has_changed)
        new.cusum, new.is_outlier, new.calm = cusum, is_outlier, self.calm + kalman.history.step
        new.is_alarm, new.keeps_gains = is_change + 1 - keeps_gains, keeps_gains
        new.is_drift = keeps_gains * (1 - is_outlier)

        # A false first sample, such as a host's initial 0, would be taken for the effect of the
        # first acceleration, and that gain would last.
        change = bank.innovation - bank.residual
        is_apart = bank.likeliest(change**2 > 2 * tuning.OUTLIER**2 * kalman.noise.square)
        new.is_sound = 1 - is_apart * (self.probation > 0)
        new.probation = ca.fmax(0, self.probation - 2 + is_apart)

    @kernel
    def demand_start(self, new: Update) -> None:
        new.keeps_gains = new.is_drift = 0

    @kernel
    def restart(self, new: Update) -> None:
        new.cusum = new.is_outlier = new.calm = 0

    @kernel
    def resume(self, new: Update, calm: ca.SX) -> None:
        new.calm, new.probation = calm, 0
