"""Deciding which frames to believe."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import can

from cosim.hil.codec import decode, identifier_of
from cosim.hil.dbc import message_of
from cosim.hil.layout import COUNTER_MODULUS, Frame

MAX_TIMEOUT_SAMPLES = 100  # well within half of the counter's range


@dataclass
class FrameCounts:
    accepted: int = 0
    lost: int = 0  # counter values that were skipped, so a corrupt frame is lost as well
    corrupt: int = 0
    repeated: int = 0
    stale: int = 0
    late: int = 0  # accepted, but after their sample was stepped


class Accepted(NamedTuple):
    values: dict[str, float]
    advance: int | None  # samples since the last accepted frame; None if the stream begins anew


class _Sighting(NamedTuple):
    counter: int
    time: float


class Receiver:
    """Passes on the frames of one kind that are intact, new and in order."""

    def __init__(self, frame: Frame, period: float, timeout: float) -> None:
        self.frame = frame
        self.counts = FrameCounts()
        self._period = period
        self._timeout = timeout + 1e-6 * period  # round-off must not decide a tie
        self._last: _Sighting | None = None
        self._previous: _Sighting | None = None  # intact, whether accepted or not
        self._pairs, self._pair_time = 0, 0.0

    @property
    def mean_interval(self) -> float | None:
        """The time between frames that follow each other, once enough have come."""
        return self._pair_time / self._pairs if self._pairs >= 20 else None

    def is_timed_out(self, now: float) -> bool:
        return now - (self._last.time if self._last else 0.0) > self._timeout

    def accept(self, message: can.Message, now: float) -> Accepted | None:
        values = decode(self.frame, message)
        if values is None:
            self.counts.corrupt += 1
            return None
        seen, advance = _Sighting(int(values["counter"]), now), None
        previous, self._previous = self._previous, seen
        if self._last and previous:
            if _advance(previous, seen) == 1:
                self._pairs += 1
                self._pair_time += now - previous.time
            if not self.is_timed_out(now) and self._follows(self._last, seen):
                advance = _advance(self._last, seen)
                self.counts.lost += advance - 1
            elif self.is_timed_out(now) and self._is_live(previous, seen):
                self.counts.lost += self._lost_in_outage(self._last, seen)
            elif seen.counter in (self._last.counter, previous.counter):
                self.counts.repeated += 1
                return None
            else:
                self.counts.stale += 1
                return None
        self._last = seen
        self.counts.accepted += 1
        return Accepted(values, advance)

    def _follows(self, before: _Sighting, seen: _Sighting) -> bool:
        is_near = 1 <= _advance(before, seen) <= self._timeout / self._period + 1
        return is_near and seen.time - before.time <= self._timeout

    def _is_live(self, before: _Sighting, seen: _Sighting) -> bool:
        """After a silence any counter may be right. But a backlog comes in a burst, not paced."""
        pace = (seen.time - before.time) / self._period
        return self._follows(before, seen) and pace >= _advance(before, seen) / 2

    def _lost_in_outage(self, before: _Sighting, seen: _Sighting) -> int:
        """The frames missed if the counter kept time meanwhile; none if the sender restarted."""
        elapsed, half = round((seen.time - before.time) / self._period), COUNTER_MODULUS // 2
        slip = (_advance(before, seen) - elapsed + half) % COUNTER_MODULUS - half
        return max(0, elapsed + slip - 1) if abs(slip) <= 1 else 0


class Receivers(dict[Frame, Receiver]):
    """One for each kind of frame that a node listens to."""

    def __init__(self, frames: Iterable[Frame], period: float, timeout: float) -> None:
        super().__init__({frame: Receiver(frame, period, timeout) for frame in frames})
        self._frames: dict[int | None, Frame] = {frame.identifier: frame for frame in self}
        for frame in self:
            message_of(frame)  # made now, or it would stall the first sample

    def accept(self, message: can.Message, now: float) -> tuple[Frame, Accepted] | None:
        frame = self._frames.get(identifier_of(message))
        accepted = frame and self[frame].accept(message, now)
        return (frame, accepted) if frame and accepted else None


def _advance(before: _Sighting, seen: _Sighting) -> int:
    return (seen.counter - before.counter) % COUNTER_MODULUS
