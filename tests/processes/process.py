"""What the validation processes share. Every array's last axis counts runs, side by side."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Limit:
    """An upper limit of a measured signal. It is in breach from `tolerance` above it."""

    most: float
    tolerance: float


class Process:
    """Its physics is published. Its sensors, actuators and operating history are ours.

    `history` is what happens to it, measured or not: a row for each signal.
    """

    knobs: dict  # name: least, most, start
    conditions: dict = {}  # name: least, most
    limits: dict = {}
    sample_time: float
    response_time: float  # as an operator would guess it
    samples = 4000
    minimise = False

    def __init__(self):
        self.low, self.high, self.start = np.array(list(self.knobs.values())).T[:, :, None]
        self.span = self.high - self.low

    def draw_history(self, random):
        raise NotImplementedError

    def steady(self, history, knobs):
        """The objective, then each limited signal, once all has come to rest."""
        raise NotImplementedError

    def reset(self, history, knobs):
        raise NotImplementedError

    def advance(self, history, knobs, noise):
        """One sample on. Returns what `steady` does, as it is now; the same as its sensors
        give it; and the measured conditions. `noise` has five standard normal rows."""
        raise NotImplementedError

    def follow(self, value, goal, time_constant):
        """A first-order lag."""
        return goal + (value - goal) * np.exp(-self.sample_time / time_constant)

    def drift(self, random, cycles):
        """A smooth signal of deviation 1, that swings some `cycles` times in a run."""
        pace, phase = cycles * random.uniform(0.4, 1.6, (8, 1)), random.uniform(size=(8, 1))
        return np.sin(2 * np.pi * (pace * np.linspace(0, 1, self.samples) + phase)).sum(0) / 2

    def duties(self, random, least, most, count, ramp):
        """`count` levels, held for uneven times, with ramps of `ramp` samples between them."""
        changes = np.sort(random.uniform(0, self.samples, count - 1))
        held = random.uniform(least, most, count)[np.searchsorted(changes, range(self.samples))]
        return np.convolve(np.pad(held, (ramp - 1, 0), "edge"), np.ones(ramp) / ramp, "valid")
