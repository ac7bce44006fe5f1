"""Finding the header of a table, and the columns in it that may be of use."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from cosim.routes.formats.exports import Export, find_export
from cosim.routes.formats.headings import bare, is_unit, plain, recognise, spell_unit, trailing_unit
from cosim.routes.formats.log import Hints
from cosim.routes.route import MEASURED
from fmu_sources.errors import DceeError, suggest

HEADER_LINES = 100
NAME_COLUMNS = 'under [environment], as in columns = { distance = "Odo", grade = "Incl" }'

_LONGEST = 100_000  # letters of a header
_STATED = -1000  # the rank of a column that the scenario names
_NUMBER = re.compile(r"[-+−.,]*\d")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    name: str
    unit: str  # as written, in lower case; empty if none was
    rank: int  # of two columns for one quantity, the lower is used

    @property
    def is_stated(self) -> bool:
        return self.rank == _STATED


@dataclass(frozen=True)
class Header:
    delimiter: str
    cells: list[str]
    lines: int  # before the data
    place: str
    export: Export | None
    columns: list[Column]
    ignored: dict[int, str]  # the quantity, if any, of each column that the scenario passes over


class Vocabulary:
    """The headings that a kind of table may have, and the words for its mends: here a route's."""

    example = "distance [km], grade [%]"
    naming = NAME_COLUMNS

    def recognise(self, cell: str, export: Export | None) -> tuple[str, str, int] | None:
        """The quantity, the unit and the rank of a heading."""
        return (export and export.recognise(cell)) or recognise(cell)

    def is_unit(self, name: str, unit: str) -> bool:
        return is_unit(name, unit)

    def by_number(self, name: str, number: int) -> str:
        return f"columns = {{ {name} = {number} }}"


def find_header(lines: Sequence[str], hints: Hints, file: str, known: Vocabulary) -> Header:
    """The header is the line with the most known names; titles above it are passed over."""
    candidates = [
        (number, delimiter, _split(line, delimiter))
        for number, line in enumerate(lines, 1)
        for delimiter in ",;\t|"
    ]
    number, delimiter, cells = max(candidates, key=lambda found: _score(found[2], hints, known))
    units = {}
    if any(_score(cells, hints, known)):
        below = _split(lines[number], delimiter) if number < len(lines) else []
        if any(below) and not any(map(_NUMBER.match, below)) and not below[0].startswith("#"):
            units = {index: spell_unit(cell) for index, cell in enumerate(below)}
    else:
        number, delimiter, cells = _by_numbers(lines, hints, file, known)
    while not cells[-1]:
        cells.pop()
    place, export = f"{file}, line {max(number, 1)}: ", find_export(cells)
    stated = [
        _stated(name, wanted, cells, units, hints, place, known)
        for name, wanted in hints.columns.items()
    ]
    columns, ignored, ignore = list(stated), {}, set(map(plain, hints.ignore))
    for index, cell in enumerate(cells):
        name, unit, rank = known.recognise(cell, export) or ("", "", 0)
        if any(column.index == index for column in stated):
            continue
        if plain(cell) in ignore or bare(cell) in ignore:
            ignored[index] = name
        elif name:
            unit = hints.units.get(name) or unit or units.get(index, "")
            columns.append(Column(index, cell, name, unit, rank))
    return Header(delimiter, cells, number + bool(units), place, export, columns, ignored)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line[:_LONGEST]], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _score(cells: Sequence[str], hints: Hints, known: Vocabulary) -> tuple[int, ...]:
    export = find_export(cells)
    found = [heading for cell in cells if (heading := known.recognise(cell, export))]
    return (
        sum(bool(_matches(str(wanted), cells)) for wanted in hints.columns.values()),
        sum(name not in MEASURED for name, _, _ in found),
        sum(known.is_unit(name, unit) for name, unit, _ in found),
        len(found),
    )


def _matches(wanted: str, cells: Sequence[str]) -> list[int]:
    """The columns of that heading, or failing that, of that heading with a unit."""
    if wanted.isdigit() or not wanted:
        return []
    exact = [index for index, cell in enumerate(cells) if plain(cell) == plain(wanted)]
    return exact or [index for index, cell in enumerate(cells) if bare(cell) == plain(wanted)]


def _by_numbers(
    lines: Sequence[str], hints: Hints, file: str, known: Vocabulary
) -> tuple[int, str, list[str]]:
    """With no known name, the table begins at its first row of numbers."""
    for number, line in enumerate(lines if hints.columns else ()):
        for delimiter in "\t;|, ":
            cells = _split(line.strip(" "), delimiter)
            if len(cells) > 1 and sum(bool(_NUMBER.match(cell)) for cell in cells) * 2 >= len(
                cells
            ):
                above = _split(lines[number - 1], delimiter) if number else []
                is_header = len(above) == len(cells) and all(above)
                numbered = [f"column {index + 1}" for index in range(len(cells))]
                return number, delimiter, above if is_header else numbered
    raise DceeError(
        f"{file}, line 1: There is no header with a known name. Name the columns in a row such as "
        f"'{known.example}', with commas, semicolons or tabs between them. Or say which "
        f"is which {known.naming}, by heading or by number."
    )


def _stated(
    name: str,
    wanted: str | int,
    cells: list[str],
    units: dict[int, str],
    hints: Hints,
    place: str,
    known: Vocabulary,
) -> Column:
    if isinstance(wanted, int):
        found, mend = [wanted - 1] * (wanted <= len(cells)), f"The file has {len(cells)}."
    else:
        found, mend = _matches(wanted, cells), suggest(wanted, cells)
        if not found and wanted.isdigit():
            found = [index for index, cell in enumerate(cells) if cell == wanted]
    if not found:
        raise DceeError(f"{place}There is no column {wanted!r} to give {name}. {mend}")
    if len(found) > 1:
        raise DceeError(
            f"{place}Columns {found[0] + 1} and {found[1] + 1} are both called {wanted!r}. "
            f"Give the number, as in {known.by_number(name, found[0] + 1)}."
        )
    cell = cells[found[0]]
    meant, fits = known.recognise(cell, find_export(cells)), partial(known.is_unit, name)
    written = meant[1] if meant and fits(meant[1]) else trailing_unit(cell, fits)
    unit = hints.units.get(name) or written or units.get(found[0], "")
    return Column(found[0], cell, name, unit, _STATED)
