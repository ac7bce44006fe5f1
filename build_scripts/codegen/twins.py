"""Functions that differ only in the fields that they work on become one, which is given those."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

_FIELD = re.compile(r"\(scratch->shared \+ \w+\)|(?:memory|scratch)->\w+|values->\w+")
_LINES_FOR_AN_ARGUMENT = 8  # a shorter function is cheaper to repeat


class Shared(NamedTuple):
    """How one of the twins is called."""

    function: str  # the first of them
    arguments: list[str]


def joined(bodies: Mapping[str, list[str]]) -> tuple[dict[str, list[str]], dict[str, Shared]]:
    """The bodies that are left, which may use field0, field1 and so on, and the twins' calls."""
    groups, fields = defaultdict[str, list[str]](list), dict[str, list[str]]()
    for name, body in bodies.items():
        text = "\n".join(body)
        fields[name] = list(dict.fromkeys(_FIELD.findall(text)))
        groups[_renamed(text, {field: row for row, field in enumerate(fields[name])})].append(name)
    kept, calls = dict(bodies), {}
    for first, *others in groups.values():
        columns = zip(*(fields[name] for name in (first, *others)), strict=True)
        differing = [row for row, column in enumerate(columns) if len(set(column)) > 1]
        if others and len(bodies[first]) >= _LINES_FOR_AN_ARGUMENT * len(differing):
            numbers = {fields[first][row]: number for number, row in enumerate(differing)}
            kept[first] = _renamed("\n".join(bodies[first]), numbers).splitlines()
            for name in (first, *others):
                calls[name] = Shared(first, [_pointer(fields[name][row]) for row in differing])
            for name in others:
                del kept[name]
    return kept, calls


def _pointer(field: str) -> str:
    return f"&{field}" if field.startswith("values") else field


def _renamed(text: str, numbers: Mapping[str, int]) -> str:
    def name(found: re.Match[str]) -> str:
        if found[0] not in numbers:
            return found[0]
        return f"field{numbers[found[0]]}" + "[0]" * found[0].startswith("values")

    return _FIELD.sub(name, text)
