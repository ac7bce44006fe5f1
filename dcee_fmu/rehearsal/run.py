"""`rehearse`: checks its arguments, runs the loop, and says what the controller warned of."""

import pkgutil
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dcee_fmu.controller import Controller
from dcee_fmu.kinds.loop import courses_of, sample_times
from dcee_fmu.kinds.registry import KINDS
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.rehearsal.contraction import Diagnosed
from dcee_fmu.rehearsal.result import Rehearsal
from dcee_fmu.warning_texts import warning_note
from fmu_sources.declaration import Declaration
from fmu_sources.errors import DceeError
from fmu_sources.model import Model
from fmu_sources.spells import is_fault, when_held

# Named, not imported: this package runs without the build, as it does inside a Python FMU.
_COMPILER = "build_scripts.compiled_model:compiled_controller"


def rehearse(
    problem: Problem,
    reward: Callable[..., float] | Mapping[str, float],
    *,
    start: Mapping[str, float] | None = None,
    stop_time: float | None = None,
    settings: Mapping[str, float | str] | None = None,
    plant: Callable[..., Sequence[float]] | None = None,
    contraction: bool = False,
    disturbances: Mapping[str, float | Callable[[float], float]] | None = None,
    compiled: bool = False,
) -> Rehearsal:
    """Run the controller on the problem's own `next_state`, with your true reward.

    reward: called as `reward(time, *measurements)`, in the order of their declaration. For a
        problem from `define_cost`, in its place: the true values of unknowns, by name.
    start: the first value of each measurement.
    settings: the FMU's parameters by name. Noise that they state is added, drawn from `seed`.
    plant: in place of `next_state`; `plant(time, *measurements, *inputs)` returns the
        measurements one sample later. For a problem from `define_cost` it returns the
        measurement and then each signal, and `reward` is `{}`.
    contraction: also give the signal `contraction`, the rate alpha of the paper's Theorem 1.
    disturbances: each as it is measured, by name: a number, or a function of time. Otherwise 0.
    compiled: run the controller's C, which gives the same numbers sooner on long runs.

    In a problem of knobs, the measurements are the knobs as the process feels them: at once, or
    as `plant` says. `start` is then optional.
    """
    if stop_time is not None:
        validation.positive(stop_time, "stop_time")
    controller = _controller(problem, stop_time, contraction, compiled)
    loop = KINDS[problem.kind].loop(problem, controller)
    state = loop.begin(start or {}, settings or {})
    period = controller.values["sample_time"]
    times = sample_times(stop_time or controller.declaration.stop_time, period)
    courses = courses_of(problem, disturbances or {})
    signals = loop.run(reward, plant, state, times, courses)
    if isinstance(controller, Diagnosed):
        signals["contraction"] = np.array(controller.rates)
    notes = _notes(controller.declaration, signals)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Rehearsal(problem, signals, notes)


def _controller(
    problem: Problem, stop_time: float | None, contraction: bool, compiled: bool
) -> Model:
    if contraction and not isinstance(problem, RewardProblem):
        raise DceeError("The contraction is only for problems from define: leave it out.")
    if contraction and compiled:
        raise DceeError("The contraction is worked out in Python: leave compiled out.")
    if compiled:
        return pkgutil.resolve_name(_COMPILER)(problem, int((stop_time or 0) / problem.sample_time))
    return Diagnosed(problem) if contraction else Controller(problem)


def _notes(declaration: Declaration, signals: Mapping[str, np.ndarray]) -> tuple[str, ...]:
    """One for each warning that lasted, and for each of its subjects where it has them."""
    outputs = [v for v in declaration.having("output") if v.choices[:1] == ("none",)]
    if not outputs:
        return ()
    warning, *about = outputs
    subjects = about[0].choices if about else ("",)
    codes, shown = signals[warning.name], signals[about[0].name] if about else 0
    return tuple(
        warning_note(name, when, subject)
        for code, name in enumerate(warning.choices)
        for number, subject in enumerate(subjects)
        if code and (holds := (codes == code) & (shown == number)).any()
        if (when := when_held(holds, signals["time"], is_fault(name, subject)))
    )
