"""What went wrong on a route, where, and the setting behind it."""

import numpy as np

from cosim.loop.plan import Plan
from cosim.routes.route import Route, position_text

_AT_LIMIT = 0.98  # of a force limit
_SLOWED = 2.0  # m/s lost at full force
_STANDING = 0.1  # m/s
_SPEEDING = 1.0  # m/s


def trip_notes(plan: Plan, records: np.ndarray) -> list[str]:
    """`records` has a row for each step, and a field such as "plant.speed" for each signal."""
    route = plan.scenario.route
    if route is None or len(records) < 2:
        return []
    trip = _Trip(plan, route, records)
    notes = [] if trip.speed is None else trip.too_slow(trip.speed) + trip.too_fast(trip.speed)
    return notes + trip.cut_short()


class _Trip:
    def __init__(self, plan: Plan, route: Route, records: np.ndarray) -> None:
        self._plan, self._route, self._records = plan, route, records
        by_clock = plan.step_size * np.arange(len(records))
        self._positions = by_clock if route.axis == "time" else self._in_si("plant.distance")
        speeds = [key for key in ("plant.true_speed", "plant.speed") if self._has(key)]
        self.speed = self._in_si(speeds[0]) if speeds else None

    def too_slow(self, speed: np.ndarray) -> list[str]:
        for key, is_full in self._at_limits(speed, "force_max").items():
            stretches = _stretches(is_full)
            losses = [_loss(speed[start:end]) for start, end in stretches]
            if max(losses, default=0) < _SLOWED:
                continue
            start, end = stretches[int(np.argmax(losses))]
            slowest = start + int(speed[start:end].argmin())
            what = f"slows to {speed[slowest]:.3g} m/s"
            if speed[slowest] < _STANDING:
                what = "stalls"
            return [
                f"The car {what} at {self._place(slowest)}: {self._setting(key)} is too little "
                f"from {self._position(start)} on. Raise it."
            ]
        return []

    def too_fast(self, speed: np.ndarray) -> list[str]:
        limit = self._signal("environment.speed_limit")
        if limit is None:
            return []
        notes, excess = {}, speed - limit
        braking = self._at_limits(speed, "force_min")
        stretches = [(a, b) for a, b in _stretches(excess > _SPEEDING) if a > 0 or b == len(speed)]
        for start, end in sorted(stretches, key=lambda rows: excess[slice(*rows)].max()):
            worst = start + int(excess[start:end].argmax())
            key = next((key for key, is_full in braking.items() if is_full[worst]), None)
            if worst > 0 and limit[worst] < limit[worst - 1]:
                key = "look_ahead"
                cause = "it hears of the lower limit too late to brake. Raise look_ahead"
                cause += ' under [environment], as in look_ahead = "15 s".'
            elif key and worst > 0:
                cause = f"{self._setting(key)} cannot hold it. Allow more braking force."
            else:
                continue
            where = f"{excess[worst]:.2g} m/s over the limit at {self._place(worst)}"
            notes[key] = f"The car is {where}: {cause}"
        return list(notes.values())

    def cut_short(self) -> list[str]:
        route, reached, stop_time = self._route, self._positions[-1], self._plan.scenario.stop_time
        if (
            route.is_steps
            or not reached < route.end - 1e-6
            or len(self._records) <= self._plan.steps
        ):
            return []
        cause = "A car that averages under 1 m/s is not waited for."
        if stop_time is not None:
            cause = f"Remove the stop time of {stop_time:g} s to go on to its end."
        whole = position_text(route.end, route.axis)
        return [f"The run ends at {self._position(-1)} of the route's {whole}. {cause}"]

    def _at_limits(self, speed: np.ndarray, bound: str) -> dict[str, np.ndarray]:
        """For each setting that bounds the force on one side, the steps at which it does."""
        command, applied = self._signal("controller.force"), self._signal("plant.applied_force")
        uses = {f"controller.{bound}": command}
        if applied is not None and bound == "force_max":
            uses = {"plant.force_max": applied, "plant.power_max": applied * speed} | uses
        elif applied is not None:
            uses = {"plant.brake_force_max": -applied} | uses
        at_limits = {}
        for key, use in uses.items():
            if use is not None and isinstance(limit := self._plan.value(key), int | float):
                sign = -1 if key.endswith("min") else 1
                at_limits[key] = sign * (use - limit) >= (_AT_LIMIT - 1) * abs(limit)
        return at_limits

    def _has(self, key: str) -> bool:
        return key in (self._records.dtype.names or ())

    def _signal(self, key: str) -> np.ndarray | None:
        return self._records[key] if self._has(key) else None

    def _in_si(self, key: str) -> np.ndarray:
        port = self._plan.port(key)
        return self._records[key] * (port.measure.to_si.factor if port else 1.0)

    def _position(self, row: int) -> str:
        return position_text(float(self._positions[row]), self._route.axis)

    def _place(self, row: int) -> str:
        grade = self._signal("environment.grade")
        is_flat = grade is None or abs(grade[row]) < 0.005
        hill = "" if grade is None or is_flat else f", on a grade of {100 * grade[row]:.2g} %"
        return self._position(row) + hill

    def _setting(self, key: str) -> str:
        port = self._plan.port(key)
        return f"{key} = {self._plan.value(key):g} {port.unit if port else ''}".strip()


def _stretches(is_so: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(is_so, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _loss(speed: np.ndarray) -> float:
    """The speed that is lost; all of it, for a car that cannot get going."""
    if len(speed) > 10 and speed[-1] < _STANDING:
        return np.inf
    return float(np.max(np.maximum.accumulate(speed) - speed))
