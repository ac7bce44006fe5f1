"""What a HiL run leaves behind: signals, timing, frame counts and what to make of them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cosim.drawing import save_figure
from cosim.hil.dbc import DBC_NAME, PORTS_DBC_NAME, database_bytes, dbc_bytes
from cosim.hil.experiment import Experiment
from cosim.hil.figure import draw_car, mark_run
from cosim.hil.layout import ANSWER, SAMPLE, STATUS
from cosim.hil.scheduler import Station
from cosim.loop.roles import find_roles
from cosim.results.metrics import metric_unit
from cosim.results.result import NUMBER_FILES, Result, write_numbers
from cosim.results.trip_notes import trip_notes
from cosim.results.warning_notes import warning_notes
from cosim.signal_file import write_signals
from cosim.trip.comparison import compare_trip
from cosim.trip.report import table as trip_table
from fmu_sources.files import write_atomically

FORMAT_VERSION = 1
FILE_NAMES = (*NUMBER_FILES, "timing.csv", "hil.json", "hil.png")
_PACE_TOLERANCE = 0.2
_MISSED_TOLERANCE = 0.05


def databases(experiment: Experiment) -> dict[str, bytes]:
    """The DBC files that describe a run's frames, by name."""
    harness, files = experiment.harness, {DBC_NAME: dbc_bytes()}
    if harness.uses_port_frames:
        frames = [*harness.accepted.values(), *harness.shown.values()]
        frames = [SAMPLE, ANSWER] * (not harness.is_car) + frames
        files[PORTS_DBC_NAME] = database_bytes(frames, experiment.plan.step_size)
    return files


class Report:
    """Its rows are the plant's samples, or the controller's if that runs alone."""

    def __init__(
        self, experiment: Experiment, stations: Sequence[Station], speed_up: float
    ) -> None:
        self._experiment, self._stations, self._speed_up = experiment, stations, speed_up
        plan, columns = experiment.plan, _merge(stations)
        records = _records(experiment, columns)
        notes = trip_notes(plan, records) if "plant" in experiment.roles else []
        self.result = Result(plan, records, notes + warning_notes(plan, records))
        self.timing = {"time": self.result["time"]} | {
            name: values for name, values in columns.items() if "." not in name and name != "at"
        }
        self.summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "fmus": {role: plan.packages[role].name for role in experiment.roles},
            "settings": {role: experiment.settings(role) for role in experiment.roles},
            "sample_time": plan.step_size,
            "speed_up": speed_up,
            "timeout": experiment.timeout,
            "faults": asdict(experiment.faults),
            "loop_delay": _statistics(columns.get("loop_delay", np.array([]))),
            "nodes": {station.node.role: _node_summary(station) for station in stations},
        }

    def save(self, folder: Path) -> None:
        write_numbers(self.result, folder)
        write_signals(folder / "timing.csv", self.timing)
        write_atomically(folder / "hil.json", json.dumps(self.summary, indent=2) + "\n")
        for name, content in databases(self._experiment).items():
            write_atomically(folder / name, content)
        plan, harness = self._experiment.plan, self._experiment.harness
        if harness.is_car:
            signals = {key: self.result[name] for key, name in find_roles(plan).columns.items()}
            figure = draw_car(signals | harness.sent(signals) | self.timing, self.summary)
        else:
            figure = mark_run(self.result.plot(), self.timing, self.summary)
        save_figure(figure, folder / "hil.png")

    def lines(self) -> Iterator[str]:
        metrics, is_car = self.result.metrics, self._experiment.harness.is_car
        roles = find_roles(self._experiment.plan)
        if (errors := metrics.get("leg_errors")) and None not in errors:
            unit = "m/s" if is_car else metric_unit("terminal_error", roles)
            ends = zip(metrics["leg_end_times"], errors, strict=True)
            legs = ", ".join(
                f"{error:.4f} {unit}".strip() + f" at {time:g} s" for time, error in ends
            )
            yield f"Error at the end of each leg: {legs}"
        if not is_car and metrics.get("mean_reward") is not None:
            unit = metric_unit("mean_reward", roles)
            yield f"Mean reward: {metrics['mean_reward']:.6g} {unit}".strip()
        if metrics.get("energy") is not None and metrics.get("distance"):
            yield (
                f"Drove {metrics['distance'] / 1000:.4g} km in {self.result['time'][-1]:g} s, "
                f"on {metrics['energy'] / 3.6e6:.4g} kWh"
            )
        if self._experiment.roles[1:] and (
            trip := compare_trip(self._experiment.plan, self.result)
        ):
            yield trip_table(trip)
        if delay := self.summary["loop_delay"]:
            command = "force" if is_car else "command"
            yield f"Samples from a measurement to its {command}: {delay['median']:g} (median)"
        for role, node in self.summary["nodes"].items():
            yield (
                f"{role.capitalize()}: {node['samples']} samples, "
                f"{node['missed_deadlines']} missed deadlines, {node['timeouts']} timeouts"
            )
            for name, label in (("step_time", "step time"), ("lateness", "jitter")):
                if times := node[name]:
                    shown = (f"{kind} {1e6 * value:.0f}" for kind, value in times.items())
                    yield f"  {label:<11}{', '.join(shown)} us"
            counts = ", ".join(f"{count} {fate}" for fate, count in node["frames"].items())
            yield f"  frames in  {counts}"
        yield from (f"Note: {note}" for station in self._stations for note in self._notes(station))
        planned = len(self._experiment.plan.notes)
        yield from (f"Note: {note}" for note in self.result.notes[planned:])
        yield "A desktop is soft real time: these times are no guarantee, and not a rig's."

    def _notes(self, station: Station) -> Iterator[str]:
        node, link = station.node, station.link
        if node.timeouts and not node.receiver.counts.accepted:
            yield (
                f"The {node.role} never heard the {node.other}. Check that it runs, and the "
                "channel, the bitrate and the checksum."
            )
        yield from node.doubts()
        if station.missed_deadlines > _MISSED_TOLERANCE * node.samples:
            yield (
                f"The {node.role} did not keep up with the clock. Lower --speed-up, or close "
                "other programs."
            )
        interval = node.receiver.mean_interval
        if interval and abs(interval / node.period - 1) > _PACE_TOLERANCE:
            yield (
                f"The {node.other} sends every {interval / self._speed_up:.3g} s, not every "
                f"{node.period / self._speed_up:.3g} s. Give both nodes the same sample time "
                "and speed-up."
            )
        frames = (frame for frame in node.senders if frame not in (STATUS, ANSWER))
        for signal in dict.fromkeys(signal for frame in frames for signal in frame.payload):
            if count := _out_of_range(station).get(signal.name):
                low, high = signal.limits
                yield (
                    f"{signal.name} did not fit its frame in {count} samples, and went as not "
                    f"available. Keep it between {low:.6g} and {high:.6g}."
                )
        for cause, count in link.errors.items():
            yield f"{cause} ({'Once' if count == 1 else f'{count} times'}.)"


