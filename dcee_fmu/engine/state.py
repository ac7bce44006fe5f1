"""A controller's state: fields, the lanes that some have, and the symbols that name them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import casadi as ca

from dcee_fmu.engine.graph import column
from fmu_sources.declaration import Variable

VECTOR = 4  # lanes come in multiples of this, and a sum over lanes keeps this many partial sums

# A variable is the FMU's. Stored state is saved with it. Scratch is written before it is read.
# What is released was stored by an earlier release, and is at hand only while taking over from it.
Kind = Literal["variable", "stored", "scratch", "released"]


@dataclass(eq=False)
class Field:
    """An array of `size` numbers, or of `size` rows with a number for each lane."""

    kind: Kind
    size: int
    unit: str
    meaning: str
    lanes: "Lanes | None" = None
    name: str = ""  # in C; for stored state also its key in a saved state
    variable: Variable | None = None
    owners: list[object] = field(default_factory=list)  # the parts that may write it
    shared_at: int | None = None  # where it begins, if it shares an array with other scratch
    is_by_lane: bool = False  # in C a lane's rows are adjacent, rather than a row's lanes
    is_settled: bool = False  # only `prepare` writes it, so no restored state has a say in it

    @property
    def width(self) -> int:
        return self.lanes.width if self.lanes else 1

    @property
    def numbers(self) -> int:
        return self.size * self.width

    @cached_property
    def cells(self) -> list["Cell"]:
        return [Cell(self, row) for row in range(self.size)]


@dataclass(eq=False)
class Cell:
    """One number of a field, and its symbol.

    `lane` is a lane's number, or the cell that holds it, or None for the lane being worked on.
    """

    field: Field
    row: int
    lane: "int | Cell | None" = None

    @cached_property
    def symbol(self) -> ca.SX:
        return ca.SX.sym(self.field.name or self.field.meaning.split()[0].lower())

    @property
    def fields(self) -> list[Field]:
        """Its own, and those that choose its lane."""
        return [self.field, *(self.lane.fields if isinstance(self.lane, Cell) else [])]

    @property
    def varies_in(self) -> "Lanes | None":
        """The lanes whose loop gives this cell its meaning."""
        if isinstance(self.lane, Cell):
            return self.lane.varies_in
        return self.field.lanes if self.lane is None else None


class State:
    """All the fields of one controller."""

    def __init__(self) -> None:
        self.fields: list[Field] = []
        self.retired: list[str] = []
        self._cells: dict[int, Cell] = {}
        self._in_lane: dict[tuple[Cell, int | Cell], Cell] = {}

    def add(self, new: Field) -> ca.SX:
        self.fields.append(new)
        return self.symbols(new.cells)

    def retire(self, *keys: str) -> None:
        """Let a saved state hold these records of an earlier release, and drop them."""
        self.retired += keys

    def released(self, key: str, size: int) -> ca.SX:
        """A record of an earlier release, for a design's `take_over` to read; 0 if absent.

        If it had lanes, its entries are row by row.
        """
        return self.add(Field("released", size, "", "Stored by an earlier release", name=key))

    def symbols(self, cells: list[Cell]) -> ca.SX:
        self._cells.update({cell.symbol.element_hash(): cell for cell in cells})
        return column([cell.symbol for cell in cells])

    def cells(self, symbols: ca.SX) -> list[Cell]:
        try:
            return [self._cells[entry.element_hash()] for entry in symbols.nonzeros()]
        except KeyError:
            raise TypeError(f"{symbols} is not a field's own symbol.") from None

    def read_by(self, expression: ca.SX) -> list[Cell]:
        return self.cells(column(ca.symvar(expression)))

    def in_lane(self, cell: Cell, lane: "int | Cell") -> Cell:
        return self._in_lane.setdefault((cell, lane), Cell(cell.field, cell.row, lane))


class Total(NamedTuple):
    lanes: "Lanes"
    terms: ca.SX


class Each(NamedTuple):
    columns: ca.SX


class Only(NamedTuple):
    index: ca.SX
    value: ca.SX


class Lanes:
    """Copies of some fields that lie side by side: members, a bank of filters, or a delay line.

    The symbol of such a field stands for one lane, and a kernel that writes it runs for each.
    With `count`, a field's symbol, only that many lanes run, rounded up to a whole vector.
    """

    def __init__(self, state: State, width: int, count: ca.SX | None = None) -> None:
        if width % VECTOR:
            raise ValueError(f"Lanes come in multiples of {VECTOR}, not {width}.")
        self.width, self._state = width, state
        self.count = None if count is None else state.cells(count)[0]

    def at(self, expression: ca.SX, index: ca.SX | int) -> ca.SX:
        """The expression in one lane. `index` is a number or a field, which may have lanes too."""
        state = self._state
        lane = index if isinstance(index, int) else state.cells(index)[0]
        own = [cell for cell in state.read_by(expression) if cell.varies_in is self]
        there = [state.in_lane(cell, lane) for cell in own]
        return ca.substitute(expression, state.symbols(own), state.symbols(there))

    def every(self, expression: ca.SX) -> ca.SX:
        """A column for each lane."""
        return ca.hcat([self.at(expression, lane) for lane in range(self.width)])

    def total(self, terms: ca.SX) -> Total:
        """To assign: the sum over the lanes that run."""
        return Total(self, ca.densify(ca.vec(ca.SX(terms))))

    def each(self, columns: object) -> Each:
        """To assign: a column for each lane."""
        return Each(ca.densify(ca.reshape(ca.SX(columns), -1, self.width)))

    def only(self, index: ca.SX, value: ca.SX) -> Only:
        """To assign: `value` in the lane whose number the field `index` holds."""
        return Only(index, value)
