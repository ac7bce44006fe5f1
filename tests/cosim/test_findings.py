"""What `dcee run` says and draws of an optimiser's knobs, conditions and constraints."""

import math

import numpy as np
import pytest

from cosim import simulate
from fmu_sources.figures import estimate_text


@pytest.fixture
def pair(other_fmu):
    """An optimiser that shows 10 +- 2 * 11, and a plant whose signals stay at 14 and 15."""
    ports = {"reward": (0, "input", "Real"), "fan_optimum_std": (11, "output", "Real")}
    ports |= dict.fromkeys(("fan", "fan_optimum_mean"), (10, "output", "Real"))
    ports |= dict.fromkeys(("load", "heat"), (7, "input", "Real"))
    ports |= {"warning": (12, "output", "Integer"), "code": (12, "parameter", "Integer")}
    ports |= {"warning_subject": (13, "output", "Integer"), "about": (13, "parameter", "Integer")}
    attributes = {
        "warning": 'declaredType="To1" description="0 none, 1 infeasible"',
        "warning_subject": 'declaredType="To3" description="0 none, 1 fan, 2 load, 3 heat"',
        "load_max": 'description="Top of its usual range"',
        "heat_min": 'start="-1e15"',
        "heat_max": 'start="1e15"',
    }
    for name in ("fan", "load", "heat"):
        ports |= dict.fromkeys((f"{name}_min", f"{name}_max"), (8, "parameter", "Real"))
    plant = {"fan": (0, "input", "Real"), "reward": (2, "output", "Real")}
    plant |= {"load": (14, "output", "Real"), "oil": (15, "output", "Real")}
    types = "".join(f'<UInt8Type name="To{most}" min="0" max="{most}"/>' for most in (1, 3))
    types = f"<TypeDefinitions>{types}</TypeDefinitions>"
    return other_fmu("C", ports, 3, attributes=attributes, elements=types), other_fmu("P", plant)


def run(pair, wire="plant.oil", **settings):
    told = {f"controller.{name}": value for name, value in {"code": 0, **settings}.items()}
    wires = {"controller.heat": wire} if wire else {}
    return simulate(*pair, settings=told, connections=wires, step_size=30)


def test_what_is_connected_but_switched_off_is_noted(pair):
    notes = " ".join(run(pair).notes)
    assert "controller.fan feeds plant.fan but is held at 0" in notes
    assert "controller.load is fed by plant.load but is ignored" in notes
    assert "is ignored. Set controller.heat_min or controller.heat_max." in notes
    assert not any("controller." in n for n in run(pair, fan_max=9, load_max=9, heat_max=0).notes)


def test_a_limit_on_a_signal_that_nothing_feeds_is_noted(pair):
    result = run(pair, None, heat_min=1)
    assert any("controller.heat is in use but nothing feeds it" in note for note in result.notes)
    assert "breach_share" not in result.metrics


@pytest.mark.parametrize(("wire", "limit", "share"), [("plant.oil", 16, 0), ("plant.oil*2", 8, 1)])
def test_a_constraint_is_drawn_and_judged_in_the_plants_unit(pair, wire, limit, share):
    result = run(pair, wire, fan_max=20, heat_max=16)
    assert result.metrics["breach_share"] == share
    panels = {axes.get_ylabel(): axes for axes in result.plot().axes}
    assert list(panels) == ["fan", "oil", "load", "reward"]
    assert [line.get_ydata()[0] for line in panels["oil"].lines] == [15, limit]


def test_a_warning_is_told_and_hatched_with_its_subject(pair):
    result = run(pair, fan_max=20, heat_max=10, code=1, about=3)
    assert "'infeasible'" in result.notes[-1] and result.notes[-1].endswith("heat is plant.oil.")
    hatched = [
        a.get_ylabel() for a in result.plot().axes if "warning" in a.get_legend_handles_labels()[1]
    ]
    assert hatched == ["oil"]


def test_the_command_prints_the_optimum_and_the_breach(pair, run_dcee):
    words = "--controller", pair[0], "--plant", pair[1], "--connect", "controller.heat=plant.oil"
    limits = "--set", "controller.fan_max=20", "--set", "controller.heat_max=12"
    status, text = run_dcee("run", *words, *limits, "--step-size", 30)
    text = " ".join(text.split())
    assert status == 0 and "standard deviations: fan 10 +- 22" in text
    assert "oil at most 12: beyond it for 100 % of the run, by up to 3" in text


@pytest.mark.parametrize(
    ("mean", "spread", "text"),
    [
        (24.1348, 0.253, "24.13 +- 0.25"),
        (1234567.0, 2345.0, "1234600 +- 2300"),
        (-0.0001, 1.0, "0.0 +- 1.0"),
        (1.2342e-9, 2e-11, "1.234e-09 +- 2e-11"),
        (5.0, 0.0, "5 +- 0"),
        (5.0, math.nan, "5"),
        (math.nan, 1.0, "not known"),
    ],
)
def test_an_estimate_has_the_digits_that_its_spread_warrants(mean, spread, text):
    assert estimate_text(mean, spread) == text


def test_the_reactor_is_run_at_its_limits_and_seldom_beyond():
    result = simulate(scenario="reactor")
    held = {"controller.knob_1_min": 6, "controller.knob_1_max": 6, "controller.knob_2_max": 352}
    start = simulate(scenario="reactor", settings=held | {"controller.knob_2_min": 352})
    assert result.metrics["regret"] < 0.2 * start.metrics["regret"]
    for name, limit in {"waste": 0.08, "leftover": 0.12}.items():
        assert np.mean(result[name] > 1.03 * limit) < 0.03 and np.median(result[name]) > 0.9 * limit
    labels = [axes.get_ylabel() for axes in result.plot().axes]
    assert labels[1:5] == ["knob_2: temperature [K]", "waste", "leftover", "feed_a [kg/s]"]
