"""Writing the scenario file that repeats a run."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cosim.routes.route import AXES, SIGNALS, Route
from cosim.scenarios.scenario import FORMAT_VERSION, ROLES, Scenario
from cosim.signal_file import write_signals
from fmu_sources.files import write_atomically

_FIRST_LINE = (
    "# Written by dcee, which may overwrite it. `dcee run` on this file repeats the run.\n"
)


def scenario_document(scenario: Scenario, route_name: str) -> dict[str, Any]:
    """The scenario as TOML's tables. A road is only named; steps are spelt out."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "coupling": scenario.coupling}
    for name in ("stop_time", "step_size"):
        if (seconds := getattr(scenario, name)) is not None:
            document[name] = float(seconds)
    for role in ROLES:
        source = getattr(scenario, role)
        document[role] = {
            "fmu": source.as_posix() if isinstance(source, Path) else os.fspath(source)
        }
    for key, value in scenario.settings.items():
        role, _, name = key.partition(".")
        document[role][name] = value
    if scenario.connections:
        document["connect"] = dict(scenario.connections)
    if route := scenario.route:
        rows = {"steps": _steps(route)} if route.is_steps else {"route": route_name}
        look_ahead: float | str = scenario.look_ahead
        if unit := scenario.look_ahead_unit:
            look_ahead = f"{np.format_float_positional(scenario.look_ahead, trim='-')} {unit}"
        document["environment"] = {"look_ahead": look_ahead, **rows}
    if budgets := scenario.goal.budgets:
        document["goal"] = budgets
    return document


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Write `path`, and beside it the route if there is one, in a draft folder."""
    road = path.with_name(f"{path.stem}_route.csv")
    if scenario.route and not scenario.route.is_steps:
        write_route(scenario.route, road)
    write_atomically(path, _FIRST_LINE + tomli_w.dumps(scenario_document(scenario, road.name)))


def write_route(route: Route, path: Path) -> None:
    columns, quantities = {route.axis: route.positions, **route.signals}, AXES | SIGNALS
    units = {name: quantities[name].unit.replace("m/s", "mps") or "1" for name in columns}
    write_signals(path, {f"{name}[{units[name]}]": values for name, values in columns.items()})


def _steps(route: Route) -> list[dict[str, float]]:
    columns = {route.axis: route.positions, **route.signals}
    return [
        {name: values.item(row) for name, values in columns.items()}
        for row in range(len(route.positions))
    ]
