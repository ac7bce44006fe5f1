"""The method: dual control for exploration and exploitation. Only `__all__` is public."""

from dcee_fmu.builtin.cruise import cruise_problem
from dcee_fmu.kinds.builder import ProblemBuilder
from dcee_fmu.problem.definition import Problem
from dcee_fmu.rehearsal.result import Rehearsal
from dcee_fmu.rehearsal.run import rehearse
from dcee_fmu.stepping.optimizer import Optimizer
from fmu_sources.errors import DceeError

__all__ = [
    "DceeError",
    "Optimizer",
    "Problem",
    "ProblemBuilder",
    "Rehearsal",
    "cruise_problem",
    "rehearse",
]
