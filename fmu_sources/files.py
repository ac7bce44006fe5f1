"""Writing files so that a failure never leaves half of one."""

import contextlib
import errno
import secrets
import stat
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
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def is_read_only(path: Path) -> bool:
    """Windows renames such a file, but neither deletes nor replaces it."""
    try:
        mode = path.lstat().st_mode
    except OSError:
        return False
    return stat.S_ISREG(mode) and not mode & stat.S_IWUSR


def make_writable(path: Path) -> None:
    if is_read_only(path):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


def write_failure(path: Path, error: OSError) -> DceeError:
    is_full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
    mend = "Make room on the disk" if is_full else "Close any program that has it open"
    if not is_full and is_read_only(path):
        mend = "It is read-only: make it writable"
    return DceeError(
        f"Cannot write {path}: {error.strerror or error}. {mend}, or choose another folder."
    )
