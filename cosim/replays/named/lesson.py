"""From a log to the inputs of the optimiser, or of a user's own problem, by their names."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.fmi.units import read_unit
from cosim.replays.headings import ANY_NUMBER, Channel, LogVocabulary, letters_of
from cosim.replays.lesson import Findings, Signals, duration_text
from cosim.replays.log_file import LogFile
from cosim.replays.named.report import NamedReport
from cosim.replays.named.response import response_time
from cosim.replays.standby import Standby
from cosim.replays.timeline import Timeline
from cosim.routes.formats.header import Column
from cosim.routes.formats.log import Hints
from fmu_sources.errors import DceeError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNRANGED = re.compile(r"(knob|condition)_\d")  # DceeOptimizer's, whose ranges are yet to be set
_UNIT = re.compile(r"[\[(]\s*([^\[\]()]*?)\s*[\])]\s*$")  # in its own letter case: mW is not MW
_NO_LIMIT = 1e15
_LEAST_ROWS, _LEAST_RESPONSES = 20, 10
_IN_STEP = 0.99  # a correlation of two knobs


class NamedLesson:
    def __init__(self, path: Path, hints: Hints, controller: Standby) -> None:
        self._controller = controller
        # Users call a knob by its name, though the controller's input is that of its applied value.
        self._ports = {re.sub("^applied_|_applied$", "", port): port for port in controller.inputs}
        self._commands = [name for name, port in self._ports.items() if name != port]
        names = [*self._commands, *(name for name in self._ports if name not in self._commands)]
        channels = {name: self._channel(name) for name in names}
        example = ", ".join(["time [s]", names[0], controller.inputs[0]])
        self.log = log = LogFile(path, hints, LogVocabulary(channels, example))
        self._columns = self._choose(names)
        values = self._sampled(log.read(*self._columns.values()))
        self._columns.pop("time", None)
        units = {name: self._convert(name, values) for name in values}
        self._check_teaches(values)
        self._assume_ranges(values)
        if "reward" in values:
            self._assume_response(values)
        self.inputs = {self._ports[name]: samples for name, samples in values.items()}
        labels = {name: _UNIT.sub("", c.heading).strip() for name, c in self._columns.items()}
        ports = {name: self._ports[name] for name in values}
        self._report = NamedReport(controller, ports, labels, units)

    def findings(self, signals: Signals) -> Findings:
        return self._report.findings(signals)

    def draw(self, signals: Signals) -> "Figure":
        from cosim.replays.named.plot import draw_named

        return draw_named(self._report, signals)

    def _channel(self, name: str) -> Channel:
        words = "reward profit cost" if name == "reward" else letters_of(name)
        return Channel(ANY_NUMBER, words, better="applied actual measured")

    def _is_needed(self, name: str) -> bool:
        """A knob that turns, a condition with a range and a constraint with a limit are."""
        if f"{name}_min" not in self._controller.ports:
            return name == "reward"
        low, high = self._controller[f"{name}_min"], self._controller[f"{name}_max"]
        return low < high and (low > -_NO_LIMIT or high < _NO_LIMIT)

    def _choose(self, names: list[str]) -> dict[str, Column]:
        log, controller = self.log, self._controller
        columns = {name: column for name in ("time", *names) if (column := log.find(name))}
        for name in names:
            is_set = self._ports[name] in controller.values
            has_limits = f"{name}_min" in controller.ports
            if name in columns:
                if has_limits and not self._is_needed(name) and name.startswith("constraint"):
                    raise DceeError(
                        f"{name} has no limit. Set one, as in --set controller.{name}_max=80."
                    )
                log.sources[name] = f"'{columns[name].heading}'"
            elif self._is_needed(name) and not is_set:
                raise log.lack(name, [name])
            elif not (has_limits or is_set or "for none" in controller.ports[name].description):
                log.notes.append(f"No column gives {name}, so it stays at {controller[name]:g}.")
        heading = columns["reward"].heading if "reward" in columns else ""
        if "cost" in letters_of(heading) and "minimise" in controller.ports:
            controller.values.setdefault("minimise", True)
        return columns

    def _sampled(self, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        log, controller = self.log, self._controller
        if (time := values.pop("time", None)) is None:
            time = controller["sample_time"] * np.arange(log.rows)
            log.notes.append(
                f"No time was found, so the rows are taken as {controller['sample_time']:g} s "
                "apart. Add --column time=HEADING, or set controller.sample_time."
            )
        elif not (self._columns["time"].unit or log.is_clock(self._columns["time"])):
            log.notes.append(
                f"The time has no unit, and is taken in {log.time_unit}. State another, as in "
                "--unit time=min."
            )
        timeline = Timeline(log, time)
        spacing = max(
            timeline.spacing(values[name]) for name in values if name not in self._commands
        )
        if not np.isfinite(spacing):
            raise log.useless("a measured column has only one reading.")
        if "knob_1" in values or spacing > 1.5 * controller["sample_time"]:
            controller.assume("sample_time", float(f"{spacing:.3g}"))
        step = controller["sample_time"]
        self.times = timeline.samples(step, spacing)
        return {
            name: timeline.held(column, self.times)
            if name in self._commands and timeline.spacing(column) > step / 1.5
            else timeline.resampled(column, self.times, step)
            for name, column in values.items()
        }

    def _convert(self, name: str, values: dict[str, np.ndarray]) -> str:
        """Into the unit of the controller's input, if it has one. Gives the unit."""
        heading, own = (
            self._columns[name].heading,
            self._controller.ports[self._ports[name]].measure,
        )
        unit = self.log.hints.units.get(name) or "".join(_UNIT.findall(heading))
        if not (own.name and unit.strip("-")):
            return own.name or unit
        if (conversion := read_unit(unit).conversion_to(own)) is None:
            raise DceeError(
                f"'{heading}' is in {unit}, which cannot be converted to the {own.name} of {name}. "
                f"If the numbers are in {own.name}, add --unit {name}={own.name}."
            )
        values[name] = conversion(values[name])
        return own.name

    def _check_teaches(self, values: dict[str, np.ndarray]) -> None:
        log, sources = self.log, self.log.sources
        is_whole = np.isfinite(list(values.values())).all(axis=0)
        if is_whole.sum() < _LEAST_ROWS:
            raise log.useless(
                f"only {is_whole.sum()} samples have all their values, and it takes {_LEAST_ROWS}."
            )
        varied = {name: it[is_whole] for name, it in values.items() if np.ptp(it[is_whole])}
        if "reward" in values and "reward" not in varied:
            raise log.useless(f"the reward, {sources['reward']}, never changes.")
        moved = [name for name in self._commands if name in varied]
        still = [sources[name] for name in self._commands if name in values and name not in moved]
        if not moved:
            raise log.useless(
                f"{' and '.join(still)} never moved, so nothing shows what another setting gives. "
                "Log a time in which the settings were changed."
            )
        log.notes += [f"{heading} never moves, so nothing is learnt of it." for heading in still]
        log.notes += [
            f"{sources[one]} and {sources[other]} always move together, so the log cannot tell "
            "their effects apart."
            for index, one in enumerate(moved)
            for other in moved[:index]
            if abs(np.corrcoef(varied[one], varied[other])[0, 1]) > _IN_STEP
        ]

    def _assume_ranges(self, values: dict[str, np.ndarray]) -> None:
        controller, told = self._controller, []
        for name, samples in values.items():
            low, high = float(np.nanmin(samples)), float(np.nanmax(samples))
            if _UNRANGED.fullmatch(name):
                ends = [
                    controller.assume(f"{name}_{e}", v) for e, v in (("min", low), ("max", high))
                ]
                if any(ends):
                    span = " to ".join(f"{controller[f'{name}_{e}']:.6g}" for e in ("min", "max"))
                    told.append(f"{name} from {span}")
            if name in self._commands and f"{name}_start" in controller.ports:
                controller.assume(f"{name}_start", samples[np.isfinite(samples)][0])
        if told:
            self.log.notes.append(
                f"The ranges are taken from the log: {', '.join(told)}. Set others, as in "
                "--set controller.knob_1_max=100."
            )

    def _assume_response(self, values: dict[str, np.ndarray]) -> None:
        controller = self._controller
        if "response_time" not in controller.ports:
            return
        step = controller["sample_time"]
        if not controller["response_time"]:
            causes = [it for name, it in values.items() if name in self._commands]
            others = [it for name, it in values.items() if name.startswith("condition")]
            found = step * response_time(causes, others, values["reward"])
            controller.values["response_time"] = found = float(f"{found:.2g}")
            self.log.notes.append(
                f"controller.response_time is taken as {found:g} s, with which the knobs explain "
                "the reward best. Set it if you know it."
            )
        if (length := len(self.times) * step) < _LEAST_RESPONSES * controller["response_time"]:
            raise self.log.useless(
                f"it lasts {duration_text(length)}, which is under {_LEAST_RESPONSES} times "
                f"controller.response_time, {controller['response_time']:g} s. Log for longer."
            )
