"""Random processes for the optimiser, many side by side. Each knob runs from -1 to 1."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from build_scripts.catalogue import builtin_recipe
from build_scripts.compiled_model import CompiledModel, model_library
from dcee_fmu.settings import configure


@cache
def _compiled(recipe_of):
    recipe = recipe_of() if recipe_of else builtin_recipe("DceeOptimizer")
    return recipe.declaration, model_library(recipe)


def optimizer(recipe_of=None, **settings):
    """DceeOptimizer's C, started, or that of the recipe which this function gives."""
    model = CompiledModel(*_compiled(recipe_of))
    configure(model, settings)
    return model


@dataclass(frozen=True)
class Family:
    """Noise, wander and swell are shares of the reward's fall at a distance of 1 from the peak."""

    knobs: int
    dead: tuple[int, int] = (1, 6)  # samples, as is the next
    lag: tuple[float, float] = (2.0, 8.0)
    noise: float = 0.01
    wander: float = 0.0
    swell: float = 0.0  # the level's smooth swing, over 30 response times
    slides: bool = False  # else the peak jumps half-way
    is_beyond_limit: bool = False


FAMILIES = {
    "1 knob, no delay": Family(1, dead=(0, 0), lag=(0, 0)),
    "1 knob": Family(1),
    "1 knob, pure dead time": Family(1, dead=(5, 15), lag=(0, 0)),
    "2 knobs": Family(2),
    "4 knobs": Family(4),
    "2 knobs, 10 % noise": Family(2, noise=0.1),
    "2 knobs, wandering level": Family(2, wander=0.2),
    "2 knobs, swinging level": Family(2, swell=1.0),
    "2 knobs, sliding peak": Family(2, slides=True),
    "2 knobs, peak beyond a limit": Family(2, is_beyond_limit=True),
}


class Processes:
    """Lopsided hills with straight flanks. Arrays have a row for each process."""

    def __init__(self, family, count, seed=0, samples=4000):
        self.family, self.samples = family, samples
        self.random = random = np.random.default_rng(seed)
        shape = count, family.knobs
        self.start = random.choice([-1, 1], shape) * random.uniform(0.6, 0.95, shape)
        self.peaks = random.uniform(-0.55, 0.55, (2, *shape))
        self.skew = random.uniform(-0.4, 0.4, shape)
        self.axes = np.linalg.qr(random.standard_normal((*shape, family.knobs)))[0]
        if family.is_beyond_limit:  # along the knobs' own axes, so the best is the nearest point
            self.peaks[..., 0] = -1.2 * np.sign(self.start[:, 0])
            self.axes[:] = np.eye(family.knobs)
        self.axes *= random.uniform(0.7, 1.4, (*shape, 1))
        self.dead = random.integers(family.dead[0], family.dead[1] + 1, count)
        self.lag = random.uniform(*family.lag, count)
        self.response = np.maximum(2, self.dead + self.lag)
        self.stated = self.response * 1.5 ** random.uniform(-1, 1, count)
        self.scale, self.level = 10 ** random.uniform(-3, 4, count), random.uniform(-30, 30, count)
        self.draws = random.standard_normal((samples, 2, count))

    def peak(self, sample):
        share = sample / self.samples
        share = 1 - abs(1 - 2 * share) if self.family.slides else share >= 0.5
        return self.peaks[0] + share * (self.peaks[1] - self.peaks[0])

    def _fall(self, sample, knobs):
        miss = np.einsum("pij,...pj->...pi", self.axes, knobs - self.peak(sample))
        miss *= 1 + self.skew * np.tanh(miss)
        return 2.4 * (np.sqrt(1 + (miss * miss).sum(-1)) - 1)

    def run(self, turn):
        """The percentage lost of what holding the start loses. `turn` maps rewards to knobs."""
        keep, fade = np.exp(-1 / np.maximum(self.lag, 1e-9)), np.exp(-0.2 / self.response)
        felt, rows = self._fall(0, self.start), np.arange(len(self.dead))
        waiting, level, lost, held = None, 0.0, 0.0, 0.0
        for sample, (gust, noise) in enumerate(self.draws):
            level = fade * level + self.family.wander * np.sqrt(1 - fade**2) * gust
            swing = self.family.swell * np.sin(2 * np.pi * sample / (30 * self.response))
            knobs = turn(
                sample, self.scale * (self.level + level + swing - felt + self.family.noise * noise)
            )
            assert not (abs(knobs) > 1).any()
            fall = self._fall(sample, knobs)
            if waiting is None:
                waiting = np.repeat((felt + 0 * fall)[..., None], 16, -1)
            waiting[..., sample % 16] = fall
            felt = keep * felt + (1 - keep) * waiting[..., rows, (sample - self.dead) % 16]
            least, first = self._fall(sample, np.stack([self.peak(sample).clip(-1, 1), self.start]))
            lost, held = lost + fall - least, held + first - least
        return 100 * lost / held


