"""Regroups the products of a kernel with lanes, so that shared factors are multiplied only once.

(a x) (b y) becomes (a b) (x y), where a and b are the same in all lanes.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca

from dcee_fmu.engine.graph import Graph, apply

_PRODUCTS = (ca.OP_MUL, ca.OP_SQ, ca.OP_TWICE, ca.OP_NEG)


class _Term(NamedTuple):
    """Its value is shared * own. None stands for 1."""

    shared: ca.SX | None
    own: ca.SX | None

    def whole(self) -> ca.SX:
        return _times(self.shared, self.own)


def share_factors(values: ca.SX, own: ca.SX) -> ca.SX:
    """The same column but for round-off. `own` are the symbols that differ by lane."""
    graph, users = Graph(values), defaultdict[int, list[int]](list)
    for node in graph.nodes:
        for operand in set(node.operands):
            users[operand].append(node.operation)

    def only_products(index: int) -> bool:
        return all(user in _PRODUCTS for user in users[index])

    def work_in_a_lane(column: ca.SX) -> int:
        walked = graph if column is values else Graph(column)
        both = zip(walked.nodes, walked.depending_on(own), strict=True)
        return sum(varies and node.operation != ca.OP_OUTPUT for node, varies in both)

    # A factor that is handed on to several users may have to be applied in each.
    rules = (lambda index: len(users[index]) == 1 and only_products(index), only_products)
    varies = graph.depending_on(own)
    return min([values, *(_regrouped(graph, varies, rule) for rule in rules)], key=work_in_a_lane)


def _regrouped(graph: Graph, varies: list[bool], may_wait: Callable[[int], bool]) -> ca.SX:
    terms: list[_Term] = []
    for index, node in enumerate(graph.nodes):
        given = [terms[operand] for operand in node.operands]
        if not varies[index]:
            term = _Term(graph.expressions[index], None)
        elif not given:
            term = _Term(None, graph.expressions[index])
        elif node.operation in _PRODUCTS:
            constant = {ca.OP_TWICE: 2, ca.OP_NEG: -1}.get(node.operation)
            other = _Term(ca.SX(constant), None) if constant else given[-1]
            term = _Term(*map(_times, given[0], other))
            if not may_wait(index):
                term = _Term(None, term.whole())
        else:
            term = _Term(None, apply(node.operation, [operand.whole() for operand in given]))
        terms.append(term)
    return ca.cse(ca.vcat([terms[result].whole() for result in graph.results]))


def _times(first: ca.SX | None, second: ca.SX | None) -> ca.SX:
    if first is None or second is None:
        return second if first is None else first
    return apply(ca.OP_MUL, [first, second])
