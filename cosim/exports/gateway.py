"""What MATLAB and Simulink need around a controller's plain C: a class, and an S-function."""

import hashlib
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from build_scripts.codegen.c_names import freed
from build_scripts.precision import SINGLE
from build_scripts.recipes.recipe import Recipe
from cosim.exports.library import meaning, sfunction_library
from cosim.exports.matlab import comment, fill, number, table, template
from fmu_sources.declaration import Variable
from fmu_sources.errors import DceeError

_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|while|properties|methods|events|enumeration|arguments"
)


def matlab_files(
    problem: str | None, recipes: Sequence[Recipe], plain_c: Mapping[str, str]
) -> dict[str, str]:
    """The texts that go beside `plain_c`, by file name. `problem` is None for the built-in ones."""
    library, script = sfunction_library(problem, [recipe.declaration for recipe in recipes])
    files: dict[str, str] = {}
    for recipe in recipes:
        files |= _controller_files(recipe, plain_c, library.removesuffix(".m"))
    return files | {library: script}


def _controller_files(recipe: Recipe, plain_c: Mapping[str, str], library: str) -> dict[str, str]:
    model = recipe.declaration
    _check_class_name(model.name)
    name, header = model.name, plain_c[f"{model.name}.h"]
    settings = model.having("tunable", "parameter")
    inputs, outputs = model.having("input"), model.having("output")
    (size,) = re.findall(rf"#define {name}_BYTES (\d+)", header)
    shared = {
        "name": name,
        "work": len(settings) + math.ceil(int(size) / 8),
        "settings": len(settings),
        "inputs": len(inputs),
        "results": len(outputs) + 1,
    }
    # 48 bits, which a double holds exactly.
    build = int(hashlib.sha256((header + plain_c[f"{name}.c"]).encode()).hexdigest()[:12], 16)
    groups = {"Settings": settings, "Inputs": inputs, "Outputs": outputs}
    listings = _listings(name, settings, inputs, outputs)
    return {
        f"{name}_block.h": fill("block.h", **shared, orders=_orders(groups)),
        f"{name}_block.c": fill("block.c", **shared, **listings, freed=freed(model.by_name)),
        f"{name}_mex.c": fill("mex.c", name=name, build=build),
        f"{name}.m": fill(
            "class.m",
            name=name,
            build=build,
            description=comment(model.description or name, f"%{name.upper()} "),
            variables=_help(groups),
            inputs=table(([v.name] for v in inputs), 8),
            outputs=table(([v.name] for v in outputs), 8),
            settings=table(
                ((v.name, float(v.start), v.role == "tunable", _rule(v, recipe)) for v in settings),
                8,
            ),
        ),
        f"{name}_sfunction.m": fill(
            "sfunction.m", **shared, capitals=name.upper(), library=library
        ),
    }


def _check_class_name(name: str) -> None:
    code = re.sub(r"%.*|\$\{?\w+", "", template("class.m"))
    if _KEYWORDS.fullmatch(name) or name in re.findall(r"\w+", code):
        raise DceeError(
            f"'{name}' is a keyword of MATLAB, or a word of the class that would bear it. "
            "Give the problem another name."
        )


def _listings(
    name: str, settings: list[Variable], inputs: list[Variable], outputs: list[Variable]
) -> dict[str, str]:
    """The parts of the block's C that have a line for each variable."""
    casts = {"real": "({name}_Real){}", "integer": "(int32_t){}", "boolean": "{} != 0.0"}

    def take(struct: str, vector: str, variables: list[Variable]) -> list[str]:
        return [
            f"{struct}.{v.name} = {casts[v.kind].format(f'{vector}[{k}]', name=name)};"
            for k, v in enumerate(variables)
        ]

    lost = {  # in that cast
        "real": "block_vanishes({})",
        "integer": "!block_is_whole({}, INT32_MIN, INT32_MAX)",
        "boolean": "!block_is_whole({}, 0, 1)",
    }
    checks = [
        f"if ({lost[v.kind].format(f'given[{k}]')}) return {k + 1};" for k, v in enumerate(settings)
    ]
    return {
        "codes": _indent(f"    {name}_BAD_{v.name}," for v in settings),
        "take_settings": _indent(checks + take("settings", "given", settings)),
        "take_inputs": _indent(take("in", "inputs", inputs)),
        "give_outputs": _indent(f"outputs[{k}] = out.{v.name};" for k, v in enumerate(outputs)),
    }


def _orders(groups: Mapping[str, list[Variable]]) -> str:
    return "\n".join(
        textwrap.indent(textwrap.fill(f"{title}: {', '.join(v.name for v in group)}.", 94), "   ")
        for title, group in groups.items()
    )


def _help(groups: Mapping[str, list[Variable]]) -> str:
    lines = []
    for title, group in groups.items():
        lines.append(f"%   {title}")
        for v in group:
            default = f" = {number(v.start)}" * v.is_setting + ", tunable" * (v.role == "tunable")
            lines.append(comment(f"{v.name}{default}: {meaning(v)}", "%     ", "%         "))
    return "\n".join(lines)


def _rule(setting: Variable, recipe: Recipe) -> str:
    """What it may be, as the end of "set it to ..."."""
    if setting.kind == "boolean":
        return "true or false"
    if setting.choices:
        return "one of " + ", ".join(f"{k} ({name})" for k, name in enumerate(setting.choices))
    rule = "a whole number" if setting.kind == "integer" else "a finite number"
    if any(map(math.isfinite, setting.limits)):
        rule += " from {:.10g} to {:.10g}".format(*setting.limits)
    model = recipe.declaration
    relation = "no higher than" if model.may_meet else "below"
    uppers = [upper for lower, upper in model.ordered if lower == setting.name]
    rule += "".join(f", {relation} {upper}" for upper in uppers)
    if recipe.precision == SINGLE:
        rule += ", that single precision can hold" + "".join(f" and tell from {u}" for u in uppers)
    return rule


def _indent(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)
