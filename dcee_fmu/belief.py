"""The layout of the Kalman estimator's state, and how a sample relates to it.

The state is theta, then lasting gains (of disturbances, then of transients), then the trends of
the reward's level and slopes. Gains are in units of their prior deviation.
"""

import casadi as ca

from dcee_fmu import tuning
from dcee_fmu.algebra import clip, unpack
from dcee_fmu.symbols import Symbols


def gain_rows(s: Symbols) -> range:
    return range(s.landscape.size, s.landscape.size + s.gain_count)


def transient_rows(s: Symbols) -> range:
    return range(gain_rows(s).stop - s["last_transients"].numel(), gain_rows(s).stop)


def trend_rows(s: Symbols) -> slice:
    return slice(gain_rows(s).stop, s["mean"].numel())


def undisturbed_zeros(s: Symbols) -> ca.SX:
    """The entries that stay 0 for as long as every disturbance has been 0."""
    rows, covariance = range(gain_rows(s).start, transient_rows(s).start), unpack(s["covariance"])
    links = [covariance[row, other] for row in rows for other in range(covariance.size1())]
    own = [covariance[row, row] for row in rows]
    vectors = [pick(s[name], rows) for name in ("mean", "equation", "cross")]
    entries = ca.symvar(ca.vertcat(s["context"], *vectors, *links))
    return ca.vertcat(ca.SX(0, 1), *[e for e in entries if not any(ca.is_equal(e, o) for o in own)])


def pick(vector: ca.SX, rows: range) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *[vector[row] for row in rows])


def transient_gains(s: Symbols) -> tuple[ca.SX, ca.SX]:
    """Their means and variances."""
    rows = transient_rows(s)
    return pick(s["mean"], rows), pick(ca.diag(unpack(s["covariance"])), rows)


def transients(s: Symbols, shift: ca.SX | float = 0.0) -> ca.SX:
    return s.problem.maths(
        x=s["state"],
        rate=s["rate"],
        u=s["applied"] + shift,
        p=s.landscape.parameters,
        d=s["context"],
    ).transients


def steady(s: Symbols) -> ca.SX:
    """The map from the state to theta at rest, under the present disturbances."""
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
    known = ca.hcat(columns)
    return ca.horzcat(known, ca.SX(land.size, s["mean"].numel() - known.size2()))


def equation(s: Symbols) -> ca.SX:
    """This sample's factors of theta and the gains, and last what their sum came to."""
    land = s.landscape
    factors = pick(steady(s).T @ land.basis(s.output), range(transient_rows(s).start))
    known = land.reward(ca.SX.zeros(land.size), s.output)
    return ca.vertcat(factors, transients(s), s.reward - known)


def regressor(s: Symbols, equation: ca.SX) -> ca.SX:
    return ca.vertcat(equation[:-1], ca.DM.zeros(s["mean"].numel() - gain_rows(s).stop))


def miss(s: Symbols, equation: ca.SX, mean: ca.SX) -> ca.SX:
    return equation[-1] - ca.dot(regressor(s, equation), mean)


def settled_reward(s: Symbols, equation: ca.SX) -> ca.SX:
    """The reward less what the transients explain."""
    return equation[-1] - ca.dot(pick(equation, transient_rows(s)), transient_gains(s)[0])


def sensor_variance(s: Symbols) -> ca.SX:
    """The stated noise or the measured one, whichever is more."""
    floor = tuning.NOISE_FLOOR * s.landscape.reward_unit
    return ca.fmax(ca.fmax(floor, s["reward_noise"] / s["reward_scale"]), s["noise"]) ** 2


def drift(s: Symbols) -> ca.SX:
    """The variance that a slope gains in a horizon: a share of the noise, and a learnt part."""
    return tuning.DRIFT_MIN * sensor_variance(s) + s["drift"]


def scale_drift(s: Symbols, factor: ca.SX) -> ca.SX:
    """The learnt part, once the whole is multiplied by `factor`."""
    most = tuning.DRIFT_MAX * s.landscape.reward_unit**2
    return clip(s["drift"] + (factor - 1) * drift(s), 0, most)
