"""The paper's Algorithm 1, with bounds and backtracking; the twin of controller/solver.h."""

import math
from collections.abc import Callable

import numpy as np

from dcee_fmu.machine import Machine
from dcee_fmu.step import find_step


def _norm(vector: np.ndarray) -> float:
    return abs(vector[0]) if vector.size == 1 else math.sqrt(np.cumsum(vector * vector)[-1])


def solve(machine: Machine, evaluate: Callable[[], None]) -> bool:
    """Improve the candidate, with one evaluation an iteration. Tell whether all stayed finite."""
    work = machine.arrays
    candidate, best = work["candidate"], 0.0
    origin = step = np.zeros(0)
    for iteration in range(1, int(machine[".max_iterations"]) + 1):
        evaluate()
        machine[".iterations"] = iteration
        if iteration > 1 and machine[".safeguards"] and not machine["cost"] <= best:
            step = 0.5 * step
        else:
            best, origin, step = machine["cost"], candidate.copy(), find_step(work)
        length = _norm(step)
        if not math.isfinite(best + length):
            return False
        np.minimum(np.maximum(origin + step, work["lower"]), work["upper"], out=candidate)
        if length <= machine[".tolerance"] * (1.0 + _norm(origin)):
            break
    return True
