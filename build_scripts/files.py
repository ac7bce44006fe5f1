"""Writing files so that a failure never leaves half of one."""

import contextlib
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fmu_sources.errors import DceeError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new path to write to; on success it takes the place of `path` in one move."""
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise DceeError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close any program that has it open, or choose another folder."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def require_folder(folder: Path) -> None:
    """Fail now, and not after a long job."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise DceeError(
            f"Cannot write in {folder}: {error.strerror}. Give --out another folder."
        ) from error
