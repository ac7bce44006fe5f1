"""Store this release's states and variables, which all later releases are tested against.

python -m tests.fmu_sources.record_release
"""

import importlib.metadata
import json
from pathlib import Path

from build_scripts.catalogue import MODEL_NAMES
from dcee_fmu import Optimizer
from fmu_sources.files import write_atomically
from tests.fmu_sources.driver import Driver

RELEASES = Path(__file__).with_name("releases")
SAMPLES = 60


def interface(fmu):
    """By name: reference, type, causality, variability, unit and present value."""
    return {
        name: [v.valueReference, v.type, v.causality, v.variability, v.unit, fmu[name]]
        for name, v in fmu.variables.items()
    }


def record(model, folder):
    with Driver(model) as fmu:
        settings = {"seed": 7, "speed_noise": 0.01}
        fmu.initialise(**{name: settings[name] for name in settings.keys() & fmu.variables})
        fmu.drive(0, SAMPLES)
        rows = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in interface(fmu).items())
        write_atomically(folder / f"{model}.json", "{\n" + ",\n".join(rows) + "\n}\n")
        write_atomically(folder / f"{model}.bin", fmu.save())


def step_optimizer(optimizer, step):
    """The best fan is 50, on the limit of the sound."""
    fan, load = optimizer.knobs["fan"], 200 + step % 40
    return optimizer.step(load + 0.03 * (fan - 60) ** 2, load=load, sound=40 + fan / 2)


def record_optimizer(folder):
    optimizer = Optimizer(
        {"fan": (30, 100)}, sample_time=10, response_time=20, minimise=True, start={"fan": 35},
        conditions={"load": (100, 300)}, constraints={"sound": (None, 65)},
        settings={"fan_rate_max": 0.1},
    )  # fmt: skip
    for step in range(2 * SAMPLES):
        step_optimizer(optimizer, step)
    optimizer.save(folder / "saved_optimizer.json")


if __name__ == "__main__":
    folder = RELEASES / importlib.metadata.version("dcee-fmu")
    if folder.exists():
        raise SystemExit(f"{folder} exists. Raise the version, or delete it if never released.")
    for model in MODEL_NAMES:
        record(model, folder)
    record_optimizer(folder)
