"""Each part of the default estimator, against its equations in NumPy."""

import numpy as np
import pytest

from dcee_fmu import cruise_problem
from dcee_fmu.controller import Controller
from dcee_fmu.kinds.reward.tuning import Tuning
from dcee_fmu.settings import configure

UNIT = 0.15 * 2.5**2  # the prior's fall over the span of 25 m/s
SIZE, LOWER = 16, np.tril_indices(16)
TRENDS, LATENESS = slice(9, 11), slice(11, 15)


class Bench:
    """The car's controller, with the estimator's numbers by part and name."""

    def __init__(self, **settings):
        self.controller = Controller(cruise_problem())
        configure(self.controller, settings)
        self.kalman = self.controller.parts.estimators.options["kalman"]
        self.speed = 18.0

    def __getitem__(self, name):
        return self.controller.memory[name].copy()

    def best(self, name):
        return self[name].reshape(-1, 4)[:, int(self["selection_best"][0])]

    def filters(self):
        covariances = np.zeros((4, SIZE, SIZE))
        for covariance, packed in zip(
            covariances, self["bank_covariance"].reshape(-1, 4).T, strict=True
        ):
            covariance[LOWER] = covariance.T[LOWER] = packed
        return self["bank_mean"].reshape(-1, 4).T, covariances

    def feed(self, reward, grade=0.0, error=0.0):
        self.controller.values.update(speed=self.speed + error, reward=reward, disturbance=grade)
        self.controller.sample()
        self.speed += 0.1 * (self.controller.values["force"] - 300) / 1500


def terms(speed, rate, force, grade):
    z, size = (speed - 22.5) / 10, grade / 0.02
    steady = [z * z, z, 1, *(UNIT * np.array([0.5 * size, 5 * size * z / 2.5, 0.01 * size**2]))]
    return np.array([*steady, 0.025 * rate * speed, 0.014 * rate**2, braking(force, speed)])


def braking(force, speed):
    return 0.008 * min(0, force) / 1500 * speed


def predicted(x, taps):
    late = taps[0] + x[LATENESS] @ np.diff(taps, axis=0)
    late[3:6] += x[15] * (taps[1] - taps[0])[3:6]
    return late @ x[:9]


def forecast(x, covariance, speed, rate, wander, tilt, drift, scale):
    z, step = (speed - 22.5) / 10, 0.1 / 0.75
    level, slope, bowl = np.zeros((3, SIZE))
    level[2], slope[1:3], bowl[:3] = 1, (1 / 2.5, -z / 2.5), (-1, 2 * z, -z * z)
    motion = np.eye(SIZE)
    motion[:, TRENDS] += step * np.column_stack([level, slope])
    motion[TRENDS, TRENDS] *= 1 - step / Tuning.long_time
    noise = wander * np.outer(level, level)
    noise += (step * drift + tilt * wander) * np.outer(slope, slope)
    noise[TRENDS, TRENDS] += Tuning.slow_share * step * drift * np.eye(2)
    room = max(0, (0.045 * scale) ** 2 - covariance[0, 0])
    noise += min(1, Tuning.misfit * step * (rate * 0.75 / 25) ** 2) * room * np.outer(bowl, bowl)
    return motion @ x, motion @ covariance @ motion.T + noise


