"""The paper's three measures of a run, and those of a trip."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.loop.roles import Roles, Signals, Target
from cosim.routes.route import Route

_TOTALS = ("regret", "energy", "distance")
_SHORTEST_LEG = 10  # samples


def measure(signals: Signals, roles: Roles, route: Route | None) -> dict[str, Any]:
    """The first three are always there: None where the plant does not show what they need."""

    def signal(key: str) -> np.ndarray | None:
        return signals[roles.columns[key]] if key in roles.columns else None

    metrics: dict[str, Any] = dict.fromkeys(("terminal_error", "iae", "regret"))
    if roles.targets and all(target.optimum for target in roles.targets):
        metrics |= _errors(signals, roles.targets)
    for name in ("energy", "distance") if roles.has_own_objective else _TOTALS:
        if (total := signal(f"plant.{name}")) is not None:
            metrics[name] = float(total[-1])
    if column := roles.columns.get("plant.distance"):
        distance, time = roles.to_si[column](signals[column]), signals["time"]
        metrics["trip_time"] = _trip_time(time - time[0], distance, route)
    if roles.targets and (target := roles.targets[0]).limit:
        excess = target.read(signals, target.actual) - target.read(signals, target.limit)
        metrics["speed_limit_excess"] = float(np.max(excess, initial=0))
    if roles.reward:
        metrics["mean_reward"] = float(np.mean(signals[roles.reward]))
    if roles.constraints:
        is_beyond = [constraint.excess(signals) > 0 for constraint in roles.constraints]
        metrics["breach_share"] = float(np.any(is_beyond, axis=0).mean())
    if (status := signal("controller.status")) is not None:
        metrics["faulty_steps"] = int(np.count_nonzero(status[:-1]))
    return {name: _finite(value) for name, value in metrics.items()}


def metric_unit(name: str, roles: Roles) -> str:
    if name in ("terminal_error", "iae", "speed_limit_excess", "worst_leg_error"):
        units = {target.unit or roles.units[target.actual] for target in roles.targets}
        return units.pop() if len(units) == 1 else ""
    column = {"trip_time": "time", "ended_at": "time", "mean_reward": roles.reward}.get(name)
    return roles.units.get(column or roles.columns.get(f"plant.{name}", ""), "")


def leg_ends(optima: np.ndarray) -> np.ndarray:
    """The last row of each stretch of constant optimum; none if the optimum mostly moves."""
    ends = np.append(
        np.flatnonzero(np.any(optima[:, 1:] != optima[:, :-1], axis=0)), optima.shape[1] - 1
    )
    lengths = np.diff(ends, prepend=-1)
    is_leg = lengths >= _SHORTEST_LEG
    return ends[is_leg] if 2 * lengths[is_leg].sum() >= optima.shape[1] else ends[:0]


def _errors(signals: Signals, targets: Sequence[Target]) -> dict[str, Any]:
    optima = np.array([target.read(signals, str(target.optimum)) for target in targets], float)
    actual = [target.read(signals, target.actual) for target in targets]
    error = np.linalg.norm(actual - optima, axis=0)
    ends = leg_ends(optima)
    return {
        "terminal_error": float(error[-1]),
        "iae": float(error.sum()),
        "leg_end_times": signals["time"][ends].tolist(),
        "leg_errors": error[ends].tolist(),
    }


def _trip_time(time: np.ndarray, distance: np.ndarray, route: Route | None) -> float | None:
    if route is None or route.is_steps or route.axis == "time":
        return float(time[-1])
    if not distance[-1] >= route.end:
        return None
    return float(np.interp(route.end, distance[-2:], time[-2:]))


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return value if value is None or math.isfinite(value) else None
