"""Times the master beside FMPy's own loop."""

import time
from collections.abc import Callable
from functools import partial

import fmpy

from cosim.fmi.package import unpack
from cosim.simulation import simulate

_STEP = 0.1  # s


def time_master(steps: int, repeats: int) -> dict[str, float]:
    """Microseconds a step, set-up and recording included; the best of `repeats` tries."""

    def alone(name: str) -> Callable[[], object]:
        package = unpack(name)
        return partial(
            fmpy.simulate_fmu,
            str(package.folder),
            model_description=package.description,
            validate=False,
            stop_time=steps * _STEP,
            output_interval=_STEP,
        )

    contenders: dict[str, tuple[int, Callable[[], object]]] = {
        "fmpy_plant": (steps, alone("VehiclePlant")),
        "fmpy_controller": (steps, alone("DceeController")),
        "loop": (steps, partial(simulate, stop_time=steps * _STEP)),
        "long_loop": (10 * steps, partial(simulate, stop_time=10 * steps * _STEP)),
    }
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(repeats):  # in turn, so that a busy spell hits all alike
        for name, (count, action) in contenders.items():
            start = time.perf_counter()
            action()
            times[name].append(1e6 * (time.perf_counter() - start) / count)
    return {name: min(tries) for name, tries in times.items()}
