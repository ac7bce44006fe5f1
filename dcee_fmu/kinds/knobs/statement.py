"""How a user states a problem that has only knobs."""

from collections.abc import Sequence
from typing import Any

import casadi as ca

from dcee_fmu.kinds.knobs.problem import LARGEST, KnobProblem
from dcee_fmu.kinds.knobs.sequence import KnobSequence
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.statement import Statement
from fmu_sources.errors import DceeError

MOST_KNOBS, MOST_CONDITIONS, MOST_CONSTRAINTS = 8, 3, 2
_GROUPS = ("knobs", "conditions", "constraints")
_MIXED = (
    "A problem of knobs has no other signals than conditions and constraints. Leave them out and "
    "end with define_knobs(), or declare each knob as an input that moves a measurement."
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
        self._check_room("knobs", MOST_KNOBS)
        low, high = validation.limits(limits, name)
        rate_limit = validation.rate_limit(rate_limit, name)
        _check_size(name, low, high, rate_limit)
        first = (low + high) / 2 if start is None else start
        first = validation.within(first, (low, high), f"The start of {name}")
        self._add("knobs", name, unit, description, limits, value=first, rate_limit=rate_limit)

    def condition(
        self, name: str, unit: str, description: str = "", *, usual: tuple[float, float]
    ) -> None:
        """A measured signal that moves the reward or the best knobs, such as load or weather.

        There may be three. `usual` is its usual range, which it may leave.
        """
        self._check_room("conditions", MOST_CONDITIONS)
        _check_size(name, *validation.limits(usual, name))
        self._add("conditions", name, unit, description, usual)

    def constraint(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> None:
        """A measured signal that must stay within one limit or both. There may be two."""
        self._check_room("constraints", MOST_CONSTRAINTS)
        if minimum is None and maximum is None:
            raise DceeError(f"The constraint {name} has no limit. Give minimum, maximum or both.")
        limits = -LARGEST if minimum is None else minimum, LARGEST if maximum is None else maximum
        _check_size(name, *(validation.number(end, f"A limit of {name}") for end in limits))
        self._add("constraints", name, unit, description, limits)

    def define_knobs(self, *, minimise: bool = False) -> Problem:
        """Check and return the problem. With `minimise`, what is measured is a cost."""
        if "knobs" not in self._signals:
            raise DceeError("The problem has no knob. Declare one with knob(...).")
        knobs, conditions, constraints = self._groups(*_GROUPS).values()
        problem = KnobProblem(
            *self._head,
            inputs=knobs,
            disturbances=conditions,
            constraints=constraints,
            minimise=validation.flag(minimise, "minimise"),
        )
        KnobSequence(problem).check_names()
        return problem

    def _check_room(self, group: str, most: int) -> None:
        validation.check_size(len(self._signals.get(group, ())) + 1, most, group)

    def _add(self, group: str, *arguments: Any, **details: Any) -> ca.SX:
        if any((other in _GROUPS) != (group in _GROUPS) for other in self._signals):
            raise DceeError(_MIXED)
        return super()._add(group, *arguments, **details)

    def _misplaced(self, group: str, wanted: Sequence[str]) -> str:
        return _MIXED if group in _GROUPS else super()._misplaced(group, wanted)


def _check_size(name: str, *limits: float) -> None:
    if max(map(abs, limits)) > LARGEST:
        raise DceeError(f"The limits of {name} go beyond {LARGEST:g}. Use a larger unit.")
