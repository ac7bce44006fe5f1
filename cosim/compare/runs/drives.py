"""The random drives of VehiclePlant on which the methods are tuned and compared."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

Settings = Mapping[str, float | str]

FIRST_TUNING_SEED = 1_000_000  # reported seeds count from 0 and stay below it
STOP_TIME = 180.0  # s
_OPTIMA, _STARTS, _CURVATURES = (14.0, 32.0), (12.0, 33.0), (0.08, 0.4)


@dataclass(frozen=True)
class Family:
    title: str
    noise: float  # on the reward
    is_drift: bool = False


FAMILIES = {
    "steps": Family("steps, no noise", 0.0),
    "noisy": Family("steps, noise 0.001", 0.001),
    "very_noisy": Family("steps, noise 0.005", 0.005),
    "drift": Family("drift, noise 0.001", 0.001, is_drift=True),
}


def tuning_seeds(count: int) -> range:
    return range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + count)


def draw_drive(family: str, seed: int) -> dict[str, float]:
    """The plant's settings. The families of steps differ only in their noise."""
    kind, random = FAMILIES[family], np.random.default_rng(seed)
    least, most, level_change = (2.0, 6.0, 0.05) if kind.is_drift else (3.0, 12.0, 0.2)
    drive = {
        "seed": seed,
        "reward_noise": kind.noise,
        "speed_start": random.uniform(*_STARTS),
        "curvature": float(np.exp(random.uniform(*np.log(_CURVATURES)))),
        "optimum_1": random.uniform(*_OPTIMA),
        "peak_1": random.uniform(0.5, 1.5),
    }
    for leg in (2, 3):
        before, move = drive[f"optimum_{leg - 1}"], random.uniform(least, most)
        fitting = [v for v in (before - move, before + move) if _OPTIMA[0] <= v <= _OPTIMA[1]]
        farthest = max(_OPTIMA, key=lambda end, before=before: abs(end - before))  # type: ignore[misc]
        drive[f"optimum_{leg}"] = float(random.choice(fitting or [farthest]))
        drive[f"peak_{leg}"] = drive[f"peak_{leg - 1}"] + level_change * random.uniform(-1, 1)
    if kind.is_drift:
        drive |= {"duration_1": 30.0, "duration_2": 75.0, "ramp_time": 75.0}
    return drive
