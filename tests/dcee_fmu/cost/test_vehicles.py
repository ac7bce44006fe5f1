"""EcoController in vehicles that burn fuel, told only a rough mass."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.dcee_fmu.cost.car import TOWING, Car, drive, hills, warned


@dataclass(frozen=True)
class Engine(Car):
    """Its efficiency peaks at a third of its power, and it burns nothing on the overrun."""

    peak: float = 0.36
    power_max: float = 90e3
    time_value: float = 55e3

    def power(self, force, speed):
        share = np.maximum(0, force * speed + 0.01 * self.power_max) / self.power_max
        idle = 0.025 * np.minimum(1, share / 0.01)
        return self.power_max / self.peak * (idle + 0.85 * share + 0.225 * share**2)


def gentle(place):
    return hills(place) / 2


LORRY = {"drag": 3.6, "peak": 0.43, "power_max": 300e3, "time_value": 240e3, "road": gentle}
VEHICLES = {
    "small": Engine(mass=950, told_mass=850, drag=0.33, power_max=45e3, time_value=35e3),
    "quiet_meter": Engine(power_noise=0),
    "towing": Engine(mass=2500, drag=0.9),
    "lorry": Engine(mass=40e3, told_mass=15e3, **LORRY),
    "empty_lorry": Engine(mass=14e3, told_mass=20e3, **LORRY),
}


@pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)
def test_it_finds_an_engines_best_speed(vehicle):
    most = 3 * vehicle.told_mass
    run = drive(vehicle, 500, force_min=-most, force_max=most, use_applied_force=True)
    assert vehicle.excess(run["optimum_mean"][3000::50]) < 0.006
    assert run["burns_fuel"][100:].all() and not warned(run, slice(100, None))
    assert run["efficiency"][-1] == pytest.approx(vehicle.peak, abs=0.05)


def test_a_lorry_that_cannot_hold_its_speed_does_not_wind_up():
    def ridge(place):
        return 0.05 * np.clip(2 - abs(place - 3500) / 500, 0, 1)

    lorry = Engine(mass=38e3, told_mass=30e3, **LORRY | {"road": ridge})
    run = drive(lorry, 400, force_min=-1e5, force_max=1e5)
    assert run["true_speed"].min() < 17 and warned(run) == {"overruled"}
    assert (run["true_speed"] - run["optimum_mean"])[1000:].max() < 1


def test_a_battery_is_not_taken_for_an_engine():
    assert not drive(TOWING, 200)["burns_fuel"].any()


def test_nor_is_a_battery_that_heats_its_cabin_in_town():
    class Heated(Car):
        def power(self, force, speed):
            return super().power(force, speed) + 5000

    def town(time, speed, load, outputs):
        return load + 1700 * (9 + 4 * np.sin(time / 5) - speed) / 2

    def watching(time, sensed):
        sensed["standby"] = 1

    run = drive(Heated(), 200, watching, start=8.0, govern=town, use_applied_force=True)
    assert not run["burns_fuel"][300:].any() and np.mean(run["warning"] > 0) < 0.1
    assert run["base_power"][-1] == pytest.approx(5900, rel=0.15)
