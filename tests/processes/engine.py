"""Engines: spark advance and exhaust recirculation of a petrol engine, under two limits.

A single-zone cycle, with Wiebe's burn curve and Woschni's heat loss, as in Heywood's Internal
Combustion Engine Fundamentals. Dilution slows the flame as Rhodes and Keck (1985) found. Knock is
Livengood and Wu's integral of Douaud and Eyzat's (1978) ignition delay.
"""

from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates

from tests.processes.process import Limit, Process

BORE, STROKE, ROD, COMPRESSION, GAMMA, GAS = 0.086, 0.086, 3.3, 11.5, 1.3, 287.0
PISTON = np.pi * BORE**2 / 4
SWEPT, INTAKE, WALL, EXHAUST = PISTON * STROKE, 330.0, 420.0, 1.1e5
HEAT = 44e6 / 15.7  # J for each kg of fresh charge
# Spark advance in degrees, recirculated share, pressure of the fresh charge in bar, rpm.
AXES = (0, 50, 51), (0, 0.2, 21), (0.5, 1.0, 11), (1400, 3100, 5)


def volume(degrees):
    angle = np.radians(degrees)
    travel = ROD + 1 - np.cos(angle) - np.sqrt(ROD**2 - np.sin(angle) ** 2)
    return SWEPT * (1 / (COMPRESSION - 1) + travel / 2)


def cycle(spark, egr, load, speed, step=2.0):
    """Net indicated efficiency in %, the knock integral at octane 100, and the exhaust in K."""
    burn = 50 * (speed / 2000) ** 0.3 / (1 - 2.06 * egr**0.77) ** 0.5
    pressure = intake = 1e5 * load / (1 - egr)
    mass = intake * volume(-180) / (GAS * INTAKE)
    heat, seconds = HEAT * mass * (1 - egr), step / (6 * speed)
    work, knock, burnt = (intake - EXHAUST) * SWEPT, 0.0, 0.0
    for angle in np.arange(-180, 180, step):
        before, after = volume(angle), volume(angle + step)
        now = 1 - np.exp(-5 * np.maximum(0, (angle + step + spark) / burn) ** 3)
        kelvin, motored = (
            pressure * before / (mass * GAS),
            intake * (volume(-180) / before) ** GAMMA,
        )
        stir = 3.24e-3 * INTAKE * np.maximum(0, pressure - motored) / intake
        gas_speed = 2.28 * STROKE * speed / 30 + stir
        film = 3.26 * BORE**-0.2 * (pressure / 1e3 * gas_speed) ** 0.8 * kelvin**-0.55
        lost = film * (2 * PISTON + 4 * before / BORE) * (kelvin - WALL) * seconds
        end_gas = INTAKE * (pressure / intake) ** (1 - 1 / GAMMA)
        delay = 17.68e-3 * (pressure / 101325) ** -1.7 * np.exp(3800 / end_gas)
        knock = knock + seconds / delay * np.clip((0.95 - burnt) / 0.2, 0, 1)
        added = (GAMMA - 1) * (heat * (now - burnt) - lost) / volume(angle + step / 2)
        following = pressure * (before / after) ** GAMMA + added
        work = work + (pressure + following) / 2 * (after - before)
        pressure, burnt = following, now
    exhaust = kelvin * (EXHAUST / pressure) ** (1 - 1 / GAMMA)
    return np.array([100 * work / heat, knock, exhaust])


@cache
def _maps():
    return cycle(*np.meshgrid(*(np.linspace(*axis) for axis in AXES), indexing="ij", sparse=True))


class Engine(Process):
    """A new tank of fuel changes the octane, which is not measured. The thermocouple is slow."""

    knobs = {"spark": (0, 45, 6), "egr": (0, 0.2, 0.05)}
    conditions = {"load": (0.6, 0.95), "speed": (1600, 2800)}
    limits = {"knock": Limit(1.0, 0.08), "exhaust": Limit(1330, 15)}
    sample_time, response_time = 0.25, 1.5

    def draw_history(self, random):
        load, speed = (self.duties(random, *usual, 10, 40) for usual in self.conditions.values())
        return [load, speed, self.duties(random, 91, 98, 2, 200)]

    def steady(self, history, knobs):
        point = np.broadcast_arrays(*knobs, *history[:2])
        at = [(x - a) / (b - a) * (n - 1) for x, (a, b, n) in zip(point, AXES, strict=True)]
        gain, knock, exhaust = (map_coordinates(m, at, order=1, mode="nearest") for m in _maps())
        return [gain, knock * (history[2] / 100) ** -3.402, exhaust]

    def reset(self, history, knobs):
        self.egr = knobs[1]
        self.meter, self.knock, self.thermocouple = self.steady(history, knobs)

    def advance(self, history, knobs, noise):
        self.egr = self.follow(self.egr, knobs[1], 1.2)
        true = self.steady(history, [knobs[0], self.egr])
        self.meter = self.follow(self.meter, true[0] * (1 + 0.005 * noise[0]), 0.5)
        self.knock = self.follow(self.knock, true[1] * (1 + 0.05 * noise[1]), 0.5)
        self.thermocouple = self.follow(self.thermocouple, true[2], 4.0)
        measured = [self.meter, self.knock, np.round(self.thermocouple + noise[2])]
        return true, measured, [history[0] + 0.002 * noise[3], history[1] + 5 * noise[4]]
