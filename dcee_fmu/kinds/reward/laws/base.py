"""What every control law offers, and what it may use."""

from collections.abc import Callable
from typing import NamedTuple

from dcee_fmu.kinds.reward.estimators.base import Learning
from dcee_fmu.kinds.reward.objective import DualObjective
from dcee_fmu.kinds.reward.part import Option, Setup
from dcee_fmu.kinds.reward.probe import Oscillator
from dcee_fmu.kinds.reward.report import Report
from dcee_fmu.kinds.reward.sensing import Sensing
from dcee_fmu.kinds.reward.tracking import Tracking
from dcee_fmu.solver.gauss_newton import Solver


class Steering(NamedTuple):
    """The parts that a law drives."""

    solver: Solver
    objective: DualObjective
    tracking: Tracking
    oscillator: Oscillator
    learning: Learning
    report: Report


class Law(Option):
    """Chooses the input. Register a new one in registry.py."""

    def __init__(self, setup: Setup, sensing: Sensing, steering: Steering) -> None:
        super().__init__(setup)
        self.observer, self.screening, self.limits, self.landscape = sensing
        self.solver, self.objective, self.tracking = steering[:3]
        self.oscillator, self.learning, self.report = steering[3:]

    def learn(self, estimate: Callable[[], None]) -> None:
        """Take in a good sample: let the estimator have it, or else call `learning.begin`."""
        estimate()

    def solve(self, publish: Callable[[], None]) -> None:
        """Leave the input in `solver.candidate`, by a solve that sets `solver.is_solved`.

        `publish` shows the ensemble as the objective last saw it.
        """
        raise NotImplementedError
