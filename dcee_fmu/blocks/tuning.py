"""How a kind declares its constants: as the fields of one frozen dataclass."""

from dataclasses import field
from typing import TypeVar

_Value = TypeVar("_Value")


def constant(value: _Value, unit: str, reason: str) -> _Value:
    return field(default=value, metadata={"unit": unit, "reason": reason})
