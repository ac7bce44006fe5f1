"""A MATLAB script that wires the loop in Simulink, and the result that it should get."""

from importlib.resources import files
from pathlib import Path
from string import Template

import fmpy

from build_scripts.files import write_atomically
from cosim.exports.loop import FMU_NAMES, Loop
from cosim.signal_file import write_signals
from cosim.simulation import simulate

SCRIPT, REFERENCE = "eco_cruise.m", "eco_cruise_reference.csv"
# Role, output, and the largest difference from the reference that counts as agreement.
COMPARED = (
    ("plant", "speed", 1e-6),
    ("plant", "optimum", 1e-6),
    ("controller", "optimum_mean", 1e-6),
    ("controller", "force", 1e-3),
)


def write_simulink_files(loop: Loop, folder: Path) -> list[Path]:
    # FMUs that were built for other platforms only have the same sources as the built-in ones.
    controller, plant = (
        package.path if _runs_here(package.folder) else FMU_NAMES[role]
        for role, package in loop.packages.items()
    )
    result = simulate(
        controller, plant, stop_time=loop.stop_time, step_size=loop.step_size, coupling="jacobi"
    )
    names = ["time", *(name for _, name, _ in COMPARED)]
    write_signals(folder / REFERENCE, {name: result[name] for name in names})
    write_atomically(folder / SCRIPT, _script(loop))
    return [folder / SCRIPT, folder / REFERENCE]


def _runs_here(unpacked: Path) -> bool:
    return any((unpacked / "binaries" / n).is_dir() for n in (fmpy.platform, fmpy.platform_tuple))


def _script(loop: Loop) -> str:
    def port(role: str, causality: str, name: str) -> str:
        """Simulink numbers a block's flat ports from 1, in the order of the description."""
        names = [variable.name for variable in loop.ports(role, causality)]
        return _text(f"{role}/{names.index(name) + 1}")

    blocks = [
        (_text(role), _text(package.path.name), len(loop.ports(role, "input")),
         len(loop.ports(role, "output")))
        for role, package in loop.packages.items()
    ]  # fmt: skip
    wires = [
        (
            _text(wire.name),
            port(wire.source, "output", wire.name),
            port(wire.target, "input", wire.name),
        )
        for wire in loop.wires
    ]
    compared = [(_text(name), port(role, "output", name), limit) for role, name, limit in COMPARED]
    template = Template(files(__package__).joinpath("eco_cruise.m.in").read_text(encoding="ascii"))
    return template.substitute(
        step_size=loop.step_size,
        stop_time=loop.stop_time,
        reference=_text(REFERENCE),
        **{
            key: "\n".join(f"    {', '.join(map(str, row))}" for row in rows)
            for key, rows in (("blocks", blocks), ("wires", wires), ("compared", compared))
        },
    )


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
