"""The method: dual control for exploration and exploitation. Only `__all__` is public."""

from dcee_fmu.builtin.cruise import cruise_problem
from dcee_fmu.kinds.builder import ProblemBuilder
from dcee_fmu.problem.definition import Problem
from dcee_fmu.rehearsal.result import Rehearsal
from dcee_fmu.rehearsal.run import rehearse
from fmu_sources.errors import DceeError

__all__ = ["DceeError", "Problem", "ProblemBuilder", "Rehearsal", "cruise_problem", "rehearse"]
