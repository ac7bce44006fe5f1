"""A kernel's loop over its lanes, a pack at a time; see fmu_sources/controller/lanes.h.

One lane's work is often a long chain in which each operation waits for the last. A processor can
look ahead to the next packs only if the loop's body is short, so such a loop is cut into stages.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

import casadi as ca

from build_scripts.codegen.casadi_to_c import Statement, indented
from build_scripts.codegen.order import thrifty_order

_CYCLES = {ca.OP_INPUT: 0, ca.OP_OUTPUT: 0, ca.OP_DIV: 13, ca.OP_INV: 13, ca.OP_SQRT: 20}
_USUAL_CYCLES = 3
_STAGE_CYCLES = 50
_LONG_BODY = 250  # statements: more hold enough chains side by side
_MOST_CARRIED = 32  # arrays on the stack
_PACKED_CALLS = {ca.OP_SQRT: "DCEE_SQRT({0})", ca.OP_FABS: "DCEE_FABS({0})"}
_CALL = re.compile(r"(\w+)\((.*)\)")


def lane_loops(
    body: Iterable[Statement], own: Collection[str], sums: Sequence[str], lanes: str
) -> Iterator[str]:
    """`own` are the places that differ by lane. Each of `sums` gets a row of `partial`."""
    shared, each = _split(body, own)
    yield from map(str, shared)
    yield f"const int lanes = {lanes};"
    each = thrifty_order(each)
    stages, totals = _stages(each), {place: f"sum{row}" for row, place in enumerate(sums)}
    if len(stages) > 1:
        loop = list(_staged(stages, totals))
    else:
        start, stride = ("part", "DCEE_STRIDE") if sums else ("0", "DCEE_PACK")
        loop = _repeat("lane", start, stride, [_packed(statement, totals) for statement in each])
        if not sums:
            yield from loop
            return
    if sums:
        yield f"Real partial[{len(sums)}][DCEE_VECTOR];"
    yield "DCEE_FOR (int part = 0; part < DCEE_VECTOR; part += DCEE_PACK) {"
    yield from indented(f"DceeSum {name} = 0.0;" for name in totals.values())
    yield from indented(loop)
    yield from indented(
        f"DCEE_SUM_AT(partial[{row}][part]) = sum{row};" for row in range(len(sums))
    )
    yield "}"


def _repeat(counter: str, start: str, stride: str, body: list[str]) -> list[str]:
    """It runs at least once. With the test last, a compiler that saves space saves a jump too."""
    end = f"}} while (({counter} += {stride}) < lanes);"
    return [f"int {counter} = {start};", "DCEE_DO {", *indented(body), end]


def _split(
    body: Iterable[Statement], own: Collection[str]
) -> tuple[list[Statement], list[Statement]]:
    """What all lanes share, and the rest."""
    shared, each = [], []
    varying: set[str] = set()
    for statement in body:
        is_own = statement.operation == ca.OP_OUTPUT or statement.form in own
        if is_own or varying.intersection(statement.operands):
            each.append(statement)
            varying.add(statement.target)
        else:
            shared.append(statement)
    return shared, each


def _type(statement: Statement) -> str:
    return "DceeMask" if statement.is_condition else "DceePack"


def _packed(statement: Statement, totals: dict[str, str]) -> str:
    if statement.target in totals:
        return f"DCEE_ADD({totals[statement.target]}, {statement.value}, lanes - lane);"
    return packed(statement)


def packed(statement: Statement) -> str:
    """For a pack of lanes."""
    target, form = statement.target, statement.form
    if statement.operation == ca.OP_OUTPUT:
        return str(statement)
    if statement.operands and (call := _CALL.fullmatch(form)):
        general = f"DCEE_CALL{len(statement.operands)}({call[1]}, {call[2]})"
        form = _PACKED_CALLS.get(statement.operation, general)
    return f"const {_type(statement)} {target} = {form.format(*statement.operands)};"


def _staged(stages: list[list[Statement]], totals: dict[str, str]) -> Iterator[str]:
    carried = _carried(stages)
    lines = ["const int packs = DCEE_PACKS(lanes - first);"]
    lines += [f"{_type(made)} each_{name}[DCEE_STAGED];" for name, made in carried.items()]
    for stage in stages:
        body = [
            f"const {_type(carried[name])} {name} = each_{name}[pack];"
            for name in _needs(stage)
            if name in carried
        ]
        for statement in stage:
            body.append(_packed(statement, totals))
            if statement.target in carried:
                body.append(f"each_{statement.target}[pack] = {statement.target};")
        body[:0] = ["const int lane = first + DCEE_STRIDE * pack;", "(void)lane;"]
        lines += ["DCEE_FOR (int pack = 0; pack < packs; pack++) {", *indented(body), "}"]
    yield from _repeat("first", "part", "DCEE_STRIDE * DCEE_STAGED", lines)


def _stages(body: list[Statement]) -> list[list[Statement]]:
    if len(body) > _LONG_BODY:
        return [body]
    cycles = _STAGE_CYCLES
    while len(_carried(stages := _cut(body, cycles))) > _MOST_CARRIED:
        cycles *= 2
    return stages


def _cut(body: Sequence[Statement], cycles: int) -> list[list[Statement]]:
    """Put each statement in the first stage in which its chain stays within `cycles`.

    A place that the kernel does not write is read again by each stage that needs it.
    """
    written = {statement.target for statement in body}
    loads = {
        load.target: load
        for load in body
        if load.operation == ca.OP_INPUT and load.form not in written
    }
    stages: list[dict[str, Statement]] = []
    ready: dict[str, tuple[int, int]] = {}  # the stage, and the cycle in it
    for statement in (statement for statement in body if statement.target not in loads):
        cost = _CYCLES.get(statement.operation, _USUAL_CYCLES)
        stage, start = max([(0, 0), *(ready[name] for name in statement.operands if name in ready)])
        if start + cost > cycles:
            stage, start = stage + 1, 0
        if stage == len(stages):
            stages.append({})
        stages[stage] |= {name: loads[name] for name in statement.operands if name in loads}
        stages[stage][statement.target] = statement
        ready[statement.target] = stage, start + cost
    return [list(stage.values()) for stage in stages]


def _needs(stage: Sequence[Statement]) -> list[str]:
    made = {statement.target for statement in stage}
    used = dict.fromkeys(name for statement in stage for name in statement.operands)
    return [name for name in used if name not in made]


def _carried(stages: Sequence[Sequence[Statement]]) -> dict[str, Statement]:
    needed = {name for stage in stages for name in _needs(stage)}
    return {made.target: made for stage in stages for made in stage if made.target in needed}
