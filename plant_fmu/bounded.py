"""Keeping inputs within what a plant can meet."""

import math
import sys

LARGEST = sys.float_info.max


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def usable(value: float, low: float, high: float) -> float:
    """An input held within its limits. One that is NaN or infinite counts as 0."""
    return clip(value, low, high) if abs(value) <= LARGEST else 0.0


def wrapped(index: float, length: float) -> float:
    """A place in a ring of that length, whatever a restored state holds."""
    count = usable(index, 0.0, 1e15)
    return count - length * math.floor(count / length)
