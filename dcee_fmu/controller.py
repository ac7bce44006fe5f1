"""A problem's controller in Python."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dcee_fmu.blocks.dual import DUAL
from dcee_fmu.engine.machine import Call, Machine
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.statements import Solve
from dcee_fmu.kinds.registry import KINDS
from dcee_fmu.problem.definition import Problem
from dcee_fmu.solver.iteration import iterate
from dcee_fmu.solver.workspace import Workspace
from fmu_sources.model import Model


@functools.lru_cache(maxsize=8)
def _recorded(problem: Problem) -> tuple[Any, Program]:
    """The sequence is of the problem's own kind, which those who look into it know."""
    sequence = KINDS[problem.kind].sequence(problem)
    return sequence, Program(sequence)


def program_of(problem: Problem) -> Program:
    return _recorded(problem)[1]


def dual_solve(program: Program) -> Solve:
    solves = (statement for statement in program.statements if isinstance(statement, Solve))
    return next(solve for solve in solves if solve.evaluate.name.startswith(DUAL))


class Controller(Model):
    """`controller[controller.parts.observer.load]` is a view of that field's numbers."""

    def __init__(self, problem: Problem) -> None:
        self.parts, self.program = _recorded(problem)
        super().__init__(self.program.declaration)
        self.machine = machine = Machine(self.program, self._solve)
        self.memory.update(
            {
                field.name: machine.array(field)
                for field in self.program.fields
                if field.kind == "stored"
            }
        )
        self._names = list(self.values)
        self._outputs = [
            (variable.name, row)
            for row, variable in enumerate(self.declaration.variables)
            if variable.role == "output"
        ]
        self._sample = machine.compile(self.program.sample)

    def __getitem__(self, field: object) -> np.ndarray:
        return self.machine[field]

    def prepare(self) -> None:
        self.machine.scratch[:] = 0
        self._run(self.machine.compile(self.program.prepare))

    def start(self) -> None:
        self._run(self.machine.compile(self.program.start))

    def sample(self) -> None:
        self._run(self._sample)

    def take_over(self, released: Mapping[str, np.ndarray]) -> None:
        self._run(lambda: self.machine.take_over(released))

    def _run(self, steps: Call) -> None:
        data, values = self.machine.data, self.values
        data[: len(self._names)] = [values[name] for name in self._names]
        with np.errstate(all="ignore"):  # what is not finite becomes a status
            steps()
        for name, row in self._outputs:
            values[name] = data.item(row)

    def dual(self) -> tuple[Workspace[np.ndarray], Call]:
        """The arguments of `solve_dual`, to study the objective as it was last posed."""
        solve = dual_solve(self.program)
        return solve.workspace.map(self.machine.__getitem__), self.machine.compile(solve.evaluate)

    def _solve(self, statement: Solve, work: Workspace[np.ndarray], evaluate: Call) -> None:
        (self.solve_dual if statement.evaluate.name.startswith(DUAL) else iterate)(work, evaluate)

    def solve_dual(self, work: Workspace[np.ndarray], evaluate: Call) -> None:
        """Minimise the paper's objective. A subclass may record it, or use another solver."""
        iterate(work, evaluate)


@functools.lru_cache(maxsize=4)
def problem_from_text(text: str) -> Problem:
    kind, stated = json.loads(text)
    return KINDS[kind].problem.from_fields(stated)


def controller_from_text(text: str) -> Controller:
    """The model inside a Python FMU."""
    return Controller(problem_from_text(text))
