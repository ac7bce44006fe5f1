"""The file of a saved optimiser.

It is JSON: `format`, `format_version`, the optimiser's `arguments`, the count of `samples`, its
`state` as the FMUs serialise it, and each signal of its `history` as little-endian doubles. The
bytes are in Base64. The state names its arguments, so it does not open with edited ones.
"""

import base64
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from dcee_fmu.stepping.arguments import Arguments
from fmu_sources.errors import DceeError
from fmu_sources.files import replacing

FORMAT, FORMAT_VERSION = "dcee optimizer", 1
MOST_BYTES = 100_000_000  # the largest problem's full history takes about half
FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Saved:
    arguments: Arguments
    samples: int
    state: bytes
    history: dict[str, np.ndarray]


def write(saved: Saved, file: FilePath) -> None:
    path = _path(file)
    history = {name: _text(x.astype("<f8").tobytes()) for name, x in saved.history.items()}
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "samples": saved.samples}
    document |= {"arguments": asdict(saved.arguments), "state": _text(saved.state)}
    if not path.name or path.is_dir():
        raise DceeError(f"{path} is a folder. Name a file, such as {path / 'optimizer.json'}.")
    head = _read(path, 400) if os.path.isfile(path) else b""  # noqa: PTH113 - it never raises
    if head and FORMAT.encode() not in head.replace(b"\0", b""):  # an editor may choose UTF-16
        raise DceeError(f"{path} is not a saved optimiser, so it is kept. Choose another name.")
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="\n") as stream:
        stream.write(json.dumps(document | {"history": history}, indent=1) + "\n")
        stream.flush()
        os.fsync(stream.fileno())  # a rig's computer may lose its power


def read(file: FilePath) -> Saved:
    path = _path(file)
    data = _read(path, MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise DceeError(f"{path} is over {MOST_BYTES // 10**6} MB, so it is no saved optimiser.")
    try:
        document = json.loads(data)
        if document["format"] != FORMAT:
            raise ValueError
        if document["format_version"] > FORMAT_VERSION:
            raise DceeError(f"{path} is from a later release. Upgrade dcee-fmu to open it.")
        history = {
            name: np.frombuffer(base64.b64decode(text), "<f8")
            for name, text in document["history"].items()
        }
        if {len(signal) for signal in history.values()} != {len(history["time"])}:
            raise ValueError
        arguments, state = Arguments.checked(**document["arguments"]), document["state"]
        return Saved(arguments, int(document["samples"]), base64.b64decode(state), history)
    except DceeError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise DceeError(
            f"{path} is damaged, or is no saved optimiser. Open a file that `save` wrote."
        ) from None


def _path(file: FilePath) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise DceeError(f"The file is {file!r:.60}: give its path, such as 'optimizer.json'.")
    return Path(file)


def _read(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(most)
    except OSError as error:
        raise DceeError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
