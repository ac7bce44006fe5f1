"""What the paper's controller shows of itself, each against its rule."""

import numpy as np
import pytest

from dcee_fmu.kinds.reward.watchdog import UNEXPLAINED_REWARD
from tests.dcee_fmu.road import parabola
from tests.dcee_fmu.stepping import feed, started


def settled():
    """The speed swings by itself, and the reward is clean."""
    controller = started(observer_time=0.0, force_min=-1.0, force_max=1.0)
    for speed in 25 + np.sin(np.arange(200) / 10):
        feed(controller, speed, parabola(25)(0, speed))
    return controller


def test_the_report_widens_the_deviation_where_the_estimate_has_travelled():
    controller = settled()
    assert controller.values["optimum_std"] < 0.5
    controller[controller.parts.report.usual][:] = 5
    feed(controller, 25.9, parabola(25)(0, 25.9))
    assert controller.values["optimum_std"] == pytest.approx(0.15 * 20, rel=0.05)


def test_the_watchdog_clears_in_forty_horizons_however_long_it_has_warned():
    controller = settled()
    controller[controller.parts.watchdog.evidence][0] = 1e4
    warnings = []
    for speed in 25 + np.sin(np.arange(200, 520) / 10):
        feed(controller, speed, parabola(25)(0, speed))
        warnings.append(controller.values["warning"])
    assert (warnings[280], warnings[-1]) == (UNEXPLAINED_REWARD, 0)
