import json
import re
from pathlib import Path

import numpy as np
import pytest

from cosim.cli import main
from cosim.loop.plan import make_plan
from cosim.routes.route import Route
from cosim.scenarios.builtin import trip
from cosim.simulation import execute
from cosim.trip.comparison import compare_trip

PAGE = (Path(__file__).parents[3] / "docs/guides/eco.md").read_text("utf-8")
LEVEL = Route("distance", np.array([0.0, 4000.0]), {"grade": np.zeros(2)})


def compared(scenario):
    plan = make_plan(scenario)
    return compare_trip(plan, execute(plan))


def level_cost(speed, mass_factor, drag_factor):
    """A Leaf's, in J/m."""
    force = 115.2 * mass_factor + 3.432 * speed + 0.4329 * drag_factor * speed**2
    return (17000 + 500 + 0.8 * speed**2 + 1.2e-4 * force**2) / speed + force / 0.92


def test_the_trip_beats_a_set_cruise_and_wastes_no_energy(tmp_path, capsys):
    assert main(["run", "trip", "--out", str(tmp_path)]) == 0
    printed, stored = capsys.readouterr().out, json.loads((tmp_path / "trip.json").read_bytes())
    learnt, equal = stored["learnt"], stored["equal_time"]
    assert learnt["cost"] <= 0.98 * stored["set_cruise"]["cost"]
    assert learnt["cost"] <= 1.006 * stored["best_constant"]["cost"]
    assert learnt["energy"] == pytest.approx(equal["energy"], rel=0.01)
    assert learnt["time"] == pytest.approx(equal["time"], rel=1e-3)
    assert all(f"{stored[key]['cost'] / 3.6e6:.2f}" in printed for key in ("learnt", "set_cruise"))
    assert "warn" not in printed.replace("controller.warning", "")
    assert json.loads((tmp_path / "metrics.json").read_bytes())["speed_limit_excess"] < 0.2
    assert re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)[0] in printed
    released = json.loads(Path(__file__).with_name("trip_1.json").read_bytes())
    assert released.keys() <= stored.keys() and released["learnt"].keys() <= learnt.keys()
    assert (tmp_path / "trip.png").stat().st_size > 20_000

    assert main(["run", "trip", "--stop-time", "5", "--out", str(tmp_path)]) == 0
    assert not list(tmp_path.glob("trip.*"))  # they would be of another run


def test_the_baselines_on_a_level_road_are_those_of_the_closed_form():
    found, speeds = compared(trip().changed(route=LEVEL)), np.arange(10, 35, 0.01)
    assert found.set_cruise.speed == pytest.approx(
        speeds[level_cost(speeds, 1, 1).argmin()], abs=0.06
    )
    towing = level_cost(speeds, 1.4, 2.1)
    assert found.best_constant.speed == pytest.approx(speeds[towing.argmin()], abs=0.5)
    assert found.best_constant.cost == pytest.approx(4000 * towing.min(), rel=0.02)
    cruise = level_cost(found.set_cruise.speed, 1.4, 2.1)
    assert found.set_cruise.cost == pytest.approx(4000 * cruise, rel=0.002)


def test_a_best_speed_beyond_the_limits_is_the_limit():
    found = compared(
        trip().changed({"controller.speed_max": 15, "plant.speed_start": 15}, route=LEVEL)
    )
    assert found.best_constant.speed == found.set_cruise.speed == 15


def test_another_controller_has_no_comparison():
    assert compared(trip().changed(controller="DceeController", route=LEVEL)) is None
