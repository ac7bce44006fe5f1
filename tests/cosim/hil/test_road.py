"""Routes, measured disturbances and other units over the bus, against the master's run."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim.hil.codec import Sender
from cosim.hil.experiment import Experiment
from cosim.hil.layout import MEASUREMENT, REWARD, ROAD, SPEED
from cosim.loop.plan import make_plan
from cosim.routes.route import Route
from cosim.scenarios.builtin import hills
from cosim.scenarios.scenario import Scenario
from cosim.simulation import execute

VILLAGE = replace(
    hills(),
    route=Route(
        "distance",
        np.array([0.0, 300, 600, 900, 1200]),
        {
            "grade": np.array([0, 0.04, -0.03, 0, 0]),
            "wind": np.array([0.0, 3, 3, -2, 0]),
            "speed_limit": np.array([math.inf, 30, 10, 30, 30]),
        },
    ),
)


def told(run, name):
    return np.array([values[name] for values in run.told if name in values])


def test_a_route_is_driven_to_its_end_as_the_master_drives_it(rig):
    run = rig(scenario=VILLAGE)
    rounding = {"controller.speed_noise": SPEED.noise, "controller.reward_noise": REWARD.noise}
    ours, masters = run.result, execute(make_plan(VILLAGE.changed(rounding, coupling="jacobi")))
    assert list(ours) == list(masters)
    assert ours["distance"][-2] < 1200 <= ours["distance"][-1]
    road = VILLAGE.route
    for name in ("grade", "wind"):
        assert_allclose(ours[name], np.interp(ours["distance"], road.positions, road.signals[name]))
    assert_allclose(told(run, "disturbance"), ours["grade"][:-1], atol=0.51e-5)
    assert told(run, "speed_max").min() == pytest.approx(10)
    assert ours.metrics["speed_limit_excess"] < 0.5 and ours["speed"].max() > 15
    for name in ("trip_time", "energy"):
        assert ours.metrics[name] == pytest.approx(masters.metrics[name], rel=0.03)


def test_without_a_route_no_road_is_sent(rig):
    assert ROAD.identifier not in {message.arbitration_id for _, message in rig(1).frames}


def test_when_only_the_road_is_lost_the_grade_is_not_frozen_and_the_limit_holds(rig):
    def lose_road(message, now):
        return [] if message.arbitration_id == ROAD.identifier and now > 2 else [(now, message)]

    slow = replace(VILLAGE.route, signals={**VILLAGE.route.signals, "speed_limit": np.full(5, 9.0)})
    run = rig(20, scenario=replace(VILLAGE, route=slow), tamper=lose_road)
    grades = told(run, "disturbance")
    assert np.ptp(grades[20:25]) == 0 and np.isnan(grades[27:]).all()
    assert told(run, "speed_max").tolist() == [9] and 6 < run.result["speed"][-1] < 9.3


@pytest.mark.parametrize(
    ("scenario", "frames", "doubt"),
    [(VILLAGE, [MEASUREMENT], "sent no Road"), (Scenario(), [ROAD, MEASUREMENT], "sends Road")],
)
def test_nodes_with_different_scenarios_are_named(scenario, frames, doubt):
    values = {"speed": 9, "reward": 1, "standby": 0, "disturbance": 0.1, "speed_limit": 5}
    senders = [Sender(frame) for frame in frames]
    with Experiment(make_plan(scenario), roles=("controller",)).node("controller", print) as node:
        for sample in range(10):
            for sender in senders:
                node.receive(sender.encode(values), 0.1 * sample)
        assert [doubt in note and "same scenario" in note for note in node.doubts()] == [True]


def test_other_names_and_scales_reach_the_controller_in_its_units(rig, other_fmu, other_wires):
    wires = {**other_wires, "controller.speed": "plant.v*0.5"}
    run = rig(2, plant=other_fmu(), connections=wires)
    assert_allclose(told(run, "speed"), run.result["v"][:-1] / 2, atol=0.51e-4)
    assert np.ptp(run.result["v"]) > 0.1


@pytest.mark.parametrize("node", [[], ["plant"], ["controller"]])
def test_the_command_takes_a_scenario(hil, node):
    bus = ["--interface", "virtual", "--channel", "alone"] * len(node)
    code, said = hil(*node, "hills", *bus, "--stop-time", "2", "--out", "out")
    results = np.genfromtxt("out/results.csv", delimiter=",", names=True)
    assert code == 0 and "not fed" not in said
    assert np.isfinite(results["grade"]).all() == (node != ["controller"])
