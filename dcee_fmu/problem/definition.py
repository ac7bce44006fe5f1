"""A self-optimisation problem, once defined: its signals and its mathematics."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import casadi as ca
import numpy as np


@dataclass(frozen=True)
class Signal:
    """A named quantity. `value` is a parameter's default, an input's rest, or a typical size."""

    name: str
    unit: str
    description: str
    limits: tuple[float, float] | None = None
    value: float = 0.0
    rate_limit: float = 0.0
    has_start: bool = False  # an input whose `value` the FMU's user can set
    holds: bool = False  # an input that keeps its last value in standby


@dataclass(frozen=True, eq=False)
class Problem:
    """What `ProblemBuilder.define` returns. Only `name` and `description` are public."""

    kind: ClassVar[str]  # each kind has a subclass; see kinds/registry.py

    name: str
    description: str
    sample_time: float
    horizon: float
    measurements: tuple[Signal, ...] = ()  # the state x; those with limits are the outputs y
    inputs: tuple[Signal, ...] = ()
    disturbances: tuple[Signal, ...] = ()
    parameters: tuple[Signal, ...] = ()
    function: ca.Function = ca.Function("problem", [], [])  # all the mathematics that was stated
    minimise: bool = False  # the measured reward is a cost

    @cached_property
    def output_rows(self) -> list[int]:
        return [row for row, signal in enumerate(self.measurements) if signal.limits]

    @property
    def names(self) -> set[str]:
        """Of all its signals."""
        groups = (getattr(self, field.name) for field in fields(self))
        return {signal.name for group in groups if isinstance(group, tuple) for signal in group}

    @property
    def outputs(self) -> list[Signal]:
        return [self.measurements[row] for row in self.output_rows]

    @property
    def output_limits(self) -> np.ndarray:
        return np.array([signal.limits for signal in self.outputs]).T

    @property
    def input_limits(self) -> np.ndarray:
        return np.array([signal.limits for signal in self.inputs]).T

    @property
    def defaults(self) -> ca.DM:
        return ca.DM([signal.value for signal in self.parameters])

    @property
    def typical_disturbances(self) -> ca.DM:
        return ca.DM([signal.value for signal in self.disturbances])

    def estimate_names(self, moment: str) -> list[str]:
        """The outputs that show the optimum's "mean" or "std"."""
        if len(self.outputs) == 1:
            return [f"optimum_{moment}"]
        return [f"{signal.name}_optimum_{moment}" for signal in self.outputs or self.inputs]

    def evaluate(self, arguments: Mapping[str, ca.SX | ca.DM | float]) -> dict[str, ca.SX]:
        """The results of `function`, by name. An argument that is left out is zero."""
        given = {name: ca.SX.zeros(self.function.size_in(name)) for name in self.function.name_in()}
        return self.function.call(given | {name: ca.SX(value) for name, value in arguments.items()})

    def identity(self) -> str:
        """Differs between problems whose stored estimates mean different things."""
        raise NotImplementedError

    def to_text(self) -> str:
        """For the inside of a Python FMU. It is no stored format."""
        stated = {field.name: getattr(self, field.name) for field in fields(self)}
        stated["function"] = self.function.serialize()
        return json.dumps([self.kind, stated], default=asdict)

    @classmethod
    def from_fields(cls, stated: Mapping[str, Any]) -> Self:
        """From the second entry of `to_text`."""
        given: dict[str, Any] = {
            name: tuple(map(_signal, value)) if isinstance(value, list) else value
            for name, value in stated.items()
        }
        given["function"] = ca.Function.deserialize(stated["function"])
        return cls(**given)


def _signal(entry: dict[str, Any]) -> Signal:
    return replace(Signal(**entry), limits=entry["limits"] and tuple(entry["limits"]))
