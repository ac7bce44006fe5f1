"""The filters, their weights and the objective, against plain NumPy."""

import itertools

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import least_squares

from dcee_fmu import ProblemBuilder
from dcee_fmu.controller import Controller
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.evidence import logarithm
from dcee_fmu.settings import configure

SIZE, RESPONSE = 3, 7.0
PAIRS = list(zip(*np.tril_indices(SIZE), strict=True))
CURVATURE = np.array([[2.0, 0.5, 0.0], [0.5, 1.5, -0.3], [0.0, -0.3, 1.0]])


@pytest.fixture(scope="module")
def problem():
    builder = ProblemBuilder("Three", sample_time=1, horizon=RESPONSE)
    for name in "abc":
        builder.knob(name, "", limits=(-1, 1), start=-0.6)
    return builder.define_knobs()


def closed_loop(controller, samples, peak=(0.2, -0.1, 0.4), jump_at=None):
    """Yield each reward, and the knobs so far. The dead time is 2 samples, and the lag 4.5."""
    configure(controller, {})
    random, knobs = np.random.default_rng(0), [np.full(SIZE, -0.6)] * 40
    felt = None
    for sample in range(samples):
        miss = knobs[-3] - peak
        steady = 5 - miss @ CURVATURE @ miss / 2 + 3 * (sample >= (jump_at or samples))
        felt = steady if felt is None else 0.8 * felt + 0.2 * steady
        controller.values["reward"] = felt + 0.01 * random.standard_normal()
        controller.sample()
        yield controller.values["reward"], knobs
        knobs.append(np.array([controller.values[name] for name in "abc"]))


def terms(u):
    """The factors of level, trend, slope and curvature in a steady reward."""
    return np.array([1, 0, *u, *(-u[i] * u[j] / (1 + (i == j)) for i, j in PAIRS)])


def from_local(anchor):
    """Maps the coefficients of a quadratic about `anchor` to those about 0, by fitting it."""
    points = np.random.default_rng(1).standard_normal((30, SIZE))
    about_0, local = (np.array([terms(u - origin) for u in points]) for origin in (0, anchor))
    return np.pad(np.linalg.lstsq(about_0, local, rcond=None)[0], ((1, 0), (1, 0)))


def doubt(anchor, slope, curvature):
    on_diagonal = np.array([0] * (3 + SIZE) + [i == j for i, j in PAIRS])
    shares = [curvature * (1 if i == j else tuning.CROSS_SHARE) for i, j in PAIRS]
    local = np.diag([0, 0, 0, *[slope] * SIZE, *shares])
    local = local + curvature * np.outer(on_diagonal, on_diagonal)
    change = from_local(anchor)
    return change @ local @ change.T


def shift(felt, level, trend=0):
    direction = np.array([felt, level, trend] + [0] * (SIZE + len(PAIRS)))
    return np.outer(direction, direction)


def symmetric(packed):
    size = int((2 * len(packed)) ** 0.5)
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = packed
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize("lane", [0, 16])
def test_a_filter_is_the_textbook_kalman_filter(problem, lane):
    controller = Controller(problem)
    parts, bank = controller.parts, controller.parts.searches[SIZE].bank
    wander, (dead, lag) = list(itertools.product(tuning.WANDERS, tuning.LATENESS))[lane]
    dead, lag = dead * RESPONSE, lag * RESPONSE
    uptake, alarms, before = controller[parts.evidence.uptake], 0, 0.0
    for sample, (reward, knobs) in enumerate(closed_loop(controller, 110, jump_at=90)):
        anchor, signal, travel, slide, misfit, jump = (
            controller[getattr(parts.changes, name)].squeeze()
            for name in ("anchor", "signal", "travel", "slide", "misfit", "jump")
        )
        if sample < 2:  # learning begins with the first reward that differs
            origin, x = reward, np.zeros(bank.order)
            P = tuning.PRIOR * (doubt(anchor, 1, 1) + shift(0, 1)) + shift(1, 1)
            P += tuning.PRIOR_TREND * shift(0, 0, 1)
            swell = tuning.SWELL_FIRST
            continue
        b, ages = uptake[0, lane], np.arange(len(knobs))
        delayed = np.array([np.interp(dead, ages, knob[::-1]) for knob in np.transpose(knobs)])
        A = np.eye(bank.order)
        A[0] = 1 - b, *(b * terms(delayed))
        A[:3, 2] = 1, 1, 1 - tuning.TREND_FADE
        before *= 1 - 1 / (tuning.PATIENCE * RESPONSE)
        drift = tuning.DRIFT + tuning.HIDDEN_DRIFT * wander**2 + tuning.ALARM_DRIFT * before**2
        drift += tuning.SLIDE_DRIFT * slide
        bending = tuning.CURVATURE_DRIFT * drift + tuning.TRAVEL_DOUBT * travel
        Q = signal / RESPONSE * doubt(anchor, drift, bending)
        Q += (wander**2 + tuning.TIMING_DOUBT * misfit) * shift(1, 1)
        Q += swell * shift(0, 0, 1)
        swell = controller[parts.changes.swell].item()
        fading = np.where(np.arange(bank.order) >= 3 + SIZE, x, 0) * tuning.FADE / RESPONSE
        x, P = A @ (x - from_local(anchor) @ fading), A @ (P + Q) @ A.T
        if controller[parts.changes.is_alarm]:
            alarms, before = alarms + 1, before + 1
            P += jump * (shift(1, 1 / b) + tuning.JUMP_AFTER_LAG * shift(1, 1))
            P += jump * tuning.JUMP_TREND * shift(0, 0, 1)
            P += signal * doubt(anchor, tuning.JUMP_SLOPE, tuning.JUMP_CURVATURE)
        elif controller[parts.changes.is_stale]:
            P += signal * doubt(anchor, tuning.STALE_SLOPE, tuning.STALE_CURVATURE)
        if not controller[parts.changes.is_skipped]:
            gain = P[:, 0] / (P[0, 0] + 1 - wander)
            x, P = x + gain * (reward - origin - x[0]), P - np.outer(gain, P[0])
        np.testing.assert_allclose(controller[bank.state][:, lane], x, rtol=1e-5, atol=1e-6)
        found = symmetric(controller[bank.covariance][:, lane])
        np.testing.assert_allclose(found, P, atol=1e-6 * abs(P).max())
    assert alarms
    assert b == pytest.approx(1 - np.exp(-1 / lag) if lag else 1, rel=0.03)


