"""Kernels of the default estimator: a Kalman filter on theta that expects drift and jumps.

Its state is theta, then lasting gains (of disturbances and transients), then the trends of the
reward's level and slopes. Gains are in units of their prior deviation.
"""

import casadi as ca

from dcee_fmu import tuning
from dcee_fmu.algebra import clip, factorise, pack, unpack
from dcee_fmu.symbols import Kernel, Symbols


def _transients(s: Symbols) -> ca.SX:
    return s.problem.maths(
        x=s["state"], rate=s["rate"], p=s.landscape.parameters, d=s["context"]
    ).transients


def _trend_rows(s: Symbols) -> slice:
    return slice(s.landscape.size + s.gain_count, s["mean"].numel())


def _steady(s: Symbols) -> ca.SX:
    """The map from the filter's state to theta at rest, under the present disturbances."""
    land = s.landscape
    level = land.reward_unit * land.level
    tilt = land.reward_unit * land.directions(ca.SX(land.middle)).slope
    sizes = s["context"] / s.gather(s.problem.disturbances, "_scale")
    columns = [ca.SX.eye(land.size)]
    for row in range(sizes.numel()):
        columns += [
            tuning.DISTURBANCE_LEVEL * sizes[row] * level,
            tuning.DISTURBANCE_SLOPE * sizes[row] * tilt,
            tuning.DISTURBANCE_SQUARE * sizes[row] ** 2 * level,
        ]
    steady = ca.hcat(columns)
    return ca.horzcat(steady, ca.SX(land.size, s["mean"].numel() - steady.size2()))


def _transient_rows(s: Symbols) -> slice:
    end = s.landscape.size + s.gain_count
    return slice(end - s["last_transients"].numel(), end)


def _regressor(s: Symbols) -> ca.SX:
    regressor = ca.densify(_steady(s).T @ s.landscape.basis(s.output))
    if s["last_transients"].numel():
        regressor[_transient_rows(s)] = _transients(s)
    return regressor


def _innovation(s: Symbols, mean: ca.SX) -> ca.SX:
    known = s.landscape.reward(ca.SX.zeros(s.landscape.size), s.output)
    return s.reward - known - ca.dot(_regressor(s), mean)


def _sensor_variance(s: Symbols) -> ca.SX:
    floor = tuning.NOISE_FLOOR * s.landscape.reward_unit
    return ca.fmax(ca.fmax(s["reward_noise"] / s["reward_scale"], floor), s["noise"]) ** 2


def forget(s: Symbols) -> Kernel:
    """Know nothing, not even the lasting gains."""
    size = s["mean"].numel()
    return {
        "mean": ca.DM.zeros(size),
        "covariance": pack(ca.SX.eye(size)),
        "informed": 0,
        "noise": 0,
    }


def restart(s: Symbols) -> Kernel:
    """Go back to the prior at the present output, with the level of this sample."""
    land, size = s.landscape, s.landscape.size
    prior_mean, factor = land.prior(s.output)
    kept = ca.SX.zeros(s["mean"].numel())
    kept[:size] = tuning.RESTART_MEMORY * s["informed"]
    if s.gain_count:
        kept[size : size + s.gain_count] = 1
    mean = kept * s["mean"]
    mean[:size] += (1 - kept[0]) * prior_mean
    covariance = ca.densify((kept @ kept.T) * unpack(s["covariance"]))
    covariance[:size, :size] += factor @ factor.T + land.reward_unit**2 * land.level @ land.level.T
    mean[:size] += land.level * _innovation(s, mean)
    # The first move is towards the middle of the limits, where most of the room is.
    middle = (s.gather(s.problem.outputs, "_min") + s.gather(s.problem.outputs, "_max")) / 2
    return {
        "mean": mean,
        "covariance": pack(covariance),
        "informed": 1,
        "cusum": ca.DM.zeros(2),
        "bias": 0,
        "drift": tuning.DRIFT_START,
        "anchor": s.output,
        "last_rewards": ca.repmat(s.reward, 2),
        "phase": tuning.PROBE_START + 0.5 * (s.output > middle),
        "spread": tuning.REACH * land.span,
    }


