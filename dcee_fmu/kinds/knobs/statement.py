"""How a user states a problem that has only knobs."""

from collections.abc import Sequence
from typing import Any

import casadi as ca

from dcee_fmu.kinds.knobs.problem import KnobProblem
from dcee_fmu.kinds.knobs.sequence import KnobSequence
from dcee_fmu.kinds.knobs.settings import LARGEST
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.statement import Statement
from fmu_sources.errors import DceeError

MOST_KNOBS = 8
_GROUPS = ("knobs",)
_MIXED = (
    "A problem of knobs has no other signals. Leave them out and end with define_knobs(), or "
    "declare each knob as an input that moves a measurement."
)


class KnobStatement(Statement):
    """In a problem of knobs, `horizon` is the process's rough response time."""

    def knob(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        limits: tuple[float, float],
        start: float | None = None,
        rate_limit: float = 0.0,
    ) -> None:
        """A set-point whose best value is sought with no model. By default it starts midway."""
        validation.check_size(len(self._signals.get("knobs", ())) + 1, MOST_KNOBS, "knobs")
        low, high = validation.limits(limits, name)
        rate_limit = validation.rate_limit(rate_limit, name)
        if max(-low, high, rate_limit) > LARGEST:
            raise DceeError(f"The limits of {name} go beyond {LARGEST:g}. Use a larger unit.")
        first = (low + high) / 2 if start is None else start
        first = validation.within(first, (low, high), f"The start of {name}")
        self._add("knobs", name, unit, description, limits, value=first, rate_limit=rate_limit)

    def define_knobs(self, *, minimise: bool = False) -> Problem:
        """Check and return the problem. With `minimise`, what is measured is a cost."""
        if "knobs" not in self._signals:
            raise DceeError("The problem has no knob. Declare one with knob(...).")
        knobs, minimise = self._groups(*_GROUPS)["knobs"], validation.flag(minimise, "minimise")
        problem = KnobProblem(*self._head, inputs=knobs, minimise=minimise)
        KnobSequence(problem).check_names()
        return problem

    def _add(self, group: str, *arguments: Any, **details: Any) -> ca.SX:
        if any((other in _GROUPS) != (group in _GROUPS) for other in self._signals):
            raise DceeError(_MIXED)
        return super()._add(group, *arguments, **details)

    def _misplaced(self, group: str, wanted: Sequence[str]) -> str:
        return _MIXED if group in _GROUPS else super()._misplaced(group, wanted)
