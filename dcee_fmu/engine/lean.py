"""A program cut down to what its default settings use, for firmware. No output changes a bit."""

from dataclasses import replace

from dcee_fmu.engine.graph import column
from dcee_fmu.engine.lifetimes import shared_places
from dcee_fmu.engine.program import Design, Program
from dcee_fmu.engine.state import VECTOR, State
from dcee_fmu.engine.statements import Kernel, Native, Select, Statement, walk
from dcee_fmu.engine.usage import Usage, usage_of


def lean_program(design: Design) -> Program:
    """It changes the design, which must not have been recorded."""
    _narrow_lanes(design.state)
    program = Program(design)
    _keep_first_choices(program)
    entries: list[Statement] = [program.prepare, program.start, program.sample]
    program.statements, program.migration = list(dict.fromkeys(walk(entries))), []
    program.put_in(program.constant_scratch())
    usages = _without_unread(program)
    used = {field for usage in usages.values() for field in usage.written}
    used |= {field for usage in usages.values() for field, _ in usage.read}
    program.fields = [field for field in program.fields if field in used or field.variable]
    for field, place in shared_places(usages, entries[:2], entries[2:]).items():
        field.shared_at = place
    _lay_out(program)
    program.declaration = replace(program.declare(design), retired=())
    return program


def _lay_out(program: Program) -> None:
    """For a processor that takes one lane at a time, and whose instructions reach only 1 kB."""
    natives = (s for s in program.statements if isinstance(s, Native))
    by_hand = {field for native in natives for field, _ in usage_of(program.state, native).read}
    for field in program.fields:
        field.is_by_lane = bool(field.lanes) and field not in by_hand
    program.fields.sort(key=lambda field: field.numbers)
    program.is_lean = True


def _narrow_lanes(state: State) -> None:
    """Lanes whose count is a setting get the width of its default."""
    for lanes in {field.lanes for field in state.fields if field.lanes}:
        if lanes.count and (variable := lanes.count.field.variable):
            lanes.width = -(-int(variable.start) // VECTOR) * VECTOR
            lanes.count.field.variable = replace(variable, maximum=lanes.width)


def _keep_first_choices(program: Program) -> None:
    state, chosen = program.state, {}
    for select in (s for s in program.statements if isinstance(s, Select)):
        (cell,), name = state.cells(select.variable), next(iter(select.bodies))
        assert cell.field.variable and cell.field.variable.start == 0
        select.bodies, chosen[cell] = {name: select.bodies[name]}, 0
        cell.field.variable = replace(cell.field.variable, choices=(name,))
    program.put_in(chosen)


def _without_unread(program: Program) -> dict[Statement, Usage]:
    """Stop kernels from writing what nothing reads, and return what each statement then uses."""
    usages = {statement: usage_of(program.state, statement) for statement in program.statements}
    is_changed = True
    while is_changed:
        read, is_changed = {row for usage in usages.values() for row in usage.read}, False
        for kernel in (s for s in program.statements if isinstance(s, Kernel)):
            rows = [
                row
                for row, cell in enumerate(kernel.targets)
                if cell.field.variable or (cell.field, cell.row) in read
            ]
            if len(rows) < len(kernel.targets):
                kernel.targets = [kernel.targets[row] for row in rows]
                kernel.values = column([kernel.values[row] for row in rows])
                usages[kernel], is_changed = usage_of(program.state, kernel), True
    return usages
