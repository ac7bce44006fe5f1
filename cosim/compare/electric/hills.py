"""The hills scenario under each controller, and the same road made flat or calm."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.compare.electric.wind import best_speed
from cosim.compare.methods.catalogue import ALL, settings_of
from cosim.compare.runs.drives import Settings
from cosim.compare.runs.trials import Fmus, Scores, prefixed
from cosim.loop.plan import make_plan
from cosim.results.result import Result
from cosim.routes.route import Route
from cosim.scenarios.builtin import hills
from cosim.simulation import execute

ROADS = {
    "hills": "hills and wind",
    "calm": "hills, calm",
    "flat": "flat, wind",
    "flat_calm": "flat, calm",
}
TUNING_ROAD = "way_back"
NO_GRADE: Settings = {"disturbance": 0.0}
SWING = 0.5  # m/s; a smaller turn of the speed is not counted


def fixed_cruise(speed: float) -> Settings:
    """The baselines' inner loop, with a goal that only a speed limit moves."""
    return {
        "method": "extremum_seeking",
        "seeker_gain": 0.0,
        "seeker_amplitude": 1e-4,
        "speed_min": speed - 0.01,
        "speed_max": speed,
    }


def still_air_optimum() -> float:
    """That of the true car, which no driver would know."""
    car = hills().settings
    return best_speed(car["plant.preset"], car["plant.mass_factor"], 0.0)


def trip_settings(record: Mapping[str, Any]) -> dict[str, Settings]:
    return {
        "ours": {},
        "classical_single": settings_of("classical_single", ALL, record),
        "no_grade": NO_GRADE,
        "seeker": settings_of("seeker", "hills", record),
        "fixed": fixed_cruise(still_air_optimum()),
    }


def road_route(road: str) -> Route:
    route = hills().route
    assert route is not None
    signals = dict(route.signals)
    if road == TUNING_ROAD:
        signals = {name: values[::-1] for name, values in signals.items()}
        signals |= {name: -signals[name] for name in ("wind", "grade")}
    for word, name in (("flat", "grade"), ("calm", "wind")):
        if word in road:
            signals[name] = np.zeros_like(signals[name])
    return replace(route, signals=signals)


def run_trip(fmus: Fmus, controller: Settings, road: str, seed: int) -> Result:
    scenario = replace(
        hills(), controller=fmus.controller, plant=fmus.electric, route=road_route(road)
    )
    settings = prefixed({"seed": seed, **controller}, {"seed": seed})
    return execute(make_plan(scenario.changed(settings)))


def count_reversals(speed: np.ndarray, swing: float = SWING) -> int:
    """How often the speed turns, and then moves the other way by more than `swing`."""
    low = high = float(speed[0])
    direction = legs = 0
    for value in speed.tolist():
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value > low + swing:
            direction, legs, high = 1, legs + 1, value
        elif direction >= 0 and value < high - swing:
            direction, legs, low = -1, legs + 1, value
    return max(legs - 1, 0)


def measure_trip(result: Result) -> Scores:
    time, speed = result["time"], result["true_speed"]
    scores = {name: result.metrics[name] for name in ("regret", "energy", "trip_time")}
    return scores | {
        "regret_per_hour": float(scores["regret"] * 3600 / time[-1]),
        "speed_limit_excess": result.metrics["speed_limit_excess"],
        "reversals": count_reversals(speed),
        "optimum_reversals": count_reversals(result["optimum"]),
        "rms_acceleration": float(np.sqrt(np.mean((np.diff(speed) / np.diff(time)) ** 2))),
    }


def score_trip(fmus: Fmus, controller: Settings, road: str, seed: int) -> Scores:
    return measure_trip(run_trip(fmus, controller, road, seed))


def match_cruise(fmus: Fmus, road: str, trip_time: float) -> Scores:
    """The scores of the fixed cruise that takes this long."""
    speed = road_route(road).end / trip_time
    for _ in range(2):
        speed *= score_trip(fmus, fixed_cruise(speed), road, 0)["trip_time"] / trip_time
    return score_trip(fmus, fixed_cruise(speed), road, 0) | {"speed": speed}
