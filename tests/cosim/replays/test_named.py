"""Logs of knobs and their reward, and of a user's own problem."""

import numpy as np
import pytest

from cosim import DceeError

COLUMNS = {"knob_1": "Water", "knob_2": "Fan", "reward": "Power", "condition_1": "Outside"}


def plant_log(rows=3000, seed=0):
    """An operator moves two knobs now and then. At 20 °C, the least power is at 24 and 70."""
    rng = np.random.default_rng(seed)
    knobs = np.repeat(rng.uniform((18, 40), (30, 100), (rows // 30, 2)), 30, axis=0)
    outside = 20 + 6 * np.sin(2 * np.pi * (np.arange(rows) - 0.95 * rows) / 1300)
    felt = knobs.copy()
    for row in range(1, rows):
        felt[row] = felt[row - 1] + (knobs[row - 1] - felt[row - 1]) / 6
    water, fan = felt.T
    power = 300 + 4 * outside + 0.8 * (water - 20 - 0.2 * outside) ** 2 + 0.03 * (fan - 70) ** 2
    return {
        "Time [min]": np.arange(rows) / 6,
        "Water [°C]": knobs[:, 0],
        "Fan [%]": knobs[:, 1],
        "Outside [°C]": outside,
        "Noise [dB]": 40 + 0.3 * fan + rng.normal(0, 0.2, rows),
        "Power [kW]": power + rng.normal(0, 1, rows),
    }


LOG = plant_log()


def optimise(play, log=LOG, columns=COLUMNS, **settings):
    return play(log, "DceeOptimizer", options={"columns": columns}, minimise=True, **settings)


def test_the_optimiser_finds_the_best_of_what_an_operator_tried(play, tmp_path):
    result = optimise(play, response_time=60)
    learnt, settings = result.metrics["learnt"], result.metrics["settings"]
    assert learnt["knob_1"]["optimum_mean"] == pytest.approx(24, abs=0.6)
    assert learnt["knob_2"]["optimum_mean"] == pytest.approx(70, abs=3)
    assert settings["sample_time"] == 10
    assert settings["knob_2_max"] == pytest.approx(LOG["Fan [%]"].max())
    assert "the least Power" in str(result) and "ranges are taken from the log" in str(result)
    result.save(tmp_path / "out")
    stored = np.genfromtxt(tmp_path / "out/results.csv", delimiter=",", names=True)
    assert stored["knob_1_optimum_mean"] == pytest.approx(result["knob_1_optimum_mean"])


def test_a_constraint_bounds_the_best(play):
    """58 dB are reached with the fan at 60."""
    result = optimise(
        play, columns=COLUMNS | {"constraint_1": "Noise"}, constraint_1_max=58, response_time=60
    )
    assert 54 < result.metrics["learnt"]["knob_2"]["optimum_mean"] < 60.5


def test_columns_with_the_ports_names_need_no_mapping(play):
    log = {"time": 60 * LOG["Time [min]"], "Knob 1": LOG["Water [°C]"], "knob_2": LOG["Fan [%]"]}
    log |= {"cost": LOG["Power [kW]"], "condition_1": LOG["Outside [°C]"]}
    log["time"][1500:] += 1e6
    result = play(log, "DceeOptimizer")
    settings = result.metrics["settings"]
    assert settings["minimise"] and 40 <= settings["response_time"] <= 90
    assert result["knob_2_applied"][:1500] == pytest.approx(LOG["Fan [%]"][:1500])
    assert len(result["time"]) < 3100


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"columns": {}}, "no header with a known name|has no knob_1"),
        ({}, {"columns": {"knob_1": "Water"}}, "has no reward.*--column reward="),
        ({"Power [kW]": np.ones(3000)}, {}, "the reward, 'Power .kW.', never changes"),
        ({"Water [°C]": np.ones(3000), "Fan [%]": np.ones(3000)}, {}, "never moved"),
        ({}, {"response_time": 5000}, "under 10 times controller.response_time"),
        ({}, {"columns": COLUMNS | {"constraint_1": "Noise"}}, "constraint_1 has no limit"),
        ({}, {"constraint_2_max": 3}, "has no constraint_2"),
    ],
    ids=range(7),
)
def test_a_log_that_cannot_teach_says_why(play, changes, arguments, message):
    with pytest.raises(DceeError, match=message):
        optimise(play, LOG | changes, **arguments)


def test_knobs_that_move_together_get_a_note(play):
    assert "always move together" in str(optimise(play, LOG | {"Fan [%]": 3 * LOG["Water [°C]"]}))