def forecast(s: Symbols) -> Kernel:
    """Let time pass: follow the trends, widen the covariance, and measure the sensor's noise."""
    land, size, trends = s.landscape, s.landscape.size, _trend_rows(s)
    step, outputs = s["gap"] * (1 / s.time_unit), land.span.numel()
    paths = ca.horzcat(land.level, land.directions(s["anchor"]).slope)
    motion = ca.densify(ca.SX.eye(s["mean"].numel()))
    motion[:size, trends] = step * paths
    motion[trends, trends] = ca.fmax(0, 1 - step * (1 / tuning.TREND_TIME)) * ca.SX.eye(1 + outputs)
    old = unpack(s["covariance"])
    covariance = ca.densify(motion @ (old @ motion.T))

    # Drift is stated against the noise, so that it sets how fast the filter forgets.
    growth = step * s["drift"] * _sensor_variance(s) * (s["sample_time"] * (1 / s.time_unit))
    walks = ca.vertcat(tuning.LEVEL_WALK, *[tuning.SLOPE_WALK] * outputs)
    bends = ca.vertcat(tuning.LEVEL_TREND, *[tuning.SLOPE_TREND] * outputs)
    covariance[:size, :size] += paths @ ca.diag(growth * walks) @ paths.T
    covariance[trends, trends] += ca.diag(growth * bends)

    # A basis fits only near where it was learnt: travel brings back doubt about the curvature.
    factor = land.prior(s.output)[1]
    shape, bends = land.directions(s.output).keep_slope @ factor, land.bends(s.output)
    doubt = ca.trace(bends.T @ old[:size, :size] @ bends) / (ca.sumsqr(bends.T @ factor) + 1e-300)
    travel = step * ca.sumsqr(s["rate"] * (s.time_unit / land.span))
    covariance[:size, :size] += tuning.MISFIT * travel * ca.fmax(0, 1 - doubt) * (shape @ shape.T)

    # The mean size of white noise's second difference is 1.95 deviations.
    last = s["last_rewards"]
    roughness = ca.fabs(s.reward - 2 * last[0] + last[1]) * (1 / 1.95)
    roughness = ca.fmin(4 * ca.sqrt(_sensor_variance(s)), roughness)
    return {
        "mean": motion @ s["mean"],
        "covariance": pack(covariance),
        "anchor": s["anchor"] + step / (step + tuning.ANCHOR_TIME) * (s.output - s["anchor"]),
        "last_rewards": ca.vertcat(s.reward, last[0]),
        "noise": s["noise"] + tuning.NOISE_RATE * (roughness - s["noise"]),
    }


def innovate(s: Symbols) -> Kernel:
    """Compare the sample with the forecast, and run the two-sided CUSUM."""
    land, mean, covariance = s.landscape, s["mean"], unpack(s["covariance"])
    regressor, transients = _regressor(s), _transients(s)
    blur = s.gather(s.problem.outputs, "_noise") * (1 / land.span)
    variance = _sensor_variance(s) + ca.sumsqr(blur * land.slope(_steady(s) @ mean, s.output))
    error = ca.SX(0)
    if transients.numel():
        rows = _transient_rows(s)
        change = transients - s["last_transients"]
        error += tuning.TIMING_ERROR**2 * ca.dot(change, mean[rows]) ** 2
        error += tuning.TRANSIENT_ERROR**2 * ca.dot(transients, mean[rows]) ** 2
        error += tuning.TIMING_DOUBT**2 * ca.bilin(covariance[rows, rows], change, change)
    cross = covariance @ regressor
    total = ca.fmax(0, ca.dot(regressor, cross)) + variance + error
    innovation = _innovation(s, mean)
    surprise = innovation / ca.sqrt(total)
    # Clipped so that one wild sample cannot raise the alarm, and two in a row do.
    clipped = clip(surprise, -tuning.OUTLIER, tuning.OUTLIER)
    cusum = ca.fmax(0, s["cusum"] + ca.vertcat(clipped, -clipped) - tuning.CUSUM_SLACK)
    return {
        "innovation": innovation,
        "innovation_variance": total,
        "variance": variance,
        "cross": cross,
        "cusum": cusum,
        "last_transients": transients,
        "is_outlier": 1 - (ca.fabs(surprise) <= tuning.OUTLIER),
        "is_change": ca.mmax(cusum) > tuning.CUSUM_THRESHOLD,
    }


def correct(s: Symbols) -> Kernel:
    """Learn from the sample. Innovations that keep their sign mean more drift than assumed."""
    inverse = 1 / s["innovation_variance"]
    gain, surprise = s["cross"] * inverse, s["innovation"] * ca.sqrt(inverse)
    evidence = tuning.DRIFT_RATE * surprise * s["bias"] - tuning.DRIFT_DECAY
    drift = s["drift"] * (1 + clip(evidence, -0.5, 1))
    return {
        "mean": s["mean"] + gain * s["innovation"],
        "covariance": s["covariance"] - pack(gain @ s["cross"].T),
        "bias": s["bias"] + tuning.BIAS_RATE * (surprise - s["bias"]),
        "drift": clip(drift, tuning.DRIFT_MIN, tuning.DRIFT_MAX),
    }


def summarise(s: Symbols) -> Kernel:
    """Mean, covariance and Cholesky factor of the steady theta, for drawing the members."""
    steady = _steady(s)
    covariance = unpack(pack(steady @ (unpack(s["covariance"]) @ steady.T)))
    lower, pivots = factorise(
        covariance,
        lambda pivot, row: ca.fmax(1e-15 * ca.fabs(covariance[row, row]) + 1e-200, pivot),
    )
    samples = ca.fmax(1, tuning.INTERVAL * s["horizon"] / s["sample_time"])
    return {
        "centre": steady @ s["mean"],
        "theta_covariance": pack(covariance),
        "factor": pack(lower @ ca.diag(ca.sqrt(pivots))),
        "interval_variance": s["variance"] / samples,
    }
