"""Logs with a row for each reading, as Car Scanner writes them: time, signal, value and unit."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.replays.headings import ANY_NUMBER, Channel, LogVocabulary
from cosim.routes.formats.header import find_header
from cosim.routes.formats.log import Hints
from cosim.routes.formats.table import Table, split_table
from cosim.routes.reader import MAX_ROWS

_PARTS = {
    "signal": Channel(ANY_NUMBER, "pid signal channel tag name", "name"),
    "value": Channel(ANY_NUMBER, "value"),
    "unit": Channel(ANY_NUMBER, "unit units"),
}
_HEADER = re.compile(r"(?im)^(?=.*\bvalue\b).*\b(pid|signal|channel|tag|name)\b")
_MOST_SIGNALS = 1000


def widened(text: str, path: Path, hints: Hints, known: LogVocabulary) -> Table | None:
    """The table with a column for each signal; None if it is not of this shape."""
    if not _HEADER.search(text[:4000]):
        return None
    long = split_table(text, path, Hints(), MAX_ROWS, LogVocabulary(_PARTS, known.example))
    parts = {column.name: column for column in long.header.columns}
    if not parts.keys() >= {"time", "signal", "value"}:
        return None
    cells = {name: long.texts[column.index].split("\n") for name, column in parts.items()}
    units = cells.get("unit", [""] * len(cells["signal"]))
    signals: dict[tuple[str, str], int] = {}
    which = np.array(
        [
            signals.setdefault(pair, len(signals) + 1)
            for pair in zip(cells["signal"], units, strict=True)
        ]
    )
    headings = [f"{name} [{unit}]" if unit else name for name, unit in signals][:_MOST_SIGNALS]
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([parts["time"].heading, *headings])
    header = find_header([line.getvalue()], hints, str(path), known)
    values = np.array(cells["value"], object)
    texts = {c.index: "\n".join(np.where(which == c.index, values, "")) for c in header.columns}
    texts[0] = long.texts[parts["time"].index]
    header = replace(header, delimiter=long.header.delimiter, place=long.header.place)
    return replace(long, header=header, texts=texts)
