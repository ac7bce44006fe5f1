"""Notices when the reward has changed, and tells a jump from drift."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Alarm, Bank
from dcee_fmu.kinds.reward.estimators.kalman.gusts import Gusts
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.noise import Noise
from dcee_fmu.kinds.reward.estimators.kalman.scale import Scale
from dcee_fmu.kinds.reward.estimators.kalman.selection import Selection
from dcee_fmu.kinds.reward.part import RewardPart, Setup


class Detector(RewardPart):
    """One outlier counts for nothing, and two in a row are a jump. An alarm of the two-sided CUSUM
    is drift. A new scale, or the start or end of gusts, puts even the lasting gains in doubt."""

    def __init__(
        self,
        setup: Setup,
        history: History,
        bank: Bank,
        selection: Selection,
        scale: Scale,
        gusts: Gusts,
        noise: Noise,
    ) -> None:
        super().__init__(setup)
        self.history, self.bank, self.selection = history, bank, selection
        self.scale, self.gusts, self.noise = scale, gusts, noise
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
        is_soon = self.keeps_gains * (self.calm < self.tuning.long_time)
        is_rescaled = (scale.change != 1) * (1 - gusts.is_gusty)
        self.alarm = Alarm(self.is_drift, is_rescaled, is_soon * (gusts.evidence == 0))

    @kernel
    def forget(self, new: Update) -> None:
        new.probation = 4  # two samples that agree with the last, or four that do not

    @kernel
    def judge(self, new: Update) -> None:
        bank = self.bank
        surprise = self.selection.likeliest(bank.surprise)
        is_outlier = 1 - (ca.fabs(surprise) <= self.tuning.outlier)
        evidence = ca.if_else(is_outlier + self.gusts.is_gusty, 0, surprise)
        rise = ca.sqrt(self.history.pooled) * (
            ca.vertcat(evidence, -evidence) - self.tuning.cusum_slack
        )
        cusum = ca.fmax(0, self.cusum + rise)
        is_change = (ca.mmax(cusum) > self.tuning.cusum_threshold) + is_outlier * self.is_outlier
        keeps_gains = (self.scale.change == 1) * (1 - self.gusts.has_changed)
        new.cusum, new.is_outlier, new.calm = cusum, is_outlier, self.calm + self.history.step
        new.is_alarm, new.keeps_gains = is_change + 1 - keeps_gains, keeps_gains
        new.is_drift = keeps_gains * (1 - is_outlier)

        # A false first sample, such as a host's initial 0, would be taken for the effect of the
        # first acceleration, and that gain would last.
        change = bank.innovation - bank.residual
        is_apart = self.selection.likeliest(
            change**2 > 2 * self.tuning.outlier**2 * self.noise.square
        )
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