class Optimizers:
    """One for each process. `covered` is how often the best knob was within two deviations."""

    def __init__(self, processes, **settings):
        self.processes, self.covered = processes, 0.0
        names = [f"knob_{number + 1}" for number in range(processes.family.knobs)]
        self.names = [name + end for end in ("", "_optimum_mean", "_optimum_std") for name in names]
        settings |= {f"{name}_min": -1 for name in names} | {f"{name}_max": 1 for name in names}
        self.models = [
            optimizer(
                sample_time=1,
                response_time=stated,
                **{f"{name}_start": first for name, first in zip(names, start, strict=True)},
                **settings,
            )
            for start, stated in zip(processes.start, processes.stated, strict=True)
        ]

    def __call__(self, sample, rewards):
        for model, reward in zip(self.models, rewards.tolist(), strict=True):
            model.values["reward"] = reward
            model.sample()
        shown = np.array([[model.values[name] for name in self.names] for model in self.models])
        knobs, mean, self.std = shown.reshape(len(shown), 3, -1).swapaxes(0, 1)
        miss = abs(self.processes.peak(sample).clip(-1, 1) - mean)
        self.covered += (miss <= 2 * self.std).mean() / self.processes.samples
        return knobs


class Seekers:
    """Sinusoidal extremum seeking, told each process's true scale, dead time and lag.

    `tunings` has rows of amplitude, period in response times, and gain for a response time.
    """

    def __init__(self, processes, tunings):
        self.amplitude, period, gain = np.transpose(tunings)[..., None, None]
        response, dead, lag, scale = (
            column[:, None]
            for column in (processes.response, processes.dead, processes.lag, processes.scale)
        )
        paces = np.array([1.0, 0.77, 0.59, 0.89, 0.68, 0.51, 0.83, 0.43])[: processes.family.knobs]
        self.pace = np.minimum(2.5, 2 * np.pi / (period * response)) * paces
        self.washout = self.pace.min(-1, keepdims=True) / 2
        self.phase = self.pace * (dead + 0.5) + np.arctan(self.pace * lag)
        self.phase -= np.arctan(self.washout / self.pace)
        self.gain = gain / response * np.hypot(1, self.pace * lag) * 2 / self.amplitude / scale
        self.goal, self.mean = processes.start, None

    def __call__(self, sample, rewards):
        rewards, room = rewards[..., None], 1 - self.amplitude - 1e-12
        self.mean = self.mean + self.washout * (rewards - self.mean) if sample else rewards
        step = self.gain * (rewards - self.mean) * np.sin(self.pace * sample - self.phase)
        self.goal = np.clip(self.goal + step, -room, room)
        return self.goal + self.amplitude * np.sin(self.pace * sample)


def shaded_string(suns):
    """Voltage and power of solar modules in series, each with a bypass diode."""
    current = np.linspace(0, 9, 3000)[:, None]
    left = np.maximum(0, 9 * np.array(suns) - current)
    voltage = np.maximum(-0.5, 1.6 * np.log1p(left / 1e-9) - 0.3 * current).sum(1)
    grid = np.linspace(0, 37 * len(suns), 1000)
    return grid, grid * np.interp(grid, voltage[::-1], current[::-1, 0], right=0)
