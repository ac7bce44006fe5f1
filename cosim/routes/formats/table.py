"""Reading a table of text: a user's own, or another tool's export."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.routes.formats.cells import gather
from cosim.routes.formats.choice import choose, unused_notes
from cosim.routes.formats.clock import epoch_unit, is_clock, parse_clock
from cosim.routes.formats.header import HEADER_LINES, Column, Header, Vocabulary, find_header
from cosim.routes.formats.headings import ANGLES, grade_of
from cosim.routes.formats.log import QUANTITIES, Hints, Log, Place
from cosim.routes.formats.numbers import parse_column, with_decimal_points
from cosim.routes.route import MEASURED
from fmu_sources.errors import DceeError

_OTHER_UNITS = {
    "time": "ms", "distance": "km", "wind": "km/h", "grade": "%", "payload": "t",
    "speed_limit": "km/h", "extra_drag": "%", "speed": "km/h", "elevation": "ft",
}  # fmt: skip
_GLITCHES = 0.1  # the share of a logger's readings that may be impossible


class _Unusable(Exception):
    """A column of measurements that the route may be able to do without."""

    def __init__(self, message: str, column: Column) -> None:
        super().__init__(message)
        self.column = column


@dataclass(frozen=True)
class Table:
    path: Path
    header: Header
    texts: dict[int, str]  # of each known column, by its index: a line for each cell
    line_numbers: Sequence[int]  # of the rows

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.line_numbers[row]}: "


def split_table(text: str, path: Path, hints: Hints, max_rows: int, known: Vocabulary) -> Table:
    if not text or text.isspace():
        raise DceeError(f"{path}, line 1: The file is empty, with no header. Save it again.")
    lines = text.split("\n", 2 * max_rows + HEADER_LINES)
    too_long = DceeError(f"{path} has more than the limit of {max_rows:,} rows. Thin it out.")
    if "\n" in lines[-1] or len(lines) - lines.count("") > max_rows + HEADER_LINES:
        raise too_long
    header = find_header(lines[:HEADER_LINES], hints, str(path), known)
    texts, line_numbers = gather(lines, header, path)
    del lines
    if len(line_numbers) > max_rows:
        raise too_long
    return Table(path, header, texts, line_numbers)


def read_table(text: str, path: Path, hints: Hints, max_rows: int) -> Log:
    table = split_table(text, path, hints, max_rows, Vocabulary())
    header, texts, place = table.header, table.texts, table.place
    if len(table.line_numbers) < 2:
        raise DceeError(f"{header.place}A route needs at least two rows below its header.")
    columns = [column for column in header.columns if _has_values(column, texts[column.index])]
    faults: list[_Unusable] = []
    while True:
        try:
            chosen = choose(header, columns)
        except DceeError as error:
            raise DceeError(str(faults[0] if faults else error)) from None
        try:
            log = _parse(header, chosen, texts, place)
        except _Unusable as fault:
            if fault.column.is_stated:
                raise DceeError(str(fault)) from None
            faults.append(fault)
            columns.remove(fault.column)
        else:
            log.notes[:0] = [f"{fault} The column is not used." for fault in faults]
            return log


def _has_values(column: Column, text: str) -> bool:
    """Loggers write columns for sensors that they lack: empty, dashes, or a speed of 0."""
    pattern = r"[^\D0]" if column.name == "speed" else r"\d"
    if column.name not in MEASURED:
        pattern = r"[^\s-]"
    return column.is_stated or bool(re.search(pattern, text))


def _parse(header: Header, chosen: dict[str, Column], texts: dict[int, str], place: Place) -> Log:
    is_export = header.export is not None
    labels = {name: f"'{column.heading}'" for name, column in chosen.items()}
    log = Log({}, labels, place, header.export.kind if header.export else "")
    numeric, assumed = dict(chosen), {}
    if "time" in chosen and is_clock(texts[chosen["time"].index]):
        log.values["time"] = parse_clock(texts[numeric.pop("time").index], place, is_export)
    spelt = with_decimal_points([texts[c.index] for c in numeric.values()], header.delimiter, place)
    for (name, column), text in zip(numeric.items(), spelt, strict=True):
        if name == "grade" and "%" in text:
            column, text = replace(column, unit="%"), without_percent(column, text, place)
        may_lack = is_export or name in MEASURED
        try:
            written = parse_column(text, name, place, may_lack)
        except DceeError as error:
            raise (_Unusable(str(error), column) if name in MEASURED else error) from None
        if name == "time" and not column.unit:
            column = replace(column, unit=_time_unit(written, place))
        if name in _OTHER_UNITS and not chosen[name].unit and column.unit != "%":
            assumed[name] = column.unit or QUANTITIES[name].unit
        log.values[name] = _in_si_units(column, written, place, may_lack)
    log.notes += unused_notes(header, chosen)
    if assumed:
        log.notes.append(header.place + _assumptions(assumed, labels))
    return log


def without_percent(column: Column, text: str, place: Place) -> str:
    """A spreadsheet's percent format."""
    for row, cell in enumerate(text.split("\n")):
        if column.unit != "%" and "%" not in cell and cell.strip(" 0."):
            raise DceeError(
                f"{place(row)}grade is '{cell[:40]}', while other rows have a % sign. "
                "Write all of them the same way."
            )
    return text.replace("%", "")


