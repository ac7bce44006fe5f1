"""What MATLAB and Simulink need around a controller's plain C: a class, and an S-function."""

import hashlib
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from cosim.exports.library import meaning, sfunction_library
from cosim.exports.matlab import comment, fill, number, table
from fmu_sources.declaration import Declaration, Variable
from fmu_sources.errors import DceeError

_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|while|properties|methods|events|enumeration|arguments"
)


def matlab_files(
    problem: str | None, models: Sequence[Declaration], plain_c: Mapping[str, str]
) -> dict[str, str]:
    """The texts that go beside `plain_c`, by file name. `problem` is None for the built-in ones."""
    library, script = sfunction_library(problem, models)
    files: dict[str, str] = {}
    for model in models:
        files |= _controller_files(model, plain_c, library.removesuffix(".m"))
    return files | {library: script}


def _controller_files(
    model: Declaration, plain_c: Mapping[str, str], library: str
) -> dict[str, str]:
    name, header = model.name, plain_c[f"{model.name}.h"]
    if _KEYWORDS.fullmatch(name):
        raise DceeError(f"'{name}' is a keyword of MATLAB. Give the problem another name.")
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
    return {
        f"{name}_block.h": fill("block.h", **shared, orders=_orders(groups)),
        f"{name}_block.c": fill("block.c", **shared, **_listings(name, settings, inputs, outputs)),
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
                ((v.name, float(v.start), v.role == "tunable", _rule(v, model)) for v in settings),
                8,
            ),
        ),
        f"{name}_sfunction.m": fill(
            "sfunction.m", **shared, capitals=name.upper(), library=library
        ),
    }


def _listings(
    name: str, settings: list[Variable], inputs: list[Variable], outputs: list[Variable]
) -> dict[str, str]:
    """The parts of the block's C that have a line for each variable."""
    casts = {"real": "{}", "integer": "(int32_t){}", "boolean": "{} != 0.0"}

    def take(struct: str, vector: str, variables: list[Variable]) -> list[str]:
        return [
            f"{struct}.{v.name} = {casts[v.kind].format(f'{vector}[{k}]', name=name)};"
            for k, v in enumerate(variables)
        ]

    ranges = {"integer": "INT32_MIN, INT32_MAX", "boolean": "0, 1"}
    checks = [
        f"if (!block_is_whole(given[{k}], {ranges[v.kind]})) return {k + 1};"
        for k, v in enumerate(settings)
        if v.kind in ranges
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


def _rule(setting: Variable, model: Declaration) -> str:
    """What it may be, as the end of "set it to ..."."""
    if setting.kind == "boolean":
        return "true or false"
    if setting.choices:
        return "one of " + ", ".join(f"{k} ({name})" for k, name in enumerate(setting.choices))
    rule = "a whole number" if setting.kind == "integer" else "a finite number"
    if any(map(math.isfinite, setting.limits)):
        rule += " from {:.10g} to {:.10g}".format(*setting.limits)
    relation = "no higher than" if model.may_meet else "below"
    uppers = [upper for lower, upper in model.ordered if lower == setting.name]
    return rule + "".join(f", {relation} {upper}" for upper in uppers)


def _indent(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)
