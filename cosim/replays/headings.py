"""The headings of a log: a quantity's own word, among others that do not change its meaning."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from cosim.routes.formats.exports import Export
from cosim.routes.formats.header import Vocabulary
from cosim.routes.formats.headings import ANGLES, plain, split_unit, trailing_unit
from cosim.routes.route import AXES, Quantity

ANY_NUMBER = Quantity("", -1e30, 1e30, {}, default=math.nan)  # in whichever unit
BETTER, PLAIN, WEAKER, UNKNOWN_UNIT = range(4)  # ranks
_LONGEST = 80  # letters of a heading that may be known


@dataclass(frozen=True)
class Channel:
    """Each list of words is split at spaces. Any other word makes another thing of a heading."""

    quantity: Quantity
    names: str
    others: str = ""  # may stand before or after the name
    better: str = ""  # may too, and such a column comes first
    weaker: str = ""  # may too, but such a column comes last

    @cached_property
    def _patterns(self) -> dict[int, re.Pattern[str]]:
        name = "|".join(map(re.escape, self.names.split()))
        patterns, words = {}, []
        for rank, more in ((PLAIN, self.others), (BETTER, self.better), (WEAKER, self.weaker)):
            words += more.split()
            around = f"(?:{'|'.join(words)}){{0,5}}"
            patterns[rank] = re.compile(f"{around}(?:{name}){around}")
        return patterns

    def rank(self, heading: str) -> int | None:
        """Of a heading without its unit; None if it is another quantity's."""
        letters = letters_of(heading)
        return next((rank for rank, p in self._patterns.items() if p.fullmatch(letters)), None)


TIME = Channel(
    AXES["time"],
    "time timestamp timestamps t seconds secs zeit",
    "date elapsed epoch unix utc local log device rel relative abs absolute stamp",
    weaker="gps",
)


class LogVocabulary(Vocabulary):
    def __init__(self, channels: Mapping[str, Channel], example: str) -> None:
        self.channels, self.example = {"time": TIME, **channels}, example
        self.naming = f'with --column, as in --column {next(iter(channels))}="Signal 3"'

    def recognise(self, cell: str, export: Export | None) -> tuple[str, str, int] | None:
        if not 0 < len(cell) <= _LONGEST or cell.lstrip("-+")[:1].isdigit():
            return None
        found = []
        for name, channel in self.channels.items():
            unit = trailing_unit(cell, partial(self._lists, name))
            if unit and (rank := channel.rank(_without_unit(cell, unit))) is not None:
                found.append((name, unit, rank if self.is_unit(name, unit) else UNKNOWN_UNIT))
            if (rank := channel.rank(cell)) is not None:  # as in "Speed (GPS)"
                own = letters_of(cell)  # a heading such as "seconds" or "mph" is its own unit
                found.append((name, own if self._lists(name, own) else "", rank))
        return min(found, key=lambda it: (it[2] == UNKNOWN_UNIT, not it[1]), default=None)

    def is_unit(self, name: str, unit: str) -> bool:
        is_free = not self.channels[name].quantity.factors
        return is_free or unit in ("", "-") or self._lists(name, unit)

    def by_number(self, name: str, number: int) -> str:
        return f"--column {name}={number}"

    def _lists(self, name: str, unit: str) -> bool:
        return unit in self.channels[name].quantity.factors or (name == "grade" and unit in ANGLES)


def letters_of(heading: str) -> str:
    return re.sub(r"[\W_]", "", plain(heading))


def _without_unit(cell: str, unit: str) -> str:
    stem, in_brackets = split_unit(cell)
    if in_brackets:
        return stem
    words = re.split("[ _]+", plain(cell))
    kept = words[: -1 - unit.count("/") + words[-1].count("/") - ("per" in words[-2:-1])]
    return " ".join(kept).removesuffix(" in")
