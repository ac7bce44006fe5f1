"""Takes the divisions and roots of fixed parameters out of the sample, to be done once."""

from collections.abc import Callable

import casadi as ca

from dcee_fmu.engine.graph import Graph, apply
from dcee_fmu.engine.state import Field, State
from dcee_fmu.engine.statements import Kernel

_SLOW = (ca.OP_DIV, ca.OP_INV, ca.OP_SQRT)


def hoist_invariants(state: State, kernels: list[Kernel]) -> Kernel | None:
    """Change the kernels to read a new scratch field, and return the kernel that fills it."""
    field = Field("scratch", 0, "mixed", "Derived from fixed parameters", name="invariants")
    hoisted: dict[object, tuple[ca.SX, ca.SX]] = {}  # a stand-in, and the expression

    def stand_in(expression: ca.SX) -> ca.SX:
        symbols = ca.symvar(expression)
        form = ca.Function("form", symbols, [expression]).serialize()
        key = form, *(symbol.element_hash() for symbol in symbols)
        return hoisted.setdefault(key, (ca.SX.sym("invariant"), expression))[0]

    changed = {}
    for kernel in kernels:
        cells = state.read_by(kernel.values)
        free = [c for c in cells if not c.field.variable or c.field.variable.role != "parameter"]
        if len(free) < len(cells):
            changed[kernel] = _rewritten(kernel.values, state.symbols(free), stand_in)
    if not hoisted:
        return None
    field.size = len(hoisted)
    stand_ins, expressions = map(ca.vcat, zip(*hoisted.values(), strict=True))
    symbols = state.add(field)
    for kernel, values in changed.items():
        kernel.values = ca.substitute(values, stand_ins, symbols)
    return Kernel("derive_invariants", field.cells, expressions)


def _rewritten(values: ca.SX, free: ca.SX, stand_in: Callable[[ca.SX], ca.SX]) -> ca.SX:
    graph = Graph(values)
    varies, is_slow, new = graph.depending_on(free), list[bool](), list[ca.SX]()

    def value(index: int) -> ca.SX:
        return stand_in(new[index]) if is_slow[index] and not varies[index] else new[index]

    for index, node in enumerate(graph.nodes):
        is_slow.append(node.operation in _SLOW or any(is_slow[k] for k in node.operands))
        if not (varies[index] and node.operands):
            new.append(graph.expressions[index])
        elif node.operation == ca.OP_DIV and not varies[node.operands[1]]:
            new.append(value(node.operands[0]) * stand_in(1 / new[node.operands[1]]))
        else:
            new.append(apply(node.operation, [value(k) for k in node.operands]))
    return ca.vcat([value(result) for result in graph.results])
