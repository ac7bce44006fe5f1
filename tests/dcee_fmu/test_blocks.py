"""The shared blocks, each against plain NumPy or its rule."""

import casadi as ca
import numpy as np
import pytest

from dcee_fmu.blocks import kalman
from dcee_fmu.blocks.algebra import lower_triangle, pack, unpack
from dcee_fmu.blocks.screening import finer, is_in_range

ROOT, REGRESSOR = np.split(np.random.default_rng(0).standard_normal((4, 5)), [4], axis=1)
COVARIANCE = ROOT @ ROOT.T


def numbers(expression):
    return ca.evalf(expression).full()


def test_the_correction_adds_the_measurements_information():
    covariance, cross = ca.SX(COVARIANCE), ca.SX(COVARIANCE @ REGRESSOR)
    variance = kalman.innovation_variance(ca.SX(REGRESSOR), cross, 0.3)
    mean, packed = kalman.corrected(ca.SX.zeros(4), pack(covariance), cross, variance, 2.0)
    expected = np.linalg.inv(np.linalg.inv(COVARIANCE) + REGRESSOR @ REGRESSOR.T / 0.3)
    assert numbers(unpack(packed)) == pytest.approx(expected)
    assert numbers(mean) == pytest.approx(expected @ REGRESSOR * 2.0 / 0.3)


def test_the_factor_and_the_variance_along_a_direction():
    factor = lower_triangle(kalman.cholesky(ca.SX(COVARIANCE)))
    assert numbers(factor) == pytest.approx(np.linalg.cholesky(COVARIANCE))
    along = kalman.variance_along(ca.SX(COVARIANCE), ca.SX(REGRESSOR))
    assert numbers(along) == pytest.approx(REGRESSOR.T @ COVARIANCE @ REGRESSOR)


@pytest.mark.parametrize(
    ("measured", "is_usable"),
    [(-40, True), (-41, False), (150, True), (151, False), (np.nan, False)],
)
def test_screening_allows_two_spans_beyond_the_wider_of_set_and_declared_limits(
    measured, is_usable
):
    declared = ca.DM(10), ca.DM(35)
    assert float(is_in_range(ca.SX(measured), (ca.SX(20), ca.SX(100)), declared)) == is_usable


def test_screening_takes_the_least_change_for_the_resolution():
    resolution = ca.SX(0)
    for step, is_change in (0.5, 1), (0.1, 1), (0.0, 0), (0.3, 1):
        resolution = finer(resolution, ca.SX(step), is_change)
    assert float(resolution) == 0.1
