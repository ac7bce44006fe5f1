"""A MATLAB script that makes a Simulink library, with a masked block for each controller."""

import html
from collections.abc import Iterable, Sequence

from cosim.exports.matlab import comment, dialog_value, fill, literal, table
from cosim.fmi.package import Package
from fmu_sources.declaration import Declaration, Variable

_TABS = ("Main", "Commands", "Measurements", "Advanced")
_MAIN = ("sample_time", "response_time", "minimise")  # of the method's own settings
_METHOD = range(100)  # their value references
_OF_A_PORT = ("min", "max", "start", "rate_max", "noise", "scale")
_SIMULINK_TYPES = {"real": "double", "integer": "int32", "boolean": "boolean"}


def fmu_library(problem: str | None, packages: Iterable[Package]) -> tuple[str, str]:
    """The script's file name and text."""
    return _script(
        problem or "dcee",
        "fmu",
        "Each block holds an FMU, whose outputs answer its inputs one sample later.",
        [(fmu.name, fmu.description.description, _variables(fmu)) for fmu in packages],
    )


def sfunction_library(problem: str | None, models: Iterable[Declaration]) -> tuple[str, str]:
    return _script(
        f"{problem or 'dcee'}_c",
        "sfunction",
        "Each block holds an S-function, whose outputs answer its inputs in the same sample. "
        "A loop through it needs a state or a Unit Delay, so that it is not algebraic.",
        [(model.name, model.description, model.variables) for model in models],
    )


def meaning(variable: Variable) -> str:
    return variable.explanation + (f" ({variable.unit})" if variable.unit else "")


def _script(
    stem: str, core: str, timing: str, blocks: list[tuple[str, str, Sequence[Variable]]]
) -> tuple[str, str]:
    name = f"{stem}_library"  # a model may not have the name of a function
    return f"{name}.m", fill(
        "library.m",
        name=name,
        capitals=name.upper(),
        library=f"{stem}_blocks",
        timing=comment(timing),
        blocks="\n".join(_block(*block, timing) for block in blocks),
        core=fill(f"{core}_core.m"),
    )


def _block(name: str, description: str, variables: Sequence[Variable], timing: str) -> str:
    inputs, outputs = ([v for v in variables if v.role == role] for role in ("input", "output"))
    page = [
        f"<h2>{name}</h2>",  # help that began with `web` or `eval` would be run
        f"<p>{html.escape(description)}</p>",
        f"<p>{timing} An input that is not connected is 0.</p>",
    ]
    for title, ports in (("Inputs", inputs), ("Outputs", outputs)):
        page.append(f"<h3>{title}</h3>")
        page += [f"<p><b>{v.name}</b>: {html.escape(meaning(v))}</p>" for v in ports]
    return fill(
        "library_block.m",
        name=literal(name),
        description=literal(description),
        inputs=literal([v.name for v in inputs]),
        outputs=table((v.name, _SIMULINK_TYPES[v.kind]) for v in outputs),
        settings=table(
            (v.name, dialog_value(v.start), v.role == "tunable", *_place(v, inputs + outputs),
             f"{v.name} ({v.unit})" if v.unit else v.name, v.explanation)
            for v in variables
            if v.is_setting
        ),
        tabs=literal(list(_TABS)),
        help=table([line] for line in page),
    )  # fmt: skip


def _place(setting: Variable, ports: list[Variable]) -> tuple[str, str]:
    """The tab of the mask, and the port in whose box the setting stands, if any."""
    main, commands, measurements, advanced = _TABS
    for port in ports:
        if setting.name in (f"{port.name}_{ending}" for ending in _OF_A_PORT):
            return commands if port.role == "output" else measurements, port.name
    return advanced if setting.reference in _METHOD and setting.name not in _MAIN else main, ""


def _variables(package: Package) -> list[Variable]:
    """From the FMU's description, since a declaration would take seconds to make again."""
    zeros = {"Real": 0.0, "Integer": 0, "Boolean": False}
    return [
        Variable(
            port.reference,
            port.name,
            "tunable" if port.tunable else port.causality,  # type: ignore[arg-type]
            zeros[port.kind] if port.start is None else port.start,  # type: ignore[arg-type]
            port.unit,
            port.description,
        )
        for port in package.ports.values()
    ]