def _merge(stations: Sequence[Station]) -> dict[str, np.ndarray]:
    """The first node's columns, with the other's as they last were at each of its samples."""
    tables = [
        {**station.node.columns, f"{station.node.role}_lateness": np.array(station.lateness)}
        for station in stations
    ]
    merged = tables[0]
    for station, table in zip(stations[1:], tables[1:], strict=True):
        rows = np.searchsorted(table.get("at", []), merged["at"])
        first = {"controller_timeout": 0.0, **station.node.first_outputs}
        for name in {**first, **table}:
            # A command stays the one that was applied.
            if name.startswith("controller") and name not in station.node.harness.commands:
                merged[name] = np.append(first.get(name, np.nan), table.get(name, []))[rows]
    return merged


def _records(experiment: Experiment, columns: dict[str, np.ndarray]) -> np.ndarray:
    """Every signal that the master records; NaN where this process has none."""
    plan, unknown, arrays = experiment.plan, np.full(len(columns["at"]), np.nan), {}
    for key in find_roles(plan).columns:
        values, port = columns.get(key, unknown), plan.port(key)
        is_whole = port and not port.is_real and np.isfinite(values).all()
        arrays[key] = values.astype(np.int64) if is_whole else values
    return np.rec.fromarrays([*arrays.values()], dtype=[(k, a.dtype) for k, a in arrays.items()])


def _node_summary(station: Station) -> dict[str, Any]:
    node = station.node
    return {
        "samples": node.samples,
        "missed_deadlines": station.missed_deadlines,
        "timeouts": node.timeouts,
        "step_time": _statistics(node.columns.get(f"{node.role}_step_time", np.array([]))),
        "lateness": _statistics(np.array(station.lateness)),
        "frames": asdict(node.receiver.counts),
        "out_of_range": _out_of_range(station),
        "interface_errors": sum(station.link.errors.values()),
    }


def _out_of_range(station: Station) -> dict[str, int]:
    senders = station.node.senders.values()
    return {name: count for sender in senders for name, count in sender.out_of_range.items()}


def _statistics(values: np.ndarray) -> dict[str, float] | None:
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    median, p99, highest = map(float, np.percentile(values, [50, 99, 100]))
    return {"mean": float(values.mean()), "median": median, "p99": p99, "max": highest}
