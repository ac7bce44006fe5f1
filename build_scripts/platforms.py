"""The platforms that binaries are built for, and their places in an FMU."""

import platform
import sys
from collections.abc import Iterable
from dataclasses import dataclass

from fmu_sources.errors import DceeError, suggest


@dataclass(frozen=True)
class Platform:
    name: str  # its folder in FMI 3
    target: str  # zig's name for it
    suffix: str
    fmi2_folder: str


PLATFORMS = {
    entry.name: entry
    for entry in (
        Platform("x86_64-windows", "x86_64-windows-gnu", ".dll", "win64"),
        Platform("x86_64-linux", "x86_64-linux-gnu.2.17", ".so", "linux64"),
        Platform("aarch64-linux", "aarch64-linux-gnu.2.17", ".so", "linux64"),
        Platform("aarch32-linux", "arm-linux-gnueabihf.2.17", ".so", "linux32"),
        Platform("x86_64-darwin", "x86_64-macos.11.0", ".dylib", "darwin64"),
        Platform("aarch64-darwin", "aarch64-macos.11.0", ".dylib", "darwin64"),
    )
}
_GROUPS = {
    "all": tuple(PLATFORMS),
    "win64": ("x86_64-windows",),
    "linux64": ("x86_64-linux",),
    "darwin64": ("x86_64-darwin", "aarch64-darwin"),
}


def _host_name() -> str:
    if sys.platform == "win32":  # on ARM, the machine's name is not that of an x64 Python
        return (
            "x86_64-windows" if "AMD64" in sys.version else "Windows with a Python that is not x64"
        )
    machine = platform.machine().lower()
    if machine.startswith(("arm", "aarch")):
        machine = "aarch64" if sys.maxsize > 2**32 else "aarch32"
    return f"{machine}-{sys.platform}"


def this_platform() -> Platform:
    if _host_name() not in PLATFORMS:
        raise DceeError(
            f"No binaries can be built for this machine ({_host_name()}). Use a Python for one "
            f"of these, or build for them with --platform: {', '.join(PLATFORMS)}."
        )
    return PLATFORMS[_host_name()]


def choose_platforms(names: str | Iterable[str] | None) -> tuple[Platform, ...]:
    """The platforms that `names` stand for, in a fixed order; this machine if there are none."""
    words = " ".join([names] if isinstance(names, str) else names or ())
    chosen: set[str] = set()
    for word in words.lower().replace(",", " ").split():
        if word not in PLATFORMS and word not in _GROUPS:
            raise DceeError(f"Unknown platform '{word}'. {suggest(word, [*PLATFORMS, *_GROUPS])}")
        chosen.update(_GROUPS.get(word, (word,)))
    return tuple(PLATFORMS[name] for name in PLATFORMS if name in chosen) or (this_platform(),)


def binary_folders(platforms: Iterable[Platform], fmi_version: int) -> dict[str, list[Platform]]:
    """What goes in each folder under binaries/; two in one folder make a universal macOS file."""
    folders: dict[str, list[Platform]] = {}
    for entry in platforms:
        is_intel = entry.name.startswith("x86")
        folders[entry.fmi2_folder if fmi_version == 2 and is_intel else entry.name] = [entry]
        if fmi_version == 2 and not is_intel:
            # The standard keeps FMI 2's own folders for Intel, yet FMPy on ARM looks only there.
            if entry.fmi2_folder not in folders and entry.name == _host_name():
                folders[entry.fmi2_folder] = [entry]
            elif entry.fmi2_folder in folders and entry.suffix == ".dylib":
                folders[entry.fmi2_folder].append(entry)
    return folders
