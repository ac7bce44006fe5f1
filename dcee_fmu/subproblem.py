"""One sample's problem with the paper's stacked residual written out, for other solvers to take.

The controller itself never forms the residual: it sums the normal equations over the members.
"""

from functools import cached_property

import casadi as ca
import numpy as np

from dcee_fmu import objective
from dcee_fmu.controller import Controller


class Subproblem:
    """Functions of the input `u` and of the `parameters` that `snapshot` takes."""

    def __init__(self, controller: Controller) -> None:
        self._controller, s = controller, controller.kernels.symbols
        count, size = controller.ensemble.deviations.shape
        deviations, rates = ca.SX.sym("deviation", size, count), ca.SX.sym("eta", count)
        self.u = s["candidate"]
        self.prediction: ca.SX = objective.predict(s)["prediction"]
        y = self.prediction
        basis, gain = s.landscape.basis(y), objective.predicted_gain(s, y)
        optima = ca.hcat(
            [
                s.weights * objective.member_optimum(s, deviations[:, i], rates[i], basis, gain)
                for i in range(count)
            ]
        )
        mean = ca.sum2(optima) / count
        self.residual = ca.cse(
            ca.vertcat(
                s.weights * (y - s["base"] - s["probe"]) - mean,
                ca.sqrt(s["exploration_weight"] / count) * ca.vec(optima - mean),
            )
        )
        data = controller.kernels.data
        needed = ca.which_depends(self.residual, data, 1, False)
        needed[controller.kernels.rows["candidate"]] = [False] * self.u.numel()
        self._rows = np.flatnonzero(needed)
        self.parameters = ca.vertcat(data[self._rows.tolist()], ca.vec(deviations), rates)

    def snapshot(self) -> np.ndarray:
        """The parameters of the sample that the controller has just posed."""
        data, ensemble = self._controller.machine.data, self._controller.ensemble
        return np.concatenate([data[self._rows], ensemble.deviations.ravel(), ensemble.rates])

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
