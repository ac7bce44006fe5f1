"""The CAN databases: that of a car's loop, and that of one controller's ports."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cantools.database import can as db
from cantools.database.conversion import BaseConversion

from cosim.hil.layout import CAR_FRAMES, CAR_PERIOD, FORMAT_VERSION, FRAME_BYTES, Frame, Signal
from fmu_sources.files import write_atomically

DBC_NAME, PORTS_DBC_NAME = "EcoCruise.dbc", "ports.dbc"
# As text, since the classes of cantools for attributes move from release to release.
_BUS_TYPE = 'BA_DEF_ "BusType" STRING; BA_DEF_DEF_ "BusType" "CAN"; BA_ "BusType" "CAN";'


def write_dbc(out_dir: Path) -> Path:
    path = Path(out_dir) / DBC_NAME
    write_atomically(path, dbc_bytes())
    return path


def dbc_bytes() -> bytes:
    return database_bytes(CAR_FRAMES, CAR_PERIOD)


def database_bytes(frames: Iterable[Frame], period: float) -> bytes:
    blank = db.Database()
    blank.add_dbc_string(_BUS_TYPE)
    database = db.Database(
        [message_of(frame, period) for frame in frames],
        [db.Node("Plant"), db.Node("Controller")],
        version=str(FORMAT_VERSION),
        dbc_specifics=blank.dbc,
    )
    text = database.as_dbc_string(sort_signals=None)
    return text.encode("cp1252", errors="replace")  # as Vector's tools do


@functools.lru_cache(maxsize=2048)
def message_of(frame: Frame, period: float | None = None) -> db.Message:
    return db.Message(
        frame.identifier,
        frame.name,
        FRAME_BYTES,
        [_signal(signal, frame.receiver) for signal in frame.signals],
        comment=frame.description,
        senders=[frame.sender],
        cycle_time=round(1000 * period) if period and frame.is_cyclic else None,
    )


def _signal(signal: Signal, receiver: str) -> db.Signal:
    choices: Any = dict(signal.choices)
    if signal.not_available is not None:
        choices = {signal.not_available: "not_available"}
    low, high = (round(limit, 9) for limit in signal.limits)
    return db.Signal(
        signal.name,
        signal.start,
        signal.bits,
        is_signed=signal.is_signed,
        conversion=BaseConversion.factory(
            signal.scale, signal.offset, choices or None, signal.is_float
        ),
        minimum=low,
        maximum=high,
        unit=signal.unit,
        comment=signal.description,
        receivers=[receiver],
    )
