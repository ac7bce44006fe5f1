"""A part of a controller: it declares its state, and only its own kernels write that."""

import functools
import re
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import casadi as ca

from dcee_fmu.engine.state import Cell, Each, Field, Kind, Lanes, Only, State, Total
from dcee_fmu.engine.statements import Kernel, Routine, Shortcut, Statement, emit, record
from fmu_sources.declaration import Variable

_Part = TypeVar("_Part", bound="Part")
_Arguments = ParamSpec("_Arguments")


class Part:
    """Keep the symbol that each declaration returns as an attribute. A part reads those of others
    only through the arguments of its constructor and its methods."""

    shortcut: Shortcut | None = None

    def __init__(self, state: State, label: str = "") -> None:
        """`label` begins the names of its scratch and kernels; by default the class's name."""
        self._state, self._recorded = state, dict[object, tuple[list[Statement], object]]()
        self.label = label or re.sub(r"\B([A-Z])", r"_\1", type(self).__name__).lower()

    def __setattr__(self, name: str, value: object) -> None:
        if getattr(self, "_unnamed", None) and value is self._unnamed[0]:
            self._unnamed[1].name = self._unnamed[1].name or f"{self.label}_{name}"
        super().__setattr__(name, value)

    def variable(self, declared: Variable) -> ca.SX:
        """One of the FMU's variables. Parts that declare the same one share it."""
        for known in self._state.fields:
            if known.variable == declared:
                known.owners.append(self)
                return self._state.symbols(known.cells)
        unit, meaning = declared.unit, declared.description
        return self._state.add(
            Field("variable", 1, unit, meaning, None, declared.name, declared, [self])
        )

    def stored(
        self, key: str, size: int, unit: str, meaning: str, *, lanes: Lanes | None = None
    ) -> ca.SX:
        """State that lasts from sample to sample, from 0.

        A saved state holds it under `key`. Once released, key, size and meaning never change.
        """
        return self._declare("stored", size, unit, meaning, lanes, key)

    def scratch(self, size: int, unit: str, meaning: str, *, lanes: Lanes | None = None) -> ca.SX:
        """A result that is written before it is read, in the same sample or in `prepare`."""
        return self._declare("scratch", size, unit, meaning, lanes, "")

    def lanes(self, width: int, count: ca.SX | None = None) -> Lanes:
        return Lanes(self._state, width, count)

    def _declare(
        self, kind: Kind, size: int, unit: str, meaning: str, lanes: Lanes | None, name: str
    ) -> ca.SX:
        field = Field(kind, size, unit, meaning, lanes, name, owners=[self])
        self._unnamed: tuple[ca.SX, Field] = self._state.add(field), field
        return self._unnamed[0]


class Update:
    """`new.name = value` gives a part's field its next contents. All take effect together."""

    def __init__(self, part: Part) -> None:
        self.__dict__.update(_part=part, _groups={})

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"new.{name} cannot be read. Keep the value in a local name.")

    def __setattr__(self, name: str, value: object) -> None:
        part, state = self._part, self._part._state
        cells = state.cells(getattr(part, name))
        for field in {cell.field for cell in cells}:
            if part not in field.owners or (field.variable and field.variable.role != "output"):
                raise TypeError(f"{part.label} may not write {field.name}.")
        lanes = cells[0].varies_in if cells else None
        if isinstance(value, Total):
            lanes, value = value
        elif isinstance(value, Each):
            width = value.columns.size2()
            cells = [state.in_lane(cell, lane) for lane in range(width) for cell in cells]
            lanes, value = None, value.columns
        elif isinstance(value, Only):
            cells = [state.in_lane(cell, state.cells(value.index)[0]) for cell in cells]
            lanes, value = None, value.value
        column = ca.densify(ca.vec(ca.SX(value)))
        if column.numel() == 1:
            column = ca.repmat(column, len(cells))
        if column.numel() != len(cells):
            raise TypeError(f"{part.label}.{name} has {len(cells)} entries, not {column.numel()}.")
        if cells:
            group = self._groups.setdefault(lanes, {})
            group.update(zip(cells, ca.vertsplit(column), strict=True))


def _kernels(part: Part, name: str, new: Update) -> list[Statement]:
    """One for each set of lanes that is written, and last one for the rest."""
    kernels: list[Statement] = []
    written: set[Field] = set()
    for lanes, group in sorted(new._groups.items(), key=lambda item: item[0] is None):
        values = ca.vcat(list(group.values()))
        own = {cell.field for cell in group} if lanes else set()
        for cell in part._state.read_by(values):
            if cell.varies_in not in (None, lanes):
                raise TypeError(f"{name} reads {cell.field.name} outside its lanes. Use Lanes.at.")
            if _reads(cell, written) or (cell.lane is not None and _reads(cell, own)):
                raise TypeError(f"{name} reads {cell.field.name} as it changes. Split it in two.")
        kernels.append(Kernel(name, list(group), values, lanes, part.shortcut))
        written |= own
    return kernels


def _reads(cell: Cell, fields: set[Field]) -> bool:
    return cell.field in fields or (isinstance(cell.lane, Cell) and cell.lane.field in fields)


def name_of(part: Part, method: Callable[..., None]) -> str:
    return f"{part.label}_{method.__name__.lstrip('_')}"


def _identity(argument: object) -> object:
    if isinstance(argument, ca.SX):
        return tuple(entry.element_hash() for entry in argument.nonzeros()), argument.shape
    return argument if isinstance(argument, int | float | str) else id(argument)


def emit_once(
    part: Part, method: object, given: tuple[object, ...], make: Callable[[], list[Statement]]
) -> None:
    """Calls with the same arguments share their statements, and so one function in the C."""
    key = method, *map(_identity, given)
    if key not in part._recorded:
        part._recorded[key] = make(), given  # an identity lasts only as long as its object
    for statement in part._recorded[key][0]:
        emit(statement)


def kernel(
    method: Callable[Concatenate[_Part, Update, _Arguments], None],
) -> Callable[Concatenate[_Part, _Arguments], None]:
    """Mark a method that fills in `new`. Callers leave `new` out, and pass what it reads."""

    @functools.wraps(method)
    def call(part: _Part, /, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> None:
        def make() -> list[Statement]:
            new = Update(part)
            method(part, new, *arguments, **named)
            return _kernels(part, name_of(part, method), new)

        emit_once(part, method, (*arguments, *named, *named.values()), make)

    return call


def routine(
    method: Callable[Concatenate[_Part, _Arguments], None],
) -> Callable[Concatenate[_Part, _Arguments], None]:
    """Mark a sequence of calls that is one function in the C, however often it is used."""

    @functools.wraps(method)
    def call(part: _Part, /, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> None:
        def make() -> list[Statement]:
            body = record(lambda: method(part, *arguments, **named))
            return [Routine(name_of(part, method), body)]

        emit_once(part, method, (*arguments, *named, *named.values()), make)

    return call
