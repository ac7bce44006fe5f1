"""Writing signals as CSV that FMPy, MATLAB's readtable and spreadsheets read."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from fmu_sources.files import replacing

_CSV_BLOCK = 10_000  # rows


def write_signals(path: Path, signals: Mapping[str, np.ndarray]) -> None:
    columns = [np.asarray(values) for values in signals.values()]
    columns = [values.astype(np.int8) if values.dtype == bool else values for values in columns]
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(header_line(signals))
        for start in range(0, len(columns[0]), _CSV_BLOCK):
            block = (values[start : start + _CSV_BLOCK].tolist() for values in columns)
            file.write(number_lines(zip(*block, strict=True)))


def header_line(names: Iterable[str]) -> str:
    """It needs no quotes: FMPy reads none."""
    return ",".join(re.sub(r"[^\w.\[\]()]", "_", name) for name in names) + "\n"


def number_lines(rows: Iterable[Iterable[float]]) -> str:
    """No digit is lost."""
    text = "\n".join([",".join(map(repr, row)) for row in rows])
    return text.replace("nan", "NaN").replace("inf", "Inf") + "\n"
