"""A sample's subproblem for CasADi's general solvers."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.rehearsal.subproblem import Subproblem
from dcee_fmu.solver.workspace import Workspace

Arrays = Workspace[np.ndarray]
Options = Mapping[str, Any]

_COMMON = {"print_time": False, "calc_lam_p": False, "no_nlp_grad": True}


def ipopt_options(**settings: object) -> Options:
    return {"ipopt": {"print_level": 0, "sb": "yes", "max_iter": 100, **settings}}


def fatrop_options(**settings: object) -> Options:
    """CasADi's interface to it fails without the gradient function that the others can spare."""
    return {"no_nlp_grad": False, "fatrop": {"print_level": 0, "max_iter": 100, **settings}}


def sqp_options(tolerance: float) -> Options:
    return {
        **dict.fromkeys(("print_header", "print_iteration", "print_status"), False),
        "qpsol": "daqp",  # on these problems, CasADi 3.8's own qrqp corrupts the heap
        "qpsol_options": {"error_on_fail": False},
        "tol_du": tolerance,
    }


class Nlp:
    """The cost that our solver minimises. The unknowns are the inputs over their range."""

    def __init__(self, posed: Subproblem, plugin: str, options: Options) -> None:
        objective = ca.Function(
            "objective", [posed.u, posed.parameters], [posed.residual, posed.prediction]
        )
        share, reach = (ca.SX.sym(name, posed.u.numel()) for name in ("share", "reach"))
        penalty, floor, ceiling = ca.SX.sym("limit", posed.prediction.numel(), 1, 3)
        residual, y = objective(share * reach, posed.parameters)
        excess = ca.fmax(0, ca.fmax(floor - y, y - ceiling))
        program = {
            "x": share,
            "p": ca.vertcat(reach, penalty, floor, ceiling, posed.parameters),
            "f": ca.sumsqr(residual) + ca.dot(penalty, excess**2),
        }
        self.solver = ca.nlpsol("dual", plugin, program, {**_COMMON, **options})

    @staticmethod
    def arguments(work: Arrays, parameters: np.ndarray) -> dict[str, ca.DM]:
        inputs = {"x0": work.candidate, "lbx": work.lower, "ubx": work.upper}
        shares = {key: ca.DM(value / work.input_range) for key, value in inputs.items()}
        given = work.input_range, work.penalty, work.floor, work.ceiling, parameters
        return shares | {"p": ca.DM(np.concatenate(given))}

    @staticmethod
    def inputs(work: Arrays, solution: Mapping[str, ca.DM]) -> np.ndarray:
        inputs = solution["x"].full().ravel() * work.input_range
        return np.clip(inputs, work.lower, work.upper)
