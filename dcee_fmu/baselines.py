"""Kernels of the two baselines. Each sets a goal for the same inner loop and limits."""

import casadi as ca
import numpy as np

from dcee_fmu.algebra import clip, wave
from dcee_fmu.objective import Moments, turn
from dcee_fmu.symbols import Kernel, Symbols
from dcee_fmu.variables import estimate_names


def look(s: Symbols) -> Kernel:
    """Where the gradient law takes its gradient."""
    return {"prediction": s.output + s["gradient_lead"] * (s["target"] - s.output)}


def descend(s: Symbols) -> Kernel:
    """Classical DCEE: one explicit step down (y - mean optimum) + dP/dy."""
    moments = Moments(s)
    exploration = 2 * s["exploration_weight"] * moments.half_variance_slope / s.weights**2
    gradient = s["prediction"] - moments.optimum - s["probe"] + exploration
    target = clip(s["target"] - s["gradient_gain"] * gradient, s["floor"], s["ceiling"])
    return {"target": target, "goal": target}


def demodulate(s: Symbols) -> Kernel:
    """Extremum seeking. It correlates with the measured motion, so lag needs no phase shift."""
    land, step = s.landscape, s["gap"]
    sample = ca.vertcat(s.output, s.reward)
    washout = ca.if_else(s["informed"] * s["is_trusted"], s["washout"], sample)
    swing = sample - washout
    motion = swing[:-1] / land.span
    slope = swing[-1] * motion / (s["seeker_amplitude"] ** 2 / 2)
    pace = s["seeker_gain"] * (ca.DM(np.linalg.inv(land.prior_curvature)) @ slope)
    move = step * land.span * clip(pace, -s["seeker_slew"], s["seeker_slew"])
    return {
        "target": s["target"] + move,
        "washout": washout + step / (step + s["seeker_washout"]) * swing,
        "informed": 1,
    }


def dither(s: Symbols) -> Kernel:
    phase, target = turn(s, s["seeker_period"]), clip(s["target"], s["floor"], s["ceiling"])
    return {
        "phase": phase,
        "target": target,
        "goal": target + s["seeker_amplitude"] * s.landscape.span * wave(phase),
        **s.scatter(estimate_names(s.problem, "mean"), target),
    }
