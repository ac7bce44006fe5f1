"""Runs every comparison, and gathers what compare.json holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cosim.compare.electric import hills, wind
from cosim.compare.methods import readings
from cosim.compare.methods.catalogue import ABLATIONS, METHODS, read_record, settings_of
from cosim.compare.methods.floor import score_floor
from cosim.compare.methods.ipopt import score_ipopt
from cosim.compare.report.aims import judge
from cosim.compare.runs.drives import FAMILIES, STOP_TIME, draw_drive
from cosim.compare.runs.trials import Fmus, Pool, Scores, Task, score_drive

FORMAT_VERSION = 1
_IPOPT_FAMILIES = ("steps", "drift")

Report = dict[str, Any]
Record = Mapping[str, Any]


@dataclass(frozen=True)
class Effort:
    """How many seeds each part gets."""

    drives: int = 40
    ipopt: int = 1  # a run takes hundreds of times as long
    readings: int = 30
    winds: int = 6
    trips: int = 2


def run_study(fmus: Fmus, pool: Pool, effort: Effort) -> Report:
    record = read_record()
    report: Report = {
        "format_version": FORMAT_VERSION,
        "stop_time": STOP_TIME,
        "tuned": {name: search["best"] for name, search in record.items()},
        "families": study_drives(fmus, pool, effort, record),
        "paper_estimator": study_readings(fmus, pool, effort.readings, record),
        "wind": wind.study_wind(fmus, pool, effort.winds),
        "trips": study_trips(fmus, pool, effort.trips, record),
    }
    return report | {"aims": judge(report)}


def _columns(runs: Sequence[Scores]) -> dict[str, list[float]]:
    return {name: [run[name] for run in runs] for name in runs[0]}


def study_drives(fmus: Fmus, pool: Pool, effort: Effort, record: Record) -> Report:
    """By family, method and metric, a value for each seed from 0."""
    tasks: dict[tuple[str, str], list[Task]] = {}
    for family in FAMILIES:
        drives = [draw_drive(family, seed) for seed in range(effort.drives)]
        if family in _IPOPT_FAMILIES:
            tasks[family, "ipopt"] = [partial(score_ipopt, d) for d in drives[: effort.ipopt]]
        tasks[family, "floor"] = [partial(score_floor, fmus, drive) for drive in drives]
        for name in METHODS | ABLATIONS:
            settings = settings_of(name, family, record)
            tasks[family, name] = [partial(score_drive, fmus, settings, drive) for drive in drives]
    found: Report = {family: {} for family in FAMILIES}
    for (family, name), runs in pool.run(tasks, "Methods").items():
        found[family][name] = _columns(runs)
    return found


def study_readings(fmus: Fmus, pool: Pool, count: int, record: Record) -> Report:
    """The legs' settled errors, on random drives and on the paper's own."""
    built = readings.reading_fmus(fmus, pool)
    drives = [readings.PAPER_DRIVE, *(draw_drive("steps", seed) for seed in range(count))]
    tasks = {
        key: [partial(readings.score_reading, built[name], name, best, drive) for drive in drives]
        for name in readings.READINGS
        for key in (f"reading/{name}", f"fitted/{name}")
        for best in [record[key]["best"]]
    }
    tasks["ours"] = [partial(readings.score_settling, fmus, {}, drive) for drive in drives]
    return {
        key: {"paper_drive": runs[0], "random_drives": runs[1:]}
        for key, runs in pool.run(tasks, "The paper's estimator").items()
    }


def study_trips(fmus: Fmus, pool: Pool, count: int, record: Record) -> Report:
    """By road, controller and metric. A seed changes the noise and the members, not the road."""
    settings = hills.trip_settings(record)
    rows = [("hills", name) for name in settings]
    rows += [(road, name) for road in hills.ROADS if road != "hills" for name in ("ours", "fixed")]
    tasks = {
        (road, name): [
            partial(hills.score_trip, fmus, settings[name], road, seed)
            for seed in range(1 if name == "fixed" else count)  # it ignores the noisy reward
        ]
        for road, name in rows
    }
    found: Report = {road: {} for road in hills.ROADS}
    for (road, name), runs in pool.run(tasks, "Hills").items():
        found[road][name] = _columns(runs)
    matched = {
        road: [
            partial(hills.match_cruise, fmus, road, float(np.median(trips["ours"]["trip_time"])))
        ]
        for road, trips in found.items()
    }
    for road, runs in pool.run(matched, "Fixed cruises").items():
        found[road]["matched"] = _columns(runs)
    return found
