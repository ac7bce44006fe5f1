"""CasADi expressions as straight-line C that reads and writes named places directly.

CasADi's own generator passes arrays of pointers, calls libm's fmin and fmax, and holds every
condition as a double.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import casadi as ca

from build_scripts.codegen.guards import RISKS, guards
from dcee_fmu.engine.graph import Graph
from dcee_fmu.problem.operations import OPERATIONS

Sources = Sequence[tuple[ca.SX, str]]
Targets = Sequence[tuple[str, ca.SX]]

_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_CONNECTIVES = {ca.OP_AND: "&&", ca.OP_OR: "||"}
_ON_FLAGS = {ca.OP_MUL: ca.OP_AND, ca.OP_FMIN: ca.OP_AND, ca.OP_FMAX: ca.OP_OR}


@dataclass(frozen=True)
class Statement:
    """`target` is a new constant, unless the operation is ca.OP_OUTPUT."""

    operation: int
    target: str
    form: str  # of the value, with a field for each operand
    operands: tuple[str, ...] = ()
    is_condition: bool = False

    @property
    def value(self) -> str:
        return self.form.format(*self.operands)

    def __str__(self) -> str:
        if self.operation == ca.OP_OUTPUT:
            return f"{self.target} = {self.value};"
        return f"const {'int' if self.is_condition else 'Real'} {self.target} = {self.value};"


def statements(sources: Sources, targets: Targets) -> list[Statement]:
    """Assign each target place its scalar expression of the sources' old contents."""
    graph = Graph(ca.densify(ca.vcat([new for _, new in targets])))
    by_symbol = {symbol.element_hash(): place for symbol, place in sources}
    places = [by_symbol[symbol.element_hash()] for symbol in graph.symbols]
    names, unread, guarded = list[str](), set(places), guards(graph.nodes)
    body, postponed = Body(), list[Statement]()
    for step, (operation, operands, number) in enumerate(graph.nodes):
        given = tuple([names[operand] for operand in operands])
        names.append(literal(number) if operation == ca.OP_CONST else f"t{step}")
        if operation == ca.OP_OUTPUT:
            assignment = Statement(operation, targets[int(number)][0], "{0}", given)
            (postponed if assignment.target in unread else body.statements).append(assignment)
        elif operation == ca.OP_INPUT:
            unread.discard(places[int(number)])
            body.statements.append(Statement(operation, names[-1], places[int(number)]))
        elif operation != ca.OP_CONST:
            for condition in guarded.get(step, ()):
                given = body.guard(operation, f"t{step}_{condition}", names[condition], given)
            body.add(operation, names[-1], given)
    return _without_unused(body.statements + postponed)


class Body:
    """Keeps conditions as truth values, and makes one choice of the two halves of an if_else."""

    def __init__(self) -> None:
        self.statements: list[Statement] = []
        self._conditions: dict[str, str] = {}  # for a number: whether it is not zero
        self._flags: set[str] = set()  # the numbers that are 0 or 1
        self._opposites: set[tuple[str, str]] = set()
        self._halves: dict[str, tuple[str, str]] = {}  # a condition, and the value if it holds

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The tests that are made inside a block are not at hand after it."""
        known = dict(self._conditions)
        yield
        self._conditions = known

    def add(self, operation: int, name: str, operands: tuple[str, ...]) -> None:
        if self._flags.issuperset(operands):
            operation = _ON_FLAGS.get(operation, operation)
        elif operation == ca.OP_SUB and operands[0] == "1.0" and operands[1] in self._flags:
            operation, operands = ca.OP_NOT, operands[1:]
        if operation in _COMPARISONS:
            self._flag(name, f"{{0}} {_COMPARISONS[operation]} {{1}}", operands)
        elif operation in _CONNECTIVES:
            both = tuple(map(self._condition, operands))
            self._flag(name, f"{{0}} {_CONNECTIVES[operation]} {{1}}", both)
        elif operation == ca.OP_NOT:
            condition = self._condition(operands[0])
            self._flag(name, "!{0}", (condition,))
            self._opposites |= {(condition, f"is_{name}"), (f"is_{name}", condition)}
        elif operation == ca.OP_IF_ELSE_ZERO:
            self._halves[name] = self._condition(operands[0]), operands[1]
            self._choose(name, *self._halves[name], "0.0")
        elif operation == ca.OP_ADD and self._are_halves(*operands):
            self._choose(name, *self._halves[operands[0]], self._halves[operands[1]][1])
        else:
            self.statements.append(Statement(operation, name, OPERATIONS[operation], operands))

    def guard(
        self, operation: int, name: str, condition: str, operands: tuple[str, ...]
    ) -> tuple[str, ...]:
        """The operands, made harmless where the condition does not hold."""
        place, harmless = RISKS[operation]
        self._choose(name, self._condition(condition), operands[place], harmless)
        return (*operands[:place], name, *operands[place + 1 :])

    def _are_halves(self, one: str, other: str) -> bool:
        conditions = tuple(self._halves.get(name, ("",))[0] for name in (one, other))
        return conditions in self._opposites

    def _condition(self, number: str) -> str:
        if not number.startswith("t"):  # a literal
            return f"({number} != 0.0)"
        if number not in self._conditions:
            self._test(number, "{0} != 0.0", (number,))
        return self._conditions[number]

    def _test(self, name: str, form: str, operands: tuple[str, ...]) -> None:
        self._conditions[name] = f"is_{name}"
        self.statements.append(Statement(ca.OP_NE, f"is_{name}", form, operands, True))

    def _flag(self, name: str, form: str, operands: tuple[str, ...]) -> None:
        self._test(name, form, operands)
        self._choose(name, f"is_{name}", "1.0", "0.0")
        self._flags.add(name)

    def _choose(self, name: str, *operands: str) -> None:
        self.statements.append(Statement(ca.OP_IF_ELSE_ZERO, name, "{0} ? {1} : {2}", operands))


def _without_unused(body: list[Statement]) -> list[Statement]:
    kept, needed = [], set[str]()
    for statement in reversed(body):
        if statement.operation == ca.OP_OUTPUT or statement.target in needed:
            kept.append(statement)
            needed.update(statement.operands)
    return kept[::-1]


def inline(expression: ca.SX, place: Callable[[ca.SX], str]) -> str:
    """A short scalar expression, such as a condition, on one line."""
    if expression.is_symbolic():
        return place(expression)
    if expression.is_constant():
        return literal(float(expression))
    operands = (inline(expression.dep(k), place) for k in range(expression.n_dep()))
    return f"({OPERATIONS[expression.op()].format(*operands)})"


def indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)


def literal(number: float) -> str:
    if math.isfinite(number):
        return f"({number!r})" if math.copysign(1, number) < 0 else repr(number)
    return "(Real)NAN" if math.isnan(number) else f"({math.copysign(1, number)} * (Real)INFINITY)"
