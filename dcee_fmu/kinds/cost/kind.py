"""This kind's record."""

from dcee_fmu.kinds.cost.advice import ADVICE
from dcee_fmu.kinds.cost.loop import CostLoop
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.sequence import CostSequence
from dcee_fmu.kinds.record import Kind

COST = Kind(CostProblem, CostSequence, CostLoop, ADVICE)
