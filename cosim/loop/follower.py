"""Plays a route to the FMUs as the run goes along it."""

import ctypes
import math
from collections.abc import Mapping

from cosim.fmi.fmu import Fmu
from cosim.loop.countdown import Countdown
from cosim.loop.limits import LimitSetter, Lookout
from cosim.loop.plan import Plan
from cosim.loop.signal_row import SignalRow
from cosim.routes.route import Route

_ROUND_OFF = 1e-9  # a change at 60 s must not come a sample late


class RouteFollower:
    def __init__(
        self,
        route: Route,
        plan: Plan,
        fmus: Mapping[str, Fmu],
        row: SignalRow,
        time: ctypes.c_double,
    ) -> None:
        self._route, self._time = route, time
        self._position = time if route.axis == "time" else row.in_si("plant.distance")
        self._finish = route.end if route.axis == "distance" else math.inf
        self._cells = [row.cell(f"environment.{name}") for name in route.signals]
        self._start, self._end = 0.0, -math.inf
        self._lines: list[tuple[float, float]] = []
        self._lookout, self._setter = Lookout(route, plan), LimitSetter(plan, fmus)
        self._limits = (math.inf, math.inf)
        goal, self._controller = plan.scenario.goal, fmus["controller"]
        self._countdown = Countdown(route, plan) if goal.budgets else None
        self._energy = row.in_si("plant.energy") if goal.energy else ctypes.c_double()

    def update(self) -> bool:
        """Bring the environment up to date; True once the car has arrived."""
        position = self._position.value
        if not self._start <= position + _ROUND_OFF < self._end:
            self._start, self._end, self._lines = self._route.piece(position + _ROUND_OFF)
        along = position - self._start
        for cell, (value, slope) in zip(self._cells, self._lines, strict=True):
            cell.value = value + slope * along
        limits = self._lookout.limits(position + _ROUND_OFF, self._time.value)
        if limits != self._limits:
            self._limits = limits
            self._setter.plant(limits[0])
            self._setter.controller(limits[1])
        if self._countdown:
            left = self._countdown.left(position, self._time.value, self._energy.value)
            self._controller.set(left)
        return position >= self._finish
