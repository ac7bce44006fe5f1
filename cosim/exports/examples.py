"""A controller at work: its FMUs, their wires and settings, and the result that they give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import fmpy
import numpy as np

from cosim.fmi.fmu import Fmu
from cosim.fmi.package import Package, unpack
from cosim.fmi.ports import Value
from cosim.loop.master import run_plan
from cosim.loop.plan import make_plan
from cosim.scenarios.reader import load_scenario
from cosim.scenarios.scenario import ROLES

RECORDING = "recording"  # in place of a role: the source is a column of the reference result

Native = Callable[[str], Path]


class Signal(NamedTuple):
    owner: str  # a role, or RECORDING
    name: str


@dataclass(frozen=True)
class Example:
    script: str  # the MATLAB function's name
    system: str  # the SSP's name
    title: str
    packages: Mapping[str, Package]  # by role
    settings: Mapping[Signal, Value]
    sources: Mapping[Signal, Signal]  # of each input that is fed
    step_size: float
    compared: list[Signal]
    reference: dict[str, np.ndarray]  # `time`, then what is compared, then what is recorded

    @property
    def stop_time(self) -> float:
        return float(self.reference["time"][-1])


class _Loop(NamedTuple):
    script: str
    system: str
    title: str
    scenario: str  # a built-in one, of which the route is left out
    stop_time: float | None
    compared: str


_LOOPS = (
    _Loop(
        "DceeOptimizer_example",
        "DceeOptimizer",
        "The optimiser turns two knobs of a process whose peak moves half-way.",
        "knobs",
        None,
        "controller.knob_1 controller.knob_2 plant.reward",
    ),
    _Loop(
        "EcoController_example",
        "EcoController",
        "The eco-cruise drives an electric car with a trailer that it is not told of.",
        "trip",
        300.0,
        "plant.speed controller.optimum_mean controller.drag controller.force",
    ),
    _Loop(
        "eco_cruise",
        "EcoCruise",
        "The paper's controller follows a car's best speed, which changes twice.",
        "default",
        None,
        "plant.speed plant.optimum controller.optimum_mean controller.force",
    ),
)


def builtin_examples(folder: Path, native: Native) -> list[Example]:
    """Each built-in controller in a closed loop, coupled as Simulink does it."""
    return [_closed_loop(loop, folder, native) for loop in _LOOPS]


def recorded_example(folder: Path, name: str, native: Native) -> Example:
    """A user's problem has no plant FMU, so it is fed the inputs that its own FMU ships."""
    package = unpack(folder / f"{name}.fmu")
    heading, *rows = (package.folder / "documentation/reference.csv").read_text("ascii").split()
    shipped = dict(zip(heading.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))
    numbers = [key for key, port in package.with_causality("input").items() if port.is_real]
    inputs = {key: shipped[key] for key in numbers if key in shipped}
    compared = [
        key
        for key in package.with_causality("output")
        if f"{key}_max" in package.ports or key.endswith("optimum_mean")
    ]
    step_size = float(package.description.defaultExperiment.stepSize)
    outputs = _replay(_runnable(package, native), inputs, compared, step_size)
    return Example(
        f"{name}_example",
        name,
        f"{name} is fed recorded measurements. Put your plant in their place.",
        {"controller": package},
        {},
        {Signal("controller", key): Signal(RECORDING, key) for key in inputs},
        step_size,
        [Signal("controller", key) for key in compared],
        {"time": shipped["time"], **outputs, **inputs},
    )


def _closed_loop(loop: _Loop, folder: Path, native: Native) -> Example:
    scenario = replace(
        load_scenario(loop.scenario), route=None, coupling="jacobi", stop_time=loop.stop_time
    )
    packages = {role: unpack(folder / f"{getattr(scenario, role)}.fmu") for role in ROLES}
    plan = make_plan(scenario, {role: _runnable(packages[role], native) for role in ROLES})
    records, compared = run_plan(plan).records, loop.compared.split()
    return Example(
        loop.script,
        loop.system,
        loop.title,
        packages,
        {_signal(key): value for key, value in plan.values.items()},
        {_signal(key): _signal(source) for key, source in plan.wires.items()},
        plan.step_size,
        [_signal(key) for key in compared],
        {"time": np.round(np.arange(len(records)) * plan.step_size, 12)}
        | {_signal(key).name: records[key] for key in compared},
    )


def _replay(
    package: Package, inputs: Mapping[str, np.ndarray], names: list[str], step_size: float
) -> dict[str, np.ndarray]:
    rows = [dict(zip(inputs, row, strict=True)) for row in zip(*inputs.values(), strict=True)]
    outputs = []
    with Fmu(package) as fmu:
        fmu.initialise(rows[0])
        for index, row in enumerate(rows):
            outputs.append([fmu.get(name) for name in names])
            fmu.set(row)
            fmu.step(index * step_size, step_size)
    return dict(zip(names, np.transpose(outputs), strict=True))


def _runnable(package: Package, native: Native) -> Package:
    folders = (package.folder / "binaries" / name for name in (fmpy.platform, fmpy.platform_tuple))
    return package if any(map(Path.is_dir, folders)) else unpack(native(package.name))


def _signal(key: str) -> Signal:
    return Signal(*key.split(".", 1))
