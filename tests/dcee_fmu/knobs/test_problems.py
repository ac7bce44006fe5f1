"""Problems of knobs as users state, rehearse and build them, and the built-in scenario."""

import numpy as np
import pytest

import cosim
from cosim.cli import main
from dcee_fmu import DceeError, ProblemBuilder, rehearse
from dcee_fmu.builtin.optimizer import optimizer_problem
from dcee_fmu.problem.loading import load_problem
from tests.dcee_fmu.twins import replay


def builder(*names):
    made = ProblemBuilder("Knobs", sample_time=1, horizon=4)
    for name in names:
        made.knob(name, "", limits=(0, 1))
    return made


CHILLER = """
from dcee_fmu import ProblemBuilder

builder = ProblemBuilder("Chiller", sample_time=10, horizon=90)
builder.knob("water", "degC", limits=(18, 32), rate_limit=0.02)
builder.knob("fan", "%", limits=(30, 100), start=40)
builder.condition("load", "kW", usual=(100, 300))
builder.constraint("sound", "dB", maximum=65)
problem = builder.define_knobs(minimise=True)
"""


def test_a_users_problem_rehearses_and_builds_under_its_own_names(tmp_path):
    def load(time):
        return 200 + 50 * np.sin(time / 300)

    def measure(time, water, fan):
        power = load(time) + 0.8 * (water - 24) ** 2 + 0.03 * (fan - 60) ** 2
        return power, 40 + fan / 2

    def lag(time, water, fan, water_set, fan_set):
        return water + (water_set - water) / 7, fan + (fan_set - fan) / 7

    (tmp_path / "chiller.py").write_text(CHILLER)
    problem = load_problem(tmp_path / "chiller.py")
    run = rehearse(problem, measure, plant=lag, stop_time=6000, disturbances={"load": load})
    assert run["water"][-100:].mean() == pytest.approx(24, abs=0.3)
    assert 48.5 < run["fan"][-400:].mean() < 50 and run["sound"][-400:].max() < 65.2
    assert abs(np.diff(run["water"])).max() <= 0.02 * 10 + 1e-9

    assert main(["build", "--problem", str(tmp_path / "chiller.py"), "--out", str(tmp_path)]) == 0
    shown = ["water", "fan", "fan_optimum_mean", "fan_optimum_std"]
    given = {name: run[name] for name in ("reward", "load", "sound")}
    found = replay(tmp_path / "Chiller.fmu", given, {}, shown)
    np.testing.assert_array_equal(found.T, [run[name] for name in shown])


@pytest.mark.parametrize("form", ["", "3", "Py"])
def test_each_form_repeats_a_rehearsal_to_the_bit(form):
    def reward(time, *knobs):
        return (
            np.nan if time % 41 == 40 else -np.sum((np.array(knobs) - 0.3 - (time > 150) / 4) ** 2)
        )

    settings = {f"knob_{n}_max": 1.0 for n in (2, 3, 4)} | {"sample_time": 1.0}
    settings |= {"scan_at_start": True, "scan_points": 2, "response_time": 2.0}
    run = rehearse(optimizer_problem(), reward, stop_time=200, settings=settings)
    shown = [name for name in run if name.startswith(("knob", "warning", "status", "scanning"))]
    shown = [name for name in shown if not name.endswith("applied")]
    found = replay(f"DceeOptimizer{form}", {"reward": run["reward"]}, settings, shown)
    np.testing.assert_array_equal(found.T, [run[name] for name in shown])


def test_eight_knobs_find_their_peak():
    names, best = "abcdefgh", np.linspace(0.2, 0.8, 8)
    run = rehearse(
        builder(*names).define_knobs(),
        lambda _, *knobs: -np.sum((knobs - best) ** 2),
        start={"a": 0.9},
        stop_time=300,
    )
    assert run["a"][0] > 0.8
    assert [run[name][-50:].mean() for name in names] == pytest.approx(best, abs=0.03)


def test_a_rehearsal_gives_the_warning_in_words():
    with pytest.warns(UserWarning, match="optimum_beyond_limit.*Widen a_min or a_max"):
        rehearse(builder("a").define_knobs(), lambda _, a: a, stop_time=500)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: builder().define_knobs(), "has no knob"),
        (lambda: builder(*"abcdefghi"), "9 knobs, and the limit is 8"),
        (lambda: builder("a", "a"), "'a' is used twice"),
        (lambda: builder("scan").define_knobs(), "its own variable 'scan'"),
        (lambda: builder("a", "a_min").define_knobs(), "its own variable 'a_min'"),
        (lambda: builder("double"), "reserved"),
        (lambda: builder().knob("a", "", limits=(1, 1)), "put the lower one first"),
        (lambda: builder().knob("a", "", limits=(0, 1e20)), "larger unit"),
        (lambda: builder().knob("a", "", limits=(0, 1), start=2), "start of a"),
        (lambda: builder().knob("a", "", limits=(0, 1), rate_limit=-1), "rate_limit of a"),
        (lambda: builder("a").measurement("b", ""), "no other signals"),
        (lambda: builder("a").define(basis=1, prior_mean=1, prior_std=1), "define_knobs"),
        (lambda: rehearse(builder("a").define_knobs(), max, start={"b": 0}), "no knob 'b'"),
        (lambda: rehearse(builder("a").define_knobs(), lambda t: 0), r"reward\(time, a\)"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(DceeError, match=message):
        mistake()


def test_the_built_in_scenario_finds_both_peaks():
    result = cosim.simulate(scenario="knobs")
    for knob in ("knob_1", "knob_2"):
        miss = abs(result[knob] - result[f"{knob}_optimum"])
        assert miss[300:900].max() < 4 and miss[1200:].max() < 4
    assert not result["warning"].any() and not result["status"].any()
