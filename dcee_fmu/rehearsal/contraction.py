"""A controller that works out the rate alpha of the paper's Theorem 1 as it runs."""

import math

import numpy as np

from dcee_fmu.controller import Controller
from dcee_fmu.engine.machine import Call
from dcee_fmu.rehearsal.subproblem import Subproblem
from dcee_fmu.solver.workspace import Workspace


class Diagnosed(Controller):
    """`rates` has an entry for each sample: NaN where the objective was not solved."""

    def prepare(self) -> None:
        super().prepare()
        self._subproblem, self.rates = Subproblem(self), list[float]()

    def sample(self) -> None:
        self.rates.append(math.nan)
        super().sample()

    def solve_dual(self, work: Workspace[np.ndarray], evaluate: Call) -> None:
        super().solve_dual(work, evaluate)
        if work.is_solved[0]:
            posed = self._subproblem
            self.rates[-1] = posed.contraction(work.candidate, posed.snapshot())
