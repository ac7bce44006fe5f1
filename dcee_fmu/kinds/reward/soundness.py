"""Checks that a problem's mathematics makes sense as a whole, by trying it at numbers."""

import casadi as ca
import numpy as np

from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.probing import show, usual_state
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.kinds.reward.sequence import RewardSequence
from fmu_sources.errors import DceeError


def check_problem(problem: RewardProblem) -> None:
    usual_state(problem)
    _check_dynamics(problem)
    landscape = Landscape(problem, problem.defaults, problem.typical_disturbances)
    _check_basis(landscape)
    _check_prior(landscape)
    if landscape.closed_form:
        _check_optimum(landscape)
    RewardSequence(problem).check_names()


def _numbers(expression: ca.SX) -> np.ndarray:
    return ca.evalf(expression).full()


def _check_dynamics(problem: RewardProblem) -> None:
    command = ca.SX.sym("u", len(problem.inputs))
    state = ca.SX.sym("x", len(problem.measurements))
    dt = ca.SX.sym("dt")
    typical = problem.typical_disturbances
    after = problem.maths(x=state, u=command, p=problem.defaults, d=typical, dt=dt).next_state
    for row, signal in zip(problem.output_rows, problem.outputs, strict=True):
        if not ca.depends_on(after[row], command):
            raise DceeError(
                f"No input moves {signal.name}. Give dynamics in which an input's effect reaches "
                "it within the time dt, or take its limits away if it is not to be sought."
            )


def _check_basis(land: Landscape) -> None:
    problem, generator = land.problem, np.random.default_rng(0)
    rows = []
    for shares in generator.uniform(-0.5, 0.5, (4 * land.size, land.span.numel())):
        sizes = ca.DM([s.value * generator.uniform(0.5, 1.5) for s in problem.disturbances])
        maths = problem.maths(
            y=land.middle + land.span * ca.DM(shares), p=problem.defaults, d=sizes
        )
        rows.append([*_numbers(maths.basis).ravel(), 1.0][: land.size])
    table = np.array(rows)
    if np.linalg.matrix_rank(table / (np.abs(table).max(axis=0) + 1e-300), tol=1e-9) < land.size:
        raise DceeError(
            "The terms of the basis are not independent within the limits, so theta cannot be "
            "learnt. Drop a term, or centre and scale the outputs in the basis."
        )


def _is_peak(land: Landscape, theta: ca.DM, y: ca.DM) -> bool:
    """Whether the reward is concave at y, and Newton's method would stay there."""
    curvature, slope = _numbers(land.curvature(theta, y)), _numbers(land.slope(theta, y))
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 0:
        return False
    return bool(np.abs(np.linalg.solve(curvature, slope)).max() < 1e-4)


def _check_prior(land: Landscape) -> None:
    mean, factor = (_numbers(part) for part in land.prior(land.middle))
    if not _is_peak(land, ca.DM(mean), land.prior_peak):
        raise DceeError(
            "With theta at prior_mean the cost has no minimum near the limits. Give a prior "
            "whose cost bends up in every output, or leave minimise out."
            if land.problem.minimise
            else "With theta at prior_mean the reward has no maximum near the limits. Give a prior "
            "whose reward bends down in every output; for a cost, set minimise=True."
        )
    slopes = ca.hcat([land.slope(ca.DM(column), land.middle) for column in factor.T])
    slopes -= ca.repmat(land.slope(ca.DM.zeros(land.size), land.middle), 1, factor.shape[1])
    if np.linalg.matrix_rank(_numbers(slopes)) < land.span.numel():
        raise DceeError("prior_std leaves no doubt about where the reward peaks. Raise it.")


def _check_optimum(land: Landscape) -> None:
    mean, factor = (_numbers(part) for part in land.prior(land.middle))
    aim = "minimise the cost" if land.problem.minimise else "maximise the reward"
    draws = np.random.default_rng(0).standard_normal((12, factor.shape[1], 1))
    for draw in (0 * draws[0], *draws):
        theta = ca.DM(mean + 0.1 * factor @ draw)
        peak = ca.evalf(land.climb(theta, land.prior_peak, 30))
        claimed = ca.evalf(land.optimum(theta, peak))
        if _is_peak(land, theta, peak) and not _is_peak(land, theta, claimed):
            raise DceeError(
                f"optimum does not {aim}: at theta = {show(theta)} it gives "
                f"{show(claimed)}, but the peak is at {show(peak)}. Mend it, or leave it out to "
                "have the peak found numerically."
            )
