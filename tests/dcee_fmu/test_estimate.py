"""The default estimator in closed loops: late, scaled and disturbed rewards, and its honesty."""

import math

import numpy as np
import pytest

from cosim import simulate
from cosim.compare.electric.wind import settled_errors
from cosim.compare.runs.trials import Fmus
from cosim.fmi.fmu import Fmu
from dcee_fmu import ProblemBuilder, rehearse
from dcee_fmu.kinds.reward.watchdog import WARNINGS
from dcee_fmu.warning_texts import ADVICE
from tests.dcee_fmu.road import drive, during, parabola
from tests.dcee_fmu.test_cruise import noisy
from tests.fmu_sources.driver import SUFFIXES, Driver
from tests.fmu_sources.record_release import RELEASES, SAMPLES


def late(reward, samples, share=1.0):
    past, felt = [], []

    def delayed(time, *state):
        past.append(reward(time, *state))
        due = past[max(0, len(past) - 1 - samples)]
        felt.append(felt[-1] + share * (due - felt[-1]) if felt else due)
        return felt[-1]

    return delayed


def coverage(result):
    """The scored optimum stays within the speed limits, so the estimate is clipped to them."""
    estimate = np.clip(result["optimum_mean"], 10, result.get("speed_limit", 35))
    return np.mean(abs(estimate - result["optimum"]) <= 2 * result["optimum_std"])


@pytest.mark.parametrize(("samples", "share"), [(2, 1), (6, 1), (1, 0.25)])
def test_the_lateness_of_the_reward_is_learnt(samples, share):
    run = drive(noisy(late(parabola(27), samples, share), 0.001), 90)
    assert abs(during(run, "speed", 70) - 27).mean() < 0.2
    assert not run["warning"].any()


@pytest.mark.parametrize("delay", [1, 3, 5])
@pytest.mark.parametrize("is_told", [True, False])
def test_a_raw_late_power_meter_and_a_noisy_speed_lead_to_the_optimum(delay, is_told):
    def power(force, speed):
        return 900 + force * speed * (1 / 0.9 if force > 0 else 0.85) + 1.3e-4 * force**2

    def load(speed):
        return 150 + 0.42 * speed**2

    best = max(np.arange(15, 35, 0.05), key=lambda v: 1150 * v - power(load(v), v))
    speed, force, speeds = 19.0, load(19), []
    powers = [power(force, speed)] * (1 + delay)
    with Fmu("DceeController") as fmu:
        fmu.set({"mass": 1700, "speed_noise": 0.02} if is_told else {})
        fmu.initialise()
        for k, noise in enumerate(np.random.default_rng(delay).normal(0, (0.02, 250), (5000, 2))):
            seen = speed + noise[0]
            fmu.set({"speed": seen, "reward": (1150 * seen - powers[-1 - delay] - noise[1]) / 25e3})
            fmu.step(0.1 * k, 0.1)
            force += 0.33 * (fmu.get("force") - force)
            change = 0.1 * (force - load(speed)) / 1850
            powers.append(power(force, speed + change / 2))
            speed += change
            speeds.append(speed)
    assert abs(np.array(speeds[-1000:]) - best).mean() < 1


def test_a_knob_whose_cost_has_dead_time_and_lag_gets_most_of_the_saving():
    plant = ProblemBuilder("LateKnob", sample_time=15, horizon=135)
    place = plant.measurement("place", "", limits=(-1, 1))
    problem = plant.define(
        next_state=plant.input("knob", "", limits=(-1, 1)),
        basis=[place**2, place, 1],
        prior_mean=[-1, 0, 0],
        prior_std=[0.5, 1.5, 2],
    )
    reward = late(lambda time, place: 5 - (place - 0.5) ** 2, 2, 1 - math.exp(-15 / 60))
    settings = {"reward_noise": 0.005}
    run = rehearse(problem, reward, start={"place": -0.6}, stop_time=9000, settings=settings)
    assert np.mean((run["place"] - 0.5) ** 2) < 0.02 * 1.1**2


@pytest.mark.parametrize("scale", [1e-5, 0.01, 100, 25e3])
def test_the_scale_of_the_reward_is_found(scale):
    def error(seed):
        reward = noisy(lambda t, v: parabola(28 if t < 60 else 19)(t, v), 0.001, seed)
        run = drive(lambda t, v: scale * reward(t, v), 150)
        return abs(during(run, "speed", 130) - 19).mean()

    assert np.mean([error(seed) for seed in range(4)]) < 0.4


def test_the_deviation_covers_the_error_in_noise_and_is_not_much_wider():
    errors = []
    for seed in range(8):
        run = drive(noisy(parabola(18 + 1.5 * seed), 0.005, seed), 90)
        errors.append((run["optimum_mean"] - 18 - 1.5 * seed) / run["optimum_std"])
    assert np.mean(np.abs(errors) < 2) > 0.8 and np.mean(np.abs(errors) > 0.5) > 0.4


def test_the_transients_are_learnt_so_the_electric_car_follows_the_wind():
    result = simulate(scenario="wind")
    errors = abs(result["speed"] - result["optimum"])[:7200].reshape(6, -1)[:, -200:].mean(axis=1)
    assert np.median(errors) < 0.2 and errors.max() < 0.6
    assert coverage(result) > 0.8


def test_the_disturbance_is_learnt_so_the_electric_car_follows_the_hills():
    result = simulate(scenario="hills")
    assert result["regret"][-1] < 110
    assert coverage(result) > 0.8


def test_the_disturbances_timing_is_learnt_so_the_estimate_follows_a_rough_road(tmp_path):
    grades = np.random.default_rng(0).normal(0, 1.2, 150)
    rows = [f"{80 * row},{grade:.1f}" for row, grade in enumerate(grades)]
    (tmp_path / "road.csv").write_text("\n".join(["distance [m],grade [%]", *rows]))
    (tmp_path / "rough.toml").write_text('[environment]\nroute = "road.csv"')
    result = simulate(
        plant="ElectricVehicle",
        scenario=tmp_path / "rough.toml",
        settings={"controller.mass": 1758},
        connections={"controller.disturbance": "environment.grade"},
    )
    assert np.median(abs(result["optimum_mean"] - result["optimum"])) < 1.2
    assert coverage(result) > 0.8


@pytest.mark.parametrize(
    ("reward", "warning"),
    [
        (parabola(25), "none"),
        (parabola(45), "optimum_beyond_limit"),
        (lambda t, v: -parabola(25)(t, v), "optimum_beyond_limit"),
        (lambda t, v: 0.0, "unexplained_reward"),
        (lambda t, v: parabola(25)(t, v) + 0.3 * math.sin(t), "unexplained_reward"),
    ],
)
def test_the_watchdog_names_what_is_wrong(reward, warning):
    assert WARNINGS[int(drive(reward, 120)["warning"][-1])] == warning
    assert warning == "none" or ADVICE[warning]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_state_of_version_1_runs_on_with_what_it_had_learnt(suffix):
    with Driver("DceeController" + suffix) as fmu:
        fmu.restore(min(RELEASES.glob("*/DceeController.bin")).read_bytes())
        mean, std = fmu["optimum_mean"], fmu["optimum_std"]
        fmu.drive(SAMPLES, 1)
        assert abs(fmu["optimum_mean"] - mean) < std
        assert fmu["optimum_std"] == pytest.approx(std, rel=0.3)


def test_wrong_gains_of_the_transients_do_not_last():
    """This drive starts with hard braking, from which they are learnt wrongly."""
    assert max(settled_errors(Fmus.built_in(), "leaf", 1.1, "sequential", 82)[1:]) < 0.6
