"""What is settled before a car sets out on a route: its speed, and its goal."""

from collections.abc import Mapping

from cosim.fmi.package import Package
from cosim.fmi.ports import Port, Value
from cosim.routes.goal import Goal
from cosim.routes.route import Route
from fmu_sources.errors import DceeError

_KEY = "plant.speed_start"


def start_within_limit(
    route: Route | None, ports: Mapping[str, Port], values: dict[str, Value]
) -> list[str]:
    """Lower a start speed that nobody set to the first limit, in `values`. Gives the notes."""
    if route is None or "speed_limit" not in route.signals or _KEY not in ports or _KEY in values:
        return []
    limit, _ = route.lowest_limit(0.0, 0.0)
    port = ports[_KEY]
    if not port.is_real or port.measure.to_si(float(port.start or 0)) <= limit:
        return []
    values[_KEY] = limit / port.measure.to_si.factor
    return [f"The car starts at the speed limit, {limit:.3g} m/s. Set {_KEY} to differ."]


def goal_notes(goal: Goal, route: Route | None, packages: Mapping[str, Package]) -> list[str]:
    """Refuses a goal whose progress could not be measured."""
    if not goal.budgets:
        return []
    if route is None or route.axis != "distance" or route.is_steps:
        raise DceeError(
            "A goal is for the end of a road, and this scenario has none. Name a route by "
            "distance under [environment], or remove the goal."
        )
    plant, controller = packages["plant"], packages["controller"]
    if goal.energy and "energy" not in plant.with_causality("output"):
        raise DceeError(
            f"goal.energy is set, but {plant.name} has no output 'energy'. Use the plant "
            "ElectricVehicle, or remove that goal."
        )
    inputs = controller.with_causality("input")
    return [
        f"{controller.name} has no input {name}_to_go, so it is not told of goal.{name}."
        for name in goal.budgets
        if f"{name}_to_go" not in inputs
    ]
