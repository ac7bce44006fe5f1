"""The base of this kind's parts, and the choice among parts for one role."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import casadi as ca

from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from dcee_fmu.engine.statements import select
from dcee_fmu.kinds.reward.ports import Ports
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.kinds.reward.tuning import Tuning
from fmu_sources.declaration import Variable


class Setup(NamedTuple):
    """What every part may read, since no part changes it."""

    state: State
    problem: RewardProblem
    ports: Ports
    tuning: Tuning


class RewardPart(Part):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.state)
        _, self.problem, self.ports, self.tuning = setup


class Option(RewardPart):
    name: str  # as users choose it


_Option = TypeVar("_Option", bound=Option)


class Choice(Part, Generic[_Option]):
    """Parts for one role, of which a parameter of the FMU picks one."""

    def __init__(
        self, state: State, reference: int, name: str, meaning: str, options: Iterable[_Option]
    ) -> None:
        super().__init__(state, name)
        self.options = {option.name: option for option in options}
        names = tuple(self.options)
        self.number = self.variable(
            Variable(reference, name, "parameter", 0, "", meaning, choices=names)
        )

    def run(self, steps: Callable[[_Option], None]) -> None:
        select(self.number, {name: partial(steps, part) for name, part in self.options.items()})

    def value(self, expression: Callable[[_Option], ca.SX | float]) -> ca.SX:
        result, *others = (expression(part) for part in self.options.values())
        for number, other in enumerate(others, 1):
            result = ca.if_else(self.number == number, other, result)
        return ca.SX(result)
