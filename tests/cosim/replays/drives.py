"""Logs of cars whose physics is known, made backwards from the speed."""

from dataclasses import dataclass

import numpy as np

GEARS = {"gear_ratio": 9.0, "wheel_radius": 0.3}


@dataclass(frozen=True)
class Truth:
    mass: float = 1500.0
    rolling: float = 170.0
    drag: float = 0.36
    efficiency: float = 0.9
    base_power: float = 800.0
    regeneration_max: float = 1200.0  # N; the friction brakes do the rest, and are not logged

    def load(self, speed):
        return self.rolling + self.drag * speed**2

    def cost(self, speed, time_value):
        return (self.base_power + time_value) / speed + self.load(speed) / self.efficiency

    def best_speed(self, time_value):
        speeds = np.arange(10, 35, 0.01)
        return speeds[self.cost(speeds, time_value).argmin()]


ELECTRIC = Truth()
PETROL = Truth(1300, 140, 0.42, 0.36, 8000, regeneration_max=0)
LORRY = Truth(30_000, 1800, 3.6, 0.43, 25_000, regeneration_max=0)


def drive(car=ELECTRIC, step=1.0, minutes=20, top=34.0, hills=8.0, seed=0):
    """Every five minutes it brakes hard and stands for a while. Columns in SI units."""
    rng, fine = np.random.default_rng(seed), 0.05
    time = np.arange(0, 60 * minutes, fine)
    laps = int(np.ceil(minutes / 5))
    knots = np.add.outer(300 * np.arange(laps), [0, 12, 50, 90, 120, 160, 190, 240, 270, 284, 299])
    wishes = top * rng.uniform(0.45, 1, knots.shape) * [0, 0, 1, 1, 1, 1, 1, 1, 1, 0, 0]
    speed = np.convolve(np.interp(time, knots.ravel(), wishes.ravel()), np.ones(41) / 41, "same")
    distance = np.cumsum(speed) * fine
    grade = hills / 600 * np.cos(distance / 600)
    needed = car.mass * (np.gradient(speed, fine) + 9.81 * grade) + car.load(speed)
    force = np.where(speed > 0, np.maximum(needed, -car.regeneration_max), 0)
    power = car.base_power + force * speed * np.where(force > 0, 1 / car.efficiency, 0.85)
    rows = slice(None, None, round(step / fine))
    noise = rng.standard_normal((3, len(time[rows])))
    return {
        "time": time[rows],
        "speed": np.round(speed[rows] * (1 + 0.001 * noise[0]), 2),
        "power": power[rows] + 0.1 * car.mass * noise[1],
        "force": force[rows] + 0.01 * car.mass * noise[2],
        "grade": grade[rows],
        "elevation": np.round(400 + hills * np.sin(distance[rows] / 600), 1),
    }


def plain(log):
    return {
        "time [s]": log["time"],
        "speed [m/s]": log["speed"],
        "power [W]": log["power"],
        "force [N]": log["force"],
        "elevation [m]": log["elevation"],
    }


def from_a_bus(log):
    """As an electric car's logger might have it: the current is negative while it drives."""
    voltage = 380 - 1e-4 * log["power"]
    return {
        "Time [s]": log["time"],
        "Velocity [km/h]": 3.6 * log["speed"],
        "Elevation [m]": log["elevation"],
        "Heater Voltage [V]": 12 + 0 * voltage + log["time"] % 2,
        "Motor Torque [Nm]": log["force"] * GEARS["wheel_radius"] / GEARS["gear_ratio"],
        "Battery Voltage [V]": voltage,
        "Battery Current [A]": -log["power"] / voltage,
        "Battery Temperature [°C]": 20 + log["time"] / 100,
    }


def text(columns, separator=","):
    def cell(value):
        return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.14g}"

    rows = (map(cell, row) for row in zip(*columns.values(), strict=True))
    return "".join(separator.join(row) + "\n" for row in (columns, *rows))
