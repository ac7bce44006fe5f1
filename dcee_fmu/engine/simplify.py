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
            if len(given) == 2 and _is_slope_of_a_clip(top, bottom):
                new.append(top)
            elif bottom.is_constant():
                new.append(top * (1 / bottom))
            elif uses[denominators[index]] > 1:
                new.append(top * ((1 / factor) * (_ONE / rest)))
            else:
                new.append(top / bottom)
    return ca.cse(graph.gather(new))


def _is_slope_of_a_clip(top: ca.SX, bottom: ca.SX) -> bool:
    """CasADi's slope of fmax(c, x) is a / (a + b), with a = (c <= x) and b = (x <= c).

    That is a, but on the very corner, where a is as good a slope as a half.
    """
    if not (top.is_op(ca.OP_LE) and bottom.is_op(ca.OP_ADD)):
        return False
    ends, terms = (top.dep(0), top.dep(1)), (bottom.dep(0), bottom.dep(1))
    return any(end.is_constant() for end in ends) and all(
        any(ca.is_equal(term, ca.le(*pair), 1) for term in terms) for pair in (ends, ends[::-1])
    )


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
