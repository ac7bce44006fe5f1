"""A procedure written out as one kernel, which CasADi runs far sooner than Python runs loops."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import casadi as ca

from dcee_fmu.engine import procedure as steps
from dcee_fmu.engine.graph import apply_as_in_c, column
from dcee_fmu.engine.indices import TRIANGLE, Whole, value_of
from dcee_fmu.engine.state import Cell, Field
from dcee_fmu.engine.statements import Kernel


def unroll(procedure: steps.Procedure, wholes: Mapping[Cell, float]) -> Kernel:
    """For these contents of the cells that the indices depend on. It is the C, bit for bit."""
    run = _Run(procedure.name, wholes)
    with _word_for_word():
        run.block(procedure.body)
    stored = {
        array.cells[row]: value
        for (array, row), value in run.contents.items()
        if isinstance(array, Field)
    }
    return Kernel(procedure.name, list(stored), column(list(stored.values())), procedure.lanes)


@contextmanager
def _word_for_word() -> Iterator[None]:
    """CasADi would turn (a + b) - b into a, which the loops in C cannot see."""
    before = ca.GlobalOptions.getSimplificationOnTheFly()
    ca.GlobalOptions.setSimplificationOnTheFly(False)
    try:
        yield
    finally:
        ca.GlobalOptions.setSimplificationOnTheFly(before)


class _Run:
    def __init__(self, name: str, wholes: Mapping[Cell, float]) -> None:
        self._name, self._wholes = name, wholes
        self._values: dict[int, ca.SX] = {}
        self._counters: dict[str, int] = {}
        self.contents: dict[tuple[Field | steps.Local, int], ca.SX] = {}

    def block(self, body: list[steps.Step]) -> None:
        values, counters = self._values, self._counters
        for step in body:
            match step:
                case steps.Compute(value, operation, operands):
                    values[value] = apply_as_in_c(operation, [values[k] for k in operands])
                case steps.Load(value, array, row):
                    place = array, self._row(row, array.size)
                    if place in self.contents or isinstance(array, steps.Local):
                        values[value] = self.contents[place]
                    else:
                        values[value] = array.cells[place[1]].symbol
                case steps.Store(value, array, row):
                    self.contents[array, self._row(row, array.size)] = values[value]
                case steps.Read(value, cell):
                    values[value] = cell.symbol
                case steps.Constant(value, number):
                    values[value] = ca.SX(number)
                case steps.Fetch(counter, steps.Table(_, entries), row):
                    counters[counter] = entries[self._row(row, len(entries))]
                case steps.Fetch(counter, steps.Wholes(cells, most), row):
                    held = self._wholes[cells[self._row(row, len(cells))]]
                    counters[counter] = int(held) if 0 <= held < most + 1 else 0
                    if cells[0].field.is_settled and counters[counter] != held:  # the C trusts it
                        raise IndexError(f"{self._name} is given the index {held}, of {most}.")
                case steps.For(counter, start, stop, is_reversed, inner):
                    turns = range(value_of(start, counters), value_of(stop, counters))
                    for turn in reversed(turns) if is_reversed else turns:
                        counters[counter], counters[counter + TRIANGLE] = (
                            turn,
                            turn * (turn + 1) // 2,
                        )
                        self.block(inner)

    def _row(self, whole: Whole, size: int) -> int:
        row = value_of(whole, self._counters)
        if not 0 <= row < size:
            raise IndexError(f"{self._name} takes row {row} of an array of {size}.")
        return row
