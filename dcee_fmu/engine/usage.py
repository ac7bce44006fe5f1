"""What a statement reads and writes by itself, apart from the statements inside it."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.engine.procedure import Load, Procedure, Read, Store
from dcee_fmu.engine.state import Cell, Field, Lanes, State
from dcee_fmu.engine.statements import Kernel, Native, Select, Solve, Statement, When
from dcee_fmu.engine.unroll import unroll

Row = tuple[Field, int]  # in all of its lanes


class Usage(NamedTuple):
    read: set[Row]  # their contents as the statement begins may matter
    written: set[Field]
    replaced: set[Row]  # nothing is left of their contents


def usage_of(state: State, statement: Statement) -> Usage:
    def cells(*expressions: object) -> list[Cell]:
        return [
            c for given in expressions if isinstance(given, ca.SX) for c in state.read_by(given)
        ]

    match statement:
        case Kernel(_, targets, values, lanes, shortcut):
            holders = [cell.lane for cell in targets if isinstance(cell.lane, Cell)]
            read = _rows([*cells(values, *(shortcut or ())), *holders, *_count(lanes)])
            replaced = _rows([cell for cell in targets if cell.lane is None])
            return Usage(read, {cell.field for cell in targets}, replaced)
        case Procedure():
            return _of_procedure(state, statement)
        case When(condition) | Select(condition):
            return Usage(_rows(cells(condition)), set(), set())
        case Native(_, _, arguments):
            return Usage(_rows(cells(*arguments)), {cells(arguments[0])[0].field}, set())
        case Solve(workspace):
            written = {cell.field for cell in cells(*workspace.written)}
            return Usage(_rows(cells(*vars(workspace).values())), written, set())
    return Usage(set(), set(), set())


def _of_procedure(state: State, procedure: Procedure) -> Usage:
    own = [step.cell for step in procedure.steps() if isinstance(step, Read)]
    own += [*procedure.wholes(), *_count(procedure.lanes), *filter(None, [procedure.lane])]
    written, replaced = set(procedure.arrays(Store)), list(procedure.fresh)
    loaded = [cell for field in procedure.arrays(Load) for cell in field.cells]
    if not (procedure.wholes() or procedure.lane):  # then it is known which rows it takes
        kernel = unroll(procedure, {})
        loaded = [cell for cell in loaded if cell.field.kind != "scratch"]
        own += state.read_by(kernel.values)
        replaced += kernel.targets
    return Usage(_rows(own) | (_rows(loaded) - _rows(procedure.fresh)), written, _rows(replaced))


def _count(lanes: Lanes | None) -> list[Cell]:
    return [lanes.count] if lanes and lanes.count else []


def _rows(cells: list[Cell]) -> set[Row]:
    holders = [cell.lane for cell in cells if isinstance(cell.lane, Cell)]
    return {(cell.field, cell.row) for cell in cells} | (_rows(holders) if holders else set())
