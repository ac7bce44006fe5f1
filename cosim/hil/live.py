"""An experiment against the wall clock, from opening the bus to saving what it gave."""

import contextlib
import secrets
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cosim.hil.adapters import open_bus
from cosim.hil.clock import WallClock
from cosim.hil.console import Console, deferring_interrupts
from cosim.hil.dbc import PORTS_DBC_NAME
from cosim.hil.experiment import NODES, Experiment
from cosim.hil.links import TOO_SLOW, ThreadedLink, VirtualLink
from cosim.hil.recording import LOG_NAME, Recording, new_subfolder
from cosim.hil.report import FILE_NAMES, Report, databases
from cosim.hil.scheduler import Station, run_stations
from cosim.loop.roles import find_roles
from cosim.output.folder import OutputFolder
from cosim.output.scenario_copy import folder_for
from fmu_sources.errors import DceeError

_FRAME_BITS = 135  # 8 bytes, with all stuff bits and the gap after
_MOST_LOAD = 0.8


class BusAddress(NamedTuple):
    interface: str
    channel: str
    bitrate: int


def run_live(
    experiment: Experiment, address: BusAddress | None, speed_up: float, out: Path
) -> None:
    """With no address, the bus is virtual. What ends a run early is raised after saving."""
    output = _claim(experiment, out)
    clock, console = WallClock(speed_up), Console()
    with contextlib.ExitStack() as stack:
        stations = _stations(stack, experiment, address, clock, console)
        interrupted = stack.enter_context(deferring_interrupts())
        first = stations[0].node
        recording = Recording(out, first, find_roles(experiment.plan).columns, clock)

        def should_stop(now: float) -> bool:
            recording.keep_up()
            console.show_errors(stations, now)
            console.show_progress(first.distance / 1000 if experiment.road_length else now)
            return interrupted.is_set() and first.samples > 0

        console.say(_introduction(experiment, address, speed_up))
        if address and (load := _bus_load(experiment, address, speed_up)) > _MOST_LOAD:
            console.say(
                f"Note: The frames need up to {100 * load:.0f} % of the bus, so some may be late "
                "or dropped. Raise --bitrate or the sample time, or lower --speed-up."
            )
        length = experiment.road_length
        extent = (length / 1000, "km") if length else (experiment.stop_time, "s")
        failure: Exception | None = None
        with contextlib.closing(recording), console.running(*extent):
            clock.start()
            try:
                run_stations(stations, clock, experiment.stop_time, recording.log, should_stop)
            except (DceeError, OSError) as error:  # on Windows, OSError is also an FMU's crash
                if any(station.node.has_ended for station in stations):
                    console.say(f"Note: An FMU ended the run. {error}")
                else:
                    failure = error
        if not first.samples:
            recording.discard()
            raise failure or DceeError("The run ended before its first sample: run it longer.")
        failure = failure or _dead_adapter(stations[0])
        report = Report(experiment, stations, speed_up)
        folder, refusal = _save(report, recording, output)
        console.say(*report.lines(), f"Results are in {folder}")
    if failure or refusal:
        raise DceeError(f"{failure or refusal} What was measured is in {folder}.")
    if interrupted.is_set():
        raise KeyboardInterrupt


def _claim(experiment: Experiment, out: Path) -> OutputFolder:
    output = folder_for(experiment.plan, out)
    differing = [
        name
        for name, content in databases(experiment).items()
        if not ((out / name).is_file() and (out / name).read_bytes() == content)
    ]
    output.claim(*FILE_NAMES, LOG_NAME, *differing)
    return output


def _stations(
    stack: contextlib.ExitStack,
    experiment: Experiment,
    address: BusAddress | None,
    clock: WallClock,
    console: Console,
) -> Sequence[Station]:
    stations, channel = [], secrets.token_hex(8)
    for role in experiment.roles:
        node = stack.enter_context(experiment.node(role, console.announce))
        frames = max(len(node.senders), 3)
        link = ThreadedLink(open_bus(*address), clock, frames) if address else VirtualLink(channel)
        stack.callback(link.close)
        stations.append(Station(node, link, experiment.faults))
    return stations


def _introduction(experiment: Experiment, address: BusAddress | None, speed_up: float) -> str:
    place = f"{address.interface} channel {address.channel}" if address else "a virtual bus"
    length = experiment.road_length
    extent = f"{length / 1000:.4g} km" if length else f"{experiment.stop_time / speed_up:.6g} s"
    text = (
        f"Running the {' and the '.join(experiment.roles)} on {place} for {extent}. "
        "Ctrl-C stops, and keeps the results."
    )
    if experiment.harness.uses_port_frames:
        text += f"\nPorts go in frames of their own, which {PORTS_DBC_NAME} will describe."
    return text


def _bus_load(experiment: Experiment, address: BusAddress, speed_up: float) -> float:
    frames = sum(len(experiment.harness.frames(role)) for role in NODES)
    return frames * _FRAME_BITS * speed_up / experiment.plan.step_size / address.bitrate


def _dead_adapter(station: Station) -> DceeError | None:
    """A node runs on through an adapter's errors, but must not end as if all were well."""
    link, node = station.link, station.node
    if link.is_gone:
        return DceeError("The adapter was gone when the run ended.")
    faults = [cause for cause in link.errors if cause != TOO_SLOW]  # a speed-up causes that one
    if faults and not node.receiver.counts.accepted:
        return DceeError(f"The {node.role} never heard the {node.other}. {faults[0]}")
    return None


def _save(
    report: Report, recording: Recording, output: OutputFolder
) -> tuple[Path, DceeError | None]:
    """Where the results are, and why that is not `output`. A bench run cannot be repeated."""

    def save_in(folder: OutputFolder) -> Path:
        with folder.together([PORTS_DBC_NAME]) as draft:
            report.save(draft)
            recording.copy_log(draft)
        recording.discard()
        return folder.path

    try:
        return save_in(output), None
    except DceeError as error:
        refusal = error
    for find_parent in (lambda: output.path, tempfile.gettempdir):
        with contextlib.suppress(DceeError, OSError):
            rescue = new_subfolder(Path(find_parent()), "dcee-hil")
            try:
                return save_in(OutputFolder(rescue)), refusal
            except DceeError:
                rescue.rmdir()
    return recording.folder, refusal
