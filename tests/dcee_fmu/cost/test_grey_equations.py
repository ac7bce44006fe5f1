"""Each part against its equations in plain NumPy, on the reactor."""

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from dcee_fmu.blocks.algebra import lower_triangle, unpack
from tests.dcee_fmu.cost.reactor import CAPACITY, HORIZON, STEP, samples

SPAN, LASTING = 80.0, 3000 * HORIZON
MEANS, STDS = np.array([0.2, 50, 0, 15]), np.array([0.1, 20, 15, 6])


def gain(time):
    return STEP / (STEP + time)


def matrix(packed, form=unpack):
    return ca.evalf(form(ca.SX(ca.DM(packed)))).full()


def snapshot(controller):
    stored = {name: array.ravel().copy() for name, array in controller.memory.items()}
    return {**controller.values, **{k: v[0] if v.size == 1 else v for k, v in stored.items()}}


@pytest.fixture(scope="module")
def states():
    return [snapshot(controller) for controller in samples(600)]


def test_the_observer_is_an_extended_kalman_filter(states):
    first = states[20]
    x = first["observer_mean"] * [1, STDS[0], 1] + [0, MEANS[0], 0]  # temperature, loss, load
    units = np.diag([1, STDS[0], 1])
    covariance = units @ matrix(first["observer_covariance"]) @ units
    applied, surplus, coarse = (first[f"observer_{k}"] for k in ("applied", "surplus", "coarse"))
    noise, load_variance = first["roughness_noise"], first["roughness_load"]
    last, persistence = first["roughness_last_innovation"], first["roughness_persistence"]
    for before, now in zip(states[20:], states[21:], strict=False):
        applied += gain(15) * (before["heater"] - applied)
        surplus += gain(15) * (before["comfort_surplus"] - surplus)
        coarse = np.clip(coarse, x[0] - 0.025 * SPAN, x[0] + 0.025 * SPAN)
        kept = np.array([1, 1 - gain(LASTING), 1 - gain(450)])
        transition = np.diag(kept)
        transition[0] += (
            STEP / CAPACITY * np.array([-x[1], -(coarse - 20 + now["disturbance_1_coarse"]), 1])
        )
        white = (0.0018 * SPAN) ** 2 / HORIZON + 300 * (
            (before["comfort_surplus"] - surplus) / CAPACITY
        ) ** 2
        process = (1 - kept**2) * [0, STDS[0] ** 2, load_variance] + [STEP * white, 0, 0]
        x[0] += STEP * (applied + x[2] - x[1] * (x[0] - 20 + now["chill"])) / CAPACITY
        x[1:] = kept[1:] * (x[1:] - [MEANS[0], 0]) + [MEANS[0], 0]
        covariance = transition @ covariance @ transition.T + np.diag(process)

        rounding = 0.1 * now["screening_repeats_resolution"] ** 2
        total = covariance[0, 0] + noise + rounding + (2e-4 * SPAN) ** 2
        innovation, kalman = now["temperature"] - x[0], covariance[:, 0] / total
        x += kalman * innovation
        covariance -= total * np.outer(kalman, kalman)

        window = min(300, now["screening_in_control"] + 3 * STEP)
        noise += STEP / window * ((innovation - last) ** 2 / 2 - noise)
        persistence += gain(150) * (innovation / np.sqrt(total) - persistence)
        excess = min(20, 3 * persistence**2 / gain(150) - 1)
        load_variance *= 1 + STEP / min(3000, before["roughness_age"] + HORIZON) * excess
        load_variance, last = max(load_variance, (0.15 * 80 * STDS[0]) ** 2), innovation

        assert_allclose(now["observer_mean"] * [1, STDS[0], 1] + [0, MEANS[0], 0], x, 1e-7, 1e-9)
        assert_allclose(units @ matrix(now["observer_covariance"]) @ units, covariance, 1e-6, 1e-12)
        assert_allclose(
            [now["roughness_noise"], now["roughness_load"]], [noise, load_variance], 1e-6
        )
    assert np.mean([now["roughness_noise"] for now in states[200:]]) == pytest.approx(
        0.1**2, rel=0.25
    )


