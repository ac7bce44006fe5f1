"""Counts instructions and bytes on emulated boards: `python -m tests.firmware.footprint`.

With no arguments it renews the firmware guide. With the names of cases, or numbers of knobs, it
prints where their worst step's instructions and their flash go, in single precision.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from build_scripts.cache import ROOT
from cosim.drawing import BLUE, new_figure, save_figure, tidy
from cosim.pages import renew_tables
from cosim.tables import table
from tests.firmware.boards import SMALL, Firmware
from tests.firmware.drives import CASES, hard_drive, own_knobs

_HEADINGS = ["Worst step", "Mean step", "RAM, kB", "Stack, kB", "Flash, kB"]
_LARGEST = 12  # rows of a profile


def _small(folder, case):
    """A firmware for the Cortex-M4F, and the drive of a case or of that many knobs."""
    if case in CASES:
        return Firmware(folder, "Cortex-M4F", "single", SMALL), hard_drive(case)
    recipe, drive = own_knobs(*map(int, case.split(",")))
    return Firmware(folder, "Cortex-M4F", "single", SMALL, {drive.controller: recipe}), drive


def _cells(firmware, drive):
    (run,), name = firmware.run([drive]), drive.controller
    sizes = firmware.ram_bytes(name), run.stack_bytes, firmware.flash_bytes(name)
    counts = run.instructions.max(), run.instructions.mean()
    return [*(f"{count:,.0f}" for count in counts), *(f"{size / 1000:.1f}" for size in sizes)]


def measure(folder):
    single = [[case.title, *_cells(*_small(folder, name))] for name, case in CASES.items()]
    knobs = [[count, *_cells(*_small(folder, count))] for count in "12345678"]
    draw(knobs)
    double = [
        [case.title, board, *_cells(firmware, hard_drive(name))]
        for firmware, board in ((Firmware(folder, b), b) for b in ("Cortex-M7", "Cortex-A15"))
        for name, case in CASES.items()
    ]
    return {
        "single": table(["Controller", *_HEADINGS], single),
        "knobs": table(["Knobs", *_HEADINGS], knobs),
        "double": table(["Controller", "Processor", *_HEADINGS], double),
    }


def draw(knobs):
    counts, worst, _, _, _, flash = np.char.replace(knobs, ",", "").astype(float).T
    figure = new_figure(7, 2.4)
    shown = {"flash [kB]": flash, "instructions [thousands]": worst / 1000}
    for axes, (label, values) in zip(figure.subplots(1, 2), shown.items(), strict=True):
        axes.plot(counts, values, "o-", color=BLUE)
        axes.set(xlabel="knobs", ylabel=label, ylim=0)
        tidy(axes)
    save_figure(figure, ROOT / "docs/pictures/firmware.png")


def profile(folder, case):
    firmware, drive = _small(folder, case)
    texts = [table(["Case", *_HEADINGS], [[case, *_cells(firmware, drive)]])]
    firmware.time_kernels(drive.controller)
    sizes = firmware.symbols(drive.controller) | {"spent": 0}
    (run,) = firmware.run([drive])
    worst = run.instructions.argmax()
    spent = {name: steps[worst] for name, steps in run.profile.items()}
    spent["(solver, sequence and timing)"] = run.instructions[worst] - sum(spent.values())
    for heading, found in ((f"Instructions in step {worst}", spent), ("Bytes of flash", sizes)):
        largest = sorted(found, key=found.get, reverse=True)[:_LARGEST]
        texts.append(table(["Function", heading], [[k, f"{found[k]:,.0f}"] for k in largest]))
    return "\n\n".join(texts)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for chosen in sys.argv[1:]:
            print(profile(Path(temporary), chosen), end="\n\n", flush=True)
        if not sys.argv[1:]:
            tables = measure(Path(temporary))
            print("\n\n".join(tables.values()))
            renew_tables(ROOT / "docs/guides/firmware.md", tables)