def test_the_logarithm_is_as_close_as_it_says():
    values = np.geomspace(1e-4, 1e4, 50)
    np.testing.assert_allclose(logarithm(ca.DM(values)).full().ravel(), np.log(values), rtol=0.02)


def test_the_weights_follow_the_likelihood_and_the_belief_is_their_mixture(problem):
    controller = Controller(problem)
    parts, search = controller.parts, controller.parts.searches[SIZE]
    for _ in closed_loop(controller, 14):
        pass
    count, squares, logs, handicap, weight = (
        controller[getattr(parts.evidence, name)].squeeze()
        for name in ("count", "squares", "logs", "handicap", "weight")
    )
    score = count * np.log(squares) + logs + handicap
    np.testing.assert_allclose(weight, np.exp((score.min() - score) / 4), atol=0.04)
    assert (weight > 0.05).sum() > 1

    view = np.linalg.pinv(from_local(controller[search.peak.centre]))[3:]
    means = view @ controller[search.bank.state]
    variances = [
        np.diag(view @ symmetric(packed) @ view.T)
        for packed in controller[search.bank.covariance].T
    ]
    mean, square = np.split(controller[search.bank.moments], 2)
    np.testing.assert_allclose(mean, means @ weight, rtol=1e-6)
    noise = np.maximum(squares / count, controller[parts.feedback.resolution] ** 2 / 12)
    np.testing.assert_allclose(square, (means**2 + noise * np.transpose(variances)) @ weight, 1e-6)


def test_it_learns_the_true_lateness_noise_and_peak(problem):
    controller = Controller(problem)
    for _ in closed_loop(controller, 600):
        pass
    assert controller[controller.parts.motion.response] - 1 == pytest.approx(6.5, rel=0.2)
    assert controller[controller.parts.evidence.noise] == pytest.approx(1e-4, rel=0.5)
    for name, best in zip("abc", (0.2, -0.1, 0.4), strict=True):
        mean, std = (controller.values[f"{name}_optimum_{kind}"] for kind in ("mean", "std"))
        assert abs(mean - best) < 2 * std < 0.2


def stacked_residual(controller):
    peak, objective = (getattr(controller.parts.searches[SIZE], n) for n in ("peak", "objective"))
    centre, slope, information = map(
        controller.__getitem__, (peak.centre, peak.slope, objective.information)
    )
    members = [controller[f].T for f in (peak.inverse, peak.slope_error, peak.curvature_error)]

    def residual(candidate):
        goal, amplitude = np.split(candidate, 2)
        rate, optima = 1 - (1 + information * amplitude**2) ** -0.5, []
        for inverse, tilt, bend in zip(*members, strict=True):
            updated = slope + tilt - rate * (tilt - bend * (goal - centre))
            optima.append(np.clip(centre + symmetric(inverse) @ updated, -1, 1))
        mean = np.mean(optima, 0)
        spread = (optima - mean).ravel() / np.sqrt(len(optima))
        return np.concatenate([goal - mean, amplitude / np.sqrt(2), spread])

    return residual


@pytest.mark.parametrize(("samples", "peak"), [(25, (0.2, 0.9, 0.4)), (200, (0.2, -0.1, 1.3))])
def test_gauss_newton_minimises_the_stacked_residual(problem, samples, peak):
    controller = Controller(problem)
    for _ in closed_loop(controller, samples, peak):
        pass
    (work, evaluate), residual = controller.dual(), stacked_residual(controller)
    evaluate()
    at, steps = work.candidate.copy(), 1e-7 * np.eye(2 * SIZE)
    jacobian = np.transpose([residual(at + h) - residual(at - h) for h in steps]) / 2e-7
    assert work.cost[0] == pytest.approx(residual(at) @ residual(at))
    np.testing.assert_allclose(work.gradient, jacobian.T @ residual(at), atol=1e-6)
    np.testing.assert_allclose(work.hessian, (jacobian.T @ jacobian).ravel(), atol=1e-6)

    bounds = work.lower, work.upper + 1e-12
    best = least_squares(residual, at, bounds=bounds, xtol=1e-12, gtol=1e-12)
    assert work.cost[0] <= 1.02 * 2 * best.cost  # one iteration a tick keeps up
