"""Gusts: an unmeasured disturbance that moves the reward and also pushes the outputs."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, least_norm
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.scale import Scale
from dcee_fmu.kinds.reward.estimators.kalman.selection import Selection
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.kinds.reward.sensing import Sensing


class Gusts(RewardPart):
    """Least squares would take such a push for a slope. So in gusts the filters learn only along
    the motion that was intended: the state less `pushed`, which is an instrumental variable."""

    def __init__(
        self,
        setup: Setup,
        sensing: Sensing,
        layout: Layout,
        history: History,
        bank: Bank,
        selection: Selection,
        scale: Scale,
    ) -> None:
        super().__init__(setup)
        self.layout, self.history, self.bank = layout, history, bank
        self.selection, self.scale = selection, scale
        self.observer, self.screening, self.limits, self.landscape = sensing
        problem = self.problem
        self.pushed = self.stored(
            "gusts_pushed", len(problem.measurements), "state", "Off the intended path"
        )
        self.squares = self.stored(
            "gusts_squares", 3, "mixed", "Mean squares of that, intended move, transients"
        )
        self.evidence = self.stored(
            "gusts_evidence", 1, "horizons", "Time with signs of gusts, less time without"
        )
        self.is_gusty = self.stored(
            "gusts_is_gusty", 1, "", "The reward wanders, and the outputs are pushed"
        )
        self.pushed_rate = self.scratch(len(problem.outputs), "output/s", "How fast it changes")
        self.has_changed = self.scratch(1, "", "The gusts began or ended at this update")
        self.transients = self.squares[2]

    def intended_motion(self) -> tuple[ca.SX, ca.SX]:
        """The state, and the outputs' rates."""
        observer = self.observer
        return observer.state - self.pushed, observer.measured_rate - self.pushed_rate

    @kernel
    def forget(self, new: Update) -> None:
        new.pushed = new.squares = new.evidence = new.is_gusty = 0

    @kernel
    def follow(self, new: Update, caution: ca.SX) -> None:
        """p = (A - B K) p + x - f, where K is the feedback that brings y back in a lookahead."""
        observer, rows = self.observer, self.problem.output_rows
        command, state, screening = self.limits.command, observer.state, self.screening
        lookahead = self.limits.horizon + self.problem.horizon * caution
        far = observer.predict(command, ca.fmax(lookahead, observer.interval))[rows]
        near = observer.predict(command, observer.interval)
        answer = least_norm(ca.jacobian(far, command), ca.jtimes(far, state, self.pushed))
        left = ca.jtimes(near, state, self.pushed) - ca.jtimes(near, command, answer)
        most = ca.mmax(self.problem.span)  # the loop of the nominal model need not be stable
        pushed = screening.is_trusted * clip(left + state - screening.expected, -most, most)
        new.pushed, new.pushed_rate = pushed, (pushed - self.pushed)[rows] / observer.interval

    @kernel
    def judge(self, new: Update, walk_variance: ca.SX) -> None:
        """A lagging actuator also pushes, and a poor model of transients also looks like wander.
        Both are small beside the motion that causes them."""
        bank = self.bank
        observer, span, step = self.observer, self.problem.span, self.history.step
        scale = ca.fmin(1, self.scale.factor)
        gains = ca.fmax(self.selection.likeliest(bank.transient_gains()[0]) ** 2, scale**2)
        terms = self.layout.transient_terms(*self.intended_motion(), observer.applied)
        now = ca.vertcat(
            ca.sumsqr(self.pushed[self.problem.output_rows] * (1 / span)),
            ca.sumsqr((observer.filtered_rate - self.pushed_rate) * (self.problem.horizon / span)),
            ca.dot(gains, terms**2),
        )
        squares = self.squares + step / (step + self.tuning.short_time) * (now - self.squares)
        push, move, transients = ca.vertsplit(squares)
        wander = self.selection.likeliest(walk_variance) / step
        bar = ca.if_else(self.is_gusty, self.tuning.hysteresis, 1)
        is_sign = push > bar * self.tuning.push**2 * ca.fmax(move, (2 * self.tuning.gust) ** 2)
        is_sign *= wander > bar * (self.tuning.gust * scale * self.landscape.reward_unit) ** 2
        is_sign *= ca.logic_or(wander > bar * self.tuning.gust_share * transients, push > move)
        weight = ca.fmin(step, 1 / 3)  # a few samples of a slow host prove nothing
        evidence = clip(self.evidence + weight * (2 * is_sign - 1), 0, 3 * self.tuning.short_time)
        is_gusty = evidence > (1 - self.is_gusty) * self.tuning.short_time
        new.squares, new.evidence = squares, evidence
        new.is_gusty, new.has_changed = is_gusty, is_gusty != self.is_gusty
