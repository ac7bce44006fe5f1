"""How a route was read, in the few lines that a run prints."""

import textwrap

import numpy as np

from cosim.routes.goal import budget_text
from cosim.routes.route import SIGNALS, Route, position_text
from cosim.scenarios.scenario import Scenario


def describe_route(scenario: Scenario) -> list[str]:
    route = scenario.route
    if route is None or route.is_steps:
        return []
    extent = position_text(route.end, route.axis) + " by the clock" * (route.axis == "time")
    lines = [f"Route {route.source}".strip() + f": {extent}{_climb(route)}"]
    ranges = [_range(name, values) for name, values in route.signals.items()]
    if "speed_limit" in route.signals:
        unit = scenario.look_ahead_unit or ("s" if route.axis == "time" else "m")
        ranges.append(f"look-ahead {scenario.look_ahead:g} {unit}")
    for parts in (ranges, route.methods):
        lines += textwrap.wrap("; ".join(parts), 100, initial_indent="  ", subsequent_indent="    ")
    if budgets := [budget_text(*budget) for budget in scenario.goal.budgets.items()]:
        lines.append(f"  The goal is to arrive within {' and '.join(budgets)}.")
    return lines


def _climb(route: Route) -> str:
    if route.axis == "time" or "grade" not in route.signals:
        return ""
    grade = route.signals["grade"]
    before, after, lengths = grade[:-1], grade[1:], np.diff(route.positions)
    # Where the grade changes sign between two rows, only a part of the stretch rises.
    rising, both = np.maximum(before, 0) + np.maximum(after, 0), np.abs(before) + np.abs(after)
    up = float(np.sum(lengths * rising**2 / (2 * np.maximum(both, 1e-300))))
    return f", climbing {up:.0f} m and falling {abs(up - route.heights[-1]):.0f} m"


def _range(name: str, values: np.ndarray) -> str:
    def span(factor: float, unit: str, digits: int = 3) -> str:
        ends = (f"{round(float(factor * end), 2) + 0.0:.{digits}g}" for end in (low, high))
        return f"{' to '.join(dict.fromkeys(ends))} {unit}".strip()

    finite = values[np.isfinite(values)]
    if not len(finite):
        return f"no {name}"
    low, high = finite.min(), finite.max()
    if name == "speed_limit":
        lifted = " or none" if len(finite) < len(values) else ""
        return f"limit {span(1, 'm/s')} ({span(3.6, 'km/h')}){lifted}"
    return f"{name} {span(100, '%') if name == 'grade' else span(1, SIGNALS[name].unit, 6)}"
