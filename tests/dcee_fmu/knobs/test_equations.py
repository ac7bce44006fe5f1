"""The optimiser's parts against plain NumPy and finite differences."""

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dcee_fmu import ProblemBuilder
from dcee_fmu.builtin.optimizer import optimizer_problem
from dcee_fmu.controller import Controller, dual_solve
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.knobs.changes import Changes
from dcee_fmu.kinds.knobs.hill import Hill
from dcee_fmu.kinds.knobs.part import Setup
from dcee_fmu.kinds.knobs.settings import Settings
from dcee_fmu.kinds.knobs.tuning import Tuning
from fmu_sources.instance import Instance
from tests.dcee_fmu.cost.test_equations import covariance_of
from tests.dcee_fmu.engine.forms import Design, InPython
from tests.fmu_sources.record_release import RELEASES

DECAYS, VARIANCES = np.array([0.8, 0.95]), np.array([0.3, 0.02, 0.005])


def two_knobs(*constraints):
    builder = ProblemBuilder("Knobs", sample_time=1, horizon=3)
    for name in "ab":
        builder.knob(name, "", limits=(0, 1))
    for name in constraints:
        builder.constraint(name, "", maximum=1.1)
    return builder.define_knobs()


class Parts(Design):
    """A hill and the tests for a change, each on its own."""

    def __init__(self):
        self.state = State()
        Part.__init__(self, self.state, "design")
        self.settings = settings = Settings(self.state, two_knobs())
        self.hill = Hill(settings, "key", self.lanes(4), ca.SX(0, 1), is_moved=True)
        self.changes = Changes(Setup(settings, Tuning()), "key")
        self.surprise = self.keep("surprise", 1)

    def prepare(self):
        self.settings.prepare()
        self.settings.keep_pace()

    def sample(self):
        self.hill.advance(ca.SX(DECAYS), ca.SX(VARIANCES))
        self.changes.judge(self.surprise)


@pytest.fixture
def parts():
    model = InPython(Program(Parts()))
    model.prepare()
    model.memory["key_hill_factors"][:] = 1
    return model


def test_a_tick_of_the_levels_is_the_textbooks_prediction(parts):
    mean, factors = (parts.memory[f"key_hill_{key}"].reshape(-1, 4) for key in ("mean", "factors"))
    random = np.random.default_rng(0)
    mean[:], factors[:] = random.standard_normal(mean.shape), random.uniform(0.1, 1, factors.shape)
    transition, noise = np.eye(len(mean)), np.zeros(len(mean))
    transition[0, 0], transition[1, 2], transition[2, 2] = DECAYS[0], 1, DECAYS[1]
    noise[:3] = VARIANCES
    x = transition @ mean[:, 2]
    p = transition @ covariance_of(factors[:, 2]) @ transition.T + np.diag(noise)
    parts.sample()
    assert_allclose(mean[:, 2], x)
    assert_allclose(covariance_of(factors[:, 2]), p)


@pytest.mark.parametrize("side", [1, -1], ids=["rise", "fall"])
def test_the_change_alarm_is_pages_cusum_on_either_side(parts, side):
    parts.memory["surprise"][:] = 2 * side
    for _ in range(int(2 * Tuning.outlier / (2 - Tuning.slack))):
        parts.sample()
    assert parts.memory["key_alarms"] == 0
    parts.sample()
    assert parts.memory["key_alarms"] == 1


def test_the_objectives_gradient_and_the_constraints_jacobian_are_their_finite_differences():
    controller, random = Controller(two_knobs("heat")), np.random.default_rng(0)
    controller.prepare()
    controller.start()
    values, objective = controller.values, controller.parts.objective
    for _ in range(60):
        a, b = values["a"], values["b"]
        values["reward"] = random.normal(-((a - 0.7) ** 2) - (b - a) ** 2, 0.003)
        values["heat"] = random.normal(a + b, 0.003)
        controller.sample()
    evaluate = controller.machine.compile(dual_solve(controller.program).evaluate)

    def at(candidate):
        controller[objective.candidate][:] = candidate
        evaluate()
        return np.array([controller[objective.cost][0] / 2, controller[objective.excess][0]])

    point = np.array([0.4, -0.3, 0.05, 0.1])
    slopes = np.transpose([(at(point + h) - at(point - h)) / 2e-6 for h in 1e-6 * np.eye(4)])
    at(point)
    assert_allclose(controller[objective.gradient], slopes[0], rtol=1e-5, atol=1e-8)
    assert_allclose(controller[objective.sensitivity], slopes[1], rtol=1e-5, atol=1e-8)


def test_a_state_of_release_0_2_runs_on_from_its_knobs_and_its_estimate():
    saved = RELEASES / "0.2.0/DceeOptimizer.bin"
    controller = Controller(optimizer_problem())
    Instance(controller, optimizer_problem().identity()).restore(saved.read_bytes())
    values, knobs = controller.values, [controller.values["knob_1"]]
    estimate, reward = values["knob_1_optimum_mean"], values["reward"]
    for sample in range(400):
        values["reward"] = reward + 0.05 * ((knobs[0] - 0.6) ** 2 - (knobs[-1] - 0.6) ** 2)
        controller.sample()
        knobs.append(values["knob_1"])
        if sample == 1:
            assert values["knob_1_optimum_mean"] == pytest.approx(estimate, abs=0.05)
    assert abs(knobs[1] - knobs[0]) < 0.1 and np.mean(knobs[-50:]) == pytest.approx(0.6, abs=0.02)
