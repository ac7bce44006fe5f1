"""Tunes the baselines and rewrites tuned.json: `python -m cosim.compare.search [WORD ...]`.

With words, only the searches whose names contain one are repeated. Each tries the FMU's defaults,
the best on record and random points, and then refines the best of those by CMA-ES.
"""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cosim.compare.electric import hills
from cosim.compare.methods import readings
from cosim.compare.methods.catalogue import (
    ALL,
    METHODS,
    RECORD,
    RECORD_VERSION,
    Method,
    read_record,
)
from cosim.compare.runs.drives import FAMILIES, draw_drive, tuning_seeds
from cosim.compare.runs.trials import Fmus, Pool, Task, open_pool, score_drive
from cosim.fmi.package import unpack
from fmu_sources.files import write_atomically

Values = Mapping[str, float]

_DRIVES, _READING_DRIVES = 16, 6
_TRAVEL_FOR_REGRET = 200e3  # N of force travel that cost as much as a regret of 1
_RANDOM_POINTS, _POPULATION, _GENERATIONS = 6, 8, 2.5  # the first and last for each setting


@dataclass(frozen=True)
class Search:
    method: Method
    cost: Callable[[Values, int], float]  # of settings on a seed; its mean is minimised
    seeds: Sequence[int]
    patience: int = 1  # multiplies the number of candidates


def _drive_regret(fmus: Fmus, name: str, family: str, values: Values, seed: int) -> float:
    """One setting for all must also drive smoothly, as our defaults do."""
    kind = list(FAMILIES)[seed % len(FAMILIES)] if family == ALL else family
    scores = score_drive(fmus, {**METHODS[name].fixed, **values}, draw_drive(kind, seed))
    return scores["regret"] + (family == ALL) * scores["force_travel"] / _TRAVEL_FOR_REGRET


def _trip_regret(fmus: Fmus, values: Values, seed: int) -> float:
    settings = {**METHODS["seeker"].fixed, **values}
    return hills.run_trip(fmus, settings, hills.TUNING_ROAD, seed).metrics["regret"]


def _reading_error(fmus: Fmus, name: str, is_fitted: bool, values: Values, seed: int) -> float:
    drive = readings.PAPER_DRIVE if is_fitted else draw_drive("steps", seed)
    return float(np.mean(readings.score_reading(fmus, name, values, drive)))


def all_searches(fmus: Fmus, reading_fmus: Mapping[str, Fmus]) -> dict[str, Search]:
    searches = {
        f"{name}/{family}": Search(
            method,
            partial(_drive_regret, fmus, name, family),
            tuning_seeds(_DRIVES * (2 if family == ALL else 1)),
        )
        for name, method in METHODS.items()
        for family in (FAMILIES if method.is_per_family else [ALL])
        if method.ranges
    }
    searches["seeker/hills"] = Search(
        METHODS["seeker"], partial(_trip_regret, fmus), tuning_seeds(1)
    )
    for name, method in readings.READINGS.items():
        cost = partial(_reading_error, reading_fmus[name], name)
        searches[f"reading/{name}"] = Search(
            method, partial(cost, False), tuning_seeds(_READING_DRIVES), 5
        )
        searches[f"fitted/{name}"] = Search(method, partial(cost, True), tuning_seeds(1), 15)
    return searches


def minimise(search: Search, starts: Sequence[Values], pool: Pool) -> dict[str, Any]:
    import cma

    ranges, random = search.method.ranges, np.random.default_rng(0)
    tried: list[tuple[float, dict[str, float]]] = []
    progress = []

    def costs(points: Sequence[Sequence[float]]) -> list[float]:
        candidates = [
            {name: ranges[name].value(share) for name, share in zip(ranges, point, strict=True)}
            for point in points
        ]
        tasks: dict[int, list[Task]] = {
            index: [partial(search.cost, values, seed) for seed in search.seeds]
            for index, values in enumerate(candidates)
        }
        means = [float(np.mean(group)) for group in pool.run(tasks).values()]
        tried.extend(zip(means, candidates, strict=True))
        progress.append(float(f"{min(cost for cost, _ in tried):.4g}"))
        return means

    known = [
        [ranges[name].share(start[name]) if name in start else 0.5 for name in ranges]
        for start in starts
    ]
    budget = search.patience * len(ranges)
    points = np.clip([*known, *random.random((_RANDOM_POINTS * budget, len(ranges)))], 0, 1)
    options = {"bounds": [0, 1], "popsize": _POPULATION, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(points[np.argmin(costs(points.tolist()))], 0.12, options)
    for _ in range(round(_GENERATIONS * budget)):
        generation = strategy.ask()
        strategy.tell(generation, costs(generation))
    best = min(tried, key=lambda entry: entry[0])[1]
    return {
        "best": best,
        "on_edge": [name for name in ranges if ranges[name].is_on_open_edge(best[name])],
        "ranges": {name: [span.low, span.high] for name, span in ranges.items()},
        "seeds": [search.seeds[0], search.seeds[-1]],
        "candidates": len(tried),
        "least_cost_by_generation": progress[:: search.patience],
    }


def _write(record: Mapping[str, Any]) -> None:
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(record[name])}" for name in record)
    write_atomically(
        RECORD, f'{{"format_version": {RECORD_VERSION}, "searches": {{\n{lines}\n}}}}\n'
    )


def main(words: Sequence[str]) -> None:
    fmus = Fmus.built_in()
    ports = unpack(fmus.controller).ports
    defaults = {name: float(port.start or 0) for name, port in ports.items()}
    with open_pool() as pool:
        searches = all_searches(fmus, readings.reading_fmus(fmus, pool))
        chosen = [name for name in searches if not words or any(word in name for word in words)]
        if not chosen:
            sys.exit(f"No search has such a name. They are: {', '.join(searches)}.")
        for name in chosen:
            record = read_record()
            # What suits one family is a good start for another.
            kin = [found["best"] for key, found in record.items() if _are_kin(key, name)]
            found = minimise(searches[name], [defaults, *kin], pool)
            record = read_record() | {name: found}
            _write({key: record[key] for key in searches if key in record})
            edges = f"; widen {', '.join(found['on_edge'])}" if found["on_edge"] else ""
            progress = found["least_cost_by_generation"]
            print(f"{name}: {progress[0]} to {progress[-1]}, {found['best']}{edges}", flush=True)


def _are_kin(recorded: str, name: str) -> bool:
    """A reading fitted to the reported drive must not seed one that is meant to be blind to it."""
    method = name.partition("/")[0]
    if method in METHODS:
        return recorded.startswith(method.partition("_")[0])
    return recorded in (name, name.replace("fitted/", "reading/"))


if __name__ == "__main__":
    main(sys.argv[1:])
