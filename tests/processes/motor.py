"""Electric drives: the flux of a 2.2 kW induction motor at part load, for the least input power.

The Gamma model and its saturation are those of Qu, Ranta, Hinkkanen and Luomi (2012), with the
values that motulator gives for that machine. We leave out the leakage, and add a core loss. Less
flux frees magnetic energy at once; too little, and the current for the torque soars.
"""

import numpy as np

from tests.processes.process import Process

R_STATOR, R_ROTOR, L_UNSATURATED, BETA, EXPONENT, POLE_PAIRS = 3.7, 2.5, 0.34, 0.84, 7, 2
CORE_LOSS = 60.0  # W at 1 Vs and 50 Hz; half is hysteresis


def magnetising_current(flux):
    return flux * (1 + (BETA * flux) ** EXPONENT) / L_UNSATURATED


def input_power(flux, torque, speed, warmth):
    active, frequency = torque / (1.5 * POLE_PAIRS * flux), POLE_PAIRS * speed / (100 * np.pi)
    copper = R_STATOR * magnetising_current(flux) ** 2 + (R_STATOR + R_ROTOR) * active**2
    core = CORE_LOSS * flux**2 * (frequency + frequency**2) / 2
    return torque * speed + 1.5 * warmth * copper + core


class Motor(Process):
    """The load moves the power ten times as much as the flux can. The windings warm up."""

    knobs = {"flux": (0.25, 1.1, 1.0)}
    conditions = {"torque": (1, 7), "speed": (60, 150)}
    sample_time, response_time, minimise = 0.05, 0.2, True

    def draw_history(self, random):
        torque = self.duties(random, 1, 7, 8, 10) * (1 + 0.01 * self.drift(random, 60))
        warmth = 1.25 - 0.25 * np.exp(-np.linspace(0, 2, self.samples))
        return [torque, self.duties(random, 60, 150, 4, 60), warmth]

    def steady(self, history, knobs):
        return [input_power(knobs[0], *history)]

    def reset(self, history, knobs):
        self.flux, self.meter = knobs[0], self.steady(history, knobs)[0]

    def advance(self, history, knobs, noise):
        flux = self.follow(self.flux, knobs[0], L_UNSATURATED / R_ROTOR)
        current = magnetising_current((flux + self.flux) / 2)
        power = input_power(flux, *history) + 1.5 * current * (flux - self.flux) / self.sample_time
        self.flux, self.meter = flux, self.follow(self.meter, power + 1.5 * noise[0], 0.05)
        return [power], [self.meter], [history[0] + 0.01 * noise[1], history[1] + 0.1 * noise[2]]
