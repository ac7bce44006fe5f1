"""A log's table, from which the columns of quantities are chosen and read."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.replays.headings import LogVocabulary, letters_of
from cosim.replays.long_table import widened
from cosim.routes.formats.clock import epoch_unit, is_clock, parse_clock
from cosim.routes.formats.gpx import is_gpx
from cosim.routes.formats.header import Column
from cosim.routes.formats.headings import ANGLES, grade_of, spell_unit, split_unit
from cosim.routes.formats.log import Hints
from cosim.routes.formats.numbers import parse_column, with_decimal_points
from cosim.routes.formats.table import split_table, without_percent
from cosim.routes.reader import MAX_MEGABYTES, MAX_ROWS, reading
from cosim.text_file import read_text
from fmu_sources.errors import DceeError, suggest

_GLITCHES = 0.1  # the share of a logger's readings that may be impossible
_MOST_LISTED = 12  # headings
_ZERO, _NOT_ZERO = re.compile(r"\s*-?0[0.,]*\s*"), re.compile("[1-9]")


class LogFile:
    """`notes` gathers what had to be assumed, and `sources` how each input was made."""

    def __init__(self, path: Path, hints: Hints, known: LogVocabulary) -> None:
        self.path, self.hints, self._known = path, hints, known
        self.notes: list[str] = []
        self.sources: dict[str, str] = {}
        self.time_unit = "s"  # as it was read
        self._varieties: dict[int, int] = {}
        hints = replace(hints, units={n: spell_unit(unit) for n, unit in hints.units.items()})
        self._check(hints)
        with reading(path):
            text = read_text(path, MAX_MEGABYTES)
            if is_gpx(text[:65_536]):
                raise DceeError(f"{path} is GPX, which holds a road. A log is a table, as in CSV.")
            self._table = widened(text, path, hints, known) or split_table(
                text, path, hints, MAX_ROWS, known
            )
        self.rows, self.place = len(self._table.line_numbers), self._table.place
        if self.rows < 2:
            raise self.useless("it has fewer than two rows below its header.")

    def useless(self, reason: str) -> DceeError:
        return DceeError(f"{self.path} cannot teach the controller: {reason}")

    def find(self, name: str, must_vary: bool = False) -> Column | None:
        """The best column that has readings. Loggers write constants for sensors that they lack."""
        columns = [column for column in self._table.header.columns if column.name == name]
        variety = {column: self._variety(column) for column in columns}
        usable = [
            column
            for column in columns
            if column.is_stated or (variety[column] > must_vary and not self._is_odd(column))
        ]
        return min(usable, key=lambda c: (c.rank, not c.unit, -variety[c], c.heading), default=None)

    def require(self, name: str, must_vary: bool = False) -> Column:
        if column := self.find(name, must_vary):
            return column
        raise self.lack(name, [name])

    def lack(self, what: str, names: Collection[str]) -> DceeError:
        """The error for a log in which none of `names` was found."""
        header = self._table.header
        for column in (column for column in header.columns if column.name in names):
            if self._variety(column) > 1 and self._is_odd(column):
                return self._unknown_unit(column)
        faults = [
            f"'{c.heading}' {'never changes' if self._variety(c) else 'has no numbers'}. "
            for c in header.columns
            if c.name in names and self._variety(c) < 2
        ]
        taken = {column.index for column in header.columns}
        others = [cell for index, cell in enumerate(header.cells) if cell and index not in taken]
        likely = [(name, cell) for name in names for cell in others if self._resembles(name, cell)]
        name, cell = likely[0] if likely else (next(iter(names)), "HEADING")
        listed = [cell for _, cell in likely] or others
        more = f" and {len(listed) - _MOST_LISTED} more" * (len(listed) > _MOST_LISTED)
        choice = f" Not recognised: {', '.join(listed[:_MOST_LISTED])}{more}." * bool(listed)
        return self.useless(
            f"it has no {what}. {''.join(faults[:3])}If a column gives it, name it, as in "
            f'--column {name}="{cell}".{choice}'
        )

    def unused(self, names: Collection[str]) -> list[Column]:
        """The columns that would give one of `names`, but for their unit."""
        columns = self._table.header.columns
        return [c for c in columns if c.name in names and self._is_odd(c)]

    def is_clock(self, column: Column) -> bool:
        return column.name == "time" and is_clock(self._table.texts[column.index])

    def read(self, *columns: Column | None) -> dict[str, np.ndarray]:
        """By quantity, in SI units where they have one, and NaN where there is no reading."""
        table, values, numeric = self._table, {}, []
        for column in filter(None, columns):
            self._check_choice(column)
            if self.is_clock(column):
                values["time"] = parse_clock(table.texts[column.index], self.place, is_export=True)
            else:
                numeric.append(column)
        texts = [table.texts[column.index] for column in numeric]
        texts = with_decimal_points(texts, table.header.delimiter, self.place)
        for column, text in zip(numeric, texts, strict=True):
            if column.name == "grade" and "%" in text:
                column, text = replace(column, unit="%"), without_percent(column, text, self.place)
            written = parse_column(text, column.name, self.place, may_lack=True)
            values[column.name] = self._in_si_units(column, written)
        return values

    def _check(self, hints: Hints) -> None:
        channels = self._known.channels
        for name in (*hints.columns, *hints.units):
            if name not in channels:
                if (meant := hints.columns.get(name)) in channels:
                    raise DceeError(f'The quantity comes first: write --column {meant}="{name}".')
                raise DceeError(f"A log gives no quantity '{name}'. {suggest(name, channels)}")
        for name, column in hints.columns.items():
            if not (column if isinstance(column, str) else type(column) is int and column > 0):
                raise DceeError(f"The column of {name} is {column!r}: give a heading, or a number.")
        for name, unit in hints.units.items():
            if not self._known.is_unit(name, unit):
                raise DceeError(f"The unit of {name} is '{unit}': use one of {self._units(name)}.")

    def _check_choice(self, column: Column) -> None:
        if self._is_odd(column):
            raise self._unknown_unit(column)
        texts = self._table.texts
        for other in self._table.header.columns:
            is_rival = (other.name, other.rank) == (column.name, column.rank)
            if is_rival and texts[other.index] != texts[column.index] and self._variety(other) > 1:
                mend = self._known.by_number(column.name, other.index + 1)
                if other.heading.lower() == column.heading.lower():
                    raise DceeError(
                        f"{self._table.header.place}Two columns are called '{column.heading}'. "
                        f"Choose one by its number, as in {mend}."
                    )
                if column.name != "time":
                    self.notes.append(
                        f"'{other.heading}' could give {column.name} too. To take it in place of "
                        f"'{column.heading}', add {mend}."
                    )

    def _in_si_units(self, column: Column, written: np.ndarray) -> np.ndarray:
        quantity, unit = self._known.channels[column.name].quantity, column.unit
        is_read = ~np.isnan(written)
        if is_read.sum() < 2:
            raise self.useless(f"'{column.heading}' has too few numbers to give {column.name}.")
        with np.errstate(all="ignore"):
            if column.name == "time":  # an epoch would cost digits
                unit, written = unit or epoch_unit(written), written - written[is_read][0]
                self.time_unit = unit or "s"
            values = written * quantity.factors.get(unit, 1.0)
            if column.name == "grade" and unit in ANGLES:
                values = grade_of(written, unit)
            if not unit and quantity.factors:  # it is judged once its unit is settled
                return np.where(np.abs(values) < 1e13, values, np.nan)
        return self._possible(column, values)

    def _possible(self, column: Column, values: np.ndarray) -> np.ndarray:
        """With NaN for a few glitches. More of them point to a wrong unit or column."""
        quantity = self._known.channels[column.name].quantity
        is_wrong = ~np.isnan(values) & ~((values >= quantity.low) & (values <= quantity.high))
        count, row = int(is_wrong.sum()), int(is_wrong.argmax())
        if not count:
            return values
        fault = (
            f"{self.place(row)}'{column.heading}' is not {quantity.range_text}"
            f"{f', here and in {count - 1} more rows' * (count > 1)}."
        )
        if count > _GLITCHES * np.count_nonzero(~np.isnan(values)):
            raise DceeError(f"{fault} Check its unit, and state it with --unit {column.name}=UNIT.")
        self.notes.append(f"{fault} That counts as no reading.")
        return np.where(is_wrong, np.nan, values)

    def _is_odd(self, column: Column) -> bool:
        return not self._known.is_unit(column.name, column.unit)

    def _variety(self, column: Column) -> int:
        """How many different numbers it has."""
        if column.index not in self._varieties:
            cells = set(self._table.texts[column.index].split("\n"))
            numbers = {cell.strip() for cell in filter(_NOT_ZERO.search, cells)}
            self._varieties[column.index] = len(numbers) + any(map(_ZERO.fullmatch, cells))
        return self._varieties[column.index]

    def _resembles(self, name: str, cell: str) -> bool:
        channel = self._known.channels[name]
        has_word = any(word in letters_of(cell) for word in channel.names.split() if len(word) > 3)
        return has_word or split_unit(cell)[1] in channel.quantity.factors

    def _units(self, name: str) -> str:
        return ", ".join(self._known.channels[name].quantity.units + ["deg"] * (name == "grade"))

    def _unknown_unit(self, column: Column) -> DceeError:
        return DceeError(
            f"{self._table.header.place}The column '{column.heading}' has the unknown unit "
            f"'{column.unit}'. State one of {self._units(column.name)} with --unit "
            f"{column.name}=UNIT, or name another column with --column {column.name}=HEADING."
        )
