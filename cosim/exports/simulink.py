"""A MATLAB script that wires an example in Simulink, and the result that it should get."""

import math
from pathlib import Path

import numpy as np

from cosim.exports.examples import RECORDING, Example, Signal
from cosim.exports.matlab import comment, dialog_value, fill, literal, number, table
from cosim.signal_file import write_signals
from fmu_sources.files import write_atomically

_DIGITS = 7  # to which a run must agree with the reference, at each signal's largest value


def write_example(example: Example, folder: Path) -> list[Path]:
    script, reference = folder / f"{example.script}.m", folder / f"{example.script}_reference.csv"
    write_signals(reference, example.reference)
    write_atomically(script, _script(example, reference.name))
    return [script, reference]


def _script(example: Example, reference: str) -> str:
    def port(signal: Signal, causality: str) -> str:
        """Simulink numbers a block's flat ports from 1, in the order of the description."""
        if signal.owner == RECORDING:
            return f"recorded {signal.name}/1"
        names = list(example.packages[signal.owner].with_causality(causality))
        return f"{signal.owner}/{names.index(signal.name) + 1}"

    columns = {name: column for column, name in enumerate(example.reference, 1)}
    return fill(
        "example.m",
        name=example.script,
        title=comment(example.title, f"%{example.script.upper()} "),
        step_size=number(example.step_size),
        stop_time=number(example.stop_time),
        reference=literal(reference),
        blocks=table(
            (
                role,
                fmu.path.name,
                len(fmu.with_causality("input")),
                len(fmu.with_causality("output")),
            )
            for role, fmu in example.packages.items()
        ),
        settings=table((*key, dialog_value(value)) for key, value in example.settings.items()),
        recorded=table(
            (name, columns[name]) for owner, name in example.sources.values() if owner == RECORDING
        ),
        wires=table(
            (source.name, port(source, "output"), port(target, "input"))
            for target, source in example.sources.items()
        ),
        compared=table(
            (signal.name, port(signal, "output"), _tolerance(example.reference[signal.name]))
            for signal in example.compared
        ),
    )


def _tolerance(values: np.ndarray) -> float:
    return float(f"1e{math.floor(math.log10(np.abs(values).max() or 1.0)) - _DIGITS}")
