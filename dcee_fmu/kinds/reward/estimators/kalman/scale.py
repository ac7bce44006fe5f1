"""The reward's scale: by how much the prior must be multiplied to suit it."""

import casadi as ca

from dcee_fmu.blocks.algebra import unpack
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.selection import Selection
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup


class Scale(RewardPart):
    """The factor follows the learnt curvature. A prior that is far off keeps the filters from
    learning that, so coarser signs change it at a stroke: a slope or a noise that is too large for
    it, or a reward that varies too little over the outputs' travel. A known offset fixes it at 1.
    """

    def __init__(
        self,
        setup: Setup,
        observer: Observer,
        landscape: Landscape,
        layout: Layout,
        history: History,
        bank: Bank,
        selection: Selection,
    ) -> None:
        super().__init__(setup)
        self.observer, self.landscape, self.layout = observer, landscape, layout
        self.history, self.bank, self.selection = history, bank, selection
        count = 1 + len(self.problem.outputs)
        self.factor = self.stored("scale_factor", 1, "", "Multiplies the prior")
        self.lowest = self.stored(
            "scale_lowest", count, "mixed", "Of outputs and reward since the last restart"
        )
        self.highest = self.stored("scale_highest", count, "mixed", "Likewise")
        self.change = self.scratch(1, "", "By which the next restart multiplies it; mostly 1")
        self.unit = self.factor * self.landscape.reward_unit

    @kernel
    def forget(self, new: Update) -> None:
        new.factor = 1

    @kernel
    def keep(self, new: Update) -> None:
        new.change = 1

    @kernel
    def judge(
        self,
        new: Update,
        noise_size: ca.SX,
        transients: ca.SX,
        is_quiet: ca.SX,
        is_gusty: ca.SX,
        calm: ca.SX,
    ) -> None:
        """`transients` is their mean square, and `calm` the time since the last restart."""
        bank, land = self.bank, self.landscape
        lowest, highest = ca.fmin(self.lowest, self._point()), ca.fmax(self.highest, self._point())
        new.lowest, new.highest, new.change = lowest, highest, 1
        if not land.is_scale_free:
            return
        y, usual = self.observer.output, 2 * land.reward_unit
        theta = self.layout.steady() @ self.selection.likeliest(bank.mean)
        # What large transients might explain is no sign, and neither is a slope near gusts.
        slope = (ca.norm_2(land.slope(theta, y)) - ca.sqrt(transients)) / usual
        noise = self.selection.likeliest(noise_size) - ca.sqrt(transients) / self.tuning.significant
        noise /= self.tuning.noise_max * land.reward_unit
        least = ca.if_else(is_quiet, ca.fmax(slope, noise), is_gusty * noise)
        shortfall, slack = least / self.factor, self.tuning.scale_slack
        change = ca.if_else(shortfall > slack, slack * shortfall, 1)

        # A parabola varies by at least a quarter of its curvature times the travel squared.
        travel, rise = ca.sumsqr((highest - lowest)[:-1]), (highest - lowest)[-1]
        most = 4 * rise / (self.unit * travel + 1e-300)
        has_answered = (calm > 2 * sum(self.tuning.lags)) * (rise > 0)
        change = ca.if_else(has_answered * (most * slack**3 < 1), most, change)

        bend = land.bends(y) @ ca.vec(ca.SX.eye(y.numel())) * (1 / (usual * y.numel()))
        covariance = unpack(self.selection.likeliest(bank.covariance))[: land.size, : land.size]
        curvature, std = ca.dot(bend, theta), ca.sqrt(ca.fabs(ca.bilin(covariance, bend, bend)))
        ceiling = ca.fmax(least, ca.fabs(curvature) + self.tuning.significant * std)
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
        y, span = self.observer.output, self.problem.span
        return ca.vertcat(y * (1 / span), self.history.reward)
