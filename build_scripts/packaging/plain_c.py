"""A controller as one .c and one .h with no FMI, for firmware."""

import math
import re
import struct
import textwrap
from collections.abc import Iterable
from string import Template

from build_scripts.cache import ROOT
from build_scripts.codegen.c_names import member
from build_scripts.codegen.c_source import around_model
from build_scripts.compiler import Unit, compile_unit
from build_scripts.platforms import PLATFORMS
from build_scripts.precision import LEAST_GAP, MOST_WHOLE, SINGLE, Precision
from build_scripts.recipes.recipe import Recipe
from fmu_sources.declaration import Declaration, Variable

_TEMPLATES = ROOT / "fmu_sources" / "wrappers"
_TYPES = {"integer": "int32_t", "boolean": "bool"}
_CONVERSIONS = {"real": "{}", "integer": "plain_integer({})", "boolean": "{} != 0"}
_SIZE_TAG = b"size of state is"
_SIZE_PROBE = f"""
const struct {{ char tag[{len(_SIZE_TAG) + 8}]; unsigned long long bytes; }} probe = {{
    "{_SIZE_TAG.decode()}", sizeof(Values) + sizeof(Memory) + sizeof(Scratch)}};
"""


def plain_recipe(recipe: Recipe, lean: bool | None = None) -> Recipe:
    """What the plain C is made of. By default it is lean only in single precision."""
    if recipe.lean and (recipe.precision == SINGLE if lean is None else lean):
        return recipe.lean().in_precision(recipe.precision.name)
    return recipe


def plain_c_files(recipe: Recipe, lean: bool | None = None) -> dict[str, str]:
    """The two texts, by file name."""
    recipe = plain_recipe(recipe, lean)
    declaration, precision = recipe.declaration, recipe.precision
    listings = {name: _indent(lines) for name, lines in _listings(declaration, precision).items()}
    parts = {
        "name": declaration.name,
        "description": "\n   ".join(_wrap(declaration.description)),
        "precision": precision.name,
        "real": precision.c_type,
        "bytes": state_bytes(recipe) + precision.bytes,  # and the mark of a started instance
        "model": around_model(recipe, "").lstrip(),
        "setting_count": len(declaration.having("tunable", "parameter")),
        "may_meet": _literal(declaration.may_meet, precision),
        "most_whole": MOST_WHOLE,
        "least_gap": _literal(LEAST_GAP, precision),
    }
    return {
        f"{declaration.name}.{suffix}": Template(
            precision.spell((_TEMPLATES / f"plain.{suffix}.in").read_text("utf-8"))
        ).substitute(parts | listings)
        for suffix in ("h", "c")
    }


def state_bytes(recipe: Recipe) -> int:
    """Of the model's three structs on a 64-bit machine; no other pads them more."""
    probe = Unit(around_model(recipe, _SIZE_PROBE), ("-O0", "-Wno-unused-function"))
    compiled = compile_unit(probe, PLATFORMS["x86_64-linux"]).read_bytes()
    (size,) = struct.unpack_from("<Q", compiled, compiled.index(_SIZE_TAG) + len(_SIZE_TAG) + 8)
    return size


def _listings(declaration: Declaration, precision: Precision) -> dict[str, list[str]]:
    """The templates' parts that have a line for each variable."""
    inputs, outputs = declaration.having("input"), declaration.having("output")
    settings, bad = declaration.having("tunable", "parameter"), f"{declaration.name}_BAD_"

    def row(variable: Variable) -> str:
        name, limits = variable.name, (0, 1) if variable.kind == "boolean" else variable.limits
        numbers = ", ".join(_literal(float(n), precision) for n in (variable.start, *limits))
        kind = f"PLAIN_{variable.kind.upper()}, {int(variable.role == 'parameter')}"
        return f"{{PLAIN_ROW({name}, {name}), {bad}{name}, {kind},\n     {numbers}}},"

    return {
        "input_fields": _fields(inputs, declaration, precision),
        "output_fields": _fields(outputs, declaration, precision),
        "setting_fields": _fields(settings, declaration, precision),
        "codes": ",\n".join(f"{bad}{v.name} = {v.reference}" for v in settings).splitlines(),
        "setting_rows": [row(variable) for variable in settings],
        "check_orders": [
            f"if (!plain_are_ordered(settings->{lower}, settings->{upper})) return {bad}{lower};"
            for lower, upper in declaration.ordered
        ],
        "start_ports": [
            f"values->{v.name} = {_literal(float(v.start), precision)};"
            for v in inputs + outputs
            if v.start
        ],
        "take_inputs": [f"values->{v.name} = inputs->{v.name};" for v in inputs],
        "give_outputs": [
            f"outputs->{v.name} = {_CONVERSIONS[v.kind].format(f'values->{v.name}')};"
            for v in outputs
        ],
    }


def _literal(value: float, precision: Precision) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if math.isinf(value):
        return "-DCEE_REAL_MAX" if value < 0 else "DCEE_REAL_MAX"
    return precision.spell(repr(value))


def _fields(
    variables: Iterable[Variable], declaration: Declaration, precision: Precision
) -> list[str]:
    lines = []
    for variable in variables:
        text = variable.explanation + (f" [{variable.unit}]" if variable.unit else "")
        if variable.is_setting:
            text += f". {'Tunable' if variable.role == 'tunable' else 'Fixed'}; default "
            text += f"{variable.start:.10g}"
            if not variable.choices and any(map(math.isfinite, variable.limits)):
                text += ", from {:.10g} to {:.10g}".format(*variable.limits)
        lines += ("/* " + "\n   ".join(_wrap(text)) + " */").splitlines()
        c_type = _TYPES.get(variable.kind, precision.c_type)
        lines += member(c_type, variable.name, declaration.by_name)
    return lines


def _wrap(text: str) -> list[str]:
    """A user's words, unable to end a comment, start one, or form a trigraph or a line splice."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    harmless = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable.replace("\\", "/"))
    return textwrap.wrap(harmless, 90)


def _indent(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)
