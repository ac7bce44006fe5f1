"""Kernels of the DCEE objective: the members' predicted optima and the Gauss-Newton model.

The residual stacks y - mean(gamma) on the members' deviations over sqrt(N). Its normal equations
need only a few sums over the members, so the residual itself is never stored.
"""

import casadi as ca
import numpy as np

from dcee_fmu import tuning
from dcee_fmu.algebra import (
    clip,
    factorise,
    least_norm,
    lowest_eigenvalue,
    pack,
    saturate,
    solve_positive,
    unpack,
    wave,
)
from dcee_fmu.symbols import Kernel, Symbols
from dcee_fmu.variables import estimate_names


def turn(s: Symbols, period: ca.SX) -> ca.SX:
    """The next phases. Each output has a pace of its own, so that their effects come apart."""
    paces = ca.DM([1.0, 1.4, 0.6][: s["phase"].numel()])
    phase = s["phase"] + ca.fmin(0.5, paces * (s["sample_time"] / period))
    return phase - (phase >= 1)


def aim(s: Symbols) -> Kernel:
    """What all of this sample's evaluations share: a concave centre, its peak, and the probe."""
    land, y, guarded = s.landscape, s.output, s["safeguards"]
    whiten = ca.DM(np.linalg.inv(np.linalg.cholesky(land.prior_curvature)))
    weakest = lowest_eigenvalue(whiten @ land.curvature(s["centre"], y) @ whiten.T)
    lacking = guarded * ca.fmax(0, tuning.CURVATURE_FLOOR - weakest)
    centre = s["centre"] + lacking * land.directions(y).curvature
    # Row by row: how a member's deviation changes the curvature, relative to the centre's.
    count, least = y.numel(), 1e-6 * land.reward_unit
    bends = ca.hcat([ca.reshape(row, count, count) for row in ca.vertsplit(land.bends(y))])
    guard = solve_positive(land.curvature(centre, y), bends, lambda pivot, _: ca.fmax(least, pivot))
    start = land.search_start(centre, y)
    peak = land.optimum(centre, start)
    lead = tuning.LEAD * land.span
    base = ca.if_else(guarded, clip(peak, y - lead, y + lead), peak)

    phase = turn(s, s["probe_period"])
    size = saturate(s["probe_gain"] * s["spread"], 1 / (tuning.PROBE_LIMIT * land.span))
    doubt = (s["probe_gain"] > 0) * tuning.LIMIT_DOUBT * s["spread"]
    inwards = clip(clip(base, s["floor"], s["ceiling"]) - base, -doubt, doubt)
    probe = inwards + size * wave(phase)
    return {
        "candidate": _warm_start(s, base + probe),
        "centre": centre,
        "guard": guarded * ca.vec(guard),
        "start": start,
        "peak": peak,
        "base": base,
        "inverse_reach": guarded / (tuning.REACH * land.span),
        "phase": phase,
        "probe": probe,
    }


def _warm_start(s: Symbols, goal: ca.SX) -> ca.SX:
    """The last input, unless it heads away from a goal that is clearly elsewhere.

    Staying put teaches nothing, so the objective has a ridge at the present output, and a descent
    that starts on its far side would never cross it.
    """
    prediction = predict(s)
    y, reach = prediction["prediction"], s["input_range"]
    wanted, heading = s.weights * (goal - s.output), s.weights * (y - s.output)
    is_astray = s["safeguards"] * (ca.dot(wanted, heading) < tuning.TURN_SHARE * ca.sumsqr(wanted))
    effect = ca.diag(s.weights) @ ca.reshape(prediction["sensitivity"], wanted.numel(), -1)
    direct = s["candidate"] + reach * least_norm(effect @ ca.diag(reach), wanted - heading)
    return ca.if_else(is_astray, clip(direct, s["lower"], s["upper"]), s["candidate"])


def predict(s: Symbols) -> Kernel:
    """The output after the horizon, with the candidate input held."""
    y = s.advance(s["candidate"], s["lookahead"])[s.problem.output_rows]
    return {"prediction": y, "sensitivity": ca.vec(ca.jacobian(y, s["candidate"]))}


def declared(s: Symbols, basis: ca.SX) -> ca.SX:
    """The basis without the constant that only the Kalman estimator adds."""
    land = s.landscape
    return ca.vertcat(basis[: land.declared_size], ca.DM.zeros(land.size - land.declared_size))


def predicted_gain(s: Symbols, y: ca.SX) -> ca.SX:
    """The direction in which a sample at y would move a member that disagrees with the mean."""
    basis, variance = s.landscape.basis(y), ca.if_else(s["estimator"], 1, s["interval_variance"])
    cross = unpack(s["theta_covariance"]) @ basis
    total = ca.fmax(0, ca.dot(basis, cross)) + variance
    kalman = cross / (total + ca.sqrt(total * variance))
    return ca.if_else(s["estimator"], declared(s, basis), kalman)


def anticipate(s: Symbols) -> Kernel:
    """The part of the predicted update that is the same for all members."""
    y = s["prediction"]
    basis, gain = s.landscape.basis(y), predicted_gain(s, y)
    return {
        "regressor": basis,
        "regressor_slope": ca.vec(ca.jacobian(basis, y)),
        "gain": gain,
        "gain_slope": ca.vec(ca.jacobian(gain, y)),
    }


