import math

import casadi as ca
import pytest

from dcee_fmu import DceeError, ProblemBuilder
from dcee_fmu.controller import problem_from_text, program_of
from dcee_fmu.problem.loading import load_problem


def start():
    builder = ProblemBuilder("Tank", sample_time=0.1, horizon=1)
    return (
        builder,
        builder.measurement("y", "m", limits=(-1, 1)),
        builder.input("u", "m/s", limits=(-1, 1)),
    )


def define(change=lambda y, u, builder: {}):
    builder, y, u = start()
    good = {
        "next_state": y + builder.dt * u,
        "basis": [y**2, y, 1],
        "optimum": lambda theta: -theta[1] / (2 * theta[0]),
        "prior_mean": [-1, 0, 0],
        "prior_std": [0.3, 1, 1],
    }
    return builder.define(**good | change(y, u, builder))


def test_a_problem_survives_being_written_as_text():
    problem = define()
    copy = problem_from_text(problem.to_text())
    assert copy.measurements == problem.measurements
    assert float(ca.evalf(copy.maths(y=0.5, u=1, dt=0.25).next_state)) == 0.75


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, u, b: {"next_state": [y, u]}, "needs 1: one for each measurement"),
        (lambda y, u, b: {"next_state": y + b.dt}, "No input moves y"),
        (lambda y, u, b: {"next_state": None}, "either as next_state or as derivative"),
        (lambda y, u, b: {"derivative": u}, "either as next_state or as derivative"),
        (lambda y, u, b: {"next_state": None, "derivative": b.dt * u}, "leave dt out"),
        (lambda y, u, b: {"next_state": y + b.dt * u / (y - y)}, "NaN or infinity|not finite"),
        (lambda y, u, b: {"minimise": True}, "cost has no minimum"),
        (lambda y, u, b: {"minimise": "yes"}, "True or False"),
        (lambda y, u, b: {"next_state": y + ca.SX.sym("k") * u}, "free symbol 'k'"),
        (lambda y, u, b: {"next_state": ca.MX.sym("y")}, "not a CasADi SX"),
        (lambda y, u, b: {"next_state": "y + u"}, "not a CasADi SX"),
        (lambda y, u, b: {"basis": [y**2, u, 1]}, "free symbol 'u'"),
        (lambda y, u, b: {"basis": []}, "basis is empty"),
        (lambda y, u, b: {"basis": [y**2, y, 2 * y]}, "not independent"),
        (lambda y, u, b: {"basis": [y**2, ca.log(y), 1]}, "basis is not finite"),
        (lambda y, u, b: {"basis": [y**2, y, math.inf]}, "NaN or infinity"),
        (lambda y, u, b: {"basis": [y**2, ca.erfinv(y), 1]}, "no form in C99"),
        (lambda y, u, b: {"basis": [y**k for k in range(13)]}, "limit is 12"),
        (lambda y, u, b: {"prior_mean": [-1, 0]}, "needs 3: one for each term"),
        (lambda y, u, b: {"prior_std": [1, 1]}, "needs 3"),
        (lambda y, u, b: {"prior_std": [0, 0, 0]}, "leaves no doubt"),
        (lambda y, u, b: {"prior_mean": [1, 0, 0]}, "no maximum"),
        (lambda y, u, b: {"prior_mean": [0, 1, 0]}, "no maximum"),
        (lambda y, u, b: {"prior_mean": [0, 0, 0], "optimum": None}, "no maximum"),
        (lambda y, u, b: {"optimum": lambda t: t[1] / (2 * t[0])}, "does not maximise"),
        (lambda y, u, b: {"optimum": lambda t: -t[1] / t[0]}, "does not maximise"),
        (lambda y, u, b: {"optimum": lambda t: 0}, "does not maximise"),
        (lambda y, u, b: {"optimum": lambda t: t[:2]}, "needs 1"),
        (lambda y, u, b: {"optimum": lambda t: t[5]}, "optimum failed"),
        (lambda y, u, b: {"optimum": lambda t: y}, "free symbol 'y'"),
        (lambda y, u, b: {"optimum": y}, "function of theta"),
        (lambda y, u, b: {"transients": [b.rate(u)]}, "measurement that has limits"),
        (lambda y, u, b: {"offset": 0 * b.parameter("seed", "", value=1)}, "own variable 'seed'"),
        (lambda y, u, b: {"offset": 0 * b.parameter("y_max", "", value=1)}, "own variable"),
    ],
)
def test_bad_mathematics_is_refused_with_the_cause(change, message):
    with pytest.raises(DceeError, match=message):
        define(change)


@pytest.mark.parametrize(
    "name",
    ["2x", "a b", "a.b", "größe", "", "_x", "x\n", "double", "NULL", "time", "x" * 49, 7, "y"],
)
def test_bad_names_are_refused(name):
    with pytest.raises(DceeError, match="name"):
        start()[0].measurement(name, "m")


@pytest.mark.parametrize("limits", [(1, 0), (0, math.inf), (0, 1, 2), 3, ("a", "b"), None])
def test_bad_limits_are_refused(limits):
    with pytest.raises(DceeError, match="limits? of v"):
        start()[0].input("v", "", limits=limits)


def test_sizes_are_limited():
    builder, y, u = start()
    for index in range(4):
        builder.input(f"u{index}", "", limits=(0, 1))
    with pytest.raises(DceeError, match="5 inputs, and the limit is 4"):
        builder.define(next_state=y, basis=[y], prior_mean=[0], prior_std=[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\n", "defines no problems"),
        ("x = (\n", "line 1"),
        ("\nimport not_there\n", "line 2: ModuleNotFoundError"),
        ("import dcee_fmu\ndcee_fmu.ProblemBuilder('a b', sample_time=1, horizon=1)", "2: 'a b'"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_a_bad_problem_file_names_its_line(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(DceeError, match=message):
        load_problem(tmp_path / "mine.py")


def test_a_signal_keeps_a_name_that_the_controller_came_to_want_later():
    problem = define(lambda y, u, b: {"offset": b.parameter("warning", "", value=1)})
    variables = program_of(problem).state.fields
    roles = {field.name: field.variable.role for field in variables if field.variable}
    assert (roles["warning"], roles["dcee_warning"]) == ("parameter", "output")
