"""One function that replays a log."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cosim.fmi.package import FmuSource, unpack
from cosim.progress import progress_bar
from cosim.replays.car.lesson import CarLesson, is_for_a_car
from cosim.replays.car.reading import Vehicle
from cosim.replays.lesson import Lesson
from cosim.replays.named.lesson import NamedLesson
from cosim.replays.result import Replay
from cosim.replays.standby import Standby
from cosim.routes.formats.log import Hints
from cosim.routes.reader import within_memory
from fmu_sources.errors import DceeError


def replay(
    log: str | os.PathLike[str],
    controller: FmuSource = "EcoController",
    *,
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Collection[str] = (),
    gear_ratio: float | None = None,
    wheel_radius: float | None = None,
    fuel: str | None = None,
    progress: bool = False,
) -> Replay:
    """Feed a recorded log to a controller in standby, and see what it learns.

    log: a table of text, such as CSV, of up to 2 million rows and 300 MB.
    controller: "EcoController" for a car, "DceeOptimizer" for knobs and their reward, or the path
        of an FMU of your own problem.
    settings: the controller's, such as {"controller.mass": 1350}.
    columns: the heading, or the number from 1, of a quantity that is not found by itself, such as
        {"speed": "v_x"} or {"knob_1": "Water", "reward": 4}.
    units: of columns whose heading has none, such as {"speed": "km/h"}.
    ignore: the headings of columns to pass over.
    gear_ratio, wheel_radius: make the force at the wheels from a torque; the radius is in m.
    fuel: "petrol" or "diesel", for a log of a fuel rate.
    progress: show a bar on standard error if the log is long.

    Bad input, and a log that can teach nothing, raise DceeError with the reason.
    """
    path, watcher = Path(log), Standby(unpack(controller), settings or {})
    hints = Hints([ignore] if isinstance(ignore, str) else ignore, columns or {}, units or {})
    vehicle = Vehicle(gear_ratio, wheel_radius, fuel)
    lesson: Lesson
    with within_memory(path):
        if is_for_a_car(watcher):
            lesson = CarLesson(path, hints, vehicle, watcher)
        elif vehicle != Vehicle():
            raise DceeError(
                f"A gear ratio, a wheel radius and a fuel are for EcoController, and "
                f"{watcher.name} takes its inputs as they are logged. Leave them out."
            )
        else:
            lesson = NamedLesson(path, hints, watcher)
        shown = "{l_bar}{bar}| {elapsed}<{remaining}"
        with progress_bar(100, bar_format=shown, disable=not progress) as bar:
            outputs = watcher.watch(lesson.inputs, lambda done: bar.update(int(100 * done) - bar.n))
        return Replay(lesson, watcher, outputs)
