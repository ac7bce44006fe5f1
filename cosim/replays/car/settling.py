"""Settling by the car's physics what a log leaves open: signs, missing units and the hills."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from cosim.replays.car.channels import CHANNELS, VOCABULARY
from cosim.replays.car.fit import LEAST_TIME, MOVING, Drive, Fit, fit_drive, usual_car
from cosim.replays.car.reading import CarColumns
from cosim.replays.lesson import duration_text
from cosim.replays.log_file import LogFile
from cosim.routes.elevation import grade_profile
from cosim.routes.formats.header import Column
from cosim.routes.route import SIGNALS

_UNITS = {"speed": ("m/s", "km/h", "mph"), "power": ("W", "kW")}  # tried where none is given
_SMOOTHINGS = (100.0, 200.0, 400.0, 800.0, 1600.0)  # m; a GPS height needs more than a map's
_TELLING, _MISLEADING = 0.9, 1.5  # times the fit's error without a grade
_EFFICIENCIES = {False: (0.55, 1.25), True: (0.12, 0.55)}  # by whether it burns fuel
_MASSES, _LOADS = (0.5, 3.5), (0.15, 5.0)  # over those that are usual; a lorry may be told empty
_LEAST_EXPLAINED = 0.15


@dataclass(frozen=True)
class Settled:
    """One way to read the log."""

    drive: Drive
    fit: Fit | None
    burns_fuel: bool
    units: dict[str, str]  # that were assumed
    reversed: list[str]  # the signals whose sign was turned
    hills: str  # how the grade was made; empty if there is none
    level_error: float  # the fit's without a grade


class Settler:
    def __init__(
        self,
        log: LogFile,
        columns: CarColumns,
        samples: dict[str, np.ndarray],
        step: float,
        mass: float,
    ) -> None:
        self._log, self._columns, self._samples = log, columns, samples
        self._step, self._mass = step, mass

    def settle(self, is_mass_told: bool) -> Settled:
        """In SI units if that makes a car of it, or else in the only units that do."""
        chosen = self._columns.columns
        open_units = [name for name in _UNITS if name in chosen and not chosen[name].unit]
        first, *others = (
            dict(zip(open_units, units, strict=True))
            for units in itertools.product(*(_UNITS[name] for name in open_units))
        )
        found = self._read(first)
        if fault := self._fault(found, is_mass_told):
            sound = [way for way in map(self._read, others) if not self._fault(way, is_mass_told)]
            if len(sound) != 1:
                raise self._log.useless(self._unclear(sound) if sound else fault + self._doubts())
            (found,) = sound
        self._tell(found)
        return found

    def _read(self, units: dict[str, str]) -> Settled:
        samples = dict(self._samples)
        for name, unit in units.items():
            samples[name] = samples[name] * CHANNELS[name].quantity.factors[unit.lower()]
        speed = np.abs(samples["speed"])
        speed[speed > CHANNELS["speed"].quantity.high] = np.nan
        drive = Drive(self._step, speed, samples["power"], None, samples.get("force"))
        needed = self._mass * drive.inertia + usual_car(self._mass, False).load(speed)
        flipped = [
            name
            for name, expected in (("power", needed * speed), ("force", needed))
            if name in samples and np.nansum((samples[name] * expected)[speed > MOVING]) < 0
        ]
        samples |= {name: -samples[name] for name in flipped}
        drive = replace(drive, power=samples["power"], force=samples.get("force"))
        burns_fuel = self._burns_fuel(drive)
        usual = usual_car(self._mass, burns_fuel)
        fit = fit_drive(drive, usual)
        best = Settled(drive, fit, burns_fuel, units, flipped, "", fit.error if fit else np.inf)
        least = _MISLEADING * best.level_error
        for how, grade in self._grades(speed).items():
            fit = fit_drive(hilly := replace(drive, grade=grade), usual)
            if fit and fit.error < least:
                best, least = replace(best, drive=hilly, fit=fit, hills=how), fit.error
        return best

    def _burns_fuel(self, drive: Drive) -> bool:
        """A column called power may be either. A battery is charged at times, or loses little."""
        if "power" not in self._columns.columns or self._columns.fuel:
            return self._columns.fuel is not None
        if np.nansum(np.minimum(drive.power, 0)) < -0.005 * np.nansum(np.abs(drive.power)):
            return False
        fit = fit_drive(drive, usual_car(self._mass, True))
        return fit is not None and fit.car.efficiency < _EFFICIENCIES[True][1]

    def _grades(self, speed: np.ndarray) -> dict[str, np.ndarray]:
        """The ways to a grade, by their description."""
        columns, most = self._columns, SIGNALS["grade"].high
        if "grade" in self._samples:
            grade, label = self._samples["grade"], columns.label("grade")
            if columns.columns["grade"].unit:
                return {label: grade}
            ways = {f"{label}, taken as a ratio": grade, f"{label}, taken in %": grade / 100}
            return {how: g for how, g in ways.items() if np.mean(np.abs(g) > most) < 0.01}
        if "elevation" not in self._samples:
            return {}
        distance = np.cumsum(np.nan_to_num(speed)) * self._step
        rows = np.flatnonzero(np.isfinite(self._samples["elevation"] + speed))
        if len(rows) < 2 or distance[rows[0]] == distance[rows[-1]]:
            return {}
        rises = np.diff(self._samples["elevation"][rows])
        rises[np.diff(np.cumsum(np.isnan(speed))[rows]) > 0] = 0  # it went on unseen
        heights = np.append(0, np.cumsum(rises))
        return {
            f"{columns.label('elevation')}, smoothed over {width:g} m": np.interp(
                distance, *grade_profile(distance[rows], heights, width)
            ).clip(-most, most)
            for width in _SMOOTHINGS
        }

    def _fault(self, way: Settled, is_mass_told: bool) -> str:
        """Why that is no car; empty if it is one."""
        sources, fit, speed = self._log.sources, way.fit, way.drive.speed
        if np.isnan(speed).sum() > np.isnan(self._samples["speed"]).sum() + 0.01 * len(speed):
            return f"{sources['speed']} is too high for a car."
        if fit is None:
            top = np.nanmax(speed, initial=0)
            length = duration_text(np.isfinite(speed).sum() * self._step)
            return (
                f"the car is driven at over {MOVING:g} m/s for less than the {LEAST_TIME:g} s that "
                f"it takes. The log has {length} with both speed and power, and a top speed of "
                f"{top:.3g} m/s. Log a drive of ten minutes or more."
            )
        car = fit.car
        if not fit.is_steady and (fit.explained < _LEAST_EXPLAINED or car.efficiency <= 0):
            return (
                f"the power, from {sources['power']}, does not rise and fall with the car's "
                "acceleration. Check that it is the power that drives the car, and that it is "
                "logged at the same times as the speed."
            )
        low, high = _EFFICIENCIES[way.burns_fuel]
        mend = f"Check controller.mass, which is {self._mass:g} kg, and the columns' units."
        if way.drive.force is not None:
            mend = f"Check the force, from {sources['force']}, and the columns' units."
        if not low <= car.efficiency <= high:
            source = "fuel" if way.burns_fuel else "battery"
            return (
                f"each W of {source} power would give {car.efficiency:.2g} W at the wheels, and "
                f"only {low} to {high} can be believed. {mend}"
            )
        if car.mass <= 0 or is_mass_told and not _MASSES[0] <= car.mass / self._mass <= _MASSES[1]:
            return (
                f"force and acceleration give a mass of {car.mass:.0f} kg, but controller.mass is "
                f"{self._mass:g} kg. {mend}"
            )
        load, usual = (it.load(fit.usual_speed) for it in (car, usual_car(car.mass, False)))
        if not _LOADS[0] <= load / usual <= _LOADS[1]:
            return (
                f"the road load at {fit.usual_speed:.3g} m/s would be {load:.0f} N, where about "
                f"{usual:.0f} N is usual. {mend} On a hilly road, it also needs the elevation."
            )
        return ""

    def _doubts(self) -> str:
        bare = [f"'{c.heading}'" for c in self._unitless()]
        mend = f" No unit is given for {', '.join(bare)}: state each with --unit, as in --unit "
        return mend + f"{self._unitless()[0].name}=UNIT." if bare else ""

    def _unitless(self) -> list[Column]:
        columns = self._columns.columns.values()
        return [c for c in columns if not c.unit and not self._log.is_clock(c)]

    def _unclear(self, ways: list[Settled]) -> str:
        name = next(name for name in ways[0].units if len({way.units[name] for way in ways}) > 1)
        units = list(dict.fromkeys(way.units[name] for way in ways))
        return (
            f"{self._columns.label(name)} has no unit, and could be in {' or '.join(units)}. "
            f"State it, as in --unit {name}={units[0]}."
        )

    def _tell(self, found: Settled) -> None:
        log, columns = self._log, self._columns
        for name in found.reversed:
            log.sources[name] += ", with its sign turned"
        units = {c.name: VOCABULARY.channels[c.name].quantity.unit for c in self._unitless()}
        units |= found.units | ({"time": log.time_unit} if "time" in units else {})
        told = [
            f"{columns.label(name)} in {unit}"
            for name, unit in units.items()
            if name not in ("grade", "fuel_rate", "air_flow")
        ]
        if told:
            log.notes.append(
                f"With no unit given, this is assumed: {', '.join(told)}. State another "
                "with --unit."
            )
        hills = next((name for name in ("grade", "elevation") if name in self._samples), None)
        if found.hills:
            log.sources["grade"] = found.hills
            if hills and found.fit and found.fit.error > _TELLING * found.level_error:
                log.notes.append(
                    f"{columns.label(hills)} explains little of the motion: the road is level, or "
                    "the signal is too coarse to show its hills, which then count as noise."
                )
        elif hills:
            log.notes.append(
                f"{columns.label(hills)} is not used: the motion is explained better without it. "
                "Check its unit and its sign."
            )
        else:
            log.notes.append("There is no grade or elevation, so hills are mistaken for road load.")
