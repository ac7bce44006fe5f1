"""The one declaration of a model's variables, from which XML, C tables and docs are made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

# A parameter is fixed once initialisation ends; a tunable may change between steps.
Role = Literal["parameter", "tunable", "input", "output"]
Kind = Literal["real", "integer", "boolean"]


@dataclass(frozen=True)
class Variable:
    """One scalar FMU variable. The Python type of `start` is its FMI type."""

    reference: int  # never changes once released; 0 is FMI 3's `time`
    name: str
    role: Role
    start: float | int | bool
    unit: str
    description: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()  # what the values 0, 1, ... of an integer stand for

    @cached_property
    def kind(self) -> Kind:
        if isinstance(self.start, bool):
            return "boolean"
        return "integer" if isinstance(self.start, int) else "real"

    @property
    def is_setting(self) -> bool:
        return self.role in ("parameter", "tunable")

    @property
    def limits(self) -> tuple[float, float]:
        if self.choices:
            return 0, len(self.choices) - 1
        return (
            -math.inf if self.minimum is None else self.minimum,
            math.inf if self.maximum is None else self.maximum,
        )

    @property
    def explanation(self) -> str:
        """The description, and what each choice stands for."""
        choices = ", ".join(f"{number} {name}" for number, name in enumerate(self.choices))
        return f"{self.description}: {choices}" if choices else self.description

    def allows(self, value: float) -> bool:
        low, high = self.limits
        return math.isfinite(value) and low <= value <= high


@dataclass(frozen=True)
class Declaration:
    """A sampled model as its hosts see it. It has a parameter called `sample_time`."""

    name: str
    description: str
    variables: tuple[Variable, ...]
    memory: tuple[tuple[str, int], ...]  # the rest of the state: name and number of doubles
    # A controller acts as a sample period begins; a plant shows its result as the period ends.
    samples_at: Literal["start", "end"]
    stop_time: float
    ordered: tuple[tuple[str, str], ...] = ()  # pairs of settings; the first must be the lower
    may_meet: bool = False  # whether the two of a pair may also be equal
    # Records that earlier releases stored: name and number of doubles, or 0 if it is just dropped.
    retired: tuple[tuple[str, int], ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables}

    def having(self, *roles: Role) -> list[Variable]:
        return [variable for variable in self.variables if variable.role in roles]

    def faults(self, values: Mapping[str, float]) -> list[str]:
        """What is wrong with the settings in `values`, a sentence each."""
        found = []
        for variable in self.variables:
            value, (low, high) = values[variable.name], variable.limits
            if variable.is_setting and not variable.allows(value):
                found.append(
                    f"{variable.name} is {value:.10g}: set it between {low:.10g} and {high:.10g}."
                )
        relation = "no higher than" if self.may_meet else "below"
        for lower, upper in self.ordered:
            if values[lower] > values[upper] or (
                values[lower] == values[upper] and not self.may_meet
            ):
                found.append(
                    f"{lower} is {values[lower]:.10g}: set it {relation} {upper}, which is "
                    f"{values[upper]:.10g}."
                )
        return found
