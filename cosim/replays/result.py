"""What a controller learnt from a log, and the files that hold it."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.output.folder import OutputFolder
from cosim.replays.lesson import Lesson, duration_text
from cosim.replays.standby import Standby
from cosim.results.result import NUMBER_FILES
from cosim.results.signal_table import SignalTable
from cosim.signal_file import write_signals
from fmu_sources.files import write_atomically
from fmu_sources.spells import when_held

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
FILES = (*NUMBER_FILES, "replay.png")


class Replay(SignalTable):
    """The controller's inputs and outputs along a log, by name, such as `result["drag"]`.

    `print(result)` shows what `dcee replay` does. `metrics` holds what metrics.json does, `units`
    each signal's unit, and `notes` what had to be assumed. Replays come from `replay`.
    """

    def __init__(
        self, lesson: Lesson, controller: Standby, outputs: Mapping[str, np.ndarray]
    ) -> None:
        self._lesson, self._controller = lesson, controller
        signals = {**lesson.inputs, **outputs}
        self._signals = {"time": lesson.times, **signals}
        self._findings = findings = lesson.findings(self)
        self.units = {"time": "s"} | {name: controller.ports[name].unit for name in signals}
        self.notes: list[str] = [*lesson.log.notes, *findings.notes, *self._warnings()]
        self.metrics: dict[str, Any] = {
            "controller": controller.name,
            "settings": controller.values,
            "sources": lesson.log.sources,
            **findings.metrics,
            "warning_share": float(np.mean(self["warning"] != 0)),
            "notes": self.notes,
        }

    def __str__(self) -> str:
        log, step = self._lesson.log, self._controller["sample_time"]
        width = max(map(len, log.sources))
        notes = (f"Note: {note}" for note in self.notes)
        return "\n".join(
            [
                f"{self._controller.name} in standby on {log.path.name}: "
                f"{duration_text(len(self['time']) * step)}, every {step:g} s",
                *(f"  {name:<{width}} <- {source}" for name, source in log.sources.items()),
                *notes,
                f"\n{self._findings.text}",
            ]
        )

    def plot(self) -> "Figure":
        """The figure of replay.png. It opens no window: show it in a notebook, or `savefig` it."""
        return self._lesson.draw(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.csv, metrics.json and replay.png, together or not at all.

        The log, or a file that dcee did not write, is never replaced: that raises DceeError.
        """
        from cosim.drawing import save_figure

        document = {"format_version": FORMAT_VERSION, **self.metrics}
        with claim_folder(self._lesson.log.path, Path(folder)).together() as draft:
            signals, metrics, plot = (draft / name for name in FILES)
            write_signals(signals, self)
            write_atomically(metrics, json.dumps(document, indent=2) + "\n")
            save_figure(self.plot(), plot)

    def _warnings(self) -> list[str]:
        notes, ports = [], self._controller.ports
        about = self.get("warning_subject", np.zeros(len(self["time"]), int))
        named = ports["warning_subject"].choices if "warning_subject" in ports else {}
        subjects = {number: subject for subject, number in named.items() if number}
        for name, code in ports["warning"].choices.items():
            for number in np.unique(about[self["warning"] == code]).tolist() if code else ():
                if when := when_held((self["warning"] == code) & (about == number), self["time"]):
                    from dcee_fmu.warning_texts import warning_note  # it loads CasADi: slow

                    notes.append(warning_note(name, when, subjects.get(number, "")))
        return notes


def claim_folder(log: Path, folder: Path) -> OutputFolder:
    """Fail if a replay of `log` could not be saved in `folder`."""
    output = OutputFolder(folder, [log])
    output.claim(*FILES)
    return output
