import copy
import functools
import json
import os
import pickle
import re
from concurrent.futures import Executor, Future
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim.compare import study
from cosim.compare.electric import hills
from cosim.compare.electric.hills import count_reversals
from cosim.compare.page import tables_of
from cosim.compare.report import aims, tables
from cosim.compare.runs import trials
from cosim.pages import renew_tables
from cosim.scenarios import builtin
from fmu_sources.errors import DceeError
from tests.cosim.reports import keys_of

SAMPLE = json.loads(Path(__file__).with_name("compare_1.json").read_text())
PAGE = Path(__file__).parents[3] / "docs/reference/comparison.md"


def with_regrets(**regrets):
    report = copy.deepcopy(SAMPLE)
    for scores in report["families"].values():
        for name, values in regrets.items():
            scores[name]["regret"] = values
    return report


def test_reversals_are_counted_by_hand():
    wave = np.sin(np.linspace(0, 6 * np.pi, 600))
    assert count_reversals(20 + wave) == 6
    assert count_reversals(20 + 0.2 * wave) == 0
    assert count_reversals(np.array([20, 22, 21.6, 25, 24, 24.4, 23, 24])) == 2


def test_the_bootstrap_agrees_with_the_normal_interval_and_keeps_pairs():
    random = np.random.default_rng(1)
    shared, noise = 100 * random.random(400), random.normal(1, 2, 400)
    half = 1.96 * noise.std() / 20
    found = aims.mean_difference(shared + noise, shared)
    assert found["interval"] == pytest.approx(noise.mean() + np.array([-half, half]), abs=0.02)
    assert aims.ratio_of_means(shared, 4 * shared)["interval"] == pytest.approx([0.25, 0.25])


@pytest.mark.parametrize(
    ("ours", "values", "is_met"),
    [([3, 5], (0.4, 0.2, -1.5), True), ([4, 8], (0.8, 0.3, 0.5), False)],
)
def test_aims_are_judged_by_hand(ours, values, is_met):
    report = with_regrets(
        ours=ours, floor=[2, 2], classical=[6, 8], seeker=[15, 25], no_exploration=[4, 7]
    )
    found = {aim["aim"]: aim for aim in aims.judge(report) if aim["case"] == "noisy"}
    for name, value in zip(("classical", "seeker", "exploration"), values, strict=True):
        assert (found[name]["value"], found[name]["met"]) == (pytest.approx(value), is_met)


def test_a_gain_that_may_be_chance_is_not_measurable():
    report = with_regrets(ours=[3, 5], no_exploration=[8, 4])
    assert not any(aim["met"] for aim in aims.judge(report) if aim["aim"] == "exploration")


def test_reductions_are_of_the_means_with_their_intervals():
    report = with_regrets(ours=[1, 2, 9], classical=[4, 8, 36], floor=[2, 4, 18])
    text = tables.reductions(report)
    assert re.search(r"no probe +\| 75\.0 \(75 to 75\)", text)
    assert re.search(r"floor.*\| 50\.0 \(50 to 50\)", text)


def test_the_page_shows_every_table_and_its_prose_survives_a_renewal(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    (copy := tmp_path / "page.md").write_bytes(page.encode())
    renew_tables(copy, tables_of(SAMPLE))
    renewed = copy.read_text(encoding="utf-8")
    assert all(table(SAMPLE) in renewed for table in tables.TABLES.values())
    assert re.sub(r"(?m)^\|.*\n", "", renewed) == re.sub(r"(?m)^\|.*\n", "", page)


class Here(Executor):
    """Runs each task as a worker would get it, but in this process, which has all loaded."""

    def submit(self, task):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))())))
        return future


def first_fifth():
    scenario = builtin.hills()
    route, rows = scenario.route, len(scenario.route.positions) // 5
    signals = {name: values[:rows] for name, values in route.signals.items()}
    return replace(
        scenario, route=replace(route, positions=route.positions[:rows], signals=signals)
    )


def test_a_pool_arranges_its_results_and_names_a_crash():
    with trials.open_pool(1) as pool:
        tasks = {base: [functools.partial(pow, base, n) for n in range(3)] for base in (2, 3)}
        assert pool.run(tasks) == {2: [1, 2, 4], 3: [1, 3, 9]}
        with pytest.raises(DceeError, match="crashed"):
            pool.run({"": [functools.partial(os._exit, 1)]})


def test_the_command_writes_all_that_the_first_format_had(run_dcee, tmp_path, monkeypatch):
    tiny = functools.partial(study.Effort, drives=2, ipopt=1, readings=1, winds=1, trips=1)
    monkeypatch.setattr(study, "Effort", tiny)
    monkeypatch.setattr(trials, "ProcessPoolExecutor", lambda *_: Here())
    monkeypatch.setattr(hills, "hills", first_fifth)
    monkeypatch.setattr(study, "score_ipopt", functools.partial(study.score_ipopt, stop_time=2))
    status, text = run_dcee("compare", "--out", "a b")
    report = json.loads((tmp_path / "a b" / "compare.json").read_text())
    assert status == 0 and tables.all_tables(report) in text
    assert report["format_version"] == 1 and keys_of(SAMPLE) <= keys_of(report)
    assert len(list((tmp_path / "a b").glob("*.png"))) == 6
    trips = report["trips"]["hills"]
    assert trips["matched"]["trip_time"] == pytest.approx(trips["ours"]["trip_time"], rel=2e-3)


def test_a_file_in_the_folders_place_is_refused_before_the_runs(run_dcee, tmp_path):
    (tmp_path / "out").write_text("mine")
    status, text = run_dcee("compare")
    assert status == 1 and "is a file" in text and "Comparing" not in text
