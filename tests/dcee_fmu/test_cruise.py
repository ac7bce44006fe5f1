import numpy as np
import pytest

from dcee_fmu.kinds.reward.watchdog import WARNINGS
from tests.dcee_fmu.road import drive, during, parabola, road_load, spoil


def noisy(reward, deviation, seed=0):
    generator = np.random.default_rng(seed)
    return lambda time, speed: reward(time, speed) + deviation * generator.standard_normal()


@pytest.mark.parametrize("optimum", [11.0, 17.3, 26.0, 34.0])
@pytest.mark.parametrize("start", [12.0, 33.0])
def test_it_finds_an_optimum_anywhere(optimum, start):
    run = drive(parabola(optimum), start=start)
    assert abs(during(run, "speed", 50) - optimum).max() < 0.02
    assert abs(np.diff(during(run, "force", 30))).max() < 15
    assert not run["status"].any()


@pytest.mark.parametrize("is_told", [True, False])
def test_it_finds_a_changed_optimum_under_noise_whether_told_of_it_or_not(is_told):
    errors = []
    for seed in range(4):
        reward = noisy(lambda t, v: parabola(28 if t < 60 else 19)(t, v), 0.001, seed)
        run = drive(reward, 120, reward_noise=0.001 * is_told, delay=2)
        legs = during(run, "speed", 50, 60) - 28, during(run, "speed", 110) - 19
        errors.append([abs(leg).mean() for leg in legs])
    assert np.mean(errors, axis=0).max() < 0.2 and np.max(errors) < 0.3


def test_it_follows_a_drifting_optimum():
    reward = noisy(lambda t, v: parabola(20 + 0.05 * t)(t, v) + 2e-4 * t, 0.001)
    run = drive(reward, 200, reward_noise=0.001)
    assert abs(during(run, "speed", 100) - 20 - 0.05 * during(run, "time", 100)).mean() < 0.6


@pytest.mark.parametrize("start", [0.0, 5.0, 44.0])
@pytest.mark.parametrize(("optimum", "limit"), [(5.0, 10.0), (45.0, 35.0)])
def test_a_car_is_brought_inside_its_limits_and_kept_there(start, optimum, limit):
    run = drive(parabola(optimum), start=start)
    inside = during(run, "speed", 8)
    assert inside.min() > 9.9 and inside.max() < 35.1
    assert run["speed"][-1] == pytest.approx(limit, abs=0.02)
    assert abs(run["force"]).max() <= 3000


def test_force_and_its_rate_keep_their_limits():
    run = drive(parabola(30), 90, force_min=-500.0, force_max=1500.0, force_rate_max=400.0)
    assert run["force"].min() >= -500 and run["force"].max() == 1500
    assert abs(np.diff(run["force"], prepend=0)).max() <= 40 + 1e-9
    assert run["speed"][-1] == pytest.approx(30, abs=0.05)


def test_limits_can_change_during_a_run():
    run = drive(parabola(30), meddle=spoil(30, 60, speed_max=22.0))
    assert run["speed"][299] > 29.9
    assert abs(during(run, "speed", 45) - 22).max() < 0.02


def test_standby_gives_no_force_no_wind_up_and_a_smooth_return():
    run = drive(parabola(25), 100, meddle=spoil(30, 50, standby=True))
    assert not during(run, "force", 30, 50).any()
    assert np.ptp(during(run, "optimum_mean", 29.9, 50)) == 0
    assert abs(np.diff(during(run, "force", 49.9, 51))).max() < 250
    assert during(run, "speed", 50).max() < 25.5
    assert run["speed"][-1] == pytest.approx(25, abs=0.02)


@pytest.mark.parametrize("speed", [np.nan, np.inf, -np.inf, 1e300, -200.0, 400.0])
def test_a_bad_speed_holds_the_road_load_then_lets_go_then_recovers(speed):
    run = drive(parabola(25), 80, meddle=spoil(40, 45, speed=speed))
    assert (during(run, "status", 40, 45) == 1).all()
    assert during(run, "force", 40, 41.5) == pytest.approx(road_load(25), abs=15)
    assert not during(run, "force", 42.5, 45).any()
    assert np.ptp(during(run, "optimum_mean", 39.9, 45)) == 0
    assert not during(run, "status", 45).any()
    assert run["speed"][-1] == pytest.approx(25, abs=0.02)


