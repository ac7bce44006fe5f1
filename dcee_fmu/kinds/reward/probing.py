"""Finds a state at which a problem's mathematics can be tried."""

import itertools

import casadi as ca
import numpy as np

from dcee_fmu.kinds.reward.problem import RewardProblem
from fmu_sources.errors import DceeError

# A measurement without limits has no known range, and an equation may divide by it.
_GUESSES = (0.0, 10.0, 1.0, 0.1, 300.0, -1.0)


def show(y: ca.DM | np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.4g}" for value in ca.DM(y).full().ravel()) + ")"


def usual_state(problem: RewardProblem) -> np.ndarray:
    """Values of the measurements with which all is finite, wherever the outputs are."""
    count, faults = len(problem.measurements), []
    for guess in _GUESSES:
        # Unequal, since an equation may also divide by a difference.
        state = guess * (1 + 0.1 * np.arange(count))
        if not (fault := _first_fault(problem, state.copy())):
            return state
        faults.append(fault)
    name, y = faults[0]
    name = {"prior_factor": "prior_std", "next_state": "The next state"}.get(name, name)
    others = ", whatever the other measurements" if count > len(problem.outputs) else ""
    raise DceeError(
        f"{name} is not finite at the outputs {show(y)}{others}. "
        "Narrow the limits, or guard the expression with casadi.fmax."
    )


def _first_fault(problem: RewardProblem, state: np.ndarray) -> tuple[str, np.ndarray] | None:
    low, high = problem.output_limits
    given = {"u": ca.DM(problem.input_limits.mean(axis=0)), "p": problem.defaults}
    given |= {"d": problem.typical_disturbances, "dt": problem.sample_time}
    for shares in itertools.product((0.5, 0.05, 0.3, 0.7, 0.95), repeat=low.size):
        state[problem.output_rows] = y = low + np.array(shares) * (high - low)
        for name, part in problem.maths(x=ca.DM(state), **given)._asdict().items():
            if name != "optimum" and not ca.evalf(part).is_regular():
                return name, y
    return None