def member_optimum(s: Symbols, deviation: ca.SX, rate: ca.SX, basis: ca.SX, gain: ca.SX) -> ca.SX:
    """One member's optimum after its predicted update, relative to the centre's."""
    return saturate(_free_optimum(s, deviation, rate, basis, gain), s["inverse_reach"])


def _free_optimum(s: Symbols, deviation: ca.SX, rate: ca.SX, basis: ca.SX, gain: ca.SX) -> ca.SX:
    updated = deviation - gain * (rate * ca.dot(basis, deviation))
    count = s["peak"].numel()
    change = ca.reshape(ca.reshape(s["guard"], count**2, -1) @ updated, count, count)
    # Gamma has a pole where the curvature vanishes: draw in the members that come near it.
    damping = 1 + tuning.MEMBER_GUARD * ca.trace(change @ change)
    if s.landscape.is_scale_free:  # the same peak, for one division less
        theta = damping * s["centre"] + updated
    else:
        theta = s["centre"] + updated / damping
    return s.landscape.optimum(theta, s["start"]) - s["peak"]


def member(s: Symbols, deviation: ca.SX, rate: ca.SX) -> ca.SX:
    """One member's share of each sum; `assemble` reads them in this order."""
    count = s["peak"].numel()
    shared = ca.vertcat(s["regressor"], s["gain"])
    seeds = ca.vcat([ca.reshape(s[name], -1, count) for name in ("regressor_slope", "gain_slope")])
    free = _free_optimum(s, deviation, rate, s["regressor"], s["gain"])
    squeeze = 1 / ca.sqrt(1 + (free * s["inverse_reach"]) ** 2)
    optimum = s.weights * (free * squeeze)
    # The saturation's slope is the cube of its squeeze, which differentiation does not see.
    slope = ca.diag(s.weights * squeeze**2 * squeeze) @ ca.jtimes(free, shared, seeds)
    return ca.vertcat(optimum, optimum**2, ca.vec(slope), slope.T @ optimum, pack(slope.T @ slope))


class Moments:
    """The ensemble's mean and variance of the optimum, and their slopes in the predicted y."""

    def __init__(self, s: Symbols) -> None:
        count = s["peak"].numel()
        edges = np.cumsum([0, count, count, count**2, count]).tolist() + [s["moments"].numel()]
        mean, square, slope, product, gram = ca.vertsplit(
            s["moments"] * (1 / s["ensemble_size"]), edges
        )
        self.optimum = s["base"] + mean / s.weights
        self.slope = ca.reshape(slope, count, count)
        self.variance = ca.fmax(0, square - mean**2)
        self.half_variance_slope = product - self.slope.T @ mean
        self.gram = unpack(gram) - self.slope.T @ self.slope


def _model(s: Symbols, cost: ca.SX, gradient: ca.SX, hessian: ca.SX) -> Kernel:
    """Carry a quadratic model from y to u. The cost includes any excess over the limits."""
    y = s["prediction"]
    sensitivity = ca.reshape(s["sensitivity"], y.numel(), -1)
    excess = ca.fmax(0, ca.fmax(s["floor"] - y, y - s["ceiling"]))
    return {
        "cost": cost + ca.dot(s["penalty"], excess**2),
        "gradient": sensitivity.T @ gradient,
        "hessian": ca.vec(sensitivity.T @ hessian @ sensitivity),
    }


def assemble(s: Symbols) -> Kernel:
    """|F|^2, J'F and J'J of the stacked residual."""
    moments, weight = Moments(s), s["exploration_weight"]
    residual = s.weights * (s["prediction"] - moments.optimum - s["probe"])
    jacobian = ca.diag(s.weights) - moments.slope
    return _model(
        s,
        ca.sumsqr(residual) + weight * ca.sum1(moments.variance),
        jacobian.T @ residual + weight * moments.half_variance_slope,
        jacobian.T @ jacobian + weight * moments.gram,
    )


def track(s: Symbols) -> Kernel:
    """The same for plain tracking of a goal: the baselines' inner loop, and the safe input."""
    residual = s.weights * (s["prediction"] - s["goal"])
    return _model(s, ca.sumsqr(residual), s.weights * residual, ca.diag(s.weights**2))


def report(s: Symbols) -> Kernel:
    moments = Moments(s)
    spread = ca.sqrt(moments.variance) / s.weights
    return {
        "spread": spread,
        ".exploitation": ca.sumsqr(s.weights * (s["prediction"] - moments.optimum)),
        ".exploration": ca.sum1(moments.variance),
        **s.scatter(estimate_names(s.problem, "mean"), moments.optimum),
        **s.scatter(estimate_names(s.problem, "std"), spread),
    }


def regress(s: Symbols) -> Kernel:
    """What the gradient estimator needs of a sample."""
    land = s.landscape
    known = land.reward(ca.SX.zeros(land.size), s.output)
    basis = land.basis(s.output)
    return {"regressor": basis, "gain": declared(s, basis), "innovation": s.reward - known}


def draw_prior(s: Symbols) -> Kernel:
    """The problem's own prior, for the gradient estimator's first members."""
    land = s.landscape
    mean, factor = land.prior(s.output)
    covariance = factor @ factor.T
    lower, pivots = factorise(covariance, lambda pivot, _: ca.fmax(1e-200, pivot))
    level = declared(s, ca.SX(land.level)) * (s.reward - land.reward(mean, s.output))
    return {
        "centre": mean + level,
        "factor": pack(lower @ ca.diag(ca.sqrt(pivots))),
        "informed": 1,
    }
