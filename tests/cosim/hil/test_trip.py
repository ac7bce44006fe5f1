"""EcoController's loop over the bus."""

import cantools
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim.hil.dbc import write_dbc
from cosim.hil.faults import Faults
from cosim.hil.layout import WARNING
from cosim.loop.plan import make_plan
from cosim.routes.route import Route
from cosim.scenarios.reader import load_scenario
from cosim.simulation import execute

TRIP = load_scenario("trip")


@pytest.mark.parametrize("faults", [Faults(), Faults(loss=0.05, delay=2)])
def test_the_trip_is_driven_as_the_master_drives_it(rig, faults):
    run = rig(120, scenario=TRIP, faults=faults)
    ours = run.result
    masters = execute(make_plan(TRIP.changed(stop_time=120, coupling="jacobi")))
    assert list(ours) == list(masters) and run.events == []
    for name in ("distance", "energy"):
        assert ours.metrics[name] == pytest.approx(masters.metrics[name], rel=0.03)
    travels = [np.abs(np.diff(result["force"])).sum() for result in (ours, masters)]
    assert travels[0] < 1.5 * travels[1]
    assert ours["optimum_mean"][-1] == pytest.approx(masters["optimum_mean"][-1], abs=1)
    assert abs(ours["optimum_mean"][-1] - ours["optimum_mean"][0]) > 1


def test_a_rig_with_the_dbc_reads_what_the_controller_is_given(rig, tmp_path):
    run, database = rig(3, scenario=TRIP), cantools.database.load_file(write_dbc(tmp_path))
    released, applied_force = {0x0FF, 0x101, 0x102, 0x103, 0x104}, 0x085
    assert {frame.arbitration_id for _, frame in run.frames} <= {*released, applied_force}
    for identifier, signal, port, sent, step in (
        (0x103, "speed", "speed", run.result["speed"][:-1], 1e-4),
        (0x103, "power", "power", run.result["power"][:-1], 0.02),
        (0x0FF, "disturbance", "grade", run.result["measured_grade"][:-1], 1e-5),
        (0x0FF, "speed_limit", "speed_limit", 120 / 3.6, 0.002),
    ):
        frames = (frame for _, frame in run.frames if frame.arbitration_id == identifier)
        read = [database.decode_message(identifier, frame.data)[signal] for frame in frames]
        assert_allclose(read, sent, rtol=0, atol=0.51 * step)
        assert {values[port] for values in run.told if port in values} == set(read)


def test_a_finished_trip_is_set_beside_the_cruises(rig):
    road = Route("distance", np.array([0.0, 500]), {"grade": np.array([0.0, 0.02])})
    assert "set cruise" in "".join(rig(scenario=TRIP, route=road).report.lines()).lower()


def test_a_warning_reaches_the_plants_node_and_is_worded(rig):
    run = rig(60, scenario=TRIP, connections={"controller.power": "plant.power*-1"})
    heard, raised = (node.columns["controller.warning"] for node in (run.plant, run.controller))
    assert heard[-1] == raised[-1] != 0
    frames = sum(frame.arbitration_id == WARNING.identifier for _, frame in run.frames)
    assert frames == np.count_nonzero(raised) < len(raised)
    assert any("The controller warned" in line for line in run.report.lines())


def test_a_silent_plant_is_not_taken_for_a_faulty_grade_and_the_trip_goes_on(rig):
    def silence(message, now):
        return [] if message.arbitration_id in (0x0FF, 0x103) and 5 < now < 9 else [(now, message)]

    run = rig(30, scenario=TRIP, tamper=silence)
    assert np.isfinite([values["grade"] for values in run.told if "grade" in values]).all()
    assert len(run.events) == 2 and not run.result["status"][-100:].any()
    assert run.result["speed"][-1] == pytest.approx(run.result["optimum_mean"][-1], abs=1.5)


def last_told(run, name):
    return [values[name] for values in run.told if name in values][-1]


def test_a_goal_is_counted_down_over_the_bus(rig):
    run = rig(5, scenario=TRIP, settings={"goal.time": 3000, "goal.energy": "13 kWh"})
    distance, energy = run.result["distance"][-2], run.result["energy"][-2]
    left = {"distance": 80e3 - distance, "time": 3000 - 4.9, "energy": 13 * 3.6e6 - energy}
    for name, expected in left.items():
        assert last_told(run, f"{name}_to_go") == pytest.approx(expected, rel=1e-7)
    assert distance > 50 and last_told(run, "climb_to_go") != 0


@pytest.mark.parametrize(
    "asked", [{"all_ports": True}, {"settings": {"controller.use_applied_force": True}}]
)
def test_the_applied_force_travels_only_if_it_is_asked_for(rig, asked):
    plain, run = rig(1, scenario=TRIP), rig(1, scenario=TRIP, **asked)
    for each, is_on in ((plain, False), (run, True)):
        assert each.report.summary["settings"]["controller"]["use_applied_force"] is is_on
    assert not any("applied_force" in values for values in plain.told)
    assert last_told(run, "applied_force") == np.float32(run.result["applied_force"][-2]) != 0


def test_a_further_output_that_the_plant_takes_is_sent_too(rig):
    run = rig(3, scenario=TRIP, connections={"plant.wind": "controller.speed_request*0.1"})
    asked = run.controller.columns["controller.speed_request"]
    assert_allclose(run.result["speed_request"][1:], asked, rtol=1e-7)
    assert asked.min() > 10
