"""This kind's record."""

from dcee_fmu.kinds.knobs.advice import ADVICE
from dcee_fmu.kinds.knobs.loop import KnobLoop
from dcee_fmu.kinds.knobs.problem import KnobProblem
from dcee_fmu.kinds.knobs.sequence import KnobSequence
from dcee_fmu.kinds.record import Kind

KNOBS = Kind(KnobProblem, KnobSequence, KnobLoop, ADVICE)
