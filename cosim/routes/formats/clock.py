"""Times as clocks and calendars write them."""

import re
from datetime import UTC, datetime

import numpy as np

from cosim.routes.formats.log import Place
from cosim.routes.formats.numbers import parse_each

_DAY, _HOUR = 86400, 3600
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})")  # with slashes, the month might be first
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d*)?)")
_MINUTES = re.compile(r"([0-5]?\d):([0-5]\d\.\d+)")  # all that Excel saves of a time with decimals
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))  # in s, these are past the year 5000


def is_clock(column: str) -> bool:
    return ":" in column.lstrip("-\n ").partition("\n")[0]


def parse_clock(column: str, place: Place, is_export: bool) -> np.ndarray:
    """Clock times, or dates with times, as seconds.

    A tool's export may spell the date in any language, and then its clock alone is read.
    """
    first: list[datetime] = []
    periods = set()

    def dated(cell: str) -> float:
        if match := _DAY_FIRST.match(cell):
            cell = f"{match[3]}-{match[2]:0>2}-{match[1]:0>2}{cell[match.end() :]}"
        moment = datetime.fromisoformat(cell.replace("/", "-").removesuffix(" UTC").upper())
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        if not first:
            first.append(moment)
        return (moment - first[0]).total_seconds()

    def seconds(cell: str) -> float:
        if match := _MINUTES.fullmatch(cell):
            periods.add(_HOUR)
            return 60 * int(match[1]) + float(match[2])
        if not (match := _CLOCK.fullmatch(cell)):
            try:
                return dated(cell)
            except ValueError:
                if not is_export:
                    raise
                if not (match := _CLOCK.search(cell)):
                    return np.nan  # such as a last row that was cut short
        periods.add(_DAY)
        return _HOUR * float(match[1]) + 60 * int(match[2]) + float(match[3])

    mend = "Give seconds, h:mm:ss or the form 2025-01-31 14:00:00, the same in all rows."
    cells = column.replace(",", ".").split("\n")
    times = parse_each(cells, seconds, "time", mend, place, is_export)
    if periods:  # a clock that falls back by over half its round has begun another
        period, known = max(periods), np.flatnonzero(np.isfinite(times))
        falls = -np.diff(times[known])
        times[known[1:]] += period * np.cumsum((falls > period / 2) & (falls < period))
    return times


def epoch_unit(times: np.ndarray) -> str:
    """The unit of times that count from 1970 in parts of a second; else empty."""
    least = np.min(times, initial=np.inf, where=np.isfinite(times))
    return next((unit for size, unit in _EPOCH_UNITS if size <= least < 1e3 * size), "")
