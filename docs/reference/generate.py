"""Writes the reference pages that follow from the code: python docs/reference/generate.py"""

import argparse
import importlib
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from build_scripts.variables_page import variables_page
from cosim.check import suite
from cosim.cli import COMMANDS
from cosim.routes.formats.headings import spellings, unit_choices
from cosim.routes.formats.log import NAMED
from cosim.routes.route import SIGNALS
from fmu_sources.files import write_atomically
from plant_fmu.electric_variables import PRESETS

_GENERATED = "This page is generated: `python docs/reference/generate.py` writes it."
_OPAQUE = {"Problem"}  # its methods are internal


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in lines)


def _page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", _GENERATED, *parts]) + "\n"


def _usage(action: argparse.Action) -> str:
    """Not argparse's own layout, which differs between Pythons and terminals."""
    choices = "{" + ",".join(map(str, action.choices)) + "}" if action.choices else ""
    value = "" if action.nargs == 0 else str(action.metavar or choices or action.dest.upper())
    return " ".join([*action.option_strings[-1:], value]).strip()


def _commands() -> Iterator[str]:
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"cosim.commands.{name}").add_arguments(parser)
        shown = [action for action in parser._actions if action.help != argparse.SUPPRESS]
        yield f"## dcee {name}\n\n{summary[0].upper()}{summary[1:]}."
        yield _table(
            ["Argument", "Meaning"], ([f"`{_usage(a)}`", (a.help or "") % vars(a)] for a in shown)
        )


def _described(name: str, thing: Any) -> str:
    """A signature without its annotations, and the docstring as it is laid out."""
    call = name
    if inspect.isfunction(thing) or inspect.isfunction(vars(thing).get("__init__")):
        signature = inspect.signature(thing)
        bare = [
            parameter.replace(annotation=parameter.empty)
            for parameter in signature.parameters.values()
            if parameter.name not in ("self", "cls")
        ]
        call += str(inspect.Signature(bare))
    text = re.sub(r"(?m)^(?=.)", "    ", inspect.getdoc(thing) or "")
    return f"```text\n{call}\n{text}".rstrip() + "\n```"


def _api() -> Iterator[str]:
    for package in map(importlib.import_module, ("dcee_fmu", "cosim")):
        for name in package.__all__:
            thing = getattr(package, name)
            yield f"## {package.__name__}.{name}"
            if name in _OPAQUE:
                yield inspect.getdoc(thing) or ""
                continue
            yield _described(name, thing)
            for member, value in vars(thing).items():
                function = getattr(value, "__func__", value)
                if member.startswith("_"):
                    continue
                if isinstance(value, property):
                    yield f"```text\n{name}.{member}\n    {inspect.getdoc(value) or ''}\n```"
                elif inspect.isfunction(function):
                    yield _described(f"{name}.{member}", function)


def _tables() -> Iterator[str]:
    yield "## The environment\n\nA headwind is positive, and a grade is rise over run."
    yield _table(
        ["Signal", "Range", "Between the rows of a route"],
        ([f"`{n}`", q.range_text, "linear" if q.is_smooth else "held"] for n, q in SIGNALS.items()),
    )
    yield "## Columns of a route"
    yield "A unit stands in the heading or in a row below it. Without one, the first is assumed."
    yield _table(
        ["Quantity", "Headings", "Units"],
        ([f"`{name}`", ", ".join(spellings(name)), unit_choices(name)] for name in NAMED),
    )
    yield "## Presets of ElectricVehicle"
    yield _table(
        ["`preset`", "Test mass, kg", "A, N", "B, N s/m", "C, N s²/m²"],
        ([f"`{name}`", *(f"{x:g}" for x in values)] for name, values in PRESETS.items()),
    )
    yield "## Checks"
    checks = suite._READING | {suite._SOURCES: suite.build_from_sources} | suite._RUNNING
    rules = {name: (check.__doc__ or "").split("Returns")[0] for name, check in checks.items()}
    yield _table(["Check", "Rule"], ([f"`{n}`", " ".join(rules[n].split())] for n in suite.CHECKS))


def pages() -> dict[str, str]:
    return {
        "commands.md": _page("Commands", _commands()),
        "api.md": _page("Python interface", _api()),
        "tables.md": _page("Signals, columns, presets and checks", _tables()),
    }


if __name__ == "__main__":
    for file, content in (pages() | {"variables.md": variables_page()}).items():
        write_atomically(Path(__file__).with_name(file), content)
