"""A controller's entry points, recorded and simplified, and its declaration."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Protocol

import casadi as ca

from dcee_fmu.engine.factors import share_factors
from dcee_fmu.engine.invariants import hoist_invariants
from dcee_fmu.engine.procedure import Procedure, Store
from dcee_fmu.engine.simplify import share_divisions
from dcee_fmu.engine.state import Cell, State
from dcee_fmu.engine.statements import Kernel, Native, Routine, Solve, Statement, record, walk
from fmu_sources.declaration import Declaration, Variable


class Design(Protocol):
    """Parts that share one state, and the order in which they act; see fmu_sources/model.py.

    A design that reads `state.released` also has a method `take_over`.
    """

    state: State

    def declare(
        self, variables: list[Variable], memory: tuple[tuple[str, int], ...]
    ) -> Declaration: ...

    def prepare(self) -> None: ...

    def start(self) -> None: ...

    def sample(self) -> None: ...


class Program:
    is_lean = False  # see lean.py

    def __init__(self, design: Design) -> None:
        self.state = state = design.state
        self.prepare, self.start, self.sample, self.take_over = (
            Routine(f"model_{name}", record(getattr(design, name, lambda: None)))
            for name in ("prepare", "start", "sample", "take_over")
        )
        self.fields = [field for field in state.fields if field.size]
        for name, count in Counter((f.kind, f.name) for f in self.fields).items():
            if count > 1 or not name[1]:
                raise TypeError(f"The {name[0]} '{name[1]}' needs an attribute or label to itself.")
        self.declaration = self.declare(design)
        self.statements = list(dict.fromkeys(walk([self.prepare, self.start, self.sample])))
        self.migration = [  # what only `take_over` needs
            s for s in dict.fromkeys(walk([self.take_over])) if s not in self.statements
        ]
        self._number_namesakes()
        self._mark_settled()
        self._simplify()
        self._hoist()

    def declare(self, design: Design) -> Declaration:
        declaration = design.declare(
            [field.variable for field in self.fields if field.variable],
            tuple((f.name, f.numbers) for f in self.fields if f.kind == "stored"),
        )
        released = [(f.name, f.size) for f in self.fields if f.kind == "released"]
        dropped = [(key, 0) for key in self.state.retired if key not in dict(released)]
        return replace(declaration, retired=(*released, *dropped))

    def _number_namesakes(self) -> None:
        """A kernel that takes expressions is made anew for each call."""
        seen: Counter[str] = Counter()
        for statement in self.statements + self.migration:
            if isinstance(statement, Kernel | Procedure | Routine):
                seen[statement.name] += 1
                if seen[statement.name] > 1:
                    statement.name += f"_{seen[statement.name]}"

    def _mark_settled(self) -> None:
        later = set(walk([self.start, self.sample, self.take_over]))
        changing = {cell.field for statement in later for cell, _ in self._writes(statement)}
        for field in self.fields:
            field.is_settled = field.kind == "scratch" and field not in changing

    def put_in(self, constants: Mapping[Cell, float]) -> None:
        """Write numbers into the kernels, in place of these cells."""
        for kernel in (statement for statement in self.statements if isinstance(statement, Kernel)):
            if known := [cell for cell in self.state.read_by(kernel.values) if cell in constants]:
                numbers = ca.SX(ca.DM([constants[cell] for cell in known]))
                kernel.values = ca.substitute(kernel.values, self.state.symbols(known), numbers)

    def _simplify(self) -> None:
        self.put_in(self.constant_scratch())
        for kernel in (statement for statement in self.statements if isinstance(statement, Kernel)):
            kernel.values = share_divisions(kernel.values)
            if own := [cell for cell in self.state.read_by(kernel.values) if cell.varies_in]:
                kernel.values = share_factors(kernel.values, self.state.symbols(own))

    def _hoist(self) -> None:
        early = set(walk([self.prepare]))
        kernels = [s for s in self.statements if isinstance(s, Kernel) and s not in early]
        if derive := hoist_invariants(self.state, kernels):
            self.fields.append(derive.targets[0].field)
            self.prepare.body.insert(0, derive)
            self.statements.insert(0, derive)

    def constant_scratch(self) -> dict[Cell, float]:
        """The entries to which every writer gives the same number, such as 0."""
        numbers: dict[Cell, set[float | None]] = {}
        for statement in self.statements + self.migration:
            for cell, number in self._writes(statement):
                numbers.setdefault(cell, set()).add(number)
        return {
            cell: number
            for cell, (number, *others) in numbers.items()
            if cell.field.kind == "scratch"
            if number is not None and not others
        }

    def _writes(self, statement: Statement) -> Iterator[tuple[Cell, float | None]]:
        if isinstance(statement, Kernel):
            for cell, value in zip(statement.targets, statement.values.nonzeros(), strict=True):
                is_whole = cell.lane is None and cell.field.lanes is statement.lanes
                is_constant = is_whole and value.is_constant()
                yield cell.field.cells[cell.row], float(value) if is_constant else None
        elif isinstance(statement, Procedure):
            yield from ((cell, None) for field in statement.arrays(Store) for cell in field.cells)
        elif isinstance(statement, Solve):
            written = ca.vertcat(*statement.workspace.written)
            yield from ((cell, None) for cell in self.state.cells(written))
        elif isinstance(statement, Native):
            yield from ((cell, None) for cell in self.state.cells(statement.arguments[0]))
