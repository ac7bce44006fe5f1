"""Telling the two FMUs of a route's speed limits."""

import math
from collections.abc import Mapping

from cosim.fmi.fmu import Fmu
from cosim.loop.plan import Plan
from cosim.loop.wiring import LIMIT_INPUT
from cosim.routes.braking import allowed_speed
from cosim.routes.route import Route

_FLOOR_SHARE = 0.8  # of a speed limit, to which a speed_min that would cross it is lowered


class Lookout:
    """Reads the signs ahead of one car, which goes only forwards."""

    def __init__(self, route: Route, plan: Plan) -> None:
        scenario = plan.scenario
        self._route, self._ahead = route, scenario.look_ahead
        self._by_speed = route.axis == "distance" and scenario.look_ahead_unit == "s"
        self._time = self._position = self._seen = 0.0
        self._limits, self._until = (math.inf, math.inf), -math.inf
        if "speed_limit" not in route.signals:
            self._until = math.inf

    def limits(self, position: float, time: float) -> tuple[float, float]:
        """The limit in force, and the one that the controller is told: on the braking curve."""
        if position < self._until:
            return self._limits
        ahead = self._sight(position, time) if self._by_speed else self._ahead
        here, _ = self._route.lowest_limit(position, 0.0)
        lowest, until = self._route.lowest_limit(position, ahead)
        is_braking = lowest < here
        self._limits = here, allowed_speed(self._route, position, ahead) if is_braking else here
        self._until = -math.inf if is_braking or self._by_speed else until
        return self._limits

    def _sight(self, position: float, time: float) -> float:
        """Seconds at the present speed. A sign stays in sight as the car slows down for it."""
        if time > self._time:
            speed = (position - self._position) / (time - self._time)
            self._seen = max(self._seen, position + self._ahead * speed)
        self._time, self._position = time, position
        return max(self._seen - position, 0.0)


class LimitSetter:
    """Lowers the FMUs' own settings to a limit, and puts them back where the scenario had them."""

    def __init__(self, plan: Plan, fmus: Mapping[str, Fmu]) -> None:
        self._plan, self._fmus = plan, fmus
        self._told: dict[str, float] = {}
        port = plan.port(LIMIT_INPUT)
        is_free = LIMIT_INPUT not in plan.wires and LIMIT_INPUT not in plan.values
        self._input = port if port and port.causality == "input" and is_free else None

    def plant(self, limit: float) -> None:
        self._cap("plant.speed_limit", limit)

    def controller(self, limit: float) -> None:
        if self._input:
            limit /= self._input.measure.to_si.factor
            self._set(LIMIT_INPUT, limit if math.isfinite(limit) else 0.0)
            return
        is_crossed = float(self._plan.value("controller.speed_min") or 0) >= limit
        floor = _FLOOR_SHARE * limit if is_crossed else math.inf
        caps = [("controller.speed_min", floor), ("controller.speed_max", limit)]
        if limit > self._told.get("controller.speed_max", math.inf):
            caps.reverse()  # the two must never cross
        for key, cap in caps:
            self._cap(key, cap)

    def _cap(self, key: str, cap: float) -> None:
        port, setting = self._plan.port(key), self._plan.value(key)
        if port is None or setting is None or key in self._plan.wires:
            return
        if port.tunable or port.causality == "input":
            self._set(key, min(float(setting), cap / port.measure.to_si.factor))

    def _set(self, key: str, value: float) -> None:
        if value != self._told.get(key, self._plan.value(key)):
            role, _, name = key.partition(".")
            self._fmus[role].set({name: value})
            self._told[key] = value