def test_history_and_filters_follow_their_equations():
    bench, draws = Bench(), np.random.default_rng(0)
    taps, last_speed, checked = None, bench.speed, 0
    for k in range(60):
        speed, grade = bench.speed, 0.01 * np.sin(k / 5)
        rate, last_speed = (speed - last_speed) / 0.1, speed
        reward = 1 - 0.002 * (speed - 30) ** 2 - 0.4 * grade * speed - 0.002 * rate * speed
        reward += 0.002 * draws.standard_normal()
        if k == 10:  # this drive is too short for trends to grow by themselves
            bench.controller.memory["bank_mean"].reshape(-1, 4)[TRENDS] = 1e-3
        means, covariances = bench.filters()
        sizes, ratios, odds = bench["noise_size"], bench["noise_ratio"], bench["selection_odds"]
        drifts = bench["noise_learnt_drift"] + Tuning.drift_min * sizes**2
        tilt = Tuning.slow_share if bench["kalman_haste"][0] else Tuning.wander_tilt
        scale, command = bench["scale_factor"][0], bench["command"][0]
        bench.feed(reward, grade)

        applied = bench["applied"][0]
        now = terms(speed, rate, applied, grade)
        taps = np.tile(now, (5, 1)) if taps is None else taps
        shares = np.array([[1], [1], [1 / 2], [4 / 15]])
        taps = np.vstack([now, taps[1:] + shares * (taps[:-1] - taps[1:])])
        assert bench["history_pool"] == pytest.approx(np.delete(taps, 2, 1).ravel(), abs=1e-9)
        if not bench["detector_calm"][0] or bench["detector_is_outlier"][0]:
            continue
        for lane, (new_mean, new_covariance) in enumerate(zip(*bench.filters(), strict=True)):
            wander = 2 * min(1, ratios[lane]) * sizes[lane] ** 2
            x, p = forecast(
                means[lane], covariances[lane], speed, rate, wander, tilt, drifts[lane], scale
            )
            h = np.array([predicted(x + e, taps) - predicted(x, taps) for e in np.eye(SIZE)])
            moved, doubt = taps[4] - taps[0], Tuning.timing_error * (applied - command)
            errors = (Tuning.transient_error * taps[0, 6:]) ** 2
            errors += (Tuning.timing_error * (taps[1] - taps[0])[6:]) ** 2
            errors[2] += (braking(applied + doubt, speed) - braking(applied - doubt, speed)) ** 2
            variance = h @ p @ h + max(0, 1 - ratios[lane]) * sizes[lane] ** 2
            variance += errors @ (x[6:9] ** 2 + Tuning.transient_error * p.diagonal()[6:9])
            variance += np.trace(p[LATENESS, LATENESS]) * (moved @ p[:9, :9] @ moved)
            innovation = reward - predicted(x, taps)
            square = innovation**2 / variance
            gain = p @ h / (variance * max(1, square / 36))
            assert new_mean == pytest.approx(x + gain * innovation, rel=1e-5, abs=1e-8)
            assert new_covariance == pytest.approx(p - np.outer(gain, h @ p), rel=1e-5, abs=1e-9)
            odds[lane] *= variance**-0.5 * (1 + min(square, 36) / 7) ** -4
        expected = np.maximum(1e-20, odds / odds.max())
        assert bench["selection_odds"] == pytest.approx(expected, rel=1e-4)
        checked += 1
    assert checked > 50


@pytest.mark.parametrize(("white", "walk"), [(0.004, 0.0), (0.002, 0.003)])
def test_noise_tells_white_noise_from_wander(white, walk):
    bench, draws = Bench(), np.random.default_rng(1)
    rewards = white * draws.standard_normal(900) + np.cumsum(walk * draws.standard_normal(900))
    sizes, ratios = [], []
    for reward in rewards:
        bench.feed(reward - 0.002 * (bench.speed - 25) ** 2)
        sizes.append(bench.best("noise_size")[0])
        ratios.append(bench.best("noise_ratio")[0])
    if walk:
        assert np.median(ratios[300:]) > 0.3
    else:
        assert np.median(ratios[300:]) == 0
        assert np.mean(sizes[300:]) == pytest.approx(white, rel=0.15)


@pytest.mark.parametrize("deviation", [0.0, 0.05])
def test_jitter_measures_the_noise_on_the_speed(deviation):
    bench, seen = Bench(), []
    for error in np.random.default_rng(2).normal(0, deviation, 700):
        bench.feed(-0.002 * (bench.speed - 25) ** 2, error=error)
        seen.append(max(0, bench["jitter_measured"][0]))
    assert np.sqrt(np.mean(seen[300:])) == pytest.approx(deviation, rel=0.15, abs=1e-4)


def test_the_detectors_cusum_raises_an_alarm_for_a_shift_too_small_to_be_an_outlier():
    bench, draws, calm = Bench(reward_noise=0.002), np.random.default_rng(3), []
    for k in range(460):
        shift = 0.004 * (k >= 400)
        bench.feed(shift - 0.002 * (bench.speed - 25) ** 2 + 0.002 * draws.standard_normal())
        assert k < 100 or not bench["detector_is_outlier"][0]
        calm.append(bench["detector_calm"][0])
    assert calm[399] > 30 and 0 in calm[400:]


def test_in_gusts_the_filters_learn_along_the_intended_motion():
    bench = Bench()
    for k in range(26):
        if k >= 20:
            for name, value in (("is_gusty", 1), ("evidence", 15), ("pushed", 0.8)):
                bench.controller.memory[f"gusts_{name}"][:] = value
        before = bench.filters()[0][0]
        bench.feed(-0.002 * (bench.speed - 25) ** 2)
    before[:3] += (
        0.1 / 0.75 * before[TRENDS] @ [[0, 0, 1], [0, 0.4, 0.4 * (2.25 - bench["state"][0] / 10)]]
    )
    bank = bench.kalman.bank
    cross, variance = bench.controller[bank.cross][:, 0], bench.controller[bank.variance][0, 0]
    covariance = bench.filters()[1][0] + np.outer(cross, cross) / variance

    def slope(stages):
        taps = np.insert(stages.reshape(-1, 8)[-5:], 2, 1, axis=1)
        return [predicted(before + e, taps) - predicted(before, taps) for e in np.eye(SIZE)]

    assert cross == pytest.approx(
        covariance @ slope(bench["history_intended"]), rel=1e-4, abs=1e-12
    )
    assert cross != pytest.approx(covariance @ slope(bench["history_pool"]), rel=0.1)
