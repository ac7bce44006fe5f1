"""A sweep's results: a row for each run in sweep.csv, and the same as arrays."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.sweep.design import Design
from cosim.sweep.journal import Journal
from fmu_sources.files import replacing


@dataclass
class Table:
    """The arrays have a place for each run, which is NaN unless it succeeded."""

    factors: dict[str, np.ndarray]  # a value, or for text and Booleans the number of the level
    metrics: dict[str, np.ndarray]
    succeeded: int = 0
    failed: int = 0
    first_failure: str = ""


def gather(journal: Journal, design: Design) -> Table:
    table = Table({factor.name: np.full(design.runs, np.nan) for factor in design.factors}, {})
    for outcome in journal.in_order():
        run = outcome["run"]
        if "error" in outcome:
            table.failed += 1
            table.first_failure = table.first_failure or f"run {run}: {outcome['error']}"
            continue
        table.succeeded += 1
        values = design.values(run)
        for factor in design.factors:
            value = values[factor.name]
            table.factors[factor.name][run] = (
                factor.levels.index(value) if factor.is_named else value
            )
        for name, value in outcome["metrics"].items():
            if name not in table.metrics:
                table.metrics[name] = np.full(design.runs, np.nan)
            table.metrics[name][run] = value
    return table


def write_table(path: Path, journal: Journal, design: Design, metrics: list[str]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["run", *design.values(0), *metrics, "error"])
        for outcome in journal.in_order():
            measured = outcome.get("metrics", {})
            row = [outcome["run"], *design.values(outcome["run"]).values()]
            row += [*(measured.get(name) for name in metrics), outcome.get("error")]
            writer.writerow(map(_cell, row))


def _cell(value: object) -> object:
    """Text stays on one line, and no spreadsheet takes it for a formula."""
    if not isinstance(value, str):
        return int(value) if isinstance(value, bool) else value
    text = " ".join(value.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
