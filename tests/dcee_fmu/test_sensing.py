"""Screening, observer and limits, each against its rules stated afresh."""

import numpy as np
import pytest

from tests.dcee_fmu.stepping import feed, started

PERIOD, MASS = 0.1, 1500.0
SEEKER = {"method": "extremum_seeking"}  # it asks for no caution, and is quick in Python


def test_the_observer_filters_the_speed_and_integrates_the_load():
    controller = started(speed_noise=0.05, observer_time=1.2, **SEEKER)
    observer, noise = controller.parts.observer, np.random.default_rng(0).normal(0, 0.05, 150)
    speed = state = measured = 20.0
    load, errors = 0.0, []
    feed(controller, speed, 1.0)
    for error in noise:
        force, last = controller.values["force"], measured
        speed += PERIOD * (force - 400) / MASS
        measured = speed + error
        feed(controller, measured, 1.0)
        expected = state + PERIOD * (force + load) / MASS
        doubt = 0.0012 * 25 * PERIOD / 0.75 + 0.13 * abs(expected - state)
        before, state = state, expected + doubt / (doubt + 0.05) * (measured - expected)
        surprise = (state - expected) * MASS / PERIOD
        load += PERIOD / (1.2 + PERIOD) * surprise
        assert controller[observer.state] == pytest.approx(state)
        assert controller[observer.load] == pytest.approx(load, abs=1e-6)
        assert controller[observer.applied] == pytest.approx(force + 1.2 / 1.3 * surprise, abs=1e-6)
        assert controller[observer.measured_rate] == pytest.approx((measured - last) / PERIOD)
        assert controller[observer.filtered_rate] == pytest.approx((state - before) / PERIOD)
        errors.append(state - speed)
    assert np.std(errors[75:]) < 0.6 * noise.std()
    assert load == pytest.approx(-400, abs=80)


def cruising(**settings):
    controller = started(**SEEKER, **settings)
    for index in range(3):
        feed(controller, 20 + 1e-3 * index, 1.0)
    return controller


def test_screening_doubts_a_jump_for_a_while_and_then_believes_it():
    controller, statuses = cruising(), []
    for index in range(6):
        feed(controller, 28 + 1e-3 * index, 1.0)
        statuses.append(controller.values["status"])
    assert statuses == [1, 1, 1, 1, 0, 0]


def test_screening_lets_through_a_step_that_noise_could_make():
    controller = cruising(speed_noise=1.0)
    feed(controller, 28.0, 1.0)
    assert controller.values["status"] == 0


def test_screening_counts_repeats_as_one_sample():
    controller = cruising()
    for speed in (20.002, 20.002, 20.002, 20.01):
        feed(controller, speed, 1.0)
    assert controller[controller.parts.observer.interval] == pytest.approx(4 * PERIOD)


@pytest.mark.parametrize(("rate", "lookahead"), [(0, 0.75), (12000, 0.75), (1000, 3.0)])
def test_the_limits_bound_each_move_and_look_as_far_ahead_as_half_a_sweep(rate, lookahead):
    controller = cruising(force_rate_max=rate)
    last = controller.values["force"]
    feed(controller, 20.003, 1.0)
    limits, move = controller.parts.limits, rate * PERIOD or np.inf
    assert controller[limits.lower] == pytest.approx(max(-3000, last - move))
    assert controller[limits.upper] == pytest.approx(min(3000, last + move))
    assert controller[limits.lookahead] == pytest.approx(lookahead)


def test_the_limits_ease_the_return_from_standby():
    controller, moves = cruising(force_rate_max=0), []
    controller.values["standby"] = 1
    feed(controller, 20.003, 1.0)
    controller.values["standby"] = 0
    for index in range(3):
        last = controller.values["force"]
        feed(controller, 20.004 + 1e-3 * index, 1.0)
        moves.append(controller[controller.parts.limits.upper][0] - last)
    assert moves == pytest.approx(6000 * PERIOD / (5 * 0.75) / (1 - np.arange(3) / 30))


@pytest.mark.parametrize(
    ("inputs", "is_learnt"),
    [({}, True), ({"standby": 1}, False), ({"reward": np.nan}, False), ({"speed": 99}, False)],
)
def test_screening_lets_only_good_samples_of_our_own_driving_teach(inputs, is_learnt):
    controller = started(estimator="gradient")
    feed(controller, 20.0, 1.0)
    before = controller.memory["members"].copy()
    controller.values.update({"speed": 20.01, "reward": 0.9} | inputs)
    controller.sample()
    assert (controller.memory["members"] != before).any() == is_learnt


def test_the_limits_look_further_ahead_by_the_estimators_caution():
    controller = started()
    feed(controller, 20.0, 1.0)
    controller[controller.parts.estimators.options["kalman"].transient_size][:] = 1
    feed(controller, 20.001, np.nan)
    assert controller[controller.parts.limits.lookahead] == pytest.approx(2 * 0.75)


def test_the_set_point_goes_with_the_car_in_standby():
    controller = cruising()
    controller.values["standby"] = 1
    feed(controller, 23.0, 1.0)
    assert controller[controller.parts.tracking.set_point] == pytest.approx(23)


def test_the_observers_load_does_not_wind_up_when_the_plant_is_held():
    controller = started()
    for index in range(600):
        feed(controller, 5.0 + 1e-3 * (index % 2), 1.0)
    assert controller.values["force"] == 3000
    assert -6000 <= controller[controller.parts.observer.load][0] < -2900
    for speed in np.r_[5 + np.arange(200) / 10, 25 - np.arange(30) * 0.8]:  # then it hits a wall
        feed(controller, speed, 1.0)
    assert controller[controller.parts.observer.load][0] == -6000
