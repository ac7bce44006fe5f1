"""The CAN database. It is written as text, as `dcee build` must work without cantools."""

from collections.abc import Mapping
from pathlib import Path

from build_scripts.files import write_atomically
from cosim.hil.layout import FORMAT_VERSION, FRAME_BYTES, FRAMES, Frame, Signal
from dcee_fmu.cruise import cruise_problem
from dcee_fmu.variables import controller_variables
from fmu_sources.declaration import Variable

DBC_NAME = "EcoCruise.dbc"


def write_dbc(out_dir: Path) -> Path:
    path = Path(out_dir) / DBC_NAME
    write_atomically(path, dbc_text().encode("cp1252"))  # the encoding of Vector's tools
    return path


def dbc_text() -> str:
    declared = {variable.name: variable for variable in controller_variables(cruise_problem(), 3)}
    cycle_time = round(1000 * declared["sample_time"].start)
    lines = [
        f'VERSION "{FORMAT_VERSION}"',
        "",
        "NS_ :",
        *(f"\t{keyword}" for keyword in ("CM_", "BA_DEF_", "BA_", "VAL_", "BA_DEF_DEF_")),
        "",
        "BS_:",
        "",
        "BU_: Plant Controller",
        "",
    ]
    for frame in FRAMES:
        lines.append(f"BO_ {frame.identifier} {frame.name}: {FRAME_BYTES} {frame.sender}")
        lines += [_signal_line(frame, signal, declared) for signal in frame.signals]
        lines.append("")
    for frame in FRAMES:
        lines.append(f'CM_ BO_ {frame.identifier} "{frame.description}";')
        for signal in frame.signals:
            description = signal.description or declared[signal.name].description
            lines.append(f'CM_ SG_ {frame.identifier} {signal.name} "{description}";')
    lines += [
        'BA_DEF_ "BusType" STRING;',
        'BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;',
        'BA_DEF_DEF_ "BusType" "CAN";',
        'BA_DEF_DEF_ "GenMsgCycleTime" 0;',
        'BA_ "BusType" "CAN";',
        *(f'BA_ "GenMsgCycleTime" BO_ {frame.identifier} {cycle_time};' for frame in FRAMES),
    ]
    for frame in FRAMES:
        for signal in frame.payload:
            if names := _value_names(signal, declared):
                table = " ".join(f'{raw} "{name}"' for raw, name in names.items())
                lines.append(f"VAL_ {frame.identifier} {signal.name} {table} ;")
    return "\r\n".join([*lines, ""])


def _signal_line(frame: Frame, signal: Signal, declared: Mapping[str, Variable]) -> str:
    unit = signal.unit if signal.description else declared[signal.name].unit
    scale, offset, low, high = map(_decimal, (signal.scale, signal.offset, *signal.limits))
    return (
        f" SG_ {signal.name} : {signal.start}|{signal.bits}@1{'-' if signal.is_signed else '+'}"
        f' ({scale},{offset}) [{low}|{high}] "{unit}" {frame.receiver}'
    )


def _value_names(signal: Signal, declared: Mapping[str, Variable]) -> dict[int, str]:
    if signal.not_available is not None:
        return {signal.not_available: "not_available"}
    return {} if signal.description else dict(enumerate(declared[signal.name].choices))


def _decimal(number: float) -> str:
    return f"{number:.9f}".rstrip("0").rstrip(".")
