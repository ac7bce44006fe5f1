import casadi as ca
import numpy as np
import pytest

from dcee_fmu import cruise_problem
from dcee_fmu.blocks.ensemble import whitened_draw
from dcee_fmu.controller import Controller
from dcee_fmu.rehearsal.subproblem import Subproblem
from dcee_fmu.settings import configure
from tests.dcee_fmu.problems import Case, mixer, motor
from tests.dcee_fmu.road import parabola


def car():
    return Case(cruise_problem(), parabola(25), {"speed": 22.0}, {"speed": 25})


def posed(case, samples, noise=0.002, **settings):
    """A controller as it stands after each sample of a noisy closed loop."""
    problem, generator = case.problem, np.random.default_rng(1)
    controller = Controller(problem)
    noise *= controller.parts.landscape.reward_unit
    configure(controller, {"reward_noise": noise, **settings})
    values, state = controller.values, list(case.start.values())
    for _ in range(samples):
        values.update(zip(case.start, state, strict=True))
        values["reward"] = case.reward(0, *state) + noise * generator.standard_normal()
        controller.sample()
        command = ca.DM([values[signal.name] for signal in problem.inputs])
        yield controller
        after = problem.maths(x=ca.DM(state), u=command, p=problem.defaults, dt=problem.sample_time)
        state = ca.evalf(after.next_state).full().ravel().tolist()


def every(count, case, samples, **settings):
    subproblem = None
    for index, controller in enumerate(posed(case, samples, **settings)):
        subproblem = subproblem or Subproblem(controller)
        if index % count == 0:
            yield controller, subproblem, controller.dual()[0].candidate.copy()


@pytest.mark.parametrize("case", [car, motor, mixer])
def test_the_jacobian_matches_finite_differences_and_the_summed_normal_equations(case):
    for controller, subproblem, u in every(9, case(), 60):
        parameters, work = subproblem.snapshot(), controller.dual()[0]
        residual, jacobian = (part.full() for part in subproblem.linearise(u, parameters))
        for column, nudge in enumerate(np.diag(1e-7 * work.input_range)):
            ahead, behind = (subproblem.linearise(u + d, parameters)[0] for d in (nudge, -nudge))
            slope = (ahead - behind).full().ravel() / (2 * nudge[column])
            assert slope == pytest.approx(jacobian[:, column], abs=1e-5 * abs(jacobian).max())
        controller.dual()[1]()
        scale = np.linalg.norm(jacobian) * np.linalg.norm(residual)
        assert work.gradient == pytest.approx((jacobian.T @ residual).ravel(), abs=1e-7 * scale)
        assert work.hessian == pytest.approx((jacobian.T @ jacobian).ravel(), rel=1e-6)


@pytest.mark.parametrize("case", [car, mixer])
def test_run_to_convergence_gauss_newton_matches_ipopt(case):
    solver, agreed, tried = None, 0, 0
    for controller, subproblem, u in every(4, case(), 160, tolerance=1e-10, max_iterations=200):
        work = controller.dual()[0]
        ranges, scaled = work.input_range, ca.SX.sym("scaled", u.size)
        cost = ca.substitute(ca.sumsqr(subproblem.residual), subproblem.u, scaled * ranges)
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-12}}
        solver = solver or ca.nlpsol(
            "ipopt", "ipopt", {"x": scaled, "p": subproblem.parameters, "f": cost}, options
        )
        if np.any((work.prediction <= work.floor) | (work.prediction >= work.ceiling)):
            continue  # IPOPT is not given the outputs' limits
        bounds = {"lbx": work.lower / ranges, "ubx": work.upper / ranges}
        answer = solver(x0=u / ranges + 1e-3, p=subproblem.snapshot(), **bounds)
        gap = abs(answer["x"].full().ravel() - u / ranges).max()
        tried += 1
        if gap < 2e-3:  # the same basin
            agreed += 1
            assert gap < 1e-6
    assert agreed >= 0.8 * tried >= 20


def iterate(subproblem, u, parameters):
    residual, jacobian = (part.full() for part in subproblem.linearise(u, parameters))
    return u - np.linalg.lstsq(jacobian, residual, rcond=None)[0].ravel()


def test_the_contraction_rate_is_the_one_observed():
    checked = 0
    for controller, subproblem, u in every(3, car(), 200, tolerance=1e-12, max_iterations=200):
        parameters, work = subproblem.snapshot(), controller.dual()[0]
        rate = subproblem.contraction(u, parameters)
        if work.lower < u < work.upper and 0.01 < rate < 0.8:
            ahead, behind = (iterate(subproblem, u + nudge, parameters) for nudge in (0.01, -0.01))
            assert abs(ahead - behind)[0] / 0.02 == pytest.approx(rate, rel=1e-3)
            checked += 1
    assert checked > 20


def test_with_the_additions_off_it_is_the_papers_algorithm():
    """Against the paper's equations, written out afresh, with a complex-step Jacobian."""
    plain = {"safeguards": False, "probe_gain": 0, "observer_time": 0, "force_rate_max": 0}
    loop = posed(
        car(), 40, noise=0.0, estimator="gradient", horizon=0.1, tolerance=1e-6, max_iterations=8,
        force_min=-1e6, force_max=1e6, speed_min=-200, speed_max=250, **plain,
    )  # fmt: skip
    controller = next(loop)
    members = controller.memory["members"].reshape(3, -1)[:, :20].T.copy()
    rates, force = np.linspace(0.05, 0.15, 20)[:, None], controller.values["force"]

    def learn(members, speed, reward=None):
        z = (speed - 22.5) / 10
        basis = np.array([z * z, z, 1])
        reward = members.mean(axis=0) @ basis if reward is None else reward
        return members - rates * np.outer(members @ basis - reward, basis)

    def residual(speed, force):
        predicted = speed + 0.1 * force / 1500
        theta = learn(members, predicted)
        optima = 22.5 - 10 * theta[:, 1] / (2 * theta[:, 0])
        return np.append(predicted - optima.mean(), (optima - optima.mean()) / np.sqrt(20))

    for controller in loop:
        speed = controller.values["speed"]
        members = learn(members, speed, controller.values["reward"])
        for _ in range(8):
            jacobian = residual(speed, force + 1e-20j).imag / 1e-20
            step = -(jacobian @ residual(speed, force)) / (jacobian @ jacobian)
            force, is_done = force + step, abs(step) / (1 + abs(force)) <= 1e-6
            if is_done:
                break
        assert controller.values["force"] == pytest.approx(force, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("size", "count"), [(3, 6), (3, 21), (7, 200)])
def test_the_members_have_exactly_the_filters_mean_and_covariance(size, count):
    draw = np.empty((200, size))
    whitened_draw(draw.T, size, 200, [count], [5])
    assert draw.mean(axis=0) == pytest.approx(0, abs=1e-14)
    assert draw.T @ draw / count == pytest.approx(np.eye(size), abs=1e-12)
