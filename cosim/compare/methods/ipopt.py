"""Our controller with IPOPT in the place of Gauss-Newton."""

from collections.abc import Callable

import numpy as np

from cosim.compare.runs.drives import STOP_TIME, Settings
from cosim.compare.runs.python_loop import run_twin, score_signals
from cosim.compare.runs.trials import Scores
from cosim.nlp import Arrays, Nlp, ipopt_options
from dcee_fmu import cruise_problem
from dcee_fmu.controller import Controller
from dcee_fmu.rehearsal.subproblem import Subproblem


class IpoptController(Controller):
    unconverged = 0

    def prepare(self) -> None:
        super().prepare()
        self._posed = Subproblem(self)
        self._nlp = Nlp(self._posed, "ipopt", ipopt_options(tol=1e-6, mu_init=1e-6))

    def solve_dual(self, work: Arrays, evaluate: Callable[[], None]) -> None:
        nlp = self._nlp
        solution = nlp.solver.call(nlp.arguments(work, self._posed.snapshot()))
        self.unconverged += not nlp.solver.stats()["success"]
        work.candidate[:] = nlp.inputs(work, solution)
        evaluate()  # the outputs are read from the last evaluation
        work.is_solved[:] = np.isfinite(work.cost)


def score_ipopt(drive: Settings, stop_time: float = STOP_TIME) -> Scores:
    controller = IpoptController(cruise_problem())
    scores = score_signals(run_twin(controller, drive, stop_time))
    return scores | {"unconverged": controller.unconverged}
