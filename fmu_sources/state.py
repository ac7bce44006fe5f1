"""A model's state as bytes; the twin of runtime/state.h.

All is little-endian. The header is "DCEE", the format's version (32 bits) and the model's identity
(64 bits). Records follow, each a key and a count (32 bits each) and that many doubles. The CRC-32
of all that ends it. Key 0 holds the mode and the clock, a value reference holds that variable, and
a key with the top bit set holds a memory entry.
"""

import hashlib
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from fmu_sources.clock import Clock
from fmu_sources.declaration import Declaration
from fmu_sources.errors import DceeError

MAGIC = int.from_bytes(b"DCEE", "little")
FORMAT_VERSION = 1
_HEADER = struct.Struct("<IIQ")
_RECORD = struct.Struct("<II")
_CHECKSUM = struct.Struct("<I")
_DAMAGED = "the state is damaged or cut short."
_LATER = "the state is from a later release: use that release's FMU."


class Mode(IntEnum):
    INSTANTIATED = 0
    INITIALISING = 1
    STEPPING = 2
    TERMINATED = 3


@dataclass
class State:
    mode: Mode
    clock: Clock
    values: dict[str, float]
    memory: dict[str, np.ndarray]
    released: dict[str, np.ndarray] = field(default_factory=dict)  # the retired records it held


def model_identity(name: str, identity: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{name}\0{identity}".encode()).digest()[:8], "little")


def memory_key(name: str) -> int:
    return zlib.crc32(name.encode()) | 1 << 31


def serialised_size(declaration: Declaration) -> int:
    counts = [4, *(1 for _ in declaration.variables), *(size for _, size in declaration.memory)]
    return _HEADER.size + sum(_RECORD.size + 8 * count for count in counts) + _CHECKSUM.size


def encode(state: State, declaration: Declaration, identity: int) -> bytes:
    records = [
        (0, np.array([state.mode, state.clock.time, state.clock.phase, state.clock.ticks])),
        *((v.reference, np.array([state.values[v.name]])) for v in declaration.variables),
        *((memory_key(name), state.memory[name]) for name, _ in declaration.memory),
    ]
    body = _HEADER.pack(MAGIC, FORMAT_VERSION, identity) + b"".join(
        _RECORD.pack(key, numbers.size) + numbers.astype("<f8").tobytes()
        for key, numbers in records
    )
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode(data: bytes, declaration: Declaration, identity: int) -> State:
    """What an older release did not store keeps its start value."""
    timing = np.array([-1.0, 0.0, 0.0, 0.0])
    memory = {name: np.zeros(size) for name, size in declaration.memory}
    places = {0: timing, **{memory_key(name): numbers for name, numbers in memory.items()}}
    places |= {v.reference: np.array([float(v.start)]) for v in declaration.variables}
    released, retired = {}, {memory_key(name): (name, size) for name, size in declaration.retired}
    for key, numbers in _records(_verified_records(data, identity)):
        if key in places and places[key].size == numbers.size:
            places[key][:] = numbers
        elif key in retired and retired[key][1] in (0, numbers.size):
            released[retired[key][0]] = numbers
        else:
            raise DceeError(_LATER)
    values = {v.name: float(places[v.reference][0]) for v in declaration.variables}
    mode, time, phase, ticks = timing.tolist()
    if not _could_come_about(declaration, values, mode, time, phase, ticks):
        raise DceeError(_DAMAGED)
    return State(Mode(int(mode)), Clock(time, phase, int(ticks)), values, memory, released)


def _verified_records(data: bytes, identity: int) -> bytes:
    body, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if len(body) < _HEADER.size or checksum != _CHECKSUM.pack(zlib.crc32(body)):
        raise DceeError(_DAMAGED)
    magic, version, owner = _HEADER.unpack_from(body)
    if magic != MAGIC:
        raise DceeError(_DAMAGED)
    if version != FORMAT_VERSION:
        raise DceeError(_LATER)
    if owner != identity:
        raise DceeError("the state belongs to another model.")
    return body[_HEADER.size :]


def _records(records: bytes) -> Iterator[tuple[int, np.ndarray]]:
    at = 0
    while len(records) - at >= _RECORD.size:
        key, count = _RECORD.unpack_from(records, at)
        at += _RECORD.size
        if at + 8 * count > len(records):
            raise DceeError(_LATER)
        yield key, np.frombuffer(records, "<f8", count, at)
        at += 8 * count
    if at != len(records):
        raise DceeError(_LATER)


def _could_come_about(
    declaration: Declaration,
    values: dict[str, float],
    mode: float,
    time: float,
    phase: float,
    ticks: float,
) -> bool:
    if not (Mode.INSTANTIATED <= mode <= Mode.TERMINATED and math.isfinite(time)):
        return False
    settings = [variable for variable in declaration.variables if variable.is_setting]
    whole = (values[v.name] for v in settings if v.kind != "real")
    if not all(value.is_integer() and -(2**31) <= value < 2**31 for value in whole):
        return False
    if mode < Mode.STEPPING:
        return phase == ticks == 0
    return (
        abs(phase) < values["sample_time"]
        and 0 <= ticks < 9e15
        and all(v.allows(values[v.name]) for v in settings if v.role == "parameter")
    )
