"""Folders of our own: making them, and removing them under Windows' rules too."""

import contextlib
import os
import secrets
import shutil
import stat
import sys
import tempfile
import time
from pathlib import Path


def plain_folder() -> Path:
    """A new temporary folder whose URI needs no escapes, if this machine has a place for one.

    Many FMUs do not decode the URI of their resources. OpenModelica 1.18's abort on a space,
    and pythonfmu's on anything else that is escaped.
    """
    spare = ["/tmp", "/var/tmp"]
    if sys.platform == "win32":
        spare = [os.environ.get(name, "") for name in ("PUBLIC", "PROGRAMDATA")]
    parents = [Path(name).absolute() for name in (tempfile.gettempdir(), *spare) if name]
    plain = [parent for parent in parents if "%" not in parent.as_uri()]
    spaced = [parent for parent in parents if escapes_only_spaces(parent)]
    for parent in (*plain, *spaced):
        # Not mkdtemp, which on Windows tries for ever where it may not write.
        folder = parent / f"dcee-{secrets.token_hex(6)}"
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700)
            return folder
    return Path(tempfile.mkdtemp(prefix="dcee-"))


def escapes_only_spaces(folder: Path) -> bool:
    return "%" not in folder.as_uri().replace("%20", "")


def stamped(word: str) -> str:
    """A new name for a folder that the user may have to find."""
    return f"{word}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def remove_folder(folder: Path) -> None:
    """Removes what it can of a folder of ours. Windows deletes nothing that is read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    for parent, folders, files in os.walk(folder):
        for path in (Path(parent, name) for name in folders + files):
            with contextlib.suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)
