import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plant_fmu.vehicle import VehiclePlant


def test_default_schedule_plays_25_20_30(drive):
    optimum = drive(VehiclePlant(), 2000)["optimum"]
    assert_array_equal(optimum, np.repeat([25.0, 20.0, 30.0], [600, 600, 801]))


def test_round_off_does_not_put_a_change_a_sample_late(drive):
    assert 3 * 0.3 < 0.9
    run = drive(VehiclePlant(), 7, sample_time=0.3, duration_1=0.9, duration_2=0.9)
    assert_array_equal(run["optimum"], [25, 25, 25, 20, 20, 20, 30, 30])


def test_a_leg_of_no_length_is_skipped(drive):
    run = drive(VehiclePlant(), 3, duration_1=0.2, duration_2=0)
    assert_array_equal(run["optimum"], [25, 25, 30, 30])


def test_ramp_slides_optimum_and_peak(drive):
    run = drive(VehiclePlant(), 1500, ramp_time=10, peak_2=3, peak_3=-1, curvature=0)
    time, corners = 0.1 * np.arange(1501), [60, 70, 120, 130]
    assert_allclose(run["optimum"], np.interp(time, corners, [25, 20, 20, 30]))
    assert_allclose(run["reward"], np.interp(time, corners, [1, 3, 3, -1]), atol=1e-12)


def test_reward_is_the_parabola_and_regret_sums_its_shortfall(drive):
    run = drive(VehiclePlant(), 1300, force=600, curvature=0.3)
    shortfall = 0.003 * (run["speed"] - run["optimum"]) ** 2
    assert_allclose(run["reward"], 1 - shortfall, atol=1e-12)
    assert_allclose(run["regret"], [0, *np.cumsum(shortfall[:-1])])


def test_speed_settles_where_force_meets_road_load(drive):
    run = drive(VehiclePlant(), 2000, force=450, mass=100)
    assert run["speed"][-1] == pytest.approx(np.sqrt((450 - 200) / 0.4))


@pytest.mark.parametrize("step", [0.1, 0.01])
def test_coast_down_meets_the_closed_form_to_first_order(drive, step):
    time = step * np.arange(round(60 / step) + 1)
    run = drive(VehiclePlant(), len(time) - 1, speed_start=30, sample_time=step)
    scale = np.sqrt(200 / 0.4)
    exact = scale * np.tan(np.arctan(30 / scale) - time * 0.4 * scale / 1500)
    assert_allclose(run["speed"], exact, atol=0.07 * step, rtol=0)


def test_braking_stops_the_car_and_never_reverses_it(drive):
    speed = drive(VehiclePlant(), 100, force=-3000)["speed"]
    assert speed.min() == speed[-1] == 0


def test_noise_has_the_stated_size_and_is_white(drive):
    noisy = drive(VehiclePlant(), 10_000, force=400, speed_noise=0.2, reward_noise=0.05)
    clean = drive(VehiclePlant(), 10_000, force=400)
    speed = (noisy["speed"] - clean["speed"]) / 0.2
    reward = (noisy["reward"] - clean["reward"]) / 0.05
    draws = np.array([speed[1:], speed[:-1], reward[1:], reward[:-1]])
    assert_allclose(draws.mean(axis=1), 0, atol=0.04)
    assert_allclose(np.cov(draws), np.eye(4), atol=0.05)
    for name in ("true_speed", "regret"):
        assert_array_equal(noisy[name], clean[name])


def test_the_seed_decides_the_noise(drive):
    first, again, other = (
        drive(VehiclePlant(), 50, reward_noise=0.1, seed=seed)["reward"] for seed in (7, 7, 8)
    )
    assert_array_equal(first, again)
    assert np.all(first != other)


@pytest.mark.parametrize("force", [np.nan, np.inf, -np.inf])
def test_a_force_that_is_not_finite_counts_as_none(drive, force):
    np.testing.assert_equal(drive(VehiclePlant(), 20, force=force), drive(VehiclePlant(), 20))
