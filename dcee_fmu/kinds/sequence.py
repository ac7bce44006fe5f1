"""The base of every kind's sequence: its parts, and the order in which they act."""

from abc import ABC, abstractmethod
from collections import Counter

from dcee_fmu.blocks.ports import ROLES, in_port_order
from dcee_fmu.engine.state import State
from dcee_fmu.problem.definition import Problem
from fmu_sources.declaration import Declaration, Variable
from fmu_sources.errors import DceeError


class Sequence(ABC):
    """A subclass makes its parts in `__init__`, and is the only one to know them all.

    Its three steps run once, to be recorded. Python and C both follow from that record.
    """

    limits_may_meet = False  # whether NAME_min may equal NAME_max

    def __init__(self, problem: Problem) -> None:
        self.state, self.problem = State(), problem
        self.stop_time = 100 * problem.horizon  # of the default experiment

    def prepare(self) -> None:  # noqa: B027 - a small controller derives nothing
        """Fill the scratch that follows from fixed parameters."""

    @abstractmethod
    def start(self) -> None:
        """Set the first state and outputs."""

    @abstractmethod
    def sample(self) -> None:
        """Advance by one sample."""

    def place(self, variable: Variable) -> tuple[int, ...]:
        """Orders the variables of the kind's first release; see `in_port_order`."""
        return ROLES.index(variable.role), variable.reference

    def declare(
        self, variables: list[Variable], memory: tuple[tuple[str, int], ...]
    ) -> Declaration:
        problem = self.problem
        limited = (signal.name for signal in (*problem.outputs, *problem.inputs))
        return Declaration(
            problem.name,
            problem.description,
            in_port_order(variables, self.place),
            memory,
            samples_at="start",
            stop_time=self.stop_time,
            ordered=tuple((f"{name}_min", f"{name}_max") for name in limited),
            may_meet=self.limits_may_meet,
        )

    def check_names(self) -> None:
        names = Counter(field.name for field in self.state.fields if field.variable)
        for name in (name for name, count in names.items() if count > 1):
            raise DceeError(f"The controller has its own variable '{name}'. Rename your signal.")
