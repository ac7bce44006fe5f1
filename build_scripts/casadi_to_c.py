"""CasADi expressions as straight-line C that reads and writes named places directly.

CasADi's own generator passes arrays of pointers and calls libm's fmin and fmax, which keeps a
compiler from vectorising a loop round its code.
"""

import math
from collections.abc import Iterator, Sequence

import casadi as ca

from dcee_fmu.operations import OPERATIONS


def statements(
    sources: Sequence[tuple[ca.SX, str]], targets: Sequence[tuple[str, ca.SX]]
) -> Iterator[str]:
    """Assign each target place its scalar expression of the sources' old contents."""
    symbols = ca.vcat([symbol for symbol, _ in sources])
    graph = ca.Function("graph", [symbols], [ca.densify(ca.vcat([new for _, new in targets]))])
    steps = range(graph.n_instructions())
    unread = {
        sources[graph.instruction_input(step)[1]][1]
        for step in steps
        if graph.instruction_id(step) == ca.OP_INPUT
    }
    names: dict[int, str] = {}
    postponed = []
    for step in steps:
        operation = graph.instruction_id(step)
        inputs, outputs = graph.instruction_input(step), graph.instruction_output(step)
        if operation == ca.OP_OUTPUT:
            place = targets[outputs[1]][0]
            assignment = f"{place} = {names[inputs[0]]};"
            if place in unread:
                postponed.append(assignment)
            else:
                yield assignment
        elif operation == ca.OP_CONST:
            names[outputs[0]] = _literal(graph.instruction_constant(step))
        else:
            if operation == ca.OP_INPUT:
                value = sources[inputs[1]][1]
                unread.discard(value)
            else:
                value = OPERATIONS[operation].format(*[names[index] for index in inputs])
            names[outputs[0]] = f"t{step}"
            yield f"const double t{step} = {value};"
    yield from postponed


def _literal(number: float) -> str:
    if math.isfinite(number):
        return f"({number!r})" if math.copysign(1, number) < 0 else repr(number)
    return "NAN" if math.isnan(number) else f"({math.copysign(1, number)} * HUGE_VAL)"
