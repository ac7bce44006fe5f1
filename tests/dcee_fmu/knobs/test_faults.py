"""The compiled optimiser with poor sensors, standby and limits, and when it is lost."""

import numpy as np
import pytest

from dcee_fmu.blocks.report import BAD_REWARD
from dcee_fmu.kinds.knobs.report import WARNINGS
from dcee_fmu.warning_texts import ADVICE
from tests.dcee_fmu.knobs.loop import assert_settled, hill, run

SENSORS = {
    "clean": {"noise": 0},
    "coarse": {"noise": 0, "sensor": lambda _, r: round(300 * r)},
    "mostly missing": {"sensor": lambda k, r: r if k % 3 == 0 else np.nan},
    "spiky": {"sensor": lambda k, r: r + 20 * (k % 70 == 69)},
    "0 at first": {"sensor": lambda k, r: r * (k > 5)},
    "warming up": {"sensor": lambda k, r: r + 50 * (1 - np.exp(-k / 4))},
}


@pytest.mark.parametrize("name", SENSORS)
def test_it_copes_with_real_sensors(name):
    assert_settled(run(**SENSORS[name], knob_1_start=0.1))


def test_a_slow_sensors_repeats_are_no_news():
    readings = {}
    result = run(dead=3, lag=6, sensor=lambda k, r: readings.setdefault(k // 4, r))
    assert_settled(result)


def test_bad_rewards_are_flagged_and_all_teach_the_same_nothing():
    def spoilt(bad):
        return run(sensor=lambda sample, reward: bad if 400 <= sample < 430 else reward)

    first, *others = map(spoilt, (np.nan, np.inf, -np.inf, 9.9e37, -1e9, 65535.0))
    assert np.flatnonzero(first["status"] == BAD_REWARD).tolist() == [*range(400, 430)]
    assert np.ptp(first["knob_1_optimum_mean"][399:430]) == 0
    assert_settled(first)
    for other in others:
        np.testing.assert_array_equal(other["knob_1"], first["knob_1"])


def test_with_no_reward_it_rests_at_its_start_or_at_its_estimate():
    result = run(sensor=lambda sample, reward: reward if 50 <= sample < 600 else np.nan)
    assert (result["knob_1"][:50] == 0.5).all()
    assert np.ptp(result["knob_1"][-200:]) < 1e-9 and abs(result["knob_1"][-1] - 0.7) < 0.03


def test_a_huge_change_that_lasts_is_believed():
    result = run(lambda k, u: hill(k, u) if k < 400 else 1e5 * hill(k, u + 0.4), 1500)
    assert_settled(result, 0.3)


def test_standby_holds_the_knobs_and_learns_nothing():
    def paused(sensor):
        return run(sensor=sensor, host=lambda sample: {"standby": sample < 9 or 30 <= sample < 300})

    quiet, noisy = paused(None), paused(lambda k, r: -k if 30 <= k < 300 else r)
    assert (quiet["knob_1"][:9] == 0.5).all() and np.ptp(quiet["knob_1"][29:300]) == 0
    np.testing.assert_array_equal(noisy["knob_1"], quiet["knob_1"])
    assert_settled(quiet)


@pytest.mark.parametrize("rate", [0.02, 0.001])
@pytest.mark.parametrize("scan", [False, True])
def test_a_rate_limit_holds_and_the_peak_is_still_found(rate, scan):
    result = run(hill, 6000, knob_1_rate_max=rate, knob_1_start=0.05, scan_at_start=scan)
    assert abs(np.diff(result["knob_1"], prepend=0.05)).max() <= rate * (1 + 1e-9)
    assert_settled(result)


def test_the_probe_shrinks_when_it_no_longer_pays_and_returns_after_a_change():
    result = run(lambda k, u: hill(k, u + 0.3 * (k >= 1000)), 2000)
    swing = abs(result["knob_1"] - result["knob_1_optimum_mean"])
    assert swing[900:1000].max() < 0.02 < 0.05 < swing[1000:1100].max()
    assert_settled(result, 0.4)
    fixed = run(probe_min=0.05, probe_max=0.05)["knob_1"][-200:]
    assert np.ptp(fixed) == pytest.approx(0.1, rel=0.15)


def test_the_knobs_keep_their_limits_whatever_the_reward():
    random = np.random.default_rng(0)
    limits = {
        f"knob_{n}_{end}": n * x for n in range(1, 5) for end, x in (("min", -0.1), ("max", 0.7))
    }
    wild = random.standard_cauchy(3000) * 10.0 ** np.repeat(random.integers(-300, 18, 30), 100)
    result = run(lambda *_: 0, 3000, sensor=lambda k, _: wild[k] if k % 97 else np.nan, **limits)
    for n in range(1, 5):
        for name in (f"knob_{n}", f"knob_{n}_optimum_mean"):
            assert n * -0.1 <= result[name].min() and result[name].max() <= n * 0.7
        assert np.isfinite(result[f"knob_{n}_optimum_std"]).all()


@pytest.mark.parametrize(
    ("warning", "case"),
    [
        ("optimum_beyond_limit", {"knob_1_max": 0.6}),
        ("no_clear_peak", {"reward": lambda *_: 0, "noise": 0}),
        ("slow_response", {"dead": 14, "lag": 7, "response_time": 8}),
        ("erratic_reward", {"sensor": lambda k, r: r + k // 37 % 2}),
    ],
)
def test_it_says_when_it_is_lost(warning, case):
    shown = run(**case, samples=1500)["warning"][500:]
    assert (shown == WARNINGS.index(warning)).mean() > 0.7 and warning in ADVICE


def test_pure_noise_is_seldom_taken_for_a_peak():
    draws = np.random.default_rng(1).standard_normal((8, 1200))
    shown = [run(samples=1200, sensor=lambda k, _, row=row: row[k])["warning"] for row in draws]
    assert (np.array(shown)[:, 400:] == WARNINGS.index("no_clear_peak")).mean() > 0.7
