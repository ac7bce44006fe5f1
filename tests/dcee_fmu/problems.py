"""Problems of shapes that the car does not have, each with a true reward and its peak."""

from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from dcee_fmu import Problem, ProblemBuilder, rehearse


class Case(NamedTuple):
    problem: Problem
    reward: object
    start: dict
    peak: dict

    def rehearse(self, **options):
        return rehearse(self.problem, self.reward, start=self.start, **options)


def _builder(name, sample_time=0.1, horizon=1.0):
    return ProblemBuilder(name, sample_time=sample_time, horizon=horizon)


@cache
def motor():
    """Large numbers, a short sample, and a reward that is no parabola."""
    drive = _builder("Motor", 0.001, 0.02)
    rpm = drive.measurement("rpm", "1/min", limits=(1000, 9000))
    torque = drive.input("torque", "N.m", limits=(-50, 50))
    z = (rpm - 5000) / 4000
    problem = drive.define(
        next_state=rpm + drive.dt * torque * 2000,
        basis=[z**2, z, 1],
        prior_mean=[-2e4, 0, 0],
        prior_std=[1e4, 2e4, 1e4],
    )
    return Case(
        problem, lambda t, n: 9e4 * (n / 6500) * np.exp(1 - n / 6500), {"rpm": 2000}, {"rpm": 6500}
    )


@cache
def slider():
    """A second-order plant: the speed is measured but not sought."""
    stage = _builder("Slider")
    place = stage.measurement("place", "m", limits=(-1, 1))
    speed = stage.measurement("speed", "m/s")
    push = stage.input("push", "m/s2", limits=(-2, 2))
    dt = stage.dt
    problem = stage.define(
        next_state=[place + dt * speed + dt**2 * push / 2, speed + dt * push],
        basis=[place**2, place, 1],
        optimum=lambda theta: -theta[1] / (2 * theta[0]),
        prior_mean=[-1, 0, 0],
        prior_std=[0.4, 1, 1],
    )
    start = {"place": -0.7, "speed": 0}
    return Case(problem, lambda t, x, v: 3 - 2 * (x - 0.4) ** 2, start, {"place": 0.4})


@cache
def two_pumps():
    """Two inputs move one output, so the Jacobian never has full rank."""
    tank = _builder("TwoPumps")
    level = tank.measurement("level", "m", limits=(0, 4))
    small = tank.input("small", "m/s", limits=(-0.1, 0.1))
    large = tank.input("large", "m/s", limits=(-0.5, 0.5))
    problem = tank.define(
        next_state=level + tank.dt * (small + large),
        basis=[level],
        offset=-(level**2),
        optimum=lambda theta: theta / 2,
        prior_mean=[4],
        prior_std=[2],
    )
    return Case(problem, lambda t, h: 7 - (h - 3.1) ** 2, {"level": 0.5}, {"level": 3.1})


@cache
def drone():
    """Three outputs of unlike ranges, with the peak found numerically."""
    craft = _builder("Drone")
    ranges = {"x": 10.0, "y": 10.0, "z": 2.0}
    places = [craft.measurement(name, "m", limits=(-size, size)) for name, size in ranges.items()]
    speeds = [craft.input(f"v{name}", "m/s", limits=(-2, 2)) for name in ranges]
    scaled = ca.vcat(places) / ca.DM(list(ranges.values()))
    problem = craft.define(
        next_state=ca.vcat(places) + craft.dt * ca.vcat(speeds),
        basis=ca.vertcat(scaled**2, scaled, 1),
        prior_mean=[-1, -1, -1, 0, 0, 0, 0],
        prior_std=[0.4, 0.4, 0.4, 1, 1, 1, 1],
    )

    def reward(t, x, y, z):
        return -((x - 3) ** 2) / 80 - (y + 4) ** 2 / 120 - (z - 1) ** 2 / 5

    return Case(problem, reward, {"x": -6, "y": 5, "z": -1}, {"x": 3, "y": -4, "z": 1})


@cache
def mixer():
    """Two coupled inputs and outputs, and a tilted peak."""
    plant = _builder("Mixer")
    a = plant.measurement("a", "", limits=(0, 1))
    b = plant.measurement("b", "", limits=(0, 1))
    hot = plant.input("hot", "1/s", limits=(-0.2, 0.2))
    cold = plant.input("cold", "1/s", limits=(-0.2, 0.2))
    x, y = a - 0.5, b - 0.5
    problem = plant.define(
        next_state=[a + plant.dt * (hot + 0.5 * cold), b + plant.dt * (cold - 0.3 * hot)],
        basis=[x**2, y**2, x * y, x, y, 1],
        prior_mean=[-1, -1, 0, 0, 0, 0],
        prior_std=[0.4, 0.4, 0.3, 1, 1, 1],
    )

    def reward(t, a, b):
        return -((a - 0.8) ** 2) - 1.5 * (b - 0.3) ** 2 + 0.6 * (a - 0.8) * (b - 0.3)

    return Case(problem, reward, {"a": 0.1, "b": 0.9}, {"a": 0.8, "b": 0.3})


CASES = (motor, slider, two_pumps, drone, mixer)
