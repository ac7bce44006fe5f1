"""Checks that a problem with a stated cost makes sense as a whole, by trying it at its prior."""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from dcee_fmu.kinds.cost.ports import FEWEST_SAMPLES
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.sequence import CostSequence
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Signal
from fmu_sources.errors import DceeError

MOST = {"disturbances": 2, "parameters": 32, "readings": 2, "unknowns": 16, "shown": 8}
_CALLED = {"readings": "signals", "shown": "values to show"}


def check_counts(groups: Mapping[str, Sequence[Signal]]) -> None:
    outputs, inputs = groups["measurements"], groups["inputs"]
    if len(outputs) != 1 or not outputs[0].limits or len(inputs) != 1:
        raise DceeError(
            "define_cost takes one measurement, with limits, and one input. Declare anything else "
            "that is measured with signal(...) or disturbance(...)."
        )
    if not groups["unknowns"]:
        raise DceeError("There is nothing to learn. Declare a number with unknown(...).")
    for kind, most in MOST.items():
        validation.check_size(len(groups[kind]), most, _CALLED.get(kind, kind))


def check_problem(problem: CostProblem) -> None:
    if problem.horizon < FEWEST_SAMPLES * problem.sample_time:
        raise DceeError(f"For define_cost, set horizon to at least {FEWEST_SAMPLES} samples.")
    _check_structure(problem)
    _check_steady_states(problem, _checked_prior(problem))
    CostSequence(problem).check_names()


def _check_structure(problem: CostProblem) -> None:
    symbols = dict(zip(problem.function.name_in(), problem.function.sx_in(), strict=True))
    model, name = problem.model(**symbols), problem.inputs[0].name
    if not ca.depends_on(model.rate, symbols["u"]) or not ca.is_linear(model.rate, symbols["u"]):
        raise DceeError(
            f"derivative must depend on {name}, and linearly. If it goes with a function of it, "
            "make that the input."
        )
    learnt = {row for rows in problem.learnt_rows for row in rows}
    for row in set(range(len(problem.unknowns))) - learnt:
        raise DceeError(
            f"Nothing teaches {problem.unknowns[row].name}: use it in derivative or in a signal's "
            "model, or make it a parameter."
        )
    for reading, rows in zip(problem.readings, problem.learnt_rows[1:], strict=True):
        own = model.readings[problem.readings.index(reading)]
        if not rows or not ca.is_linear(own, symbols["theta"][rows]):
            raise DceeError(
                f"The model of {reading.name} must have unknowns of its own, and be linear in "
                "them. Make a product or a ratio of unknowns one unknown."
            )


def _checked_prior(problem: CostProblem) -> np.ndarray:
    model = problem.model(p=problem.defaults)
    prior = ca.evalf(model.prior).full()
    for unknown, (mean, std, low, high) in zip(problem.unknowns, prior, strict=True):
        if not (0 < std < np.inf and low <= mean <= high):
            raise DceeError(f"Give {unknown.name} a std above 0, and a mean within its limits.")
    for name in ("load_std", "comfort"):
        if not (ca.evalf(getattr(model, name)).full() > 0).all():
            raise DceeError(f"{name} is not above 0 with the parameters' values. Raise it.")
    return prior[:, 0]


def _check_steady_states(problem: CostProblem, theta: np.ndarray) -> None:
    y, name = ca.SX.sym("y"), problem.outputs[0].name
    cost = problem.steady(y=y, p=problem.defaults, theta=ca.DM(theta)).cost
    curve = ca.Function("curve", [y], [cost, ca.hessian(cost, y)[0]])
    points = problem.output_limits[0, 0] + problem.span * np.linspace(0, 1, 41)
    costs, curvatures = (row.full().ravel() for row in curve(points[None]))
    for point in points[~np.isfinite(costs + curvatures)]:
        raise DceeError(
            f"The steady cost is not finite at {name} = {point:.4g}. Guard it, see that the input "
            "has an effect there, or narrow the limits."
        )
    if not curvatures[costs.argmin()] > 0:
        raise DceeError(
            f"With the unknowns at their means, the steady cost does not bend up in {name} where "
            "it is least. Check its sign: a cost is minimised."
        )