def test_a_signal_is_fitted_by_weighted_least_squares_on_filtered_terms(states):
    first = second = np.zeros(4)  # the product, and the three terms of its model
    information, error, fitted = np.eye(4), 0.0, np.zeros(4)
    for now in states:
        if now["screening_in_control"] <= 30:
            continue
        z = (now["observer_mean"][0] - 100) / 40
        first = first + STEP / 60 * (np.array([now["product"], 1, z, -(z**2)]) - first)
        second = second + STEP / 60 * (first - second)
        if now["reading_1_explained"] <= 150:
            continue
        rate = (first - second)[1:] / 60 @ (MEANS[1:] + STDS[1:] * fitted[:3])
        regressor = np.append(second[1:] * STDS[1:], -15 * rate)
        target = second[0] - second[1:] @ MEANS[1:] + 12 * rate
        kept = 1 - gain(LASTING) * np.array([1, 1, 1, 0])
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
    assert_allclose(states[-1]["reading_1_mean"], fitted, atol=1e-6)
    assert_allclose(
        matrix(states[-1]["reading_1_covariance"]), np.linalg.inv(information), atol=1e-6
    )
    assert np.abs(fitted).max() > 0.3


def test_the_members_stand_for_the_optima_of_the_learnt_models(states):
    now = states[-1]
    mean = np.append(now["observer_mean"][1], now["reading_1_mean"][:3])
    covariance = block_diag(
        matrix(now["observer_covariance"])[1, 1], matrix(now["reading_1_covariance"])[:3, :3]
    )

    def optimum(unknowns):
        loss, _, slope, bend = (MEANS + STDS * unknowns).T
        return 100 + 40 * (slope - 0.5 * loss * 40) / (2 * bend)

    assert now["optimum_peak"] == pytest.approx(optimum(mean), abs=0.3)
    optima = optimum(np.random.default_rng(0).multivariate_normal(mean, covariance, 4000))
    low, high = np.quantile(optima, [0.16, 0.84])
    assert now["optimum_std"] == pytest.approx((high - low) / 2, rel=0.25)


def test_the_input_minimises_the_stacked_residual():
    settings = {"exploration_weight": 2, "tolerance": 1e-9, "max_iterations": 200}
    *_, controller = samples(260, **settings)
    now, parts = snapshot(controller), controller.parts
    factor = block_diag(
        *(matrix(part, lower_triangle) for part in now["optimum_factor"].reshape(2, -1))
    )
    members = (factor @ controller[parts.objective.ensemble.unit_draw][:, :32]).reshape(2, 4, 32)
    curvature = members[:, 3].sum(axis=0)
    curvature = 1 + curvature / np.sqrt(1 + (curvature / 0.6) ** 2)
    noises = (
        1.5 * now["roughness_load"],
        (now["reading_1_error"] + 1e-4 * now["reading_1_products"][3]) / 2,
    )

    def objective(heater, weight):
        y = now["observer_mean"][0] + HORIZON * (heater - now["observer_holding"]) / CAPACITY
        optima = now["optimum_base"]
        for (level, tilt, slope, _), noise in zip(members, noises, strict=True):
            seen = level + (y - now["optimum_anchor"]) * tilt
            total = seen.var() + noise
            updated = slope - np.mean(slope * seen) / (total + np.sqrt(total * noise)) * seen
            optima = optima - updated / curvature
        return (y - optima.mean()) ** 2 + weight * optima.var()

    bounds = controller[parts.limits.lower][0], controller[parts.limits.upper][0]
    dual, greedy = (
        minimize_scalar(objective, bounds=bounds, args=(weight,), options={"xatol": 1e-8}).x
        for weight in (2, 0)
    )
    assert now["heater"] == pytest.approx(dual, abs=1e-4)
    assert bounds[0] + 0.01 < dual < bounds[1] - 0.01
    assert abs(dual - greedy) > 1e-3
