"""Gusts: an unmeasured disturbance that moves the reward and also pushes the outputs."""

from typing import TYPE_CHECKING

import casadi as ca

from dcee_fmu.algebra import clip, least_norm
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman


class Gusts(Component):
    """Least squares would take such a push for a slope. So in gusts the filters learn only along
    the motion that was intended: the state less `pushed`, which is an instrumental variable."""

    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman, problem = kalman, kalman.parts.problem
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
        observer = self.parts.observer
        return observer.state - self.pushed, observer.measured_rate - self.pushed_rate

    @kernel
    def forget(self, new: Update) -> None:
        new.pushed = new.squares = new.evidence = new.is_gusty = 0

    @kernel
    def follow(self, new: Update) -> None:
        """p = (A - B K) p + x - f, where K is the feedback that brings y back in a lookahead."""
        parts, observer, rows = self.parts, self.parts.observer, self.parts.problem.output_rows
        command, state, screening = parts.limits.command, observer.state, parts.screening
        lookahead = parts.limits.horizon + parts.problem.horizon * self.kalman.caution
        far = observer.predict(command, ca.fmax(lookahead, observer.interval))[rows]
        near = observer.predict(command, observer.interval)
        answer = least_norm(ca.jacobian(far, command), ca.jtimes(far, state, self.pushed))
        left = ca.jtimes(near, state, self.pushed) - ca.jtimes(near, command, answer)
        most = ca.mmax(parts.landscape.span)  # the loop of the nominal model need not be stable
        pushed = screening.is_trusted * clip(left + state - screening.expected, -most, most)
        new.pushed, new.pushed_rate = pushed, (pushed - self.pushed)[rows] / observer.interval

    @kernel
    def judge(self, new: Update) -> None:
        """A lagging actuator also pushes, and a poor model of transients also looks like wander.
        Both are small beside the motion that causes them."""
        parts, kalman, bank = self.parts, self.kalman, self.kalman.bank
        observer, span, step = parts.observer, parts.landscape.span, kalman.history.step
        scale = ca.fmin(1, kalman.scale.factor)
        gains = ca.fmax(bank.likeliest(bank.transient_gains()[0]) ** 2, scale**2)
        terms = kalman.layout.transient_terms(*self.intended_motion(), observer.applied)
        now = ca.vertcat(
            ca.sumsqr(self.pushed[parts.problem.output_rows] * (1 / span)),
            ca.sumsqr((observer.filtered_rate - self.pushed_rate) * (parts.problem.horizon / span)),
            ca.dot(gains, terms**2),
        )
        squares = self.squares + step / (step + tuning.SHORT_TIME) * (now - self.squares)
        push, move, transients = ca.vertsplit(squares)
        wander = bank.likeliest(kalman.noise.unrest) / step
        bar = ca.if_else(self.is_gusty, tuning.HYSTERESIS, 1)
        is_sign = push > bar * tuning.PUSH**2 * ca.fmax(move, (2 * tuning.GUST) ** 2)
        is_sign *= wander > bar * (tuning.GUST * scale * parts.landscape.reward_unit) ** 2
        is_sign *= ca.logic_or(wander > bar * tuning.GUST_SHARE * transients, push > move)
        weight = ca.fmin(step, 1 / 3)  # a few samples of a slow host prove nothing
        evidence = clip(self.evidence + weight * (2 * is_sign - 1), 0, 3 * tuning.SHORT_TIME)
        is_gusty = evidence > (1 - self.is_gusty) * tuning.SHORT_TIME
        new.squares, new.evidence = squares, evidence
        new.is_gusty, new.has_changed = is_gusty, is_gusty != self.is_gusty
