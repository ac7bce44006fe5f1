"""Keeps the half of an if_else that is not taken from raising a floating-point exception.

Both halves are computed, and a host that traps a division by 0 would die of the unused one. So
where a risky operation is needed only under conditions, it gets a harmless operand otherwise.
"""

from collections.abc import Sequence

import casadi as ca

from dcee_fmu.engine.graph import Node

# For each operation, which operand decides whether it is safe, and a value that is.
RISKS = {
    **dict.fromkeys((ca.OP_DIV, ca.OP_FMOD), (1, "1.0")),
    **dict.fromkeys((ca.OP_INV, ca.OP_SQRT, ca.OP_LOG, ca.OP_ACOSH), (0, "1.0")),
    **dict.fromkeys((ca.OP_POW, ca.OP_CONSTPOW), (0, "1.0")),
    **dict.fromkeys((ca.OP_ASIN, ca.OP_ACOS, ca.OP_ATANH, ca.OP_LOG1P), (0, "0.0")),
    **dict.fromkeys((ca.OP_EXP, ca.OP_EXPM1, ca.OP_SINH, ca.OP_COSH), (0, "0.0")),
}
_ANY, _NOT_NEGATIVE, _POSITIVE = range(3)


def guards(nodes: Sequence[Node]) -> dict[int, list[int]]:
    """For each risky node, the earlier nodes of the conditions under which alone it is needed."""
    needed_if: dict[int, frozenset[int]] = {}
    for index in reversed(range(len(nodes))):
        operation, operands, _ = nodes[index]
        for place, operand in enumerate(operands):
            conditions = needed_if.get(index, frozenset())
            if operation == ca.OP_IF_ELSE_ZERO and place == 1:
                conditions |= {operands[0]}
            needed_if[operand] = needed_if.get(operand, conditions) & conditions
    signs = _signs(nodes)
    return {
        index: sorted(condition for condition in needed_if[index] if condition < index)
        for index, node in enumerate(nodes)
        if node.operation in RISKS and needed_if[index] and not _is_safe(node, signs)
    }


def _is_safe(node: Node, signs: list[int]) -> bool:
    sign = signs[node.operands[RISKS[node.operation][0]]]
    if node.operation == ca.OP_SQRT:
        return sign >= _NOT_NEGATIVE
    return sign == _POSITIVE and node.operation in (ca.OP_DIV, ca.OP_INV, ca.OP_LOG)


def _signs(nodes: Sequence[Node]) -> list[int]:
    signs: list[int] = []
    for operation, operands, number in nodes:
        given = [signs[operand] for operand in operands]
        if operation == ca.OP_CONST:
            signs.append((number >= 0) + (number > 0))
        elif operation == ca.OP_FMAX or (operation == ca.OP_ADD and min(given)):
            signs.append(max(given))
        elif operation in (ca.OP_SQRT, ca.OP_FABS):
            signs.append(max(_NOT_NEGATIVE, *given))
        elif operation == ca.OP_SQ or (operation in (ca.OP_MUL, ca.OP_DIV) and min(given)):
            signs.append(_NOT_NEGATIVE)  # it may round to 0
        else:
            signs.append(min(given) if operation in (ca.OP_FMIN, ca.OP_TWICE) else _ANY)
    return signs
