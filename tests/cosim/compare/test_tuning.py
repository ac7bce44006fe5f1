import json
from types import SimpleNamespace

import numpy as np
import pytest

from cosim.compare import search
from cosim.compare.methods.catalogue import LOW, METHODS, RECORD, Method, Range, read_record
from cosim.compare.methods.readings import READINGS
from cosim.compare.runs.drives import FAMILIES, FIRST_TUNING_SEED, draw_drive
from cosim.compare.study import Effort

HERE = SimpleNamespace(run=lambda tasks: {key: [task() for task in tasks[key]] for key in tasks})


def test_the_record_is_of_todays_searches_and_shares_no_seed_with_the_report():
    searches, record = search.all_searches(None, dict.fromkeys(READINGS)), read_record()
    assert json.loads(RECORD.read_text())["format_version"] == 1
    assert record.keys() == searches.keys()
    for name, found in record.items():
        ranges = searches[name].method.ranges
        assert found["ranges"] == {key: [span.low, span.high] for key, span in ranges.items()}, name
        assert found["seeds"][0] >= FIRST_TUNING_SEED > 100 * max(vars(Effort()).values())
        is_baseline = name.partition("/")[0] in METHODS
        assert not (is_baseline and found["on_edge"]), name


def test_the_search_finds_a_known_minimum_and_notices_an_edge():
    ranges = {"a": Range(0.01, 100), "b": Range(0, 1), "c": Range(1, 10), "d": Range(1, 10, LOW)}

    def cost(values, seed):
        misses = np.log(values["a"] / seed) ** 2 + 20 * (values["b"] - 0.3) ** 2
        return misses + 10 * np.log(values["c"] * values["d"])

    problem = search.Search(Method("", {}, ranges), cost, [2, 8])
    found = search.minimise(problem, [{"a": 1, "b": 0.5, "c": 1, "d": 1}], HERE)
    assert found["best"] == pytest.approx({"a": 4, "b": 0.3, "c": 1, "d": 1}, rel=0.3)
    assert found["on_edge"] == ["c"]


@pytest.mark.parametrize("family", FAMILIES)
def test_drives_repeat_by_seed_and_every_leg_moves_the_optimum(family):
    drives = [draw_drive(family, seed) for seed in range(200)]
    assert drives[7] == draw_drive(family, 7) != drives[8]
    optima = np.array([[drive[f"optimum_{leg}"] for leg in (1, 2, 3)] for drive in drives])
    assert optima.min() >= 14 and optima.max() <= 32 and np.abs(np.diff(optima)).min() >= 2
