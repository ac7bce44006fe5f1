"""The Kalman filter's equations, on a covariance P that is stored as its packed lower triangle."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, factorise, pack
from dcee_fmu.engine.numbers import TINY


def innovation_variance(regressor: ca.SX, cross: ca.SX, noise: Number) -> ca.SX:
    """S = h'P h + R, from the cross-covariance P h. Round-off cannot take it below R."""
    return ca.fmax(0, ca.dot(regressor, cross)) + noise


def variance_along(covariance: ca.SX, direction: ca.SX) -> ca.SX:
    """h'P h, from the lower triangle alone, which halves the work."""
    below = ca.tril(covariance, False) @ (2 * direction)
    return ca.dot(direction, below + ca.diag(covariance) * direction)


def corrected(
    mean: ca.SX, packed: ca.SX, cross: ca.SX, variance: ca.SX, innovation: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """x + K e and P - K h'P, with the gain K = P h / S."""
    gain = cross / variance
    return mean + gain * innovation, packed - pack(gain @ cross.T)


def square_root_gain(cross: ca.SX, variance: ca.SX, noise: ca.SX) -> ca.SX:
    """K = P h / (S + sqrt(S R)). Members updated by it have the filter's covariance."""
    return cross / (variance + ca.sqrt(variance * noise))


def cholesky(covariance: ca.SX, least_share: float = 0.0) -> ca.SX:
    """The packed L of L L' = P. Where P is singular, a pivot keeps that share of its variance."""
    lower, pivots = factorise(
        covariance,
        lambda pivot, row: ca.fmax(least_share * ca.fabs(covariance[row, row]) + TINY, pivot),
    )
    return pack(lower @ ca.diag(ca.sqrt(pivots)))
