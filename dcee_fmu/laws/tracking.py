"""Plain tracking of a goal: the baselines' inner loop, and the safe input."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.parts import Component, Parts


class Tracking(Component):
    """Minimises |y(u) - goal|^2."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        outputs = len(parts.problem.outputs)
        self.set_point = self.stored("target", outputs, "output", "A baseline's best y")
        self.goal = self.scratch(outputs, "output", "Where y is to be after the lookahead")

    @kernel
    def follow(self, new: Update) -> None:
        """While someone else moves the plant, the set-point goes with it."""
        is_trusted, y = self.parts.screening.is_trusted, self.parts.observer.output
        new.set_point = ca.if_else(is_trusted, self.set_point, y)

    @kernel
    def move(self, new: Update, set_point: ca.SX) -> None:
        new.set_point = set_point

    def track(self, goal: ca.SX) -> None:
        self._set_goal(goal)
        self._minimise()

    def hold(self) -> None:
        """Stay where the last good measurement was."""
        self.parts.solver.start_from(self.parts.limits.nearest_to_last)
        self.track(self.parts.observer.output)

    @kernel
    def _set_goal(self, new: Update, goal: ca.SX) -> None:
        new.goal = goal

    @routine
    def _minimise(self) -> None:
        self.parts.solver.minimise("tracking_evaluate", self._evaluate)

    def _evaluate(self) -> None:
        solver, weights = self.parts.solver, self.parts.landscape.weights
        solver.predict(self.parts.limits.prediction(solver.candidate))
        residual = weights * (solver.prediction - self.goal)
        solver.linearise(ca.sumsqr(residual), weights * residual, ca.diag(weights**2))
