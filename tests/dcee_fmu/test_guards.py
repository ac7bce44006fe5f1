"""The guarded optimum, the warm start and the probe, against their rules stated afresh."""

import numpy as np
import pytest

from dcee_fmu.controller import Controller
from dcee_fmu.settings import configure
from tests.dcee_fmu.problems import mixer
from tests.dcee_fmu.stepping import feed, started

FROZEN = {"estimator": "gradient", "learning_rate": 0, "force_rate_max": 0}
SPAN = 25.0


def believing(theta, spread=(0, 0, 0), speed=22.5, **settings):
    """After a sample with members theta +- spread, which it does not change."""
    controller = started(**FROZEN, **settings)
    feed(controller, speed - 1e-3, 1.0)
    signs = np.resize([1, -1], 20)
    controller.memory["members"].reshape(3, -1)[:, :20] = (theta + np.outer(signs, spread)).T
    feed(controller, speed, 1.0)
    return controller


def test_the_guard_bends_a_convex_centre_down_and_keeps_its_slope():
    controller = believing(np.array([0.1, 0.02, 1]))
    assert controller[controller.parts.optimum.centre] == pytest.approx([-0.25 * 0.15, 0.02, 1])


def test_the_guard_keeps_a_far_peak_near_the_speed():
    controller = believing(np.array([-0.15, 1.5, 1]))
    assert controller[controller.parts.optimum.peak] == pytest.approx(72.5)
    assert controller[controller.parts.optimum.base] == pytest.approx(22.5 + 0.6 * SPAN)


def test_the_guard_draws_in_members_near_the_pole():
    theta, spread = np.array([-0.15, 0.1, 1]), np.array([0.149, 0.01, 0])
    members = theta + np.outer([1, -1], spread) / (1 + 0.7 * (0.149 / 0.15) ** 2)
    shifts = -5 * (members[:, 1] / members[:, 0] - theta[1] / theta[0])
    shifts /= np.hypot(1, shifts / (0.32 * SPAN))
    assert believing(theta, spread).values["exploration"] == pytest.approx(shifts.var())


def test_the_warm_start_turns_towards_the_goal():
    controller, starts = believing(np.array([-0.15, 0.003, 1]), probe_gain=0), []
    controller.solve_dual = lambda work, _: starts.append(work.candidate[0])
    controller[controller.parts.limits.command][:] = -500
    feed(controller, 22.5 - 500 * 0.1 / 1500, 1.0)
    load, speed = controller[controller.parts.observer.load][0], controller.values["speed"]
    assert starts == pytest.approx([(22.6 - speed) * 1500 / 0.75 - load])


@pytest.mark.parametrize("spread", [0.001, 0.1])
def test_the_probe_is_a_sine_of_the_deviation_up_to_its_limit(spread):
    controller = believing(np.array([-0.15, 0, 1]), [0, spread, 0], probe_period=4)
    size = 1.5 * controller.values["exploration"] ** 0.5
    size /= np.hypot(1, size / (0.07 * SPAN))
    for index in range(3, 60):
        feed(controller, 22.5 + 1e-4 * index, 1.0)
        wave = np.sin(2 * np.pi * index / 40)
        assert controller[controller.parts.probe.offset] == pytest.approx(
            size * wave, abs=size / 100
        )


def test_at_a_limit_the_probe_reaches_inside_while_the_optimum_may_be_there():
    controller = believing(
        np.array([-0.15, 0.03, 1]), [0, 0.03, 0], speed_max=22.5, probe_gain=1e-9
    )
    feed(controller, 22.499, 1.0)
    assert controller[controller.parts.probe.offset] == pytest.approx(-1.0)


def test_the_probe_gives_each_output_its_own_pace():
    controller = Controller(mixer().problem)
    configure(controller, {})
    phases = []
    for reward in (0.0, 1e-3, 2e-3):
        controller.values.update(a=0.4, b=0.5, reward=reward)
        controller.sample()
        phases.append(controller[controller.parts.probe.oscillator.phase].copy())
    assert phases[2] - phases[1] == pytest.approx(np.array([1, 1.4]) * 0.1 / 12)
