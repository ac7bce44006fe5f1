"""How a part states loops over arrays, which stay loops in the C.

    @looping
    def multiply(self, run: Loops, vector: ca.SX) -> None:
        matrix, product = run.array(self.matrix), run.array(self.product)
        given = run.local(vector)
        for row in run.range(size):
            total = run.local(0)
            for column in run.range(size):
                total[0] += matrix[row * size + column] * given[column]
            product[row] = total[0]

Python goes through each loop's body once, to record it. So whatever passes from one turn to the
next must be in an array, as `total` is. A field's own symbol stands for its contents at the start.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Concatenate, ParamSpec, TypeVar

import casadi as ca

from dcee_fmu.engine import procedure as steps
from dcee_fmu.engine.graph import Graph
from dcee_fmu.engine.indices import TRIANGLE, Index, Whole, counters_in
from dcee_fmu.engine.part import Part, emit_once, name_of
from dcee_fmu.engine.state import Field
from dcee_fmu.engine.statements import Statement

_Part = TypeVar("_Part", bound=Part)
_Arguments = ParamSpec("_Arguments")
_FEW = 4  # zeros, which are set one by one


class Array:
    """Rows of a field or of the stack, to read and to assign by computed indices."""

    def __init__(self, run: "Loops", array: Field | steps.Local, first: int = 0) -> None:
        self._run, self._array, self._first = run, array, first

    def __getitem__(self, row: Whole) -> ca.SX:
        return self._run._load(self._array, row + self._first)

    def __setitem__(self, row: Whole, value: ca.SX | float) -> None:
        self._run._store(self._array, [row + self._first], ca.SX(value))


class Indices:
    """Whole numbers to look up."""

    def __init__(self, run: "Loops", source: steps.Table | steps.Wholes) -> None:
        self._run, self._source = run, source

    def __getitem__(self, row: Whole) -> Index:
        return self._run._fetch(self._source, row)


class Loops:
    """Records one procedure."""

    def __init__(self, part: Part, name: str) -> None:
        self._part, self._procedure, self._numbers = part, steps.Procedure(name), count()
        self._open = [self._procedure.body]  # the bodies of the loops that we are in
        self._known: dict[int, tuple[int, ca.SX]] = {}  # values, by their expression's identity
        self._homes: dict[int | str, list[steps.Step]] = {}  # of values and counters

    def array(self, symbols: ca.SX, is_fresh: bool = False) -> Array:
        """A field, or adjacent rows. If `is_fresh`, no one needs their old contents again."""
        first, *_ = cells = self._part._state.cells(symbols)
        self._procedure.fresh += cells * is_fresh
        return Array(self, first.field, first.row)

    def blank(self, size: int) -> Array:
        """A new array on the stack, each row of which is written before it is read."""
        return Array(self, steps.Local(f"local{next(self._numbers)}", size))

    def local(self, contents: ca.SX | ca.DM | float) -> Array:
        """A new array on the stack, filled with a column."""
        column = ca.densify(ca.vec(ca.SX(contents)))
        array, rows = self.blank(column.numel()), list(range(column.numel()))
        filled = [row for row, entry in enumerate(column.nonzeros()) if not entry.is_zero()]
        if len(rows) - len(filled) > _FEW:
            rows = filled
            for row in self.range(column.numel()):
                array[row] = 0
        if rows:
            self._store(array._array, rows, ca.cse(column[rows]))
        return array

    def table(self, entries: Sequence[int]) -> Indices:
        return Indices(self, steps.Table(f"table{next(self._numbers)}", tuple(entries) or (0,)))

    def wholes(self, symbols: ca.SX, most: int) -> Indices:
        """Adjacent rows of a field with no lanes, as sizes or indices from 0 to `most`."""
        cells = self._part._state.cells(symbols)
        field = cells[0].field
        if field.lanes or cells != field.cells[cells[0].row :][: len(cells)]:
            raise TypeError(f"{symbols} are not adjacent rows of one field with no lanes.")
        return Indices(self, steps.Wholes(tuple(cells), most))

    def range(self, *ends: Whole, reverse: bool = False) -> Iterator[Index]:
        """As Python's, with a stop or with a start and a stop."""
        start, stop = ends if len(ends) == 2 else (0, *ends)
        self._check(start, stop)
        loop = steps.For(f"i{next(self._numbers)}", start, stop, reverse, [])
        self._homes[loop.counter] = self._homes[loop.counter + TRIANGLE] = loop.body
        self._open.append(loop.body)
        yield Index(loop.counter, is_looped=True)
        self._open.pop()
        self._open[-1].append(loop)

    def in_lane(self, index: ca.SX) -> None:
        """Run only in the lane whose number this field holds. Any field may then be written."""
        (self._procedure.lane,) = self._part._state.cells(index)

    def _depth(self, made: int | str) -> int:
        for depth, body in enumerate(self._open):
            if body is self._homes[made]:
                return depth
        raise TypeError(f"{self._procedure.name} uses a value after its loop. Keep it in an array.")

    def _check(self, *wholes: Whole) -> None:
        for counter in set().union(*map(counters_in, wholes)):
            self._depth(counter)

    def _fetch(self, source: steps.Table | steps.Wholes, row: Whole) -> Index:
        self._check(row)
        fetch = steps.Fetch(f"k{next(self._numbers)}", source, row)
        self._open[-1].append(fetch)
        self._homes[fetch.counter] = self._open[-1]
        return Index(fetch.counter)

    def _load(self, array: Field | steps.Local, row: Whole) -> ca.SX:
        self._check(row)
        symbol, value = ca.SX.sym("loaded"), next(self._numbers)
        self._known[symbol.element_hash()], self._homes[value] = (value, symbol), self._open[-1]
        self._open[-1].append(steps.Load(value, array, row))
        return symbol

    def _store(self, array: Field | steps.Local, rows: Sequence[Whole], values: ca.SX) -> None:
        self._check(*rows)
        graph, made = Graph(ca.densify(values)), list[int]()
        for node, expression in zip(graph.nodes, graph.expressions, strict=True):
            given = tuple(made[operand] for operand in node.operands)
            if node.operation == ca.OP_OUTPUT:
                self._depth(given[0])
                self._open[-1].append(steps.Store(given[0], array, rows[int(node.number)]))
                made.append(given[0])
            else:
                made.append(self._value(node.operation, given, expression))

    def _value(self, operation: int, operands: tuple[int, ...], expression: ca.SX) -> int:
        if expression.element_hash() not in self._known:
            value = next(self._numbers)
            home = self._open[max(map(self._depth, operands), default=0)]
            if operation == ca.OP_CONST:
                home.append(steps.Constant(value, float(expression)))
            elif operation == ca.OP_INPUT:
                home.append(steps.Read(value, *self._part._state.cells(expression)))
            else:
                home.append(steps.Compute(value, operation, operands))
            self._known[expression.element_hash()], self._homes[value] = (value, expression), home
        return self._known[expression.element_hash()][0]

    def _finish(self) -> steps.Procedure:
        procedure, name = self._procedure, self._procedure.name
        written = procedure.arrays(steps.Store)
        reads = [step for step in procedure.body if isinstance(step, steps.Read)]
        early = {step.value for step in reads if set(step.cell.fields) & set(written)}
        procedure.body.sort(key=lambda s: not (isinstance(s, steps.Read) and s.value in early))
        lanes = {field.lanes for field in procedure.arrays(steps.Load) + written}
        lanes = (lanes | {step.cell.varies_in for step in reads}) - {None}
        if len(lanes) > 1:
            raise TypeError(f"{name} works in two sets of lanes. Use Lanes.at for one.")
        procedure.lanes = next(iter(lanes), None)
        is_in_each = procedure.lanes and not procedure.lane
        for field in written:
            if self._part not in field.owners or field.variable:
                raise TypeError(f"{self._part.label} may not write {field.name} in a loop.")
            if is_in_each and not field.lanes:
                raise TypeError(f"{name} writes {field.name} from every lane.")
        shared = procedure.wholes() + ([procedure.lane] if procedure.lane else [])
        shared += [step.cell for step in reads if is_in_each and step.cell.lane is not None]
        for field in (field for cell in shared for field in cell.fields if field in written):
            raise TypeError(f"{name} reads {field.name} as it changes. Split it in two.")
        return procedure


def looping(
    method: Callable[Concatenate[_Part, Loops, _Arguments], None],
) -> Callable[Concatenate[_Part, _Arguments], None]:
    """Mark a method that states loops. Callers leave `run` out, and pass what it reads."""

    @functools.wraps(method)
    def call(part: _Part, /, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> None:
        def make() -> list[Statement]:
            run = Loops(part, name_of(part, method))
            method(part, run, *arguments, **named)
            return [run._finish()]

        emit_once(part, method, (*arguments, *named, *named.values()), make)

    return call
