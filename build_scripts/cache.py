"""Built files, kept under a digest of all that they were made from."""

import hashlib
import importlib.metadata
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically

ROOT = Path(__file__).parent.parent  # holds our packages
PACKAGES = ("dcee_fmu", "fmu_sources", "plant_fmu")  # those whose code goes into FMUs
_TOOLS = ("casadi", "fmu-manipulation-toolbox", "pythonfmu", "ziglang")


def cache_folder() -> Path:
    chosen = os.environ.get("DCEE_CACHE_DIR")
    if chosen:
        return Path(chosen).expanduser().absolute()
    return platformdirs.user_cache_path("dcee-fmu", appauthor=False)


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:20]


@cache
def tool_versions() -> tuple[str, ...]:
    return tuple(importlib.metadata.version(tool) for tool in _TOOLS)


@cache
def code_digest() -> str:
    """Changes with any code of ours, or any tool, that has a say in an FMU."""
    summary = hashlib.sha256()
    for package in ("build_scripts", *PACKAGES):
        for path in sorted((ROOT / package).rglob("*"), key=Path.as_posix):  # as on every system
            if path.suffix in (".py", ".c", ".h", ".def"):
                summary.update(path.name.encode() + path.read_bytes())
    return digest(summary.hexdigest(), tool_versions())


def cached(key: str, name: str, make: Callable[[], bytes]) -> Path:
    """The file `name` for `key`, made if it is missing.

    There is no lock to go stale: processes that race make the same bytes, and each file appears
    whole or not at all.
    """
    path = cache_folder() / key / name
    if _is_there(path):
        return path
    content = make()
    try:
        if not _is_there(path):
            write_atomically(path, content)
    except DceeError as error:
        if not _is_there(path):  # Windows does not replace a file that the winner has open
            raise DceeError(
                f"Cannot write to the build cache {cache_folder()}: {error.__cause__}. "
                "Set DCEE_CACHE_DIR to a folder that you may write to."
            ) from error
    return path


def _is_there(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0  # a power cut can leave an empty file
