"""A sample's subproblem for CasADi's general solvers."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.subproblem import Subproblem

Arrays = Mapping[str, np.ndarray]
Options = Mapping[str, Any]

_COMMON = {"print_time": False, "calc_lam_p": False, "no_nlp_grad": True}
_GIVEN = ("input_range", "penalty", "floor", "ceiling")


def ipopt_options(**settings: object) -> Options:
    return {"ipopt": {"print_level": 0, "sb": "yes", "max_iter": 100, **settings}}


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
        penalty, floor, ceiling = (ca.SX.sym(n, posed.prediction.numel()) for n in _GIVEN[1:])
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
        places = {"x0": "candidate", "lbx": "lower", "ubx": "upper"}
        shares = {key: ca.DM(work[name] / work["input_range"]) for key, name in places.items()}
        return shares | {"p": ca.DM(np.concatenate([*(work[name] for name in _GIVEN), parameters]))}

    @staticmethod
    def inputs(work: Arrays, solution: Mapping[str, ca.DM]) -> np.ndarray:
        inputs = solution["x"].full().ravel() * work["input_range"]
        return np.clip(inputs, work["lower"], work["upper"])
