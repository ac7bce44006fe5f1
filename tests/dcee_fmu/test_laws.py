"""The baselines, the report and the registry, each against its equations in NumPy."""

import re

import numpy as np
import pytest

from build_scripts.codegen.program import program_source
from dcee_fmu import DceeError, cruise_problem
from dcee_fmu.controller import Controller, problem_from_text, program_of
from dcee_fmu.kinds.reward import registry
from dcee_fmu.kinds.reward.laws.base import Law
from dcee_fmu.settings import configure
from tests.dcee_fmu.road import drive, parabola
from tests.dcee_fmu.stepping import feed, started

PLAIN = {"estimator": "gradient", "safeguards": False, "probe_gain": 0, "force_rate_max": 0}


def optima_after(controller, speed):
    """The paper's predicted update of each member, and then Gamma."""
    members = controller.memory["members"].reshape(3, -1)[:, :20].T
    z = (speed - 22.5) / 10
    basis, rates = np.array([z * z, z, 1]), np.linspace(0.05, 0.15, 20)
    theta = members - np.outer(rates * ((members - members.mean(axis=0)) @ basis), basis)
    return 22.5 - 10 * theta[:, 1] / (2 * theta[:, 0])


def test_the_gradient_law_steps_down_exploitation_plus_exploration():
    controller = started(method="gradient_law", gradient_gain=0.3, gradient_lead=0.4, **PLAIN)
    set_point = 30.0
    for speed in (30.0, 29.9, 29.7, 29.6):
        feed(controller, speed, parabola(25)(0, speed))
        y = speed + 0.4 * (set_point - speed)
        exploration = (
            optima_after(controller, y + 1e-4).var() - optima_after(controller, y - 1e-4).var()
        ) / 2e-4
        assert abs(exploration) > 0.01
        set_point -= 0.3 * (y - optima_after(controller, y).mean() + exploration)
        assert controller[controller.parts.tracking.set_point] == pytest.approx(set_point, abs=1e-6)


def test_the_report_shows_the_two_terms_and_a_standard_deviation():
    controller = started(tolerance=1e-12, max_iterations=200, force_max=500, **PLAIN)
    feed(controller, 30.0, 0.95)
    values = controller.values
    y = 30 + 0.75 * values["force"] / 1500
    optima = optima_after(controller, y)
    assert values["optimum_mean"] == pytest.approx(optima.mean())
    assert values["optimum_std"] == pytest.approx(optima.std()) != pytest.approx(optima.var(), 0.1)
    assert values["exploration"] == pytest.approx(optima.var())
    assert values["exploitation"] == pytest.approx((y - optima.mean()) ** 2, abs=1e-6)


def test_extremum_seeking_correlates_the_high_passed_reward_and_speed():
    settings = {"seeker_amplitude": 0.02, "seeker_gain": 0.5, "seeker_washout": 2.0}
    controller = started(method="extremum_seeking", seeker_slew=1e3, **settings)
    samples = [np.array([v, parabola(25)(0, v)]) for v in 20 + 0.3 * np.sin(np.arange(30) / 3)]
    mean, estimate, curvature = samples[0], 20.0, 2 * 0.15 * 2.5**2
    for sample in samples:
        feed(controller, *sample)
        swing = sample - mean
        estimate += 0.1 * 25 * 0.5 / curvature * (2 * swing[1] * swing[0] / 25 / 0.02**2)
        mean = mean + 0.1 / 2.1 * swing
        assert controller.values["optimum_mean"] == pytest.approx(estimate)
    assert estimate > 20.5


@pytest.mark.parametrize("safeguards", [True, False])
def test_the_controllers_solver_backtracks_with_its_safeguards(safeguards):
    assert started(safeguards=safeguards).dual()[0].backtracks[0] == safeguards


def test_a_new_law_is_one_class_and_one_entry_in_the_registry(monkeypatch):
    class Middle(Law):
        name = "middle"

        def solve(self, publish):
            self.tracking.track((self.limits.floor + self.limits.ceiling) / 2)

    monkeypatch.setattr(registry, "LAWS", (*registry.LAWS, Middle))
    problem = problem_from_text(cruise_problem().to_text())
    controller = Controller(problem)
    configure(controller, {"method": "middle", "force_rate_max": 0})
    feed(controller, 22.0, 1.0)
    assert controller.values["force"] == pytest.approx(1500 * 0.5 / 0.75)
    assert re.search(r"values->method == DCEE_METHOD_MIDDLE", program_source(program_of(problem)))


@pytest.mark.parametrize("role", ["estimator", "method"])
def test_an_unregistered_choice_is_an_error(role):
    with pytest.raises(DceeError, match=f"{role} cannot be 'particle'"):
        started(**{role: "particle"})
    with pytest.raises(DceeError, match=f"{role} is 7"):
        drive(parabola(25), **{role: 7})


def test_the_solvers_cost_is_the_objective_plus_the_penalty_on_a_limit():
    controller = started(speed_max=29.0, force_min=0.0, tolerance=1e-12, **PLAIN)
    feed(controller, 30.0, 0.95)
    optima = optima_after(controller, 30.0)
    expected = (30 - optima.mean()) ** 2 + optima.var() + 1e4 * (30 - 29) ** 2
    assert controller[controller.parts.solver.cost] == pytest.approx(expected, rel=1e-9)


def test_a_failed_solve_forgets_the_estimate():
    controller = started(**PLAIN)
    feed(controller, 30.0, 0.95)
    controller.memory["members"][0] = np.nan
    statuses = []
    for speed in (29.99, 29.98):
        feed(controller, speed, 0.95)
        statuses.append(controller.values["status"])
    assert statuses == [3, 0]
