"""The order of a controller's ports, and what their declarations share."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from fmu_sources.declaration import Variable

ADDED = 1000  # a new variable takes a value reference from here up
ROLES = ("input", "output", "tunable", "parameter")


def in_port_order(
    variables: Iterable[Variable], place: Callable[[Variable], tuple[int, ...]]
) -> tuple[Variable, ...]:
    """Inputs, outputs, settings. Simulink numbers ports in this order, so it must never change.

    In each group, those with a reference from ADDED up go last, by reference. A kind's `place`
    orders the others.
    """

    def rank(variable: Variable) -> tuple[int, ...]:
        group = min(2, ROLES.index(variable.role))
        if variable.reference >= ADDED:
            return group, 1, variable.reference
        return group, 0, *place(variable)

    return tuple(sorted(variables, key=rank))


def giving_way(variable: Variable, taken: Collection[str]) -> Variable:
    """An added variable leaves its name to a user's signal, which may have had it first."""
    while variable.name in taken:
        variable = replace(variable, name=f"dcee_{variable.name}")
    return variable


def rate_limit(reference: int, name: str, unit: str, start: float, most: float) -> Variable:
    per_second = f"({unit})/s" if "/" in unit else f"{unit or 1}/s"
    meaning = f"Fastest change of {name}; 0 for no limit"
    return Variable(reference, f"{name}_rate_max", "tunable", start, per_second, meaning, 0.0, most)
