"""Eco-cruising: find the speed that best trades time against energy."""

import functools

import casadi as ca

from dcee_fmu.kinds.builder import ProblemBuilder
from dcee_fmu.problem.definition import Problem

_CENTRE, _SCALE = 22.5, 10.0  # m/s; they only condition the basis
_CURVATURE = 0.15  # the reward's expected fall at 10 m/s from the optimum
_CURVATURE_STD, _SLOPE_STD, _LEVEL_STD = 0.3, 1.3, 3.0  # in expected curvatures


@functools.cache
def cruise_problem() -> Problem:
    """The problem behind DceeController.fmu."""
    car = ProblemBuilder(
        "DceeController",
        "Finds and holds an electric car's best cruising speed from a measured reward",
        sample_time=0.1,
        horizon=0.75,
    )
    speed = car.measurement("speed", "m/s", "Measured speed", limits=(10, 35))
    force = car.input(
        "force", "N", "Traction force to apply", limits=(-3000, 3000), rate_limit=12000
    )
    mass = car.parameter("mass", "kg", "Nominal mass of the car", value=1500, limits=(10, 1e6))
    car.disturbance("disturbance", "", "Optional measured disturbance, such as grade", typical=0.02)
    z, acceleration = (speed - _CENTRE) / _SCALE, car.rate(speed)
    # The prior peaks wherever the car happens to be, so it favours no speed.
    bowl, tilt, level = ca.vertcat(-1, 2 * z, -(z**2)), ca.vertcat(0, 1, -z), ca.vertcat(0, 0, 1)
    return car.define(
        next_state=speed + car.dt * force / mass,
        basis=[z**2, z, 1],
        optimum=lambda theta: _CENTRE - _SCALE * theta[1] / (2 * theta[0]),
        prior_mean=_CURVATURE * bowl,
        prior_std=_CURVATURE
        * ca.horzcat(_CURVATURE_STD * bowl, _SLOPE_STD * tilt, _LEVEL_STD * level),
        # What a power meter sees besides the steady power, each at a size that is likely.
        transients=[
            0.025 * acceleration * speed,  # inertia that the reward did not take out
            0.014 * acceleration**2,  # the motor's losses
            0.008 * ca.fmin(0, force) / mass * speed,  # braking returns less than driving takes
        ],
    )
