"""From a car's log to the inputs of EcoController."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.replays.car.channels import VOCABULARY
from cosim.replays.car.fit import Car, Drive
from cosim.replays.car.reading import CarColumns, Vehicle
from cosim.replays.car.report import CarReport
from cosim.replays.car.settling import Settler
from cosim.replays.lesson import Findings, Signals, duration_text
from cosim.replays.log_file import LogFile
from cosim.replays.standby import Standby
from cosim.replays.timeline import Timeline
from cosim.routes.formats.log import Hints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PORTS = {"speed", "power", "grade", "applied_force", "mass", "time_value", "rolling_load", "drag"}
_STEPS = (0.1, 0.2, 0.25, 0.5, 1.0)  # s
_SLOWEST = 5.0  # s between readings
_SPEED_LIMITS = {"speed_min": 5.0, "speed_max": 50.0}  # m/s; in standby they would only cut advice
_LEAST_GAP = 3.0  # s
_FROZEN = 10.0  # s for which a moving car repeats both speed and power only if its logger hangs
_CREEP = 1.0  # m/s
_REGENERATION = 0.85  # of the braking power at the wheels, what a battery usually gets
_BRAKING = 0.3  # m/s² that nothing else explains
_LEVEL = 1e-9  # a grade that no car feels


def is_for_a_car(controller: Standby) -> bool:
    return controller.ports.keys() >= _PORTS


class CarLesson:
    def __init__(self, path: Path, hints: Hints, vehicle: Vehicle, controller: Standby) -> None:
        self.log = log = LogFile(path, hints, VOCABULARY)
        self._controller, columns = controller, CarColumns(log, vehicle)
        samples = self._sampled(columns)
        for name, limit in _SPEED_LIMITS.items():
            controller.assume(name, limit)
        step, is_mass_told = controller["sample_time"], "mass" in controller.values
        settled = Settler(log, columns, samples, step, controller["mass"]).settle(is_mass_told)
        assert settled.fit is not None
        drive, car = settled.drive, settled.fit.car
        if drive.force is None:
            drive = replace(drive, force=_force_from_power(drive, car, settled.burns_fuel))
            log.sources["force"] = "the power, at the efficiency that the accelerations show"
            told = "as told" if is_mass_told else "the default: set controller.mass"
            log.notes.append(
                f"With no force logged, road load and efficiency are in proportion to the mass, "
                f"which is {car.mass:g} kg, {told}. The best speed does not depend on it."
            )
        elif controller.assume("mass", round(car.mass, -1)):
            log.notes.append(
                f"controller.mass is taken as {controller['mass']:g} kg, from the accelerations."
            )
        assert drive.force is not None
        is_braked = _is_braked(drive, car, settled.burns_fuel)
        if is_braked.any():
            log.notes.append(
                f"For {duration_text(is_braked.sum() * step)} the car slows more than its force "
                "explains. That is taken for the friction brakes, and no load is learnt then."
            )
        self.inputs = {
            "speed": drive.speed,
            "power": drive.power,
            "grade": _as_a_sensor(drive, is_measured="grade" in samples),
            "applied_force": np.where(is_braked, np.nan, drive.force),
        }
        self._report = CarReport(controller, settled.fit, columns.fuel, settled.burns_fuel)

    def findings(self, signals: Signals) -> Findings:
        return self._report.findings(signals)

    def draw(self, signals: Signals) -> "Figure":
        from cosim.replays.car.plot import draw_drive

        return draw_drive(self._report, signals)

    def _sampled(self, columns: CarColumns) -> dict[str, np.ndarray]:
        """At about the rate of the log, so that no reading counts twice."""
        log, values = self.log, dict(columns.values)
        timeline = Timeline(log, values.pop("time"), _LEAST_GAP)
        spacings = {name: timeline.spacing(values[name]) for name in ("speed", "power")}
        slowest = max(spacings, key=spacings.__getitem__)
        if (spacing := spacings[slowest]) > 1.1 * _SLOWEST:
            raise log.useless(
                f"its {slowest} comes every {spacing:.3g} s, too seldom to show how the car "
                f"accelerates. Log every second, or at least every {_SLOWEST:g} s. If "
                f"{columns.label('time')} is in another unit, state it, as in --unit time=ms."
            )
        # Some loggers write a row whenever any signal comes, and repeat the others.
        renewal = max(spacing, timeline.renewal(values["power"]))
        self._controller.assume("sample_time", min(_STEPS, key=lambda step: abs(step - renewal)))
        step = self._controller["sample_time"]
        self.times = timeline.samples(step, spacing)
        samples = {name: timeline.resampled(values[name], self.times, step) for name in values}
        is_frozen = _is_frozen(samples["speed"], samples["power"], step)
        if is_frozen.any():
            log.notes.append(
                f"From {self.times[is_frozen.argmax()]:g} s on, speed and power repeat exactly for "
                f"{duration_text(is_frozen.sum() * step)} in all, as when a logger hangs. Those "
                "rows are left out."
            )
        is_lost = is_frozen | np.isnan(samples["speed"] + samples["power"])
        return {name: np.where(is_lost, np.nan, values) for name, values in samples.items()}


def _is_frozen(speed: np.ndarray, power: np.ndarray, step: float) -> np.ndarray:
    is_new = np.append(True, (np.diff(speed) != 0) | (np.diff(power) != 0))
    spells = np.cumsum(is_new)
    return (np.bincount(spells)[spells] * step > _FROZEN) & (speed != 0) & (power != 0) & ~is_new


def _as_a_sensor(drive: Drive, is_measured: bool) -> np.ndarray:
    """To the controller, a grade of exactly 0 means no sensor, and one that repeats a dead one.

    A grade that is made from a rounded elevation does both on every plain, and is neither.
    """
    if drive.grade is None:
        return np.zeros(len(drive.speed))
    if is_measured:
        return np.where(drive.grade == 0, _LEVEL, drive.grade)
    return drive.grade + _LEVEL * (1 + np.arange(len(drive.grade)) % 2)


def _force_from_power(drive: Drive, car: Car, burns_fuel: bool) -> np.ndarray:
    """An engine that gets less than its idling fuel brakes the car by its own friction."""
    spare = drive.power - car.base_power
    braking = car.efficiency if burns_fuel else 1 / _REGENERATION
    wheels = spare * np.where(spare > 0, car.efficiency, braking)
    return wheels * drive.speed / (drive.speed**2 + _CREEP**2)


def _is_braked(drive: Drive, car: Car, burns_fuel: bool) -> np.ndarray:
    """Where the car needs a braking force, and gets much more of it than was logged.

    Fuel shows no braking at all, so there the least of it counts.
    """
    assert drive.force is not None
    needed = drive.smoothed(car.mass * drive.inertia + car.load(drive.speed), 0.5)
    lacking = drive.smoothed(drive.force, 0.5) - needed
    least = 0 if burns_fuel else _BRAKING * car.mass
    is_hard = (needed < 0) & (lacking > least) & (drive.speed > _CREEP)
    return drive.smoothed(is_hard.astype(float), 1.0) > 1e-6
