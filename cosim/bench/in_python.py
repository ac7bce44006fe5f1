"""The solvers that are called from Python. Only the solve itself is timed."""

import time
from collections.abc import Callable
from functools import partial

import casadi as ca
import numpy as np

from cosim.bench.recording import Recording
from cosim.nlp import Nlp, Options
from dcee_fmu.controller import Controller
from dcee_fmu.solver import solve
from dcee_fmu.variables import MAX_ITERATIONS

Pass = tuple[np.ndarray, np.ndarray]  # for each subproblem: seconds taken, and the force found


def _timed(recording: Recording, prepare: Callable[[np.ndarray], Callable[[], object]]) -> Pass:
    times, forces = [], []
    for work, parameters in recording.replay():
        call = prepare(parameters)
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
        forces.append(work["candidate"][0])
    return np.array(times), np.array(forces)


def our_python(recording: Recording) -> Pass:
    return _timed(recording, lambda _: partial(Controller.solve_dual, recording.controller))


def converged(recording: Recording) -> np.ndarray:
    """The forces of our iteration when it is left to run."""
    machine = recording.controller.machine

    def prepare(_: np.ndarray) -> Callable[[], object]:
        machine[".tolerance"], machine[".max_iterations"] = 1e-9, MAX_ITERATIONS
        return partial(Controller.solve_dual, recording.controller)

    return _timed(recording, prepare)[1]


def casadi_python(recording: Recording) -> Pass:
    """Our iteration, with the residual and its Jacobian from a plain call of CasADi."""
    machine, linearise = recording.controller.machine, recording.posed.linearise
    work = machine.arrays

    def evaluate(parameters: ca.DM) -> None:
        machine.run("predict")
        residual, jacobian = (
            part.full().ravel() for part in linearise(work["candidate"], parameters)
        )
        y = machine["prediction"]
        excess = max(0.0, machine["floor"] - y, y - machine["ceiling"])
        machine["cost"] = residual @ residual + machine["penalty"] * excess**2
        machine["gradient"], machine["hessian"] = jacobian @ residual, jacobian @ jacobian

    return _timed(recording, lambda given: partial(solve, machine, partial(evaluate, ca.DM(given))))


def general_solver(recording: Recording, plugin: str, options: Options) -> Callable[[], Pass]:
    nlp = Nlp(recording.posed, plugin, options)

    def one_pass() -> Pass:
        times, forces = [], []
        for work, parameters in recording.replay():
            arguments = nlp.arguments(work, parameters)
            start = time.perf_counter()
            solution = nlp.solver.call(arguments)
            times.append(time.perf_counter() - start)
            forces.append(nlp.inputs(work, solution)[0])
        return np.array(times), np.array(forces)

    return one_pass
