"""A run of EcoController beside a set cruise and the best constant speed in hindsight.

Both are runs of the same plant on the same route, with perfect sensors. They use EcoController
with its speed limits closed to one speed, so they keep the same signs and the same comfort.
"""

from dataclasses import dataclass, replace

import numpy as np

from cosim.loop.master import run_plan
from cosim.loop.plan import Plan, make_plan
from cosim.loop.roles import Signals, find_roles
from cosim.routes.goal import Goal
from plant_fmu.electric import ElectricVehicle

FILES = ("trip.json", "trip.png")
_CONTROLLER, _PLANT = "EcoController", "ElectricVehicle"
_SHARED = ("mass", "acceleration_max", "jerk_max", "force_min", "force_max", "speed_limit")
_FAULTS = [
    "speed_noise",
    "speed_resolution",
    "power_noise",
    "power_delay",
    "grade_bias",
    "grade_noise",
]
_BARE = {"mass_factor": 1, "drag_factor": 1, "payload": 0, "extra_drag": 0, "wind": 0, "grade": 0}
_BAND = 1e-3  # m/s between speed_min and speed_max
_SPACING = 0.05  # of the speeds through which the cost's parabola goes, as a share
_MOST_MOVES = 6  # of that parabola
_SAME = 1e-3  # share by which two times or energies may differ


@dataclass(frozen=True)
class Drive:
    """`energy` leaves out the change of kinetic energy, so that a slow arrival earns nothing."""

    speed: float | None  # m/s, where it is constant
    energy: float  # J
    time: float  # s
    cost: float  # J
    signals: Signals
    kinetic: float  # J that `energy` leaves out

    def used(self, budget: str) -> float:
        """Of a goal's time or energy."""
        return self.time if budget == "time" else self.energy + self.kinetic

    def margins(self, goal: Goal) -> dict[str, float]:
        return {name: amount - self.used(name) for name, amount in goal.budgets.items()}


@dataclass(frozen=True)
class TripComparison:
    time_value: float
    learnt: Drive
    set_cruise: Drive
    best_constant: Drive
    equal_time: Drive | None  # none where no constant speed takes as long
    goal: Goal
    within_goal: Drive | None  # the cheapest constant speed that meets a goal, if any does


class _Unfinished(Exception):
    """A drive did not reach the end of the route."""


def is_trip(plan: Plan) -> bool:
    route, names = plan.scenario.route, [package.name for package in plan.packages.values()]
    return (
        [name.removesuffix("Py").removesuffix("3") for name in names] == [_CONTROLLER, _PLANT]
        and route is not None
        and route.axis == "distance"
        and not route.is_steps
    )


def compare_trip(plan: Plan, signals: Signals) -> TripComparison | None:
    """None unless the plan is a trip, and every drive reaches its end."""
    if not is_trip(plan):
        return None
    road = _Road(plan)
    try:
        learnt = road.score(signals, None)
        best = road.best_constant(road.length / learnt.time)
        cruise = road.drive(road.calibrated_speed())
        equal, goal = road.using("time", learnt.time), plan.scenario.goal
        within = road.within(goal, best) if goal.budgets else None
        return TripComparison(road.time_value, learnt, cruise, best, equal, goal, within)
    except _Unfinished:
        return None


