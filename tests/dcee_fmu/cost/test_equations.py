"""Each part against its equations in plain NumPy, on the reactor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from tests.dcee_fmu.cost.reactor import CAPACITY, HORIZON, STEP, samples

SPAN, LASTING = 80.0, 3000 * HORIZON
MEANS, STDS = np.array([0.2, 50, 0, 15]), np.array([0.1, 20, 15, 6])


def gain(time):
    return STEP / (STEP + time)


def covariance_of(factors):
    size = int((2 * len(factors)) ** 0.5)
    upper = np.zeros((size, size))
    upper.T[np.tril_indices(size)] = factors
    unit = np.triu(upper, 1) + np.eye(size)
    return unit @ np.diag(np.diag(upper)) @ unit.T


def snapshot(controller):
    stored = {name: array.ravel().copy() for name, array in controller.memory.items()}
    return {**controller.values, **{k: v[0] if v.size == 1 else v for k, v in stored.items()}}


@pytest.fixture(scope="module")
def states():
    return [snapshot(controller) for controller in samples(600)]


def test_the_observer_is_an_extended_kalman_filter(states):
    first, units, origin = states[20], np.diag([1, 1, STDS[0]]), [0, 0, MEANS[0]]
    x = units @ first["motion_mean"] + origin  # temperature, load, loss
    covariance = units @ covariance_of(first["motion_factors"]) @ units
    applied, surplus, coarse = (first[f"observer_{k}"] for k in ("applied", "surplus", "coarse"))
    noise, load_variance = first["roughness_noise"], first["roughness_load"]
    last, persistence = first["roughness_last_innovation"], first["roughness_persistence"]
    for before, now in zip(states[20:], states[21:], strict=False):
        applied += gain(15) * (before["heater"] - applied)
        surplus += gain(15) * (before["comfort_surplus"] - surplus)
        coarse = np.clip(coarse, x[0] - 0.025 * SPAN, x[0] + 0.025 * SPAN)
        step = STEP / (1 + STEP * x[2] / CAPACITY)
        transition = np.diag([1, 1 - gain(450), 1])
        excess_heat = coarse - 20 + now["disturbance_1_coarse"]
        transition[0] += step / CAPACITY * np.array([-x[2], 1, -excess_heat])
        pending = (before["comfort_surplus"] - surplus) / CAPACITY
        white = (0.0018 * SPAN) ** 2 / HORIZON + 300 * pending**2
        process = [step * white, (1 - transition[1, 1] ** 2) * load_variance, 0]
        x[0] += step * (applied + x[1] - x[2] * (x[0] - 20 + now["chill"])) / CAPACITY
        x[1] *= transition[1, 1]
        covariance = transition @ covariance @ transition.T + np.diag(process)
        if now["motion_unfaded"] == 0:
            kept = np.array([1, 1, LASTING / (LASTING + 15)])
            x = origin + kept * (x - origin)
            covariance = covariance * np.outer(kept, kept) + units**2 * (1 - kept**2)

        rounding = 0.1 * now["screening_repeats_resolution"] ** 2
        total = covariance[0, 0] + noise + rounding + (2e-4 * SPAN) ** 2
        innovation, kalman = now["temperature"] - x[0], covariance[:, 0] / total
        x += kalman * innovation
        covariance -= total * np.outer(kalman, kalman)

        age = before["roughness_age"]
        noise += STEP / (min(300, age) + 3 * STEP) * ((innovation - last) ** 2 / 2 - noise)
        persistence += gain(150) * (innovation / np.sqrt(total) - persistence)
        excess = min(20, 3 * persistence**2 / gain(150) - 1)
        load_variance *= 1 + gain(min(3000, age + HORIZON)) * excess
        load_variance, last = max(load_variance, 0.5**2), innovation

        assert_allclose(units @ now["motion_mean"] + origin, x, 1e-7, 1e-9)
        found = units @ covariance_of(now["motion_factors"]) @ units
        assert_allclose(found, covariance, 1e-6, 1e-12)
        found = now["roughness_noise"], now["roughness_load"]
        assert_allclose(found, [noise, load_variance], 1e-6)
    measured = np.mean([now["roughness_noise"] for now in states[200:]])
    assert measured == pytest.approx(0.1**2, rel=0.25)


def test_a_signal_is_fitted_by_weighted_least_squares_on_filtered_terms(states):
    first = second = np.zeros(4)  # the product, and the three terms of its model
    information, error, fitted = np.eye(4), 0.0, np.zeros(4)  # the delay, and those terms' factors
    for now in states:
        if now["screening_in_control"] <= 30:
            continue
        z = (now["motion_mean"][0] - 100) / 40
        first = first + STEP / 60 * (np.array([now["product"], 1, z, -(z**2)]) - first)
        second = second + STEP / 60 * (first - second)
        if now["reading_1_explained"] <= 150:
            continue
        rate = (first - second)[1:] / 60 @ (MEANS[1:] + STDS[1:] * fitted[1:])
        regressor = np.append(-15 * rate, second[1:] * STDS[1:])
        target = second[0] - second[1:] @ MEANS[1:] + 12 * rate
        if now["fit_1_unfaded"] == 0:
            kept = 1 - 15 / (LASTING + 15) * np.array([0, 1, 1, 1])
            fitted *= kept
            information = np.linalg.inv(
                np.linalg.inv(information) * np.outer(kept, kept) + np.diag(1 - kept**2)
            )
        weighted = information @ fitted
        miss = (target - regressor @ fitted) ** 2
        error += STEP / 300 * (miss - error)
        variance = (max(error, miss) + 0.01**2 * regressor @ regressor) * 300 / STEP
        information += np.outer(regressor, regressor) / variance
        weighted += regressor * target / variance
        fitted = np.linalg.solve(information, weighted)
    assert_allclose(states[-1]["fit_1_mean"], fitted, atol=1e-6)
    found = covariance_of(states[-1]["fit_1_factors"])
    assert_allclose(found, np.linalg.inv(information), atol=1e-6)
    assert np.abs(fitted).max() > 0.3


def belief(now):
    """The mean and covariance of loss, level, slope and bend."""
    mean = np.append(now["motion_mean"][2], now["fit_1_mean"][1:])
    motion, fit = (covariance_of(now[f"{name}_factors"]) for name in ("motion", "fit_1"))
    return MEANS + STDS * mean, block_diag(motion[2, 2], fit[1:, 1:]) * np.outer(STDS, STDS)


def optimum(unknowns):
    loss, _, slope, bend = unknowns.T
    return 100 + 40 * (slope - 0.5 * loss * 40) / (2 * bend)


def test_the_estimate_has_the_spread_of_the_learnt_models_optima(states):
    now = states[-1]
    mean, covariance = belief(now)
    assert now["optimum_peak"] == pytest.approx(optimum(mean), abs=0.3)
    optima = optimum(np.random.default_rng(0).multivariate_normal(mean, covariance, 4000))
    low, high = np.quantile(optima, [0.16, 0.84])
    assert now["optimum_std"] == pytest.approx((high - low) / 2, rel=0.25)


def test_the_input_minimises_the_stacked_residual():
    settings = {"exploration_weight": 2, "tolerance": 1e-9, "max_iterations": 200}
    *_, controller = samples(259, **settings)
    now, parts = snapshot(controller), controller.parts
    assert now["optimum_age"] == 0
    (mean, covariance), anchor = belief(now), now["optimum_anchor"]
    peak, before = now["optimum_peak"], (now["optimum_peak"] - 100) / 40
    shift = np.array([-400, 0, 20, -40 * before]) / mean[3]  # of the optimum, with each unknown
    noises = (
        1.5 * now["roughness_load"],
        (now["reading_1_error"] + 1e-4 * now["reading_1_products"][3]) / 2,
    )
    goal = now["optimum_base"] + controller[parts.probe.offset][0]

    def objective(heater, weight):
        """The variance is a Kalman filter's, after measuring the heat loss and the product at y."""
        y = now["motion_mean"][0] + HORIZON * (heater - now["observer_holding"]) / CAPACITY
        z, at = (y - 100) / 40, (anchor - 100) / 40
        seen = np.array(
            [[y - 20 + now["disturbance_1_average"], 0, 0, 0], [0, 1, z, at**2 - 2 * at * z]]
        )
        cross = covariance @ seen.T
        after = covariance - cross @ np.linalg.solve(seen @ cross + np.diag(noises), cross.T)
        return (y - goal) ** 2 + weight * shift @ after @ shift

    bounds = controller[parts.limits.lower][0], controller[parts.limits.upper][0]
    dual, greedy = (
        minimize_scalar(objective, bounds=bounds, args=(weight,), options={"xatol": 1e-8}).x
        for weight in (2, 0)
    )
    assert peak == pytest.approx(optimum(mean), abs=0.3)
    assert now["heater"] == pytest.approx(dual, abs=0.01 * abs(dual - greedy))
    assert bounds[0] + 0.01 < dual < bounds[1] - 0.01
    assert abs(dual - greedy) > 1e-3
