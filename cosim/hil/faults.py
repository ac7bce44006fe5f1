"""Loss, delay and corruption, put on the frames that a node receives."""

import copy
import random
from dataclasses import dataclass

import can


@dataclass(frozen=True)
class Faults:
    loss: float = 0.0  # share of frames
    corruption: float = 0.0  # share of frames
    delay: float = 0.0  # samples
    seed: int = 0


class FaultInjector:
    def __init__(self, faults: Faults, node_name: str) -> None:
        self._faults = faults
        self._random = random.Random(f"{node_name} {faults.seed}")

    def apply(self, message: can.Message) -> can.Message | None:
        """The frame as it arrives, which may be with one bit flipped or not at all."""
        fate, place = self._random.random(), self._random.random()
        if fate < self._faults.loss:
            return None
        if fate < self._faults.loss + self._faults.corruption and message.data:
            byte, bit = divmod(int(place * 8 * len(message.data)), 8)
            message = copy.deepcopy(message)
            message.data[byte] ^= 1 << bit
        return message