@pytest.mark.parametrize("name", ["reward", "disturbance"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e12])
def test_a_bad_reward_or_disturbance_is_not_learnt_from(name, value):
    def meddle(time, inputs):
        inputs["disturbance"] = 0.0
        spoil(30, 40, **{name: value})(time, inputs)

    run = drive(parabola(25), meddle=meddle)
    assert (during(run, "status", 30, 40) == 2).all()
    assert not during(run, "status", 40).any()
    assert abs(during(run, "speed", 30) - 25).max() < 0.1


def test_with_no_good_reward_yet_it_holds_its_speed():
    run = drive(parabola(25), meddle=spoil(0, 20, reward=np.nan))
    assert abs(during(run, "speed", 0, 20) - 15).max() < 0.5
    assert run["speed"][-1] == pytest.approx(25, abs=0.02)


@pytest.mark.parametrize("wild", [{"reward": 500.0}, {"reward": 0.9}, {"speed": 0.0}])
def test_one_wild_sample_does_not_throw_the_car_off(wild):
    calm, shaken = (
        drive(noisy(parabola(25), 0.001), reward_noise=0.001, meddle=meddle)
        for meddle in (None, spoil(40, 40.05, **wild))
    )
    assert abs(shaken["speed"] - calm["speed"]).max() < 0.05


@pytest.mark.parametrize("time", [0.0, 0.1, 0.2, 0.3, 1.0, 3.0])
@pytest.mark.parametrize("reward", [500.0, -3.0, 0.0, 0.5, 0.7, 1.2])
def test_a_wild_reward_while_it_is_still_learning_is_got_over(time, reward):
    run = drive(parabola(25), meddle=spoil(time, time + 0.05, reward=reward))
    assert abs(during(run, "speed", 20) - 25).max() < 0.5
    assert abs(during(run, "speed", 50) - 25).max() < 0.1


@pytest.mark.parametrize("zeros", [{"reward": 0.0}, {"reward": 0.0, "speed": 0.0}])
@pytest.mark.parametrize("samples", [1, 2])
def test_a_hosts_initial_zeros_are_got_over(zeros, samples):
    run = drive(parabola(25), meddle=spoil(0, 0.1 * samples - 0.05, **zeros))
    assert abs(during(run, "speed", 20) - 25).max() < 0.5


def test_a_failed_solve_is_a_status():
    run = drive(parabola(25), estimator="gradient", learning_rate=1000.0)
    assert (run["status"] == 3).any()
    assert np.isfinite([run["force"], run["optimum_mean"], run["optimum_std"]]).all()
    assert abs(run["force"]).max() <= 3000


def test_the_rewards_unit_and_level_do_not_matter():
    plain = drive(parabola(25), 30)
    watts = drive(lambda t, v: 25e3 * (parabola(25)(t, v) - 7), 30, reward_scale=25e3)
    assert watts["speed"] == pytest.approx(plain["speed"], abs=0.01)


@pytest.mark.parametrize("curvature", [0.002, 0.03, 1.0])
@pytest.mark.parametrize("start", [15.0, 34.0])
def test_a_reward_far_flatter_or_sharper_than_expected(curvature, start):
    run = drive(parabola(27, curvature), 120, start=start)
    assert abs(during(run, "speed", 110) - 27).max() < 0.1


@pytest.mark.parametrize(
    ("sample_time", "step"), [(0.01, 0.01), (0.5, 0.5), (0.1, 0.5), (0.1, 1.0)]
)
def test_other_sample_times_and_a_host_that_exchanges_less_often(sample_time, step):
    run = drive(parabola(25), 90, step=step, sample_time=sample_time, delay=1)
    assert abs(during(run, "speed", 80) - 25).max() < 0.02 + 0.2 * step**2


@pytest.mark.parametrize(("method", "error"), [("gradient_law", 0.05), ("extremum_seeking", 0.3)])
def test_the_baselines_find_the_optimum_too(method, error):
    run = drive(parabola(25), 120, method=method)
    assert during(run, "speed", 90).mean() == pytest.approx(25, abs=error)


@pytest.mark.parametrize(("step", "is_warned"), [(1.0, False), (3.0, True), (5.0, True)])
def test_a_slow_and_late_host_does_not_make_it_swing_and_is_named(step, is_warned):
    run = drive(parabola(25), 600, step=step, delay=1)
    assert np.abs(during(run, "speed", 300) - 25).max() < 1
    assert np.ptp(during(run, "force", 300)) < 600
    assert set(during(run, "warning", 300)) == {WARNINGS.index("step_too_long") * is_warned}
