"""Frames to bytes and back, through the same DBC that a rig imports."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import can
from crccheck.crc import Crc8SaeJ1850

from cosim.hil.dbc import message_of
from cosim.hil.layout import COUNTER_MODULUS, FRAME_BYTES, Frame, Signal


def _checksum(frame: Frame, data: bytes | bytearray) -> int:
    return Crc8SaeJ1850.calc(frame.identifier.to_bytes(2, "little") + data[:-1])


def _fits(signal: Signal, value: float) -> bool:
    low, high = signal.limits
    return low - signal.scale / 2 < value < high + signal.scale / 2


class Sender:
    """Numbers and seals the frames of one kind."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.sent = 0
        self.out_of_range: Counter[str] = Counter()
        self._message = message_of(frame)

    def encode(self, values: Mapping[str, float]) -> can.Message:
        raw = {signal.name: self._raw(signal, values[signal.name]) for signal in self.frame.payload}
        raw.update(counter=self.sent % COUNTER_MODULUS, checksum=0)
        data = bytearray(self._message.encode(raw, scaling=False, strict=False))
        data[-1] = _checksum(self.frame, data)
        self.sent += 1
        return can.Message(arbitration_id=self.frame.identifier, is_extended_id=False, data=data)

    def _raw(self, signal: Signal, value: float) -> float:
        if _fits(signal, value):
            return (
                float(value) if signal.is_float else round((value - signal.offset) / signal.scale)
            )
        if not math.isnan(value):
            self.out_of_range[signal.name] += 1
        # Not clipped: the receiver would take a clipped value for the truth.
        return math.nan if signal.is_float else signal.not_available or round(signal.limits[1])


def identifier_of(message: can.Message) -> int | None:
    """None for the kinds of frame that are never ours."""
    is_other_kind = message.is_extended_id or message.is_remote_frame or message.is_error_frame
    return None if is_other_kind else message.arbitration_id


def decode(frame: Frame, message: can.Message) -> dict[str, float] | None:
    """The signals, with NaN for those that are not available; None if the frame is corrupt."""
    data = bytes(message.data)
    if len(data) != FRAME_BYTES or data[-1] != _checksum(frame, data):
        return None
    values: Any = message_of(frame).decode(data, decode_choices=False)
    for signal in frame.payload:
        if not _fits(signal, values[signal.name]):
            values[signal.name] = math.nan
    return values
