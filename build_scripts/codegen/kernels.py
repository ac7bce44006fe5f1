"""One kernel as C: straight-line code, in a loop if it has lanes."""

from collections.abc import Iterator
from itertools import groupby

import casadi as ca

from build_scripts.codegen.casadi_to_c import indented, inline, statements
from build_scripts.codegen.lane_loops import lane_loops
from build_scripts.codegen.order import thrifty_order
from dcee_fmu.engine.indices import Whole
from dcee_fmu.engine.state import VECTOR, Cell, Field, Lanes, State
from dcee_fmu.engine.statements import Kernel

BLOCK = 8  # packs that go through a loop's stages together
_WORTHWHILE = 4  # operations that a shortcut must save
_MANY_SUMS = 6
_STRUCTS = {"stored": "memory", "scratch": "scratch", "released": "((Takeover *)(void *)scratch)"}


def array_of(field: Field) -> str:
    if field.shared_at is not None:
        return f"(scratch->shared + AT_{field.name})"
    return f"{_STRUCTS[field.kind]}->{field.name}"


def entry(field: Field, row: Whole, lane: str | int) -> str:
    if field.is_by_lane:
        return f"{array_of(field)}[{lane} * {field.size} + {row}]"
    return f"{array_of(field)}[{row} * {field.width} + {lane}]"


def lane_count(lanes: Lanes) -> str:
    return f"DCEE_LANES({place(lanes.count)}, {lanes.width})" if lanes.count else f"{lanes.width}"


def widening(lanes: Lanes, written: list[Field]) -> list[str]:
    """Packs of eight may run past the count, so what they write there must not be stored."""
    is_stored = any(field.lanes and field.kind == "stored" for field in written)
    return [] if lanes.width % (2 * VECTOR) or (lanes.count and is_stored) else ["DCEE_WIDEN;"]


def place(cell: Cell, is_packed: bool = True) -> str:
    """A number, or a pack of them if the cell differs by lane."""
    field, lane = cell.field, cell.lane
    if field.kind == "variable":
        return f"values->{field.name}"
    if field.is_by_lane:
        if isinstance(lane, Cell):
            return entry(field, cell.row, f"DCEE_LANE({place(lane)}, {field.width})")
        return entry(field, cell.row, "lane" if lane is None else lane)
    array, row = array_of(field), cell.row * field.width
    if isinstance(lane, Cell) and lane.varies_in and is_packed:
        return f"DCEE_GATHER(&{array}[{row}], {place(lane)}, {field.width})"
    if isinstance(lane, Cell):
        return f"{array}[{row} + DCEE_LANE({place(lane, is_packed)}, {field.width})]"
    if lane is None and field.lanes:
        return f"DCEE_AT({array}[{row} + lane])" if is_packed else f"{array}[{row} + lane]"
    return f"{array}[{row + (lane or 0)}]"


def pointer(cell: Cell) -> str:
    return "&" + place(Cell(cell.field, cell.row, 0))


def opening(state: State, condition: ca.SX) -> str:
    return f"if ({inline(condition, lambda symbol: place(state.cells(symbol)[0]))} != 0.0) {{"


def kernel_body(state: State, kernel: Kernel) -> Iterator[str]:
    if kernel.shortcut:
        condition, zeros = kernel.shortcut
        lean = ca.substitute(kernel.values, zeros, ca.SX.zeros(zeros.shape))
        if ca.n_nodes(kernel.values) - ca.n_nodes(lean) >= _WORTHWHILE:
            held = set(state.cells(zeros))
            changes = [
                (cell, value)
                for cell, value in zip(kernel.targets, ca.vertsplit(lean), strict=True)
                if not (cell in held and value.is_zero())
            ]
            yield opening(state, condition)
            yield from indented([*_assign(state, changes, kernel.lanes), "return;"])
            yield "}"
    changes = list(zip(kernel.targets, ca.vertsplit(kernel.values), strict=True))
    yield from _assign(state, changes, kernel.lanes)


def _assign(state: State, changes: list[tuple[Cell, ca.SX]], lanes: Lanes | None) -> Iterator[str]:
    changes = [change for change in changes if not _is_idle(*change, lanes)]
    if not changes:
        return
    read = state.read_by(ca.vcat([value for _, value in changes]))
    sources = [(cell.symbol, place(cell)) for cell in read]
    if lanes is None:
        yield from _straight(sources, changes, read)
        return
    sums = [cell for cell, _ in changes if not cell.field.lanes]
    yield from widening(lanes, [cell.field for cell, _ in changes])
    yield from lane_loops(
        statements(sources, [(place(cell), value) for cell, value in changes]),
        own={place(cell) for cell in read if cell.varies_in},
        sums=[place(cell) for cell in sums],
        lanes=lane_count(lanes),
    )
    yield from _totals(sums)


def _totals(sums: list[Cell]) -> Iterator[str]:
    """From the partial sums. Many adjacent rows of a field take a loop."""
    for (field, shift), run in groupby(
        enumerate(sums), lambda at: (at[1].field, at[1].row - at[0])
    ):
        rows = dict(run)
        if len(rows) < _MANY_SUMS:
            yield from (f"{place(rows[row])} = DCEE_TOTAL(partial[{row}]);" for row in rows)
        else:
            yield f"for (int row = {min(rows)}; row <= {max(rows)}; row++)"
            yield f"    {array_of(field)}[row + {shift}] = DCEE_TOTAL(partial[row]);"


def _is_idle(cell: Cell, value: ca.SX, lanes: Lanes | None) -> bool:
    """Whether it gives a cell the value that it has."""
    return cell.varies_in is lanes and cell.lane is None and ca.is_equal(value, cell.symbol)


def _straight(
    sources: list[tuple[ca.SX, str]], changes: list[tuple[Cell, ca.SX]], read: list[Cell]
) -> Iterator[str]:
    """Where a lane is chosen at run time, two places may be one, so all is read first."""
    body = statements(sources, [(place(cell), value) for cell, value in changes])
    cells = [*read, *(cell for cell, _ in changes)]
    if any(isinstance(cell.lane, Cell) for cell in cells):
        chosen = {place(cell) for cell, _ in changes if isinstance(cell.lane, Cell)}
        body.sort(key=lambda s: (s.operation == ca.OP_OUTPUT) * (2 - (s.target in chosen)))
        return map(str, body)
    return map(str, thrifty_order(body))
