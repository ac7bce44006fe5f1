"""Kernels that start the Kalman estimator anew: at first, and when its detector raises an alarm."""

import casadi as ca

from dcee_fmu import belief, tuning
from dcee_fmu.algebra import pack, unpack
from dcee_fmu.symbols import Kernel, Symbols


def forget(s: Symbols) -> Kernel:
    """Know nothing, not even the lasting gains."""
    size = s["mean"].numel()
    return {
        "mean": ca.DM.zeros(size),
        "covariance": pack(ca.SX.eye(size)),
        "informed": 0,
        "noise": tuning.NOISE_START * s.landscape.reward_unit,
        "drift": 0,
        "caution": 0,
    }


def restart(s: Symbols) -> Kernel:
    """Go back to the prior at the present output, with the level of this sample.

    An alarm that crept up, or that came soon after the last, points to drift more than to a jump:
    then the estimate is kept and only doubted, and more drift is expected from now on.
    """
    land, size, equation = s.landscape, s.landscape.size, belief.equation(s)
    is_sudden = s["innovation"] ** 2 > tuning.SUDDEN**2 * s["innovation_variance"]
    is_drift = s["informed"] * (1 - is_sudden * (s["calm"] > tuning.CALM_TIME * s.time_unit))
    kept = ca.vcat(
        [1 if row in belief.gain_rows(s) else is_drift for row in range(s["mean"].numel())]
    )
    prior_mean, factor = land.prior(s.output)
    mean = kept * s["mean"]
    mean[:size] += (1 - is_drift) * prior_mean
    mean[:size] += land.level * belief.miss(s, equation, mean)

    covariance = ca.densify((kept @ kept.T) * unpack(s["covariance"]))
    covariance[:size, :size] += ca.if_else(is_drift, tuning.DRIFT_DOUBT**2, 1) * (factor @ factor.T)
    covariance[:size, :size] += land.reward_unit**2 * land.level @ land.level.T
    haste = ca.sumsqr(belief.transient_gains(s)[0])
    for row in belief.transient_rows(s):  # a wrong gain must not last for ever
        covariance[row, row] += is_drift * tuning.GAIN_RESTART * haste

    more = tuning.DRIFT_GROWTH * s["drift"]
    usual = ca.fmax(tuning.DRIFT_KEPT * s["drift"], tuning.DRIFT_START * belief.sensor_variance(s))
    # The first move is towards the middle of the limits, where most of the room is.
    phase = tuning.PROBE_START + 0.5 * (s.output > sum(s.output_limits) / 2)
    return {
        "mean": mean,
        "covariance": pack(covariance),
        "informed": 1,
        "calm": 0,
        "cusum": ca.DM.zeros(2),
        "was_outlier": 0,
        "bias": 0,
        "drift": ca.fmin(tuning.DRIFT_MAX * land.reward_unit**2, ca.if_else(is_drift, more, usual)),
        "anchor": s.output,
        "equation": equation,
        "freshness": 1,
        "last_rewards": ca.repmat(belief.settled_reward(s, equation), 2),
        "phase": ca.if_else(is_drift, s["phase"], phase),
        "spread": ca.if_else(is_drift, s["spread"], tuning.REACH * land.span),
    }
