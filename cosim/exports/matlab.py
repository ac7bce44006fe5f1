"""Python's values as MATLAB source, and the templates that they go into."""

import textwrap
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template


def template(name: str) -> str:
    return files(__package__).joinpath("templates").joinpath(f"{name}.in").read_text("utf-8")


def fill(which: str, **parts: object) -> str:
    return Template(template(which)).substitute(parts)


def literal(value: object) -> str:
    """A list becomes a cell array. Text cannot end its quotes or its line."""
    if isinstance(value, str):
        return "'" + _one_line(value).replace("'", "''") + "'"
    if isinstance(value, list):
        return "{" + ", ".join(map(literal, value)) + "}"
    return number(value)


def number(value: object) -> str:
    return str(value).lower().removesuffix(".0")


def dialog_value(value: object) -> str:
    """As a block's dialog takes it: a check box refuses `true` and `false`."""
    return ("on" if value else "off") if isinstance(value, bool) else number(value)


def table(rows: Iterable[Sequence[object]], indent: int = 0) -> str:
    """A cell array with a line for each row."""
    margin = " " * indent
    lines = [f"{margin}    {', '.join(map(literal, row))}\n" for row in rows]
    return "{\n" + "".join(lines) + margin + "}" if lines else "{}"


def comment(text: str, first: str = "%   ", later: str = "%   ") -> str:
    """Each line's margin has a space, so no text can open or close a block comment."""
    return textwrap.fill(_one_line(text), 100, initial_indent=first, subsequent_indent=later)


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
