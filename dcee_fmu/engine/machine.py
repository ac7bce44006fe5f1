"""Runs a program in Python, on one flat array of variables, stored state and scratch."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.engine.graph import as_in_c
from dcee_fmu.engine.procedure import Procedure
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.state import VECTOR, Cell, Field, Lanes
from dcee_fmu.engine.statements import (
    Block,
    Kernel,
    Native,
    Routine,
    Select,
    Solve,
    Statement,
    When,
)
from dcee_fmu.engine.unroll import unroll

Call = Callable[[], None]
# Is given the statement, its workspace as arrays, and the call that evaluates the objective.
Solver = Callable[[Solve, Any, Call], None]


def bind(function: ca.Function, inputs: list[np.ndarray], output: np.ndarray) -> Call:
    """A call of `function` on these very arrays, a hundred times cheaper than a plain one."""
    buffer, evaluate = function.buffer()
    for index, array in enumerate(inputs):
        buffer.set_arg(index, array.reshape(-1).data)
    buffer.set_res(0, output.reshape(-1).data)

    def call(_keep_alive: object = (buffer, function, inputs, output)) -> None:
        evaluate()

    return call


@functools.lru_cache(maxsize=1024)
def _function(program: Program, kernel: Kernel) -> tuple[ca.Function, list[Cell]]:
    """From the cells that the kernel reads to its values."""
    cells = program.state.read_by(kernel.values)
    return ca.Function(kernel.name, [program.state.symbols(cells)], [as_in_c(kernel.values)]), cells


@functools.lru_cache(maxsize=1024)
def _unrolled(
    program: Program, procedure: Procedure, wholes: bytes
) -> tuple[Kernel, ca.Function, list[Cell]]:
    kernel = unroll(procedure, dict(zip(procedure.wholes(), np.frombuffer(wholes), strict=True)))
    cells = program.state.read_by(kernel.values)
    return kernel, ca.Function(kernel.name, [program.state.symbols(cells)], [kernel.values]), cells


class Machine:
    """`data` is laid out as the C's Values, Memory and Scratch, one after the other."""

    def __init__(self, program: Program, solver: Solver) -> None:
        self.program, self._solver = program, solver
        order = {v.name: row for row, v in enumerate(program.declaration.variables)}
        kinds = ("variable", "stored", "scratch", "released")
        self._first: dict[Field, int] = {}
        size = 0
        for field in sorted(
            program.fields,
            key=lambda f: (kinds.index(f.kind), order[f.name] if f.variable else 0),
        ):
            self._first[field], size = size, size + field.numbers
        self.data = np.zeros(size)
        passing = (first for f, first in self._first.items() if f.kind in kinds[2:])
        self.scratch = self.data[min(passing, default=size) :]
        self.compile = functools.cache(self._compile)

    def array(self, field: Field) -> np.ndarray:
        return self.data[self._first[field] :][: field.numbers]

    def take_over(self, released: Mapping[str, np.ndarray]) -> None:
        for field in self.program.fields:
            if field.kind == "released":
                self.array(field)[:] = released.get(field.name, 0)
        self.compile(self.program.take_over)()

    def __getitem__(self, symbols: ca.SX) -> np.ndarray:
        """A view of a field, or of adjacent rows of one. With lanes, it has a column for each."""
        cells = self.program.state.cells(symbols)
        field = cells[0].field
        if cells != field.cells[cells[0].row :][: len(cells)]:
            raise TypeError(f"{symbols} are not adjacent rows of one field.")
        rows = self.array(field).reshape(field.size, -1)[cells[0].row :][: len(cells)]
        return rows if field.lanes else rows[:, 0]

    def places(self, cells: list[Cell], lanes: range = range(1)) -> Callable[[], np.ndarray]:
        """Where in `data` the cells now are: a row for each of the lanes."""
        fixed, is_own = np.zeros((len(lanes), len(cells)), int), np.zeros(len(cells), int)
        for column, cell in enumerate(cells):
            fixed[:, column] = self._first[cell.field] + cell.row * cell.field.width
            if isinstance(cell.lane, int):
                fixed[:, column] += cell.lane
            is_own[column] = cell.lane is None and bool(cell.field.lanes)
        fixed += np.outer(lanes, is_own)
        indexed = {k: cell.lane for k, cell in enumerate(cells) if isinstance(cell.lane, Cell)}
        if not indexed:
            return lambda: fixed
        columns, holders = list(indexed), self.places(list(indexed.values()), lanes)()
        widths = np.array([cells[column].field.width for column in columns])

        def find() -> np.ndarray:
            found, held = fixed.copy(), self.data[holders]
            found[:, columns] += np.where((held >= 0) & (held < widths), held, 0).astype(int)
            return found

        return find

    def _compile(self, statement: Statement) -> Call:
        if isinstance(statement, Kernel):
            return self._kernel(statement)
        if isinstance(statement, Procedure):
            return self._procedure(statement)
        if isinstance(statement, Routine):
            return self._block(statement.body)
        if isinstance(statement, When):
            holds = self._reader(statement.condition)
            body, otherwise = self._block(statement.body), self._block(statement.otherwise)
            return lambda: body() if holds() else otherwise()
        if isinstance(statement, Select):
            choice, bodies = (
                self[statement.variable],
                [*map(self._block, statement.bodies.values())],
            )
            return lambda: bodies[int(choice[0])]()
        if isinstance(statement, Native):
            arguments = [a if isinstance(a, int) else self[a] for a in statement.arguments]
            return functools.partial(statement.function, *arguments)
        workspace = statement.workspace.map(self.__getitem__)
        return functools.partial(
            self._solver, statement, workspace, self.compile(statement.evaluate)
        )

    def _block(self, block: Block) -> Call:
        """Compiled when first run: most controllers never take most branches."""
        calls: list[Call] = []

        def run() -> None:
            if not calls:
                calls.extend([self.compile(statement) for statement in block])
            for call in calls:
                call()

        return run

    def _reader(self, expression: ca.SX) -> Callable[[], float]:
        data, cells = self.data, self.program.state.read_by(expression)
        if expression.is_symbolic() and cells[0].lane is None:
            return functools.partial(data.item, self.places(cells)().item())
        symbols = self.program.state.symbols(cells)
        function = ca.Function("condition", [symbols], [as_in_c(expression)])
        find, given, result = self.places(cells), np.zeros((1, len(cells))), np.zeros(1)
        evaluate = bind(function, [given], result)

        def read() -> float:
            given[:] = data[find()]
            evaluate()
            return result.item()

        return read

    def _kernel(self, kernel: Kernel) -> Call:
        def make(lanes: range) -> Call:
            return self._run(kernel, *_function(self.program, kernel), lanes)

        return self._in_lanes(kernel.lanes, None, make)

    def _procedure(self, procedure: Procedure) -> Call:
        """Unrolled once for each set of sizes and indices that it meets."""
        data, wholes = self.data, self.places(procedure.wholes())()[0]

        @functools.cache
        def sized(held: bytes) -> Call:
            make = functools.partial(self._run, *_unrolled(self.program, procedure, held))
            return self._in_lanes(procedure.lanes, procedure.lane, make)

        return lambda: sized(data[wholes].tobytes())()

    def _in_lanes(
        self, lanes: Lanes | None, only: Cell | None, make: Callable[[range], Call]
    ) -> Call:
        deciding = lanes and (only or lanes.count)
        if not (lanes and deciding):
            return make(range(lanes.width if lanes else 1))
        read = self._reader(deciding.symbol)

        @functools.cache
        def chosen(number: float) -> Call:
            whole = int(number) if 0 <= number < lanes.width else 0
            if only:
                return make(range(whole, whole + 1))
            return make(range(-(-whole // VECTOR) * VECTOR or lanes.width))

        return lambda: chosen(read())()

    def _run(self, kernel: Kernel, function: ca.Function, cells: list[Cell], lanes: range) -> Call:
        data, count = self.data, len(lanes)
        if not kernel.targets:
            return lambda: None
        given, result = np.zeros((count, len(cells))), np.zeros((count, len(kernel.targets)))
        evaluate = bind(function.map(count) if count > 1 else function, [given], result)
        sources, targets = self.places(cells, lanes), self.places(kernel.targets, lanes)
        sums = [k for k, cell in enumerate(kernel.targets) if count > 1 and not cell.field.lanes]

        def run() -> None:
            data.take(sources(), out=given)
            evaluate()
            if sums:
                result[:, sums] = total(result[:, sums])
            data[targets()] = result

        return run


def total(terms: np.ndarray) -> np.ndarray:
    """A sum over the first axis, in the order that the C keeps on every processor."""
    partial = np.add.accumulate(terms.reshape(-1, VECTOR, terms.shape[1]))[-1]
    return (partial[0] + partial[2]) + (partial[1] + partial[3])
