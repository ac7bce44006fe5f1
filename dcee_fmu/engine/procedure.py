"""A procedure: loops over arrays, whose steps take effect one after the other.

Each value has a number, and is made once, by a step in the outermost loop that can make it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from dcee_fmu.engine.indices import Whole
from dcee_fmu.engine.state import Cell, Field, Lanes


class Local(NamedTuple):
    """An array on the stack."""

    name: str
    size: int


class Table(NamedTuple):
    name: str
    entries: tuple[int, ...]


class Wholes(NamedTuple):
    """Cells that hold whole numbers from 0 to `most`. Anything else is taken as 0."""

    cells: tuple[Cell, ...]
    most: int


class Constant(NamedTuple):
    value: int
    number: float


class Read(NamedTuple):
    """A cell's contents as the procedure begins."""

    value: int
    cell: Cell


class Compute(NamedTuple):
    value: int
    operation: int
    operands: tuple[int, ...]


class Load(NamedTuple):
    value: int
    array: Field | Local
    row: Whole


class Store(NamedTuple):
    value: int
    array: Field | Local
    row: Whole


class Fetch(NamedTuple):
    counter: str
    source: Table | Wholes
    row: Whole


class For(NamedTuple):
    counter: str
    start: Whole
    stop: Whole
    is_reversed: bool
    body: "list[Step]"


Step: TypeAlias = Constant | Read | Compute | Load | Store | Fetch | For


@dataclass(eq=False)
class Procedure:
    """With `lanes` it runs for each of them, or only in the one whose number `lane` holds."""

    name: str
    body: list[Step] = field(default_factory=list)
    lanes: Lanes | None = None
    lane: Cell | None = None
    fresh: list[Cell] = field(default_factory=list)  # no one needs their old contents again

    def steps(self, body: list[Step] | None = None) -> Iterator[Step]:
        for step in self.body if body is None else body:
            yield step
            if isinstance(step, For):
                yield from self.steps(step.body)

    def arrays(self, kind: type[Load] | type[Store]) -> list[Field]:
        """The fields that it loads from, or stores in."""
        arrays = (step.array for step in self.steps() if isinstance(step, kind))
        return list(dict.fromkeys(array for array in arrays if isinstance(array, Field)))

    def wholes(self) -> list[Cell]:
        """The cells that its indices and its loops' bounds depend on."""
        sources = (step.source for step in self.steps() if isinstance(step, Fetch))
        cells = (cell for source in sources if isinstance(source, Wholes) for cell in source.cells)
        return list(dict.fromkeys(cells))
