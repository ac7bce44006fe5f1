"""A car with real sensors, and a loop in which EcoController's C drives it."""

from dataclasses import dataclass

import numpy as np

from build_scripts.compiled_model import compiled_controller
from dcee_fmu.builtin.eco import eco_problem
from dcee_fmu.kinds.cost.report import WARNINGS
from dcee_fmu.settings import configure

STEP, NAN = 0.1, float("nan")


def hills(place):
    return 0.022 * np.sin(place / 310) + 0.014 * np.sin(place / 95 + 1)


@dataclass(frozen=True)
class Car:
    mass: float = 1700
    drag: float = 0.36
    told_mass: float = 1700
    road: object = hills
    has_grade: bool = True
    speed_noise: float = 0.02
    power_delay: int = 3
    force_delay: int = 0
    power_noise: float = 150
    power_max: float = np.inf
    time_value: float = 17000

    def load(self, speed, grade):
        return self.mass * 9.81 * (0.0075 + grade) + self.drag * speed**2

    def power(self, force, speed):
        return 900 + speed * (0.975 * force + 0.125 * abs(force)) + 1e-4 * force**2

    def cost(self, speed):
        """Of a metre at a constant speed."""
        grade = self.road(np.arange(0, 20e3, 20)[:, None])
        return np.mean(self.power(self.load(speed, grade), speed) + self.time_value, axis=0) / speed

    def excess(self, speed):
        return self.cost(speed).mean() / self.cost(np.arange(10, 35, 0.1)).min() - 1

    @property
    def best_speed(self):
        speeds = np.arange(10, 35, 0.1)
        return speeds[self.cost(speeds).argmin()]


TOWING = Car(mass=2400, drag=0.95)


def drive(
    car, seconds, alter=lambda time, sensed: None, controller=None, start=24.0, govern=None,
    every=1, **settings,
):  # fmt: skip
    """`alter` may change the sensed signals in place, and return another car.

    `govern(time, speed, load, outputs)` gives the force that someone else asks for in our place.
    A host that steps only `every` so many samples also applies each command a step late.
    """
    controller = controller or compiled_controller(eco_problem(), 10**6)
    configure(controller, {"mass": car.told_mass, "time_value": car.time_value, **settings})
    speed, place, energy, rows = start, 0.0, 0.0, []
    force = car.load(speed, car.road(place))
    powers, commands = [car.power(force, speed)] * 20, [force] * (20 + every)
    for index, noise in enumerate(np.random.default_rng(3).normal(size=(int(seconds / STEP), 3))):
        grade = car.road(place)
        if index % every == 0:
            sensed = {
                "speed": round(speed + car.speed_noise * noise[0], 2),
                "power": powers[-1 - car.power_delay] + car.power_noise * noise[1],
                "grade": car.has_grade * (grade + 0.001 + 0.002 * noise[2]),
                "applied_force": force + 20 * noise[0] * noise[1],
                **{"speed_limit": 0, "standby": 0, "place": place, "energy": energy},
            }
            car = alter(index * STEP, sensed) or car
            controller.values.update({k: sensed[k] for k in sensed.keys() - {"place", "energy"}})
            for _ in range(every):
                controller.sample()
        commands.append(controller.values["force"])
        load, asked = car.load(speed, grade), commands[-1 - car.force_delay - every * (every > 1)]
        if govern:
            asked = govern(index * STEP, speed, load, controller.values)
        force += 0.3 * (min(asked, car.power_max / max(1, speed)) - force)
        speed = max(0.0, speed + STEP * (force - load) / car.mass)
        powers.append(car.power(force, speed))
        place, energy = place + STEP * speed, energy + STEP * powers[-1]
        rows.append([speed, place, energy, *controller.values.values()])
    names = ["true_speed", "place", "energy", *controller.values]
    return dict(zip(names, np.transpose(rows), strict=True))


def spoiling(name, spoil, begin, end=np.inf):
    first = {}

    def alter(time, sensed):
        if begin <= time < end:
            sensed[name] = spoil(sensed[name], first.setdefault(name, sensed[name]))

    return alter


def warned(run, span=slice(None)):
    return {WARNINGS[int(code)] for code in run["warning"][span]} - {"none"}
