"""The scenarios that run by name."""

from collections.abc import Callable

import numpy as np

from cosim.routes.route import Route
from cosim.scenarios.scenario import Scenario

_LEAF_TEST_MASS = 1758.0  # kg; all that the controller is told of the car
_HILLS_LENGTH, _HILLS_SPACING = 80e3, 20.0  # m
# Height and length of each wave, in m, and its phase. No length is a multiple of another.
_RELIEF = ((38.0, 17300.0, 0.4), (14.0, 5900.0, 2.1), (4.2, 2270.0, 4.4), (0.8, 830.0, 1.3))
# The wind along the road turns with the weather and with the road's heading: m/s, m, phase.
_WEATHER = ((3.6, 61000.0, 5.9), (1.6, 14700.0, 1.0), (0.6, 3700.0, 3.3))
_SIGNS = (  # km, km/h
    (0.0, 120), (17.0, 100), (17.6, 80), (21.0, 120), (42.0, 100), (46.0, 70), (46.8, 50),
    (48.2, 100), (55.0, 130), (74.0, 100), (74.5, 80), (77.0, 120),
)  # fmt: skip


def _electric_car(route: Route, **fields: object) -> Scenario:
    settings = {
        "controller.mass": _LEAF_TEST_MASS,
        "plant.preset": "leaf",
        "plant.mass_factor": 1.1,
    }
    return Scenario(plant="ElectricVehicle", route=route).changed(settings, **fields)  # type: ignore[arg-type]


def wind() -> Scenario:
    """A Leaf, 10 % heavier than it believes, in a wind that steps every two minutes."""
    winds = np.array([0.0, 6.0, 0.0, -6.0, -2.0, 3.0])
    steps = Route("time", 120.0 * np.arange(len(winds)), {"wind": winds}, is_steps=True)
    return _electric_car(steps, stop_time=120.0 * len(winds))


def _hilly_road() -> Route:
    distance = np.arange(0.0, _HILLS_LENGTH + 1, _HILLS_SPACING)
    grade = sum(
        height * 2 * np.pi / length * np.cos(2 * np.pi * distance / length + phase)
        for height, length, phase in _RELIEF
    )
    headwind = sum(
        speed * np.sin(2 * np.pi * distance / length + phase) for speed, length, phase in _WEATHER
    )
    places, limits = np.array(_SIGNS).T
    signals = {
        # Rounded, since sine differs between platforms in its last digit.
        "wind": np.round(headwind, 4),
        "grade": np.round(grade, 6),
        "speed_limit": limits[np.searchsorted(1e3 * places, distance, "right") - 1] / 3.6,
    }
    return Route("distance", distance, signals)


def hills() -> Scenario:
    """The same car for about an hour, over rolling hills, road works and a village."""
    connections = {"controller.disturbance": "environment.grade"}
    return _electric_car(_hilly_road(), connections=connections, look_ahead=200.0)


def trip() -> Scenario:
    """That road with real sensors, and a trailer that EcoController is not told of."""
    settings = {
        "controller.mass": _LEAF_TEST_MASS,
        "plant.preset": "leaf",
        "plant.mass_factor": 1.4,
        "plant.drag_factor": 2.1,
        "plant.speed_noise": 0.02,
        "plant.speed_resolution": 0.1 / 3.6,
        "plant.power_noise": 200.0,
        "plant.power_delay": 0.3,
        "plant.grade_bias": 0.002,
        "plant.grade_noise": 0.003,
    }
    return Scenario(
        "EcoController", "ElectricVehicle", settings, route=_hilly_road(), look_ahead=400.0
    )


def deadline() -> Scenario:
    """That trip, with eight minutes less than it would like to take."""
    return trip().changed({"goal.time": "57 min"})


def low_battery() -> Scenario:
    """That trip, with nearly a fifth less energy than it would like to use."""
    return trip().changed({"goal.energy": "13 kWh"})


def knobs() -> Scenario:
    """The optimiser turns two knobs of a process that answers late. The peak moves half-way."""
    told = {"sample_time": 1.0, "response_time": 15.0}
    for knob in ("knob_1", "knob_2"):
        told |= {f"{knob}_min": 0.0, f"{knob}_max": 100.0, f"{knob}_start": 0.0}
    return Scenario("DceeOptimizer", "ProcessPlant", {f"controller.{k}": told[k] for k in told})


def reactor() -> Scenario:
    """The optimiser seeks a reactor's best profit, within two limits, while its feed changes."""
    told = {"sample_time": 30.0, "response_time": 400.0}
    told |= {"knob_1_min": 3.0, "knob_1_max": 7.0, "knob_1_start": 6.0}
    told |= {"knob_2_min": 343.0, "knob_2_max": 373.0, "knob_2_start": 352.0}
    told |= {"condition_1_min": 1.5, "condition_1_max": 2.1}
    told |= {"constraint_1_max": 0.08, "constraint_2_max": 0.12}
    connections = {
        "plant.feed_b": "controller.knob_1",
        "plant.temperature": "controller.knob_2",
        "controller.reward": "plant.profit",
        "controller.condition_1": "plant.feed_a",
        "controller.constraint_1": "plant.waste",
        "controller.constraint_2": "plant.leftover",
    }
    settings = {f"controller.{name}": value for name, value in told.items()}
    return Scenario("DceeOptimizer", "ReactorPlant", settings, connections=connections)


BUILTIN_SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "default": Scenario,
    "wind": wind,
    "hills": hills,
    "knobs": knobs,
    "reactor": reactor,
    "trip": trip,
    "deadline": deadline,
    "low_battery": low_battery,
}
