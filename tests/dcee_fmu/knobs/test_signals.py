"""The compiled optimiser with measured conditions and constraints, and beside a cliff."""

from collections import deque

import numpy as np
import pytest

from dcee_fmu.kinds.knobs.report import WARNINGS
from tests.dcee_fmu.knobs.loop import assert_settled, hill, run

SUBJECTS = {"reward": 1, "knob_1": 2, "condition_1": 6, "constraint_1": 9, "constraint_2": 10}
TWO_KNOBS = {"knob_2_max": 1, "knob_2_start": 0.2, "knob_1_start": 0.2}


def limited(reward, signal, samples=1500, late=4, meter=lambda _, value: value, **given):
    """`signal` of the knobs is constraint_1, with noise. Its true course is `signal`."""
    truth, errors = [], np.random.default_rng(1).normal(0, 0.003, samples)
    waiting = deque(maxlen=late)

    def watched(sample, *knobs):
        truth.append(signal(*knobs))
        waiting.append(truth[-1])
        return reward(sample, *knobs)

    def host(sample):
        return {"constraint_1": meter(sample, waiting[0] + errors[sample])}

    return run(watched, samples, host=host, **given) | {"signal": np.array(truth[1:])}


def assert_warns(result, samples, warning, subject):
    assert (result["warning"][samples] == WARNINGS.index(warning)).all()
    assert (result["warning_subject"][samples] == SUBJECTS[subject]).all()


def bowl(_, x, y):
    return -((x - 0.7) ** 2) - (y - 0.8) ** 2


@pytest.mark.parametrize("sign", [1, -1])
def test_it_slides_along_a_constraint_to_the_best_point_on_it(sign):
    limit = {"constraint_1_max": 1} if sign > 0 else {"constraint_1_min": -1}
    result = limited(bowl, lambda x, y: sign * (x + y), 2500, **limit, **TWO_KNOBS)
    found = [result[knob][-300:].mean() for knob in ("knob_1", "knob_2")]
    assert found == pytest.approx([0.45, 0.55], abs=0.03)  # the peak's projection on x + y = 1
    assert (sign * result["signal"] > 1.01).mean() < 0.01


def test_a_constraint_that_does_not_bind_costs_nothing():
    assert_settled(limited(hill, lambda knob: knob, constraint_1_max=0.95))


def test_from_a_start_in_breach_it_gets_out_first():
    result = limited(hill, lambda knob: knob, constraint_1_max=0.3, knob_1_start=0.7)
    assert result["signal"][100:].max() < 0.31 and result["signal"][-200:].mean() > 0.27


def test_with_no_feasible_setting_it_rests_at_the_least_breach_and_says_so():
    result = limited(hill, lambda knob: 1 + (knob - 0.3) ** 2, constraint_1_max=0.9)
    assert result["knob_1"][-300:].mean() == pytest.approx(0.3, abs=0.05)
    assert_warns(result, slice(-300, None), "infeasible", "constraint_1")


@pytest.mark.parametrize(("reading", "warning"), [(np.nan, "missing"), (0.1, "frozen")])
def test_a_lost_constraint_stops_the_search_until_it_is_back(reading, warning):
    result = limited(
        hill,
        lambda knob: knob,
        meter=lambda sample, value: reading if 500 <= sample < 900 else value,
        constraint_1_max=0.5,
        knob_1_start=0.2,
    )
    assert_warns(result, slice(700, 900), f"{warning}_signal", "constraint_1")
    assert np.ptp(result["knob_1"][700:900]) < 1e-3 and result["signal"][700:900].max() < 0.51
    assert result["signal"][-200:].mean() == pytest.approx(0.48, abs=0.02)
    assert not result["warning"][-200:].any()


def test_a_frozen_meter_is_reported_and_holds_the_knobs():
    result = run(samples=1500, sensor=lambda k, r: 2.9 if 500 <= k < 900 else r)
    assert_warns(result, slice(650, 900), "frozen_signal", "reward")
    assert np.ptp(result["knob_1"][650:900]) < 1e-3 and abs(result["knob_1"][899] - 0.7) < 0.05
    assert_settled(result)


