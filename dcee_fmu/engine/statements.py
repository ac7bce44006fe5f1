"""The statements of a controller's program, and how Python code records them.

A part's methods run once, when the program is made. Each call of a kernel or routine, and each
`with when(...)`, adds a statement. The machine runs those, and build_scripts writes them as C.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import casadi as ca

from dcee_fmu.engine.procedure import Procedure
from dcee_fmu.engine.state import Cell, Lanes


class Shortcut(NamedTuple):
    """While `condition` holds, `zeros` are 0 and stay so. The C then skips their terms."""

    condition: ca.SX
    zeros: ca.SX


@dataclass(eq=False)
class Kernel:
    """Straight-line mathematics: new contents for `targets`, from the old contents of any cells.

    With `lanes` it runs for each lane, and a target that has no lanes gets the sum over them.
    """

    name: str
    targets: list[Cell]
    values: ca.SX
    lanes: Lanes | None = None
    shortcut: Shortcut | None = None


@dataclass(eq=False)
class Routine:
    name: str
    body: "Block"


@dataclass(eq=False)
class When:
    condition: ca.SX
    body: "Block"
    otherwise: "Block" = field(default_factory=list)


@dataclass(eq=False)
class Select:
    variable: ca.SX  # one with choices
    bodies: "dict[str, Block]"


class Arguments(Protocol):
    """The fields that a solver works on, by name."""

    @property
    def written(self) -> tuple[ca.SX, ...]: ...

    def map(self, convert: Callable[[ca.SX], Any]) -> Any:
        """The same record, of other arrays."""


@dataclass(eq=False)
class Solve:
    """The hand-written Gauss-Newton iteration, which runs `evaluate` at each iterate."""

    workspace: Arguments
    evaluate: Routine


@dataclass(eq=False)
class Native:
    """A function that is hand-written in both languages. Its first argument is what it writes."""

    header: str  # under fmu_sources; it defines a function of the same name
    function: Callable[..., None]
    arguments: tuple[ca.SX | int, ...]  # fields arrive as arrays


Statement: TypeAlias = Kernel | Procedure | Routine | When | Select | Solve | Native
Block: TypeAlias = list[Statement]

_block: ContextVar[Block] = ContextVar("block")


def emit(statement: Statement) -> None:
    _block.get().append(statement)


@contextmanager
def _recording(block: Block) -> Iterator[None]:
    token = _block.set(block)
    try:
        yield
    finally:
        _block.reset(token)


def record(steps: Callable[[], None]) -> Block:
    block: Block = []
    with _recording(block):
        steps()
    return block


@contextmanager
def when(condition: ca.SX) -> Iterator[None]:
    """Run the body if the condition is not 0."""
    statement = When(ca.densify(ca.SX(condition)), [])
    emit(statement)
    with _recording(statement.body):
        yield


@contextmanager
def otherwise() -> Iterator[None]:
    last = _block.get()[-1]
    if not isinstance(last, When):
        raise TypeError("otherwise() must follow a when().")
    with _recording(last.otherwise):
        yield


def select(variable: ca.SX, cases: Mapping[str, Callable[[], None]]) -> None:
    """Run the case that the variable's value names."""
    emit(Select(variable, {name: record(steps) for name, steps in cases.items()}))


def walk(block: Block) -> Iterator[Statement]:
    """Every statement, each after those inside it."""
    for statement in block:
        if isinstance(statement, Routine):
            yield from walk(statement.body)
        elif isinstance(statement, When):
            yield from walk(statement.body + statement.otherwise)
        elif isinstance(statement, Select):
            yield from walk([inner for body in statement.bodies.values() for inner in body])
        elif isinstance(statement, Solve):
            yield from walk([statement.evaluate])
        yield statement