class _Road:
    def __init__(self, plan: Plan) -> None:
        assert plan.scenario.route is not None
        self._plan, self.length = plan, plan.scenario.route.end
        self.time_value, self._lowest, self._highest = (
            float(plan.value(f"controller.{name}") or 0)
            for name in ("time_value", "speed_min", "speed_max")
        )
        self._lowest = min(max(self._lowest, 1.0), self._highest)
        self._drives: dict[float, Drive] = {}

    def _car(self, **changes: float) -> ElectricVehicle:
        car = ElectricVehicle()
        for name in car.values:
            car.values[name] = float(self._plan.values.get(f"plant.{name}", car.values[name]))
        car.values.update(dict.fromkeys(_FAULTS, 0.0) | changes)
        car.prepare()
        car.start()
        return car

    def calibrated_speed(self) -> float:
        """The best for the bare car on a level road in calm air."""
        speeds = np.linspace(self._lowest, self._highest, 251).tolist()
        powers = [self._car(**_BARE, speed_start=speed).values["power"] for speed in speeds]
        return speeds[np.argmin((np.array(powers) + self.time_value) / speeds)]

    def score(self, signals: Signals, speed: float | None) -> Drive:
        distance, moving = signals["distance"], signals["true_speed"]
        if not (distance.size > 1 and distance[-1] >= self.length):
            raise _Unfinished
        car = self._car(**({"payload": signals["payload"][-1]} if "payload" in signals else {}))
        kinetic = car.mass * (moving[-1] ** 2 - moving[0] ** 2) / 2 / car.values["drive_efficiency"]
        time, energy = (
            float(np.interp(self.length, distance[-2:], signals[name][-2:]) - signals[name][0])
            for name in ("time", "energy")
        )
        energy -= float(kinetic)
        return Drive(speed, energy, time, energy + self.time_value * time, signals, float(kinetic))

    def drive(self, speed: float) -> Drive:
        speed = round(float(np.clip(speed, self._lowest, self._highest)), 2)
        if speed not in self._drives:
            scenario = self._plan.scenario
            settings = {
                key: value
                for key, value in self._plan.given.items()
                if key.startswith("plant.") or key.removeprefix("controller.") in _SHARED
            }
            settings |= {f"plant.{name}": 0.0 for name in _FAULTS}
            settings |= {"controller.speed_min": speed - _BAND, "controller.speed_max": speed}
            plan = make_plan(
                replace(
                    scenario, controller=_CONTROLLER, plant=_PLANT, settings=settings,
                    connections={
                        key: source for key, source in scenario.connections.items()
                        if source.startswith("environment.") and key.startswith("plant.")
                    },
                    stop_time=None, inherited=frozenset(), goal=Goal(),
                )
            )  # fmt: skip
            records = run_plan(plan).records
            signals = {name: records[key] for key, name in find_roles(plan).columns.items()}
            signals["time"] = np.arange(len(records)) * plan.step_size
            self._drives[speed] = self.score(signals, speed)
        return self._drives[speed]

    def best_constant(self, guess: float) -> Drive:
        """Move a parabola through three speeds until its least lies between them."""
        for _ in range(_MOST_MOVES):
            three = [self.drive(guess * (1 + side * _SPACING)) for side in (-1, 0, 1)]
            speeds, costs = np.array([(drive.speed, drive.cost) for drive in three]).T
            if len(set(speeds)) < 3:
                break
            bend, slope, _ = np.polyfit(speeds, costs, 2)
            least = -slope / (2 * bend) if bend > 0 else speeds[costs.argmin()]
            guess = self.drive(np.clip(least, 0.8 * guess, 1.25 * guess)).speed or guess
            if speeds[0] < guess < speeds[-1]:
                break
        self.drive(self.calibrated_speed())
        return min(self._drives.values(), key=lambda drive: drive.cost)

    def within(self, goal: Goal, best: Drive) -> Drive | None:
        """The cost rises to both sides of its least, so a goal that binds is just met."""
        missed = [name for name, left in best.margins(goal).items() if left < 0]
        found = self.using(missed[0], (1 - _SAME) * goal.budgets[missed[0]]) if missed else best
        return found if found and min(found.margins(goal).values()) >= 0 else None

    def using(self, budget: str, amount: float) -> Drive | None:
        """By the secant method on the pace, in which the time is nearly linear."""
        for _ in range(_MOST_MOVES):
            near = sorted(self._drives.values(), key=lambda drive: abs(drive.used(budget) - amount))
            used = [drive.used(budget) for drive in near[:2]]
            if abs(used[0] / amount - 1) < _SAME:
                return near[0]
            if len(set(used)) < 2:
                break
            paces = [1 / (drive.speed or np.inf) for drive in near[:2]]
            share = (amount - used[0]) / (used[1] - used[0])
            self.drive(1 / max(1e-3, paces[0] + share * (paces[1] - paces[0])))
        return None
