"""The compiled optimiser on processes that it knows nothing of."""

import numpy as np
import pytest

from fmu_sources.errors import DceeError
from tests.dcee_fmu.knobs.loop import assert_settled, hill, run
from tests.dcee_fmu.knobs.processes import (
    FAMILIES,
    Optimizers,
    Processes,
    optimizer,
    shaded_string,
)


@pytest.mark.parametrize("name", FAMILIES)
def test_it_gains_most_of_what_there_is_and_its_deviation_covers_its_error(name):
    family = FAMILIES[name]
    processes = Processes(family, 5, seed=3, samples=3000)
    ours = Optimizers(processes)
    lost = processes.run(ours)
    is_hard = family.wander or family.swell or family.slides or family.noise > 0.01
    assert np.median(lost) < (7 if is_hard else 1.5) and lost.max() < (15 if is_hard else 4)
    assert ours.covered > 0.8 and np.median(ours.std) < (0.25 if is_hard else 0.08)


@pytest.mark.parametrize(("scale", "level"), [(1e-9, 0.0), (1e9, 0.0), (1.0, 1e6), (-1.0, 0.0)])
def test_the_rewards_units_and_sense_change_nothing(scale, level):
    changed = run(samples=300, sensor=lambda _, r: scale * r + level, minimise=scale < 0)
    np.testing.assert_allclose(changed["knob_1"], run(samples=300)["knob_1"], atol=1e-4)


def test_any_knobs_may_be_the_held_ones():
    def reward(_, first, second):
        return -((first - 0.3) ** 2) - (second - 0.6) ** 2

    usual = run(reward, knob_2_max=1, knob_2_start=0.5)
    held = {"knob_1_min": 7, "knob_1_max": 7, "knob_3_start": 5}
    moved = run(reward, knob_2_max=1, knob_2_start=0.5, knob_4_max=1, knob_4_start=0.5, **held)
    assert_settled(usual, 0.6, knob="knob_2")
    np.testing.assert_array_equal(moved["knob_2"], usual["knob_1"])
    np.testing.assert_array_equal(moved["knob_4_optimum_std"], usual["knob_2_optimum_std"])
    for name, value in {"knob_1": 7, "knob_1_optimum_mean": 7, "knob_1_optimum_std": 0}.items():
        assert (moved[name] == value).all()
    assert not moved["knob_3"].any()


def test_with_every_knob_held_nothing_happens():
    result = run(lambda sample: sample, 300, knob_1_max=0, scan_at_start=True)
    assert not any(result[name].any() for name in ("knob_1", "status", "warning", "scanning"))


def test_crossed_limits_are_refused_and_a_start_is_brought_within_them():
    with pytest.raises(DceeError, match="knob_2_min is 1: set it no higher than knob_2_max"):
        optimizer(knob_2_min=1)
    assert optimizer(knob_1_min=10, knob_1_max=20).values["knob_1"] == 10


@pytest.mark.parametrize("stated", [0, 12, 100])
def test_the_response_time_may_be_three_times_off_or_unset(stated):
    dead, lag = (12, 22) if stated else (2, 3)
    assert (
        abs(run(hill, 4000, dead=dead, lag=lag, response_time=stated)["knob_1"][-600:].mean() - 0.7)
        < 0.03
    )


def test_a_response_of_a_thousand_samples_is_learnt_from_their_means():
    result = run(hill, 30_000, dead=300, lag=700, noise=0.1)
    assert abs(result["knob_1"][-5000:].mean() - 0.7) < 0.03
    assert abs(np.diff(result["knob_1"])).max() < 0.002  # smooth, not a step a tick


def test_it_leaves_a_limit_when_the_peak_comes_within_it():
    result = run(lambda k, u: hill(k, u - 0.5 * (k < 700)), 1500)
    assert result["knob_1"][500:700].mean() > 0.98
    assert_settled(result)


@pytest.mark.parametrize(
    ("suns", "start"), [((1, 1, 0.35), 0.85), ((1, 0.6, 0.6), 0.25), ((1, 1, 0.3, 0.3, 0.3), 0.8)]
)
def test_a_scan_finds_the_higher_peak_of_a_shaded_solar_string(suns, start):
    voltage, power = shaded_string(suns)

    def harvest(**given):
        limits = {"knob_1_max": voltage[-1], "knob_1_start": start * voltage[-1]}
        return run(
            lambda _, v: np.interp(v, voltage, power), 5000, dead=0, noise=1, **limits, **given
        )

    scanned = harvest(scan_at_start=True)
    assert scanned["steady"].mean() > 0.95 * power.max()  # the scan's own loss included
    assert scanned["steady"][-1000:].mean() > 0.995 * power.max()
    assert scanned["scanning"].sum() == pytest.approx(22 * 3 * 3, abs=25)


def test_a_request_scans_once_and_finds_a_peak_that_climbing_misses():
    def reward(_, x, y):
        low, high = np.hypot(x - 0.2, y - 0.25), np.hypot(x - 0.8, y - 0.7)
        return np.exp(-((low / 0.2) ** 2)) + 1.5 * np.exp(-((high / 0.17) ** 2))

    knobs = {"knob_1_start": 0.15, "knob_2_max": 1, "knob_2_start": 0.2, "probe_max": 0.03}
    result = run(reward, 3000, host=lambda sample: {"scan": sample >= 1000}, **knobs)
    assert result["steady"][900:1000].mean() == pytest.approx(1, abs=0.03)
    assert np.abs(np.diff(result["scanning"])).sum() == 2 and result["scanning"][1000]
    assert result["steady"][-300:].mean() > 1.47


def test_a_scan_is_not_misled_by_a_spike_or_an_absurd_stretch():
    def sensor(sample, reward):
        return 1e9 if 70 <= sample < 100 else reward + 9 * (sample % 15 == 13)

    result = run(hill, 450, sensor=sensor, scan_at_start=True)
    assert result["knob_1"][np.flatnonzero(result["scanning"])[-1]] == pytest.approx(0.7, abs=0.05)


def test_a_clean_reward_settles_once_and_stays():
    assert abs(run(noise=0)["knob_1"][60:] - 0.7).max() < 0.03