def test_it_follows_a_measured_condition_at_once_and_a_hidden_one_late():
    loads = np.repeat(np.random.default_rng(2).uniform(-1, 1, 30), 100)

    def miss(**told):
        result = run(
            lambda k, knob: hill(k, knob + 0.2 - 0.2 * loads[k]) + loads[k],
            3000,
            host=lambda sample: {"condition_1": loads[sample]},
            **told,
        )
        errors = abs(result["knob_1_optimum_mean"] - (0.5 + 0.2 * loads)).reshape(30, 100)
        return errors[10:, 5].mean()  # five samples after each change

    assert miss(condition_1_min=-1, condition_1_max=1) < min(0.03, miss() / 3)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_seldom_hits_a_constraint_that_rises_like_a_wall(sign):
    def wall(x, y):
        return sign * (np.exp(25 * (x - 0.5)) + np.exp(25 * (y - 0.6)))

    limit = {"constraint_1_max": 1} if sign > 0 else {"constraint_1_min": -1}
    result = limited(bowl, wall, 2500, **limit, **TWO_KNOBS)
    assert (abs(result["signal"]) > 2).mean() < 0.02 and abs(result["signal"][-500:]).mean() < 1
    assert result["steady"][-300:].mean() > bowl(0, 0.45, 0.55)


def test_an_overshoot_sends_the_knobs_back_while_it_lasts():
    def spike(sample, value):
        return value + 5 * (600 <= sample < 606)

    told = {"constraint_1_max": 1, "probe_max": 0.1, "probe_min": 0.001, "knob_1_start": 0.2}
    calm, hit = (
        limited(lambda *_: 1.0, lambda x: x / 10, 700, noise=1, **told, **meter)["knob_1"]
        for meter in ({}, {"meter": spike})
    )
    assert np.ptp(hit[602:606]) < 1e-9 < np.ptp(calm[602:606])
    assert np.ptp(hit[620:]) > 0.01


def test_a_missing_condition_is_named_and_the_search_goes_on():
    told = {"condition_1_min": -1, "condition_1_max": 1, "knob_1_start": 0.2}
    result = run(host=lambda _: {"condition_1": np.nan}, **told)
    assert_warns(result, slice(100, None), "missing_signal", "condition_1")
    assert result["knob_1"][-100:].mean() == pytest.approx(0.7, abs=0.03)


def test_it_goes_back_from_a_cliff_remembers_the_edge_and_says_so():
    result = run(lambda k, knob: hill(k, knob) - 20 * (knob > 0.6), 3000, knob_1_start=0.1)
    assert (result["knob_1"] > 0.6).mean() < 0.02 and result["knob_1"][-1000:].mean() > 0.5
    is_warned = result["warning"] == WARNINGS.index("harmful_move")
    assert is_warned.any()
    assert (result["warning_subject"][is_warned] == SUBJECTS["knob_1"]).all()


def test_an_edge_goes_when_this_side_has_become_worse_than_the_fall_was():
    def reward(sample, knob):
        return hill(sample, knob) - 3 * (knob > 0.5) * (sample < 300) - max(0, sample - 300) / 40

    knob = run(reward, 700, knob_1_start=0.1)["knob_1"]
    assert knob[200:300].mean() < 0.5 and knob[-100:].mean() == pytest.approx(0.7, abs=0.05)


def test_the_knobs_do_not_wait_at_home_while_the_reward_sinks_by_itself():
    fall = []

    def reward(sample, knob):
        fall.extend([sample] * bool(knob > 0.55 and sample > 40))
        return hill(sample, knob) - (3 + (sample - fall[0]) / 4 if fall else 0)

    result = run(reward, 400, knob_1_start=0.1, knob_1_rate_max=0.005)
    assert 0 < (result["warning"] == WARNINGS.index("harmful_move")).sum() < 60


def test_standby_holds_the_knobs_in_a_scan_too():
    result = run(host=lambda k: {"standby": 40 <= k < 200}, scan_at_start=True)
    assert result["scanning"][39:200].all() and np.ptp(result["knob_1"][39:200]) == 0
    assert_settled(result)
