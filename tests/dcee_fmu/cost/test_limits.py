"""The limits on the command and on the unknowns, each against its rule."""

import numpy as np
import pytest

from build_scripts.compiled_model import compiled_controller
from dcee_fmu.builtin.eco import eco_problem
from tests.dcee_fmu.cost.car import STEP, Car, drive, warned


def test_force_rate_max_is_in_newtons_a_second():
    force = drive(Car(), 10, start=12.0, force_rate_max=100.0, jerk_max=10.0)["force"]
    assert np.abs(np.diff(force[1:])).max() == pytest.approx(100 * STEP)


def test_a_falling_speed_limit_is_followed_with_no_lag():
    def slow_down(time, sensed):
        sensed["speed_limit"] = 20 - 0.5 * max(0, time - 40)

    run = drive(Car(road=lambda place: 0 * place), 60, slow_down, start=20.0)
    assert np.abs(run["true_speed"] - run["speed_limit"])[500:].max() < 0.2


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("key", "group"), [("motion_mean", 0), ("fit_1_mean", 1)])
def test_each_filter_keeps_its_unknowns_within_their_limits(key, group, side):
    problem = eco_problem()
    controller = compiled_controller(problem, 10**6)
    rows = problem.learnt_rows[group]
    learnt = controller.memory[key][-len(rows) :]

    def spoil(time, sensed):
        if time == 299 * STEP:
            learnt[0] = side * 1e3

    drive(Car(), 30, spoil, controller=controller)
    parameters = [controller.values[signal.name] for signal in problem.parameters]
    mean, std, low, high = problem.function(p=parameters)["prior"].full()[rows[0]]
    assert low - 1e-9 <= mean + std * learnt[0] <= high + 1e-9


def stopping(least):
    def behind_a_car(time, sensed):
        sensed["speed_limit"] = max(least, 20 - 0.8 * max(0, time - 10))

    return drive(Car(road=lambda place: 0.03 + 0 * place), 120, behind_a_car, start=20.0)


def test_a_limit_that_falls_to_zero_is_none_and_that_is_said():
    run = stopping(0)
    assert warned(run, slice(352, 500)) == {"limit_dropped"} and not warned(run, slice(350))
    assert run["true_speed"][-1] > 20 and not run["warning"][-1]


def test_a_tiny_limit_stops_the_car_on_a_hill():
    run = stopping(0.01)
    assert run["true_speed"][420:].max() < 0.1 and not warned(run)


def test_a_limit_that_ends_is_not_warned_of():
    def zone(time, sensed):
        sensed["speed_limit"] = 8.0 * (10 < time < 50)

    assert not warned(drive(Car(), 70, zone))


def test_the_optimum_is_shown_beyond_the_limits():
    free, held = (drive(Car(), 100, speed_max=top) for top in (35, 15))
    assert held["optimum_mean"][-1] == pytest.approx(free["optimum_mean"][-1], abs=2.5)
    assert warned(held, slice(-100, None)) == {"optimum_beyond_limit"}
