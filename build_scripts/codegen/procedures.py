"""One procedure as C: its loops, inside a loop over the lanes if it has those."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import casadi as ca

from build_scripts.codegen.casadi_to_c import Body, Statement, indented, literal
from build_scripts.codegen.kernels import array_of, entry, lane_count, place, widening
from build_scripts.codegen.lane_loops import packed
from dcee_fmu.engine import procedure as steps
from dcee_fmu.engine.indices import TRIANGLE, Whole, counters_in
from dcee_fmu.engine.state import Cell, Field


@dataclass
class _Line:
    """It is left out if nothing needs what it `makes`, or if it is a loop with nothing inside."""

    text: str
    makes: str = ""
    needs: set[str] = field(default_factory=set)
    inside: "list[_Line] | None" = None
    end: str = ""


def procedure_body(procedure: steps.Procedure) -> Iterator[str]:
    writer, lanes = _Writer(procedure), procedure.lanes
    lines = writer.block(procedure.body)
    lines = [*writer.declarations.values(), *lines]
    if lanes and procedure.lane:
        lane = f"const int lane = DCEE_LANE({place(procedure.lane)}, {lanes.width});"
        yield from (lane, "(void)lane;")
    elif lanes:
        yield from widening(lanes, procedure.arrays(steps.Store))
        head = f"DCEE_FOR (int lane = 0; lane < {lane_count(lanes)}; lane += DCEE_PACK)"
        shared = [line for line in lines if line.makes and line.makes not in writer.varying]
        lines = [*shared, _Line(head, inside=[line for line in lines if line not in shared])]
    yield from _text(_needed(lines, set()))


class _Writer:
    def __init__(self, procedure: steps.Procedure) -> None:
        self._is_packed = bool(procedure.lanes and not procedure.lane)
        self._body, self._names = Body(), dict[int, str]()
        self._loaded = {s.array for s in procedure.steps() if isinstance(s, steps.Load)}
        self._rows: dict[Field, str] = {}
        self.declarations: dict[str, _Line] = {}
        self.varying: set[str] = set()  # what each lane has of its own

    def block(self, body: list[steps.Step]) -> list[_Line]:
        with self._body.scope():
            return [line for step in body for line in self._step(step)]

    def _step(self, step: steps.Step) -> Iterator[_Line]:
        match step:
            case steps.Constant(value, number):
                self._names[value] = literal(number)
            case steps.Read(value, cell):
                yield self._input(value, place(cell, self._is_packed), bool(cell.varies_in), set())
            case steps.Load(value, array, row):
                text, needs = self._entry(array, row)
                yield self._input(value, text, True, needs)
            case steps.Compute(value, operation, operands):
                first, self._names[value] = len(self._body.statements), f"t{value}"
                self._body.add(operation, f"t{value}", tuple(self._names[k] for k in operands))
                for made in self._body.statements[first:]:
                    yield self._made(made, bool(self.varying.intersection(made.operands)))
            case steps.Store(value, array, row):
                text, needs = self._entry(array, row)
                is_local = isinstance(array, steps.Local)
                if not is_local or array in self._loaded:
                    name, is_looped = self._names[value], bool(counters_in(row))
                    line = (
                        f"DCEE_CLEAR({text});"
                        if name == "0.0" and is_looped
                        else f"{text} = {name};"
                    )
                    yield _Line(line, "", {name, *needs})
            case steps.Fetch(counter, source, row):
                yield self._fetch(counter, source, row)
            case steps.For(body=body):
                yield self._loop(step, self.block(body))

    def _loop(self, loop: steps.For, inside: list[_Line]) -> _Line:
        counter, start, stop, is_reversed, _ = loop
        first, test, turn = f"{counter} = {start}", f"{counter} < {stop}", f"{counter}++"
        if is_reversed:
            first, test, turn = f"{counter} = {stop} - 1", f"{counter} >= {start}", f"{counter}--"
        needs, kept = set[str](), counter + TRIANGLE
        _needed(inside, needs)
        if kept in needs:
            first += f", {kept} = {counter} * ({counter} + 1) >> 1"
            turn = f"{kept} -= {turn}" if is_reversed else f"{kept} += ++{counter}"
        needs = counters_in(start) | counters_in(stop)
        if any(line.inside is not None for line in inside):
            return _Line(f"DCEE_FOR (int {first}; {test}; {turn})", "", needs, inside)
        # With the test last, an innermost loop has one jump a turn even where space is saved.
        return _Line(
            f"{{ int {first}; if ({test}) DCEE_DO",
            "",
            needs,
            inside,
            f" while ({turn}, {test}); }}",
        )

    def _input(self, value: int, text: str, varies: bool, needs: set[str]) -> _Line:
        self._names[value] = f"t{value}"
        line = self._made(Statement(ca.OP_INPUT, f"t{value}", text), varies)
        line.needs = needs
        return line

    def _made(self, statement: Statement, varies: bool) -> _Line:
        if varies and self._is_packed:
            self.varying.add(statement.target)
        text = packed(statement) if statement.target in self.varying else str(statement)
        return _Line(text, statement.target, set(statement.operands))

    def _entry(self, array: Field | steps.Local, row: Whole) -> tuple[str, set[str]]:
        if isinstance(array, steps.Local):
            kind = "DceePack" if self._is_packed else "Real"
            self.declarations[array.name] = _Line(f"{kind} {array.name}[{array.size}];", array.name)
            return f"{array.name}[{row}]", {array.name, *counters_in(row)}
        if array.variable:
            return place(array.cells[0]), set()
        if not array.lanes:
            return f"{array_of(array)}[{row}]", counters_in(row)
        if array.is_by_lane:  # from a pointer, or a compiler adds up the offsets at every turn
            name = self._rows.setdefault(array, f"rows{len(self._rows)}")
            self.declarations[name] = _Line(
                f"Real *const {name} = &{entry(array, 0, 'lane')};", name
            )
            self.varying.add(name)
            return f"{name}[{row}]", {name, *counters_in(row)}
        text = entry(array, row, "lane")
        return f"DCEE_AT({text})" if self._is_packed else text, counters_in(row)

    def _fetch(self, counter: str, source: steps.Table | steps.Wholes, row: Whole) -> _Line:
        if isinstance(source, steps.Table):
            entries = ", ".join(map(str, source.entries))
            text = f"static const short {source.name}[] = {{{entries}}};"
            self.declarations[source.name] = _Line(text, source.name)
            found, needs = f"{source.name}[{row}]", {source.name, *counters_in(row)}
        else:
            first: Cell = source.cells[0]
            held, needs = self._entry(first.field, row + first.row)
            checked = f"DCEE_LANE({held}, {source.most + 1})"
            found = f"(int){held}" if first.field.is_settled else checked
        return _Line(f"const int {counter} = {found};", counter, needs)


def _needed(lines: list[_Line], needs: set[str]) -> list[_Line]:
    kept = []
    for line in reversed(lines):
        inside = None if line.inside is None else _needed(line.inside, needs)
        if inside != [] and (not line.makes or line.makes in needs):
            needs |= line.needs
            kept.append(_Line(line.text, inside=inside, end=line.end))
    return kept[::-1]


def _text(lines: list[_Line]) -> Iterator[str]:
    for line in lines:
        if line.inside is None:
            yield line.text
        else:
            yield from (f"{line.text} {{", *indented(_text(line.inside)), f"}}{line.end}")
