"""The paper's law: minimise the dual objective over the input."""

from collections.abc import Callable

import casadi as ca

from dcee_fmu.blocks.algebra import clip, least_norm
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.reward.laws.base import Law, Steering
from dcee_fmu.kinds.reward.part import Setup
from dcee_fmu.kinds.reward.sensing import Sensing


class GaussNewton(Law):
    name = "gauss_newton"

    def __init__(self, setup: Setup, sensing: Sensing, steering: Steering) -> None:
        super().__init__(setup, sensing, steering)
        self.is_astray = self.scratch(1, "", "The last input heads away from the goal")

    def solve(self, publish: Callable[[], None]) -> None:
        self.objective.pose()
        self._warm_start(self.objective.optimum.base + self.objective.probe.offset)
        self.objective.minimise()
        with when(self.solver.is_solved):
            publish()

    def _warm_start(self, goal: ca.SX) -> None:
        """Keep the last input, unless it heads away from a goal that is clearly elsewhere.

        Staying put teaches nothing, so the objective has a ridge at the present output, and a
        descent that starts on its far side would never cross it.
        """
        limits, last = self.limits, self.solver.candidate
        weights, now, reach = self.problem.weights, self.observer.output, limits.input_range
        y = limits.prediction(last)
        wanted, heading = weights * (goal - now), weights * (y - now)
        self._judge(
            self.ports.safeguards
            * (ca.dot(wanted, heading) < self.tuning.turn_share * ca.sumsqr(wanted))
        )
        effect = ca.diag(weights) @ ca.jacobian(y, last)
        direct = last + reach * least_norm(effect @ ca.diag(reach), wanted - heading)
        with when(self.is_astray):  # a branch: the solve need not wait for the goal
            self.solver.start_from(clip(direct, limits.lower, limits.upper))

    @kernel
    def _judge(self, new: Update, is_astray: ca.SX) -> None:
        new.is_astray = is_astray
