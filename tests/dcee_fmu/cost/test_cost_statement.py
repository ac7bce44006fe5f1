import numpy as np
import pytest

from build_scripts.compiled_model import compiled_controller
from dcee_fmu import DceeError, rehearse
from dcee_fmu.controller import controller_from_text
from dcee_fmu.kinds.cost.report import WARNINGS
from dcee_fmu.settings import configure
from tests.dcee_fmu.cost.reactor import EXAMPLE, PAGE, samples, stated

START = {"start": {"temperature": 70}}


def test_the_example_prints_what_the_page_says(capsys):
    exec(EXAMPLE, {"__name__": "__main__"})
    assert f"It prints `{capsys.readouterr().out.strip()}`" in PAGE


@pytest.mark.parametrize("loss", [0.1, 0.45])
def test_the_optimum_is_found_with_noisy_and_late_sensors(loss):
    shown = [dict(controller.values) for controller in samples(1500, loss)]
    best = 100 + 40 * (18 - 0.5 * loss * 40) / (2 * 20)
    assert abs(shown[-1]["temperature"] - best) < min(2.5, 3 * shown[-1]["optimum_std"])
    assert shown[-1]["heat_loss"] == pytest.approx(loss, rel=0.05)
    assert not any(values["warning"] or values["status"] for values in shown)


def test_c_and_a_problem_from_its_text_give_the_same_bits():
    others = compiled_controller(stated()), controller_from_text(stated().to_text())
    for other in others:
        configure(other, {})
    for controller in samples(300):
        for other in others:
            other.values.update(
                {k: controller.values[k] for k in ("temperature", "product", "chill")}
            )
            other.sample()
            assert other.values == controller.values


def test_an_input_that_lowers_the_output_needs_no_signal_and_no_disturbance():
    cooler = stated(
        ("chill = reactor.disturbance", "chill = 0 #"),
        ("level = reactor.unknown", "level = 60 #"), ("slope = reactor.unknown", "slope = 18 #"),
        ("bend = reactor.unknown", "bend = 20 #"),
        ('reactor.signal("product", "kg/h", model=', "("), (", limits=(0, 500))", ")"),
        ("derivative=(heater", "derivative=(60 - heater"),
        ("price * heater", "price * (60 - heater)"),
    )  # fmt: skip
    run = rehearse(cooler, {"loss": 0.3}, stop_time=6000, **START)
    assert run["temperature"][-1] == pytest.approx(112, abs=0.5)
    assert np.diff(run["temperature"]).max() <= 1.1 * 0.05 * 5
    assert len(run.plot().axes) == 2


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("derivative=(heater", "derivative=(heater**2", "linearly"),
        ("derivative=(heater", "derivative=(product", "free symbol 'product'"),
        ("model=level + slope", "model=level * slope", "linear in"),
        ("model=level + slope", "model=slope", "Nothing teaches level"),
        ("price * heater - product", "product - price * heater", "does not bend up"),
        ("price * heater - product", "1 / z - product", "not finite at temperature = 100"),
        ("price * heater - product", "[heater, product]", "cost has 2 entries"),
        ("mean=50, std=20", "mean=50, std=0", "std above 0"),
        ("mean=50, std=20", "mean=temperature, std=20", "free symbol 'temperature'"),
        ("mean=50, std=20", "mean=50, std=20, time=-1", "time of level"),
        ("limits=(3, 60)", "limits=(20, 60)", "within its limits"),
        ("limits=(3, 60)", "limits=3", "as a pair"),
        ("load_std=0.5", "load_std=0", "load_std is not above 0"),
        ("comfort=(0.05, 0.002)", "comfort=0.05", "comfort as a pair"),
        ("load_std=0.5", "load_std=0.5, accuracy=5", "0.01 for 1 %"),
        ("horizon=600", "horizon=50", "at least 20 samples"),
        ('"heat_loss"', '"loss"', "used twice"),
        ('"heat_loss"', '"warning"', "its own variable 'warning'"),
        ("price = ", 'reactor.measurement("x", "")\nprice = ', "one measurement"),
        (
            "problem = ",
            "reactor.define(basis=1, prior_mean=1, prior_std=1)\nproblem = ",
            "define_cost",
        ),
    ],
)
def test_a_wrong_statement_is_refused_with_its_cause(old, new, phrase):
    with pytest.raises(DceeError, match=phrase):
        stated((old, new))


@pytest.mark.parametrize(
    ("truth", "more", "phrase"),
    [
        (lambda time, temperature: 0, {}, "no reward"),
        ({"los": 1}, {}, "loss"),
        ({"loss": np.nan}, {}, "finite"),
        ({}, {"contraction": True}, "contraction"),
        ({"loss": 0.3}, {"plant": lambda time, temperature, heater: [70, 50]}, "give {} in place"),
        ({}, {"plant": lambda time, temperature: [70, 50]}, "plant.time, temperature, heater"),
        ({}, {"plant": lambda time, temperature, heater: 70}, "return 2 number"),
    ],
)
def test_a_wrong_rehearsal_is_refused(truth, more, phrase):
    with pytest.raises(DceeError, match=phrase):
        rehearse(stated(), truth, stop_time=10, **START, **more)


def test_the_input_begins_at_its_start_and_is_taken_to_hold_the_output():
    problem = stated(("limits=(0, 60))", "limits=(0, 60), start=27)"), ("    comfort=", "    #"))
    warm = {"temperature": 110}
    run = rehearse(problem, {"loss": 0.3}, start=warm, stop_time=10)
    assert run["heater"][0] == 27
    unstarted = rehearse(stated(("    comfort=", "    #")), {}, start=warm, stop_time=10)
    assert run["heater"][1] - unstarted["heater"][1] == pytest.approx(27 - 0.2 * 90, abs=1)


def late_warnings(problem, truth, **settings):
    with pytest.warns(UserWarning):
        run = rehearse(problem, truth, stop_time=8400, settings=settings, **START)
    return {WARNINGS[int(code)] for code in run["warning"][-10:]}


def test_an_optimum_that_stays_uncertain_is_said_unless_any_accuracy_will_do():
    strict = stated(("load_std=0.5", "load_std=0.5, accuracy=1e-5"))
    assert late_warnings(strict, {}, exploration_weight=0) == {"uncertain_optimum"}
    easy = stated(("load_std=0.5", "load_std=0.5, accuracy=None"))
    run = rehearse(easy, {}, stop_time=9000, **START)
    assert (
        np.ptp(run["temperature"][-800:]) < run["optimum_std"][-1] / 2 and not run.notes
    )  # no probe


def test_a_wrong_prior_is_said():
    assert late_warnings(stated(), {"loss": 0.55, "slope": 12}) == {"implausible_unknown"}


def test_a_goal_that_the_input_cannot_reach_is_said():
    assert late_warnings(stated(), {}, heater_max=8) == {"goal_not_reached"}


def test_the_optimum_is_not_left_in_a_shallow_pit():
    pit = "price * heater - product - 3.6 * ca.exp(-((z / 0.08) ** 2)) + 20 * z"
    problem = stated(
        ("price * heater - product", pit), ("reactor = ", "import casadi as ca\nreactor = ")
    )
    grid = np.linspace(-1, 1, 2001)
    cost = 0.5 * 0.2 * 40 * grid + 15 * grid**2 - 3.6 * np.exp(-((grid / 0.08) ** 2)) + 20 * grid
    first = rehearse(problem, {}, stop_time=10, **START)["optimum_mean"][0]
    assert first == pytest.approx(100 + 40 * grid[cost.argmin()], abs=0.5) and first < 80
