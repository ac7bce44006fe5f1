"""Choosing a car's columns, and making speed, power and force of them."""

from dataclasses import dataclass

import numpy as np

from cosim.replays.car.channels import AIR_TO_PETROL, FUELS, MASS_FLOWS
from cosim.replays.headings import WEAKER
from cosim.replays.log_file import LogFile
from cosim.routes.formats.header import Column
from fmu_sources.errors import DceeError, suggest

_ENERGIES = ("power", "voltage", "current", "fuel_rate", "air_flow")
_STARTER_VOLTAGE = 20.0  # V; a battery of less does not drive the car
_FLAGS = "--gear-ratio and --wheel-radius"


@dataclass(frozen=True)
class Vehicle:
    """What a log does not say."""

    gear_ratio: float | None = None
    wheel_radius: float | None = None
    fuel: str | None = None

    def __post_init__(self) -> None:
        for name, low, high, meaning in (
            ("gear_ratio", 0.1, 200, "turns of the motor for one of the wheels"),
            ("wheel_radius", 0.05, 2, "metres"),
        ):
            value = getattr(self, name)
            if not (value is None or (isinstance(value, int | float) and low <= value <= high)):
                raise DceeError(f"{name} is {value!r}: give {meaning}, from {low} to {high}.")
        if (self.gear_ratio is None) != (self.wheel_radius is None):
            raise DceeError(f"Give both {_FLAGS}. For a torque at the wheels, the ratio is 1.")
        if self.fuel not in (None, *FUELS):
            raise DceeError(f"There is no fuel '{self.fuel}'. {suggest(str(self.fuel), FUELS)}")


class CarColumns:
    """`values` has time, speed and power, and perhaps force and one of grade and elevation."""

    def __init__(self, log: LogFile, vehicle: Vehicle) -> None:
        self._log, self._vehicle = log, vehicle
        self.columns = {"time": log.require("time"), "speed": log.require("speed", must_vary=True)}
        self._choose_energy()
        self._choose(("grade", "elevation"))
        self._choose_force()
        self.values = log.read(*self.columns.values())
        self.fuel = self._fuel()
        log.sources["speed"] = self.label("speed")
        self._make_power()
        self._make_force()

    def label(self, name: str) -> str:
        return f"'{self.columns[name].heading}'"

    def _choose(self, names: tuple[str, ...]) -> None:
        """The first of them that the user named, or else that the log has."""
        found = [column for name in names if (column := self._log.find(name, must_vary=True))]
        if found:
            best = min(found, key=lambda column: not column.is_stated)
            self.columns[best.name] = best
        elif odd := self._log.unused(names):
            self._log.notes.append(
                f"'{odd[0].heading}' is not used, as its unit is unknown. State it with "
                f"--unit {odd[0].name}=UNIT."
            )

    def _choose_energy(self) -> None:
        log = self._log
        power, current, fuel, air = (
            log.find(name, must_vary=True) for name in ("power", "current", "fuel_rate", "air_flow")
        )
        voltage = log.find("voltage")
        ways: list[list[Column]] = [[power]] if power else []
        if voltage and current and self._drives_the_car(voltage):
            ways.insert(len(ways) - bool(power and power.rank == WEAKER), [voltage, current])
        burnt = [[column] for column in (fuel, air) if column]
        stated = [way for way in ways + burnt if any(column.is_stated for column in way)]
        if not stated and ways and fuel:
            raise DceeError(
                f"{log.path} has both '{ways[0][-1].heading}' and '{fuel.heading}', and the "
                "controller prices one source of energy. Name the one that drives the car, as in "
                f'--column fuel_rate="{fuel.heading}". A hybrid that mixes both is not modelled.'
            )
        if not ways + burnt:
            raise log.lack("power, voltage and current, or fuel rate", _ENERGIES)
        self.columns |= {column.name: column for column in (stated + ways + burnt)[0]}

    def _drives_the_car(self, voltage: Column) -> bool:
        if voltage.is_stated:
            return True
        return bool(np.nanmedian(self._log.read(voltage)["voltage"]) > _STARTER_VOLTAGE)

    def _choose_force(self) -> None:
        has_gears, torque = self._vehicle.gear_ratio is not None, self._log.find("torque", True)
        if torque and torque.is_stated and not has_gears:
            raise DceeError(f"To make a force of '{torque.heading}', add {_FLAGS}.")
        self._choose(("torque", "force") if has_gears else ("force",))
        if has_gears and "torque" not in self.columns:
            self._log.notes.append(
                f"{_FLAGS} are not used, as no torque was found. If a column gives it, add "
                "--column torque=HEADING."
            )
        elif torque and not has_gears and "force" not in self.columns:
            self._log.notes.append(
                f"'{torque.heading}' is not used. If the car has one fixed gear, add {_FLAGS}."
            )

    def _fuel(self) -> str | None:
        fuel = self._vehicle.fuel
        if "air_flow" in self.columns and fuel == "diesel":
            raise self._log.useless(
                f"{self.label('air_flow')} does not show the fuel of a diesel engine, which takes "
                "more air than it burns. Log the fuel rate."
            )
        if fuel is None and self.columns.keys() & {"fuel_rate", "air_flow"}:
            self._log.notes.append("The fuel is taken to be petrol. If not, add --fuel diesel.")
            return "petrol"
        return fuel

    def _make_power(self) -> None:
        values, (heat, density) = self.values, FUELS[self.fuel or "petrol"]
        if "power" in values:
            how = self.label("power")
        elif "current" in values:
            voltage = values.pop("voltage")
            rows = np.flatnonzero(voltage > 0)  # it may come in other rows than the current
            if not len(rows):
                raise self._log.useless(f"{self.label('voltage')} is never above 0.")
            voltage = np.interp(np.arange(len(voltage)), rows, voltage[rows])
            values["power"] = voltage * values.pop("current")
            how = f"{self.label('voltage')} times {self.label('current')}"
        elif "air_flow" in values:
            values["power"] = self._flow("air_flow", "g/s", 1e-3) / AIR_TO_PETROL * heat
            how = f"{self.label('air_flow')}, at {AIR_TO_PETROL} kg of air to 1 kg of petrol"
        elif self.columns["fuel_rate"].unit in MASS_FLOWS:
            values["power"] = values.pop("fuel_rate") * heat
            how = f"{self.label('fuel_rate')}, at {heat / 1e6:.1f} MJ/kg"
        else:
            values["power"] = self._flow("fuel_rate", "l/h", 1 / 3600) * density * heat
            how = f"{self.label('fuel_rate')}, at {density * heat / 1e6:.1f} MJ/l"
        self._log.sources["power"] = how

    def _flow(self, name: str, usual_unit: str, factor: float) -> np.ndarray:
        if self.columns[name].unit:
            return self.values.pop(name)
        self._log.notes.append(
            f"{self.label(name)} has no unit, and is taken in {usual_unit}. State another with "
            f"--unit {name}=UNIT."
        )
        return factor * self.values.pop(name)

    def _make_force(self) -> None:
        ratio, radius = self._vehicle.gear_ratio, self._vehicle.wheel_radius
        if ratio and radius and "torque" in self.values:
            self.values["force"] = self.values.pop("torque") * ratio / radius
            self._log.sources["force"] = f"{self.label('torque')} times {ratio:g} / {radius:g} m"
        elif "force" in self.values:
            self._log.sources["force"] = self.label("force")
