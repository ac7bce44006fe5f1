"""All that the frame needs to know of a kind of problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dcee_fmu.kinds.loop import Loop
from dcee_fmu.kinds.sequence import Sequence
from dcee_fmu.problem.definition import Problem


@dataclass(frozen=True)
class Kind:
    problem: type[Problem]  # what its statement returns
    sequence: Callable[[Any], Sequence]  # from such a problem to its parts, their order and ports
    loop: type[Loop]  # how it is rehearsed
    advice: Mapping[str, str] = field(default_factory=dict)  # for its own warnings, by name
