"""A frame for each port of a controller, laid out from its FMU's description alone.

Ports keep their order from release to release, and so their frames keep their identifiers.
"""

import re

from cosim.fmi.package import Package
from cosim.fmi.ports import Port
from cosim.hil.layout import INPUT_IDENTIFIERS, OUTPUT_IDENTIFIERS, Frame, Signal

_SIDES = (
    ("input", "In", INPUT_IDENTIFIERS, "Plant", "Controller"),
    ("output", "Out", OUTPUT_IDENTIFIERS, "Controller", "Plant"),
)
_TAKEN = ("counter", "checksum")


def port_frames(controller: Package) -> dict[str, Frame]:
    """By "controller.NAME". Ports past the last identifier get none."""
    frames, taken = {}, set(_TAKEN)
    for causality, prefix, identifiers, sender, receiver in _SIDES:
        ports = (p for p in controller.with_causality(causality).values() if p.kind != "String")
        for identifier, port in zip(identifiers, ports, strict=False):
            name = _word(port.name)
            while name in taken:
                name += "_"
            taken.add(name)
            description = f"The controller's {causality} {_text(port.name)}"
            frames[f"controller.{port.name}"] = Frame(
                f"{prefix}_{name}",
                identifier,
                sender,
                receiver,
                description,
                (_signal(name, port),),
            )
    return frames


def _signal(name: str, port: Port) -> Signal:
    is_number = port.kind != "Boolean"
    return Signal(
        name, 0, 32 if is_number else 1, is_signed=is_number, is_float=port.is_real,
        unit=_text(port.unit), description=_text(port.description or port.name),
        choices=tuple((code, _text(word)) for word, code in port.choices.items()),
    )  # fmt: skip


def _word(name: str) -> str:
    """A DBC's names are those of C."""
    return re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)


def _text(text: str) -> str:
    """A DBC has no escapes that all its readers know."""
    return " ".join(text.replace('"', "'").replace("\\", "/").split())
