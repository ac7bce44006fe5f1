"""What is left of the road and of the goal, which the controller is told at each step."""

import numpy as np

from cosim.loop.plan import Plan
from cosim.routes.route import Route

_LEAST = 1e-3  # of what is used up, since 0 would stand for no goal


class Countdown:
    """An input that the scenario sets or connects is left alone."""

    def __init__(self, route: Route, plan: Plan) -> None:
        self._route, self._goal = route, plan.scenario.goal
        self._ports = {
            port.name: port
            for key in self._goal.inputs
            if (port := plan.port(key)) and port.causality == "input"
            if key not in plan.wires and key not in plan.values
        }

    def left(self, position: float, time: float, energy: float) -> dict[str, float]:
        """By the controller's input, in its unit."""
        route, goal = self._route, self._goal
        height = float(np.interp(position, route.positions, route.heights))
        left = {
            "distance_to_go": max(route.end - position, _LEAST),
            "climb_to_go": route.heights.item(-1) - height,
            "time_to_go": max((goal.time or 0) - time, _LEAST),
            "energy_to_go": max((goal.energy or 0) - energy, _LEAST),
        }
        return {name: left[name] / port.measure.to_si.factor for name, port in self._ports.items()}
