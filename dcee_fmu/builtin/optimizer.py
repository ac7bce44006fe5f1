"""The optimiser that needs no model."""

import functools

from dcee_fmu.kinds.knobs.problem import LARGEST, KnobProblem
from dcee_fmu.problem.definition import Problem, Signal


@functools.cache
def optimizer_problem() -> Problem:
    """The problem behind DceeOptimizer.fmu. Its limits say which knobs and signals are in use."""
    first = Signal("knob_1", "", "Value of knob 1", (0.0, 1.0), 0.5)
    held = [Signal(f"knob_{n}", "", f"Value of knob {n}", (0.0, 0.0)) for n in (2, 3, 4)]
    description = "Turns up to four knobs to the best of a measured reward, with no model"
    conditions = tuple(
        Signal(f"condition_{n}", "", "A measured signal that moves the reward", (0.0, 0.0))
        for n in (1, 2, 3)
    )
    constraints = tuple(
        Signal(f"constraint_{n}", "", "A measured signal to keep in limits", (-LARGEST, LARGEST))
        for n in (1, 2)
    )
    return KnobProblem(
        "DceeOptimizer", description, 0.1, 0.0,
        inputs=(first, *held), disturbances=conditions, constraints=constraints,
    )  # fmt: skip
