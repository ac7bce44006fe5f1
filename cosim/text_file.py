"""Reading text as editors, spreadsheets and loggers save it."""

import codecs
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from fmu_sources.errors import DceeError, suggest

_MARKS = (  # UTF-32's mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_BLOCK = 2**20  # bytes
_PADDING = "\0\x1a"  # what a logger that lost power leaves at the end, and what DOS does


def read_text(path: Path, max_megabytes: int) -> str:
    """The text of a file, with "\\n" for every kind of line end."""
    with _opened(path, max_megabytes) as file:
        data = file.read()
    text = _decode(data).rstrip(_PADDING)
    if data.startswith(_ARCHIVES) or "\0" in text:
        raise DceeError(f"{path} is not a text file. From Excel, save it as CSV.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def text_blocks(path: Path, max_megabytes: int) -> Iterator[str]:
    """The text of a file, a megabyte at a time. Letters of a legacy code page are lost."""
    with _opened(path, max_megabytes) as file:
        data = file.read(_BLOCK)
        decoder = codecs.getincrementaldecoder(_wide_encoding(data) or "utf-8")(errors="replace")
        while data:
            yield decoder.decode(data).lstrip("\ufeff").rstrip(_PADDING)
            data = file.read(_BLOCK)


@contextlib.contextmanager
def _opened(path: Path, max_megabytes: int) -> Iterator[BinaryIO]:
    if not path.is_file():
        neighbours = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
        mend = suggest(path.name, neighbours[:20]) if neighbours else "Check the path."
        raise DceeError(f"There is no file {path}. {mend}")
    if path.stat().st_size > max_megabytes * 10**6:
        raise DceeError(f"{path} is larger than the limit of {max_megabytes} MB.")
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise DceeError(f"Cannot read {path}: {error.strerror}.") from error


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > min(len(data), 2000) / 8:  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so the wrong code page can only garble a title or a path.
        return data.decode("cp1252", errors="replace")
