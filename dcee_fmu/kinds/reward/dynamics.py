"""Dynamics as users state them, turned into the state after any time dt with the inputs held."""

import math

import casadi as ca

_SUBSTEPS = 4
_GAMMA = 1 - math.sqrt(0.5)
_LONGEST = 16  # horizons that a one-step map is carried over


def integrated(derivative: ca.SX, state: ca.SX, dt: ca.SX) -> ca.SX:
    """dx/dt = f(x), by the Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer, 1999).

    It is of second order and L-stable, so a plant far faster than the horizon does no harm.
    """
    step = dt / _SUBSTEPS
    matrix = ca.SX.eye(state.numel()) - _GAMMA * step * ca.jacobian(derivative, state)
    first = ca.solve(matrix, derivative)
    ahead = ca.substitute(derivative, state, state + step * first)
    second = ca.solve(matrix, ahead - 2 * first)
    one_step, result = state + step * (1.5 * first + 0.5 * second), state
    for _ in range(_SUBSTEPS):
        result = ca.substitute(one_step, state, result)
    return ca.densify(ca.cse(result))


def repeated(one_step: ca.SX, state: ca.SX, samples: ca.SX, samples_per_horizon: float) -> ca.SX:
    """x + (I + A + ... + A^(n-1)) (f(x) - x), with A = df/dx and n = `samples`, by doubling.

    That is exact for one sample, and for any number if f is linear in x.
    """
    doublings = math.ceil(math.log2(_LONGEST * samples_per_horizon))
    powers, moves = [ca.jacobian(one_step, state)], [one_step - state]
    for _ in range(doublings - 1):
        moves.append(moves[-1] + powers[-1] @ moves[-1])
        powers.append(powers[-1] @ powers[-1])
    left = ca.fmin(samples, 2**doublings)
    bits: list[ca.SX] = []
    for level in reversed(range(doublings)):
        bits.insert(0, left >= 2**level)
        left -= bits[0] * 2**level
    move = left * moves[0]
    for bit, power, whole in zip(bits, powers, moves, strict=True):
        move = ca.if_else(bit, whole + power @ move, move)
    return ca.densify(ca.cse(state + move))
