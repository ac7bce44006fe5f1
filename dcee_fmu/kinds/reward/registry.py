"""The estimators and control laws that users choose from.

A place in a list is the value of the FMU's parameter, so add new ones last. The first is default.
"""

from dcee_fmu.kinds.reward.estimators.gradient import GradientEstimator
from dcee_fmu.kinds.reward.estimators.kalman.estimator import Kalman
from dcee_fmu.kinds.reward.laws.extremum_seeking import ExtremumSeeking
from dcee_fmu.kinds.reward.laws.gauss_newton import GaussNewton
from dcee_fmu.kinds.reward.laws.gradient import GradientLaw

ESTIMATORS = (Kalman, GradientEstimator)
LAWS = (GaussNewton, GradientLaw, ExtremumSeeking)
