"""One sample's problem with the paper's stacked residual written out, for other solvers to take.

The controller itself never forms the residual: it sums the normal equations over the members.
"""

from functools import cached_property

import casadi as ca
import numpy as np

from dcee_fmu.controller import Controller


class Subproblem:
    """Functions of the input `u` and of the `parameters` that `snapshot` takes."""

    def __init__(self, controller: Controller) -> None:
        self._controller, parts, state = controller, controller.parts, controller.program.state
        ensemble, members = parts.ensemble, range(int(controller.values["ensemble_size"]))
        deviations, rates = (
            ca.hcat([ensemble.members.at(field, member) for member in members])
            for field in (ensemble.deviation, ensemble.rate)
        )
        self.u = parts.solver.candidate
        self.prediction = parts.limits.prediction(self.u)
        self.residual = ca.cse(parts.objective.residual(self.prediction, deviations, rates))
        unknown = state.cells(self.u)
        given = [cell for cell in state.read_by(self.residual) if cell not in unknown]
        self.parameters = state.symbols(given)
        self.places = controller.machine.places(given)()[0]

    def snapshot(self) -> np.ndarray:
        """The parameters of the sample that the controller has just posed."""
        return self._controller.machine.data[self.places]

    @cached_property
    def linearise(self) -> ca.Function:
        """From u and the parameters to the residual F and its Jacobian J."""
        jacobian = ca.densify(ca.jacobian(self.residual, self.u))
        return ca.Function("linearise", [self.u, self.parameters], [self.residual, jacobian])

    @cached_property
    def _curvatures(self) -> ca.Function:
        jacobian = ca.jacobian(self.residual, self.u)
        exact = ca.hessian(ca.sumsqr(self.residual) / 2, self.u)[0]
        return ca.Function("curvatures", [self.u, self.parameters], [jacobian.T @ jacobian, exact])

    def contraction(self, u: np.ndarray, parameters: np.ndarray) -> float:
        """The least alpha with -alpha B <= E <= alpha B, where B = J'J and B + E is the Hessian.

        Near a minimum inside the bounds, each iteration shrinks the error by this factor.
        """
        gauss_newton, exact = (part.full() for part in self._curvatures(u, parameters))
        if not np.isfinite(exact).all():
            return np.nan
        ratio = np.linalg.pinv(gauss_newton, rcond=1e-10) @ (exact - gauss_newton)
        return float(np.abs(np.linalg.eigvals(ratio)).max())
