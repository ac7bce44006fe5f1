"""The one walk over a CasADi graph, on which the rewrites, the loops and the C are built."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca


class Node(NamedTuple):
    operation: int
    operands: tuple[int, ...] = ()  # earlier nodes
    number: float = 0  # a constant's value, a symbol's place in `symbols`, or an output's row


class Graph:
    """The nodes of a dense column, each after its operands. An OP_OUTPUT node ends each row."""

    def __init__(self, values: ca.SX) -> None:
        self.symbols: list[ca.SX] = ca.symvar(values)
        self._function = function = ca.Function("graph", [column(self.symbols)], [values])
        self.nodes: list[Node] = []
        self.results = [0] * values.numel()  # the node of each row's value
        latest: dict[int, int] = {}  # CasADi uses its registers again and again
        for step in range(function.n_instructions()):
            operation, sources = function.instruction_id(step), function.instruction_input(step)
            targets = function.instruction_output(step)
            if operation == ca.OP_OUTPUT:
                self.results[targets[1]] = latest[sources[0]]
                self.nodes.append(Node(operation, (latest[sources[0]],), targets[1]))
                continue
            if operation == ca.OP_INPUT:
                self.nodes.append(Node(operation, (), sources[1]))
            elif operation == ca.OP_CONST:
                self.nodes.append(Node(operation, (), function.instruction_constant(step)))
            else:
                self.nodes.append(Node(operation, tuple([latest[source] for source in sources])))
            latest[targets[0]] = step

    @cached_property
    def expressions(self) -> list[ca.SX]:
        """Of each node."""
        found = ca.vertsplit(self._function.instructions_sx())
        for index, node in enumerate(self.nodes):
            if node.operation == ca.OP_INPUT:
                found[index] = self.symbols[int(node.number)]
            elif node.operation == ca.OP_CONST:
                found[index] = ca.SX(node.number)
            elif node.operation == ca.OP_OUTPUT:
                found[index] = found[node.operands[0]]
        return found

    def depending_on(self, symbols: ca.SX) -> list[bool]:
        """For each node, whether any of `symbols` has a say in it."""
        given = {symbol.element_hash() for symbol in symbols.nonzeros()}
        depends: list[bool] = []
        for node in self.nodes:
            if node.operation == ca.OP_INPUT:
                depends.append(self.symbols[int(node.number)].element_hash() in given)
            else:
                depends.append(any(depends[operand] for operand in node.operands))
        return depends

    def gather(self, by_node: Sequence[ca.SX]) -> ca.SX:
        """The column, from a new expression for each node."""
        return column([by_node[result] for result in self.results])


def column(entries: Sequence[ca.SX]) -> ca.SX:
    return ca.vcat(entries) if entries else ca.SX(0, 1)


def apply(operation: int, operands: Sequence[ca.SX]) -> ca.SX:
    """One operation on scalars, several times sooner than by Python's operators."""
    if operation == ca.OP_OUTPUT:
        return operands[0]
    return (ca.SX.binary if len(operands) == 2 else ca.SX.unary)(operation, *operands)


_INFINITY = ca.SX(ca.inf)


def apply_as_in_c(operation: int, operands: Sequence[ca.SX]) -> ca.SX:
    """Our C's fmin and fmax give their first operand if either is NaN; CasADi's give the other."""
    result, first = apply(operation, operands), operands[0]
    if operation not in (ca.OP_FMIN, ca.OP_FMAX):
        return result
    is_nan = apply(ca.OP_NOT, [apply(ca.OP_LE, [first, _INFINITY])])
    return apply(ca.OP_SUB, [result, apply(ca.OP_IF_ELSE_ZERO, [is_nan, first])])


def as_in_c(values: ca.SX) -> ca.SX:
    """The column that CasADi evaluates to the numbers of the generated C."""
    graph, new, is_changed = Graph(values), list[ca.SX](), list[bool]()
    for node, old in zip(graph.nodes, graph.expressions, strict=True):
        is_own = node.operation in (ca.OP_FMIN, ca.OP_FMAX)
        is_changed.append(is_own or any(is_changed[operand] for operand in node.operands))
        if is_changed[-1]:
            new.append(apply_as_in_c(node.operation, [new[k] for k in node.operands]))
        else:
            new.append(old)
    return graph.gather(new)
