"""The signals and metrics of one run, and the files that hold them."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.loop.plan import Plan
from cosim.loop.roles import find_roles
from cosim.output.folder import OutputFolder
from cosim.output.scenario_copy import ScenarioCopy, folder_for
from cosim.results.metrics import measure
from cosim.results.signal_table import SignalTable
from cosim.signal_file import write_signals
from cosim.trip import comparison
from cosim.trip.report import write_trip
from fmu_sources.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
NUMBER_FILES = ("results.csv", "metrics.json")


class Result(SignalTable):
    """A run's signals by name, such as `result["speed"]`, each with a value for each time.

    `metrics` holds what metrics.json does, `units` each signal's unit, and `notes` what
    `dcee run` would remark on. Results come from `simulate`.
    """

    def __init__(self, plan: Plan, records: np.ndarray, warnings: list[str]) -> None:
        self._plan, self._roles = plan, find_roles(plan)
        time = plan.start_time + np.arange(len(records)) * plan.step_size
        self._signals = {"time": np.round(time, 9 if plan.start_time else 12)}
        self._signals |= {name: records[key] for key, name in self._roles.columns.items()}
        self.units: dict[str, str] = self._roles.units
        self.metrics: dict[str, Any] = measure(self._signals, self._roles, plan.scenario.route)
        self.notes: list[str] = [*plan.notes, *warnings]

    @cached_property
    def _trip(self) -> comparison.TripComparison | None:
        return comparison.compare_trip(self._plan, self)

    def plot(self) -> "Figure":
        """The figure of run.png. It opens no window: show it in a notebook, or `savefig` it."""
        from cosim.results.plot import draw_run

        return draw_run(self, self._roles, self.metrics, self._plan.title)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.csv, metrics.json, run.png, and run.toml, which repeats the run.

        A whole route with EcoController also gets trip.json and trip.png, its comparison.
        They change together or not at all. An input of the run, or a file that dcee did not
        write, is never replaced: that raises DceeError.
        """
        from cosim.drawing import save_figure

        output, scenario = claim_folder(self._plan, Path(folder))
        with output.together([*scenario.outdated, *comparison.FILES]) as draft:
            scenario.write(self._plan.in_full(), draft)
            write_numbers(self, draft)
            save_figure(self.plot(), draft / "run.png")
            if self._trip:
                write_trip(self._trip, draft)


def claim_folder(plan: Plan, folder: Path) -> tuple[OutputFolder, ScenarioCopy]:
    """Fail if the results of `plan` could not be saved in `folder`."""
    output = folder_for(plan, folder)
    scenario = ScenarioCopy(plan, output, "run")
    output.claim(
        *scenario.names, *NUMBER_FILES, "run.png", *comparison.FILES * comparison.is_trip(plan)
    )
    return output, scenario


def write_numbers(result: Result, folder: Path) -> None:
    signals, metrics = (folder / name for name in NUMBER_FILES)
    write_signals(signals, result)
    document = {"format_version": FORMAT_VERSION, **result.metrics}
    write_atomically(metrics, json.dumps(document, indent=2) + "\n")
