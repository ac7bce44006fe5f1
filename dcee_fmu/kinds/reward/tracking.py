"""Plain tracking of a goal: the baselines' inner loop, and the safe input."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.solver.gauss_newton import Solver


class Tracking(RewardPart):
    """Minimises |y(u) - goal|^2."""

    def __init__(self, setup: Setup, observer: Observer, limits: Limits, solver: Solver) -> None:
        super().__init__(setup)
        self.observer, self.limits, self.solver = observer, limits, solver
        outputs = len(self.problem.outputs)
        self.set_point = self.stored("target", outputs, "output", "A baseline's best y")
        self.goal = self.scratch(outputs, "output", "Where y is to be after the lookahead")

    @kernel
    def follow(self, new: Update, is_trusted: ca.SX) -> None:
        """While someone else moves the plant, the set-point goes with it."""
        new.set_point = ca.if_else(is_trusted, self.set_point, self.observer.output)

    @kernel
    def move(self, new: Update, set_point: ca.SX) -> None:
        new.set_point = set_point

    def track(self, goal: ca.SX) -> None:
        self._set_goal(goal)
        self._minimise()

    def hold(self) -> None:
        """Stay where the last good measurement was."""
        self.solver.start_from(self.limits.nearest_to_last)
        self.track(self.observer.output)

    @kernel
    def _set_goal(self, new: Update, goal: ca.SX) -> None:
        new.goal = goal

    @routine
    def _minimise(self) -> None:
        self.solver.minimise("tracking_evaluate", self._evaluate)

    def _evaluate(self) -> None:
        solver, weights = self.solver, self.problem.weights
        solver.predict(self.limits.prediction(solver.candidate))
        residual = weights * (solver.prediction - self.goal)
        solver.linearise(ca.sumsqr(residual), weights * residual, ca.diag(weights**2))
