"""How near the best speed ElectricVehicle settles after steps of the wind."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from cosim.compare.runs.trials import Fmus, Pool, prefixed
from cosim.loop.plan import make_plan
from cosim.routes.route import Route
from cosim.scenarios.scenario import COUPLINGS, Scenario
from cosim.simulation import execute
from plant_fmu.electric_variables import DECLARATION, PRESETS

MASS_FACTORS = (0.9, 1.1)
TARGETS = {"median": 0.2, "p95": 0.5}  # m/s
_LEGS, _LEG_TIME, _SETTLED_TIME = 5, 120.0, 20.0
_STRONGEST = 6.0  # m/s, of the wind and of its steps


def draw_winds(random: np.random.Generator) -> np.ndarray:
    winds = [random.uniform(-_STRONGEST, _STRONGEST)]
    while len(winds) < _LEGS:
        low, high = np.clip(winds[-1] + np.array([-1, 1]) * _STRONGEST, -_STRONGEST, _STRONGEST)
        winds.append(random.uniform(low, high))
    return np.array(winds)


def best_speed(preset: str, mass_factor: float, wind: float) -> float:
    """By brute force, at every mm/s on a level road; it shares no code with the plant."""
    car = {variable.name: float(variable.start) for variable in DECLARATION.variables}
    _, a, b, c = PRESETS[preset]
    speed = np.arange(10_000, 35_001) / 1000
    force = a * mass_factor + b * speed + c * (speed + wind) ** 2
    losses = car["speed_loss"] * speed**2 + car["force_loss"] * force**2
    gain = car["value_of_time"] * speed - force * speed / car["drive_efficiency"] - losses
    return float(speed[gain.argmax()])


def settled_errors(
    fmus: Fmus, preset: str, mass_factor: float, coupling: str, seed: int
) -> list[float]:
    """The mean absolute error over the end of each leg."""
    random = np.random.default_rng(seed)
    winds, starts = draw_winds(random), _LEG_TIME * np.arange(_LEGS)
    plant = {"preset": preset, "mass_factor": mass_factor, "speed_start": random.uniform(12, 33)}
    scenario = Scenario(
        fmus.controller,
        fmus.electric,
        prefixed({"mass": PRESETS[preset][0], "seed": seed}, {**plant, "seed": seed}),  # type: ignore[dict-item]
        coupling=coupling,
        stop_time=_LEGS * _LEG_TIME,
        route=Route("time", starts, {"wind": winds}, is_steps=True),
    )
    result = execute(make_plan(scenario))
    errors = []
    for wind, end in zip(winds, starts + _LEG_TIME, strict=True):
        speed = result["true_speed"][
            (result["time"] >= end - _SETTLED_TIME) & (result["time"] < end)
        ]
        errors.append(float(np.abs(speed - best_speed(preset, mass_factor, wind)).mean()))
    return errors


def study_wind(fmus: Fmus, pool: Pool, runs_each: int) -> list[dict[str, Any]]:
    """Every run has its own seed, and so its own winds."""
    cases = list(itertools.product(PRESETS, MASS_FACTORS, COUPLINGS))
    tasks = {
        case: [partial(settled_errors, fmus, *case, n * len(cases) + i) for n in range(runs_each)]
        for i, case in enumerate(cases)
    }
    return [
        {
            **dict(zip(("preset", "mass_factor", "coupling"), case, strict=True)),
            "settled_errors": list(itertools.chain(*runs)),
        }
        for case, runs in pool.run(tasks, "Wind steps").items()
    ]