def _time_unit(times: np.ndarray, place: Place) -> str:
    if np.isfinite(times).all() and times[0] < times[-1] and np.ptp(times) < 1:
        raise DceeError(
            f"{place(0)}The route lasts under a second, so time may be in a spreadsheet's days. "
            "Put its unit in the header: 'time [days]' or 'time [s]'."
        )
    return epoch_unit(times)


def _in_si_units(column: Column, written: np.ndarray, place: Place, may_lack: bool) -> np.ndarray:
    name, unit, quantity = column.name, column.unit, QUANTITIES[column.name]
    with np.errstate(all="ignore"):
        if name == "grade" and unit in ANGLES:
            values = grade_of(written, unit)
        elif name == "time" and (factor := quantity.factors.get(unit, 1.0)) < 1:
            values = (written - np.nan_to_num(written[0])) * factor  # an epoch would cost digits
        else:
            values = written * quantity.factors.get(unit, 1.0)
    is_read, is_wrong = ~np.isnan(written), ~quantity.allows(values)
    if may_lack:
        is_wrong &= is_read
        glitches = _GLITCHES * is_read.sum() if unit or name != "speed" else 0
        if is_wrong.sum() <= glitches and is_read.sum() - is_wrong.sum() >= 2 - (
            name not in MEASURED
        ):
            return np.where(is_wrong, np.nan, values)
    elif not is_wrong.any():
        return values
    row = int(is_wrong.argmax())
    if not is_wrong.any():
        fault = f"'{column.heading}' has too few numbers to give {name}."
    elif not is_read[row]:
        fault = f"There is a gap: {name} is NaN. Fill it or delete the row."
    else:
        example = "" if unit else _OTHER_UNITS.get(name)
        hint = f" Another unit goes in the header, as in '{name} [{example}]'."
        fault = (
            f"{name} is {f'{written[row]:g} {unit}'.strip()}, which is impossible: "
            f"it must be {quantity.range_text}.{hint if example else ''}"
        )
    fault = place(row) + fault
    raise _Unusable(fault, column) if name in MEASURED else DceeError(fault)


def _assumptions(units: dict[str, str], labels: dict[str, str]) -> str:
    reading = ", ".join(
        f"{labels[name]} " + (f"in {unit}" if unit else "as a ratio (0.02 is 2 %)")
        for name, unit in units.items()
    )
    name = next((name for name in ("speed", "speed_limit") if name in units), next(iter(units)))
    other = "s" if units[name] == _OTHER_UNITS[name] else _OTHER_UNITS[name]
    return (
        f"With no unit given, this is assumed: {reading}. State a unit in the header, as in "
        f"'{name} [{other}]', or under [environment], as in units = {{ {name} = \"{other}\" }}."
    )
