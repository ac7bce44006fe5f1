"""All that the Gauss-Newton iteration reads and writes; controller/workspace.h is the twin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

_Array = TypeVar("_Array")
_Other = TypeVar("_Other")


@dataclass(frozen=True)
class Bounds(Generic[_Array]):
    lower: _Array  # of the inputs, in this sample
    upper: _Array
    input_range: _Array
    resting: _Array  # redundant inputs end as near to this as they can
    floor: _Array  # of the outputs
    ceiling: _Array
    penalty: _Array  # on the square of an output's excess


@dataclass(frozen=True)
class Workspace(Bounds[_Array]):
    max_iterations: _Array
    tolerance: _Array
    backtracks: _Array
    # What each evaluation gives, at the candidate:
    prediction: _Array  # y
    sensitivity: _Array  # dy/du, by columns
    cost: _Array  # |F|^2, and the penalty
    gradient: _Array  # J'F
    hessian: _Array  # J'J
    # What the iteration writes:
    candidate: _Array  # u
    iterations: _Array
    is_solved: _Array

    @property
    def written(self) -> tuple[_Array, ...]:
        return self.candidate, self.iterations, self.is_solved

    def map(self, convert: Callable[[_Array], _Other]) -> "Workspace[_Other]":
        return Workspace(**{name: convert(array) for name, array in vars(self).items()})
