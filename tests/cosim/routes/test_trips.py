import re
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from cosim import DceeError, simulate
from cosim.loop.limits import LimitSetter, Lookout
from cosim.loop.plan import make_plan
from cosim.routes.braking import DECELERATION, LEAD, allowed_speed
from cosim.routes.route import Route
from cosim.scenarios.scenario import Scenario

SAMPLES = Path(__file__).parents[1] / "samples"
HEADER = "distance [m],grade [%],speed limit [km/h]\n"
CRAWL = HEADER + "0,0,60\n1000,0,3.6\n1001,0,60\n2000,0,60"
STEEP = "distance [m],grade [%]\n0,0\n100,0\n120,20\n900,20"
LOG = "time [s],speed [m/s],limit [m/s]\n0,10,30\n20,10,12\n30,10,12"


@pytest.mark.parametrize("axis", ["distance", "time"])
def test_the_braking_curve_is_that_of_a_car_that_brakes_after_the_lead(axis):
    route = Route(axis, np.array([0.0, 1000, 1010]), {"speed_limit": np.array([30.0, 20, 5])})
    for speed in (6, 15, 29):
        times = np.linspace(0, LEAD + (speed - 5) / DECELERATION, 100_001)
        speeds = speed - DECELERATION * np.maximum(times - LEAD, 0)
        needs = times[-1] if axis == "time" else speeds.mean() * times[-1]
        assert allowed_speed(route, 1010 - needs, 1000) == pytest.approx(speed, abs=1e-3)
    assert allowed_speed(route, 990, 9) == allowed_speed(route, 0, 2000) == 30
    assert allowed_speed(route, 1009, 9) == 5


@pytest.mark.parametrize("look_ahead", ["200", "1000", "'15 s'", "'0.2 km'"])
def test_the_car_brakes_for_a_limit_and_does_not_crawl_up_to_it(drive, look_ahead):
    result = drive(CRAWL, f"look_ahead = {look_ahead}")
    assert 130 < result.metrics["trip_time"] < 140
    assert result.metrics["speed_limit_excess"] < 0.3 and result.notes == []


def test_seconds_of_look_ahead_on_a_road_go_by_the_cars_speed():
    route = Route("distance", np.array([0.0, 500, 600]), {"speed_limit": np.array([40.0, 5, 5])})
    scenario = Scenario(route=route, look_ahead=4, look_ahead_unit="s")
    lookout = Lookout(route, SimpleNamespace(scenario=scenario))
    told = [lookout.limits(20.0 * time, time)[1] for time in range(22)]
    assert told[20] == 40 > told[21]
    assert lookout.limits(420.1, 22)[1] < told[21]  # it nearly stops, and still sees the sign


def test_a_controller_with_an_input_for_the_limit_is_told_there(other_fmu):
    ports = {"speed_limit": (0, "input", "Real"), "speed_max": (3, "input", "Real")}
    plan, fmu = make_plan(Scenario(controller=other_fmu(variables=ports))), Mock()
    setter = LimitSetter(plan, {"controller": fmu})
    for limit in (np.inf, 5.0, 5.0, np.inf):
        setter.controller(limit)
    assert [call.args[0] for call in fmu.set.mock_calls] == [{"speed_limit": 5}, {"speed_limit": 0}]


def test_the_car_starts_within_the_limit_unless_told_otherwise(drive):
    town = HEADER + "0,0,30\n100,0,30"
    result = drive(town)
    assert result["speed"][0] == pytest.approx(30 / 3.6) and "starts at" in result.notes[0]
    assert drive(town, settings={"plant.speed_start": 15})["speed"][0] == 15


@pytest.mark.parametrize(
    ("road", "settings", "note"),
    [
        (STEEP, {}, r"stalls at [\d.]+ m, on a grade of 20 %: controller.force_max = 3000 N"),
        (STEEP, {"controller.force_max": 9000, "plant.force_max": 2000}, "plant.force_max = 2000"),
        (STEEP, {"controller.force_max": 9000, "plant.power_max": 2e4}, "slows to.*power_max"),
        (HEADER + "0,0,60\n20,-22,60\n900,-22,60", {}, r"over the limit at .*force_min = -3000 N"),
        (CRAWL, {}, r"over the limit at 100\d m: .*Raise look_ahead"),
        (HEADER + "0,0,60\n9000,0,60", {}, r"ends at 1\d+ m of the route's 9000 m.*stop time"),
    ],
    ids=range(6),
)
def test_what_spoils_a_trip_is_named_with_its_place(drive, road, settings, note):
    assert re.search(note, drive(road, settings=settings, stop_time=90).notes[0])


def test_a_log_is_a_road_and_its_bare_look_ahead_stays_in_seconds(drive):
    result = drive(LOG, "look_ahead = 15")
    assert result["distance"][-2] < 300 <= result["distance"][-1]
    assert result.metrics["speed_limit_excess"] < 0.3


def test_a_log_keeps_its_clock_for_a_plant_with_no_distance(drive):
    result = drive(LOG, plant="VehiclePlant")
    assert result["time"][-1] == 30 and result["speed_limit"][[199, 200]].tolist() == [30, 12]


def test_a_look_ahead_never_changes_its_unit_unnoticed(drive):
    assert 'write look_ahead = "8 s"' in drive(CRAWL, "look_ahead = 8", stop_time=1).notes[0]
    with pytest.raises(DceeError, match="line 7: look_ahead is a distance"):
        drive("time,limit\n0,20\n9,20", "look_ahead = '200 m'")


def test_the_starter_file_drives_a_whole_route_and_says_how_it_was_read(run_dcee):
    run_dcee("init")
    text = re.sub(r"(?s)\nsteps = \[.*?\n\]", "", Path("scenario.toml").read_text())
    Path("scenario.toml").write_text(text.replace("# route =", "route ="))
    Path("road.csv").write_text(HEADER + "0,2,50\n3000,-2,30\n5000,-2,30")
    status, printed = run_dcee("run", "scenario.toml")
    assert status == 0 and float(re.search(r"trip_time +([\d.]+)", printed)[1]) > 400
    assert "Route road.csv: 5000 m, climbing 15 m and falling 55 m" in printed
    assert "limit 8.33 to 13.9 m/s (30 to 50 km/h); look-ahead 15 s" in printed


def test_named_columns_are_read_and_the_run_replays(tmp_path):
    result = simulate(scenario=SAMPLES / "scenario_1_columns.toml")
    assert result["distance"][-1] == pytest.approx(0.5 * 1609.344, abs=2)
    assert result["grade"] == pytest.approx(0.3048 * 20 / 402.336)
    assert set(np.round(result["speed_limit"] / 0.44704)) == {25, 40}
    result.save(tmp_path)
    again = simulate(scenario=tmp_path / "run.toml")
    assert all(np.array_equal(again[name], result[name]) for name in result) and again.notes == []
