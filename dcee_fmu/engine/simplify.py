"""Rewrites of a kernel that give the same numbers, but for round-off, in less time."""

from collections import Counter

import casadi as ca

from dcee_fmu.engine.graph import Graph, apply

_ONE = 1 + 2.0**-52  # with exactly 1, CasADi turns x * (1 / y) back into x / y
_DIVISIONS = (ca.OP_DIV, ca.OP_INV)


def share_divisions(values: ca.SX) -> ca.SX:
    """Divide once by each denominator, and never by a constant."""
    graph = Graph(ca.cse(ca.densify(values)))
    denominators = {
        index: _split(graph.expressions[node.operands[-1]])[1].element_hash()
        for index, node in enumerate(graph.nodes)
        if node.operation in _DIVISIONS
    }
    uses, new = Counter(denominators.values()), list[ca.SX]()
    for index, node in enumerate(graph.nodes):
        given = [new[operand] for operand in node.operands]
        if not given:
            new.append(graph.expressions[index])
        elif index not in denominators:
            new.append(apply(node.operation, given))
        else:
            top, bottom = given[0] if len(given) == 2 else 1, given[-1]
            factor, rest = _split(bottom)
            if bottom.is_constant():
                new.append(top * (1 / bottom))
            elif uses[denominators[index]] > 1:
                new.append(top * ((1 / factor) * (_ONE / rest)))
            else:
                new.append(top / bottom)
    return ca.cse(graph.gather(new))


def _split(value: ca.SX) -> tuple[float, ca.SX]:
    """A constant factor, and the rest."""
    if value.is_op(ca.OP_TWICE) or (
        value.is_op(ca.OP_ADD) and ca.is_equal(value.dep(0), value.dep(1))
    ):
        return 2.0, value.dep(0)
    if value.is_op(ca.OP_MUL):
        for constant, other in ((value.dep(0), value.dep(1)), (value.dep(1), value.dep(0))):
            if constant.is_constant():
                return float(constant), other
    return 1.0, value
