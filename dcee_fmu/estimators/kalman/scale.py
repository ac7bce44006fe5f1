"""The reward's scale: by how much the prior must be multiplied to suit it."""

from typing import TYPE_CHECKING

import casadi as ca

from dcee_fmu.algebra import unpack
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman


class Scale(Component):
    """The factor follows the learnt curvature. A prior that is far off keeps the filters from
    learning that, so coarser signs change it at a stroke: a slope or a noise that is too large for
    it, or a reward that varies too little over the outputs' travel. A known offset fixes it at 1.
    """

    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman, count = kalman, 1 + len(self.parts.problem.outputs)
        self.factor = self.stored("scale_factor", 1, "", "Multiplies the prior")
        self.lowest = self.stored(
            "scale_lowest", count, "mixed", "Of outputs and reward since the last restart"
        )
        self.highest = self.stored("scale_highest", count, "mixed", "Likewise")
        self.change = self.scratch(1, "", "By which the next restart multiplies it; mostly 1")
        self.unit = self.factor * self.parts.landscape.reward_unit

    @kernel
    def forget(self, new: Update) -> None:
        new.factor = 1

    @kernel
    def keep(self, new: Update) -> None:
        new.change = 1

    @kernel
    def judge(self, new: Update) -> None:
        kalman, bank, land = self.kalman, self.kalman.bank, self.parts.landscape
        lowest, highest = ca.fmin(self.lowest, self._point()), ca.fmax(self.highest, self._point())
        new.lowest, new.highest, new.change = lowest, highest, 1
        if not land.is_scale_free:
            return
        y, usual, gusts = self.parts.observer.output, 2 * land.reward_unit, kalman.gusts
        theta = kalman.layout.steady() @ bank.likeliest(bank.mean)
        # What large transients might explain is no sign, and neither is a slope near gusts.
        slope = (ca.norm_2(land.slope(theta, y)) - ca.sqrt(gusts.transients)) / usual
        noise = bank.likeliest(kalman.noise.size) - ca.sqrt(gusts.transients) / tuning.SIGNIFICANT
        noise /= tuning.NOISE_MAX * land.reward_unit
        is_quiet = gusts.evidence == 0
        least = ca.if_else(is_quiet, ca.fmax(slope, noise), gusts.is_gusty * noise)
        shortfall, slack = least / self.factor, tuning.SCALE_SLACK
        change = ca.if_else(shortfall > slack, slack * shortfall, 1)

        # A parabola varies by at least a quarter of its curvature times the travel squared.
        travel, rise = ca.sumsqr((highest - lowest)[:-1]), (highest - lowest)[-1]
        most = 4 * rise / (self.unit * travel + 1e-300)
        has_answered = (kalman.detector.calm > 2 * sum(tuning.LAGS)) * (rise > 0)
        change = ca.if_else(has_answered * (most * slack**3 < 1), most, change)

        bend = land.bends(y) @ ca.vec(ca.SX.eye(y.numel())) * (1 / (usual * y.numel()))
        covariance = unpack(bank.likeliest(bank.covariance))[: land.size, : land.size]
        curvature, doubt = ca.dot(bend, theta), ca.sqrt(ca.fabs(ca.bilin(covariance, bend, bend)))
        ceiling = ca.fmax(least, ca.fabs(curvature) + tuning.SIGNIFICANT * doubt)
        fitting = ca.fmin(ca.fmax(self.factor, curvature), ceiling)
        new.factor, new.change = ca.if_else(is_quiet * (change == 1), fitting, self.factor), change

    @kernel
    def restart(self, new: Update) -> None:
        new.factor, new.lowest, new.highest = self.factor * self.change, *[self._point()] * 2

    @kernel
    def retract(self, new: Update) -> None:
        """Gusts that were not yet noticed make the reward look steeper than it is."""
        new.factor = ca.fmin(1, self.factor)

    def _point(self) -> ca.SX:
        y, span = self.parts.observer.output, self.parts.landscape.span
        return ca.vertcat(y * (1 / span), self.kalman.history.reward)
