"""The check of the ZIP archive itself: what is in it, where, and how it is packed."""

import re
import stat
import zipfile
from collections import Counter
from collections.abc import Iterator

from build_scripts.platforms import platform_folders
from cosim.check.findings import Finding, judge, listed
from cosim.check.subject import BUILD_DESCRIPTION, Subject

_NEWEST_ZIP_VERSION = 20


def check_layout(subject: Subject) -> Finding:
    """The archive's paths, compression and library names are legal, and it has an implementation.

    Shipping the standard's headers is a limitation.
    """
    names = [entry.filename for entry in subject.entries if not entry.is_dir()]
    faults = [fault for entry in subject.entries for fault in _entry_faults(entry)]
    if subject.path.suffix.lower() != ".fmu":
        faults.append("the file's name does not end in .fmu")
    faults += [
        f"{name!r} is there twice (Windows ignores letter case)"
        for name, count in Counter(name.lower() for name in names).items()
        if count > 1
    ]
    if not faults:  # what follows needs the XML, and is skipped without it
        faults += _content_faults(subject, names)
    headers = subject.standard_headers
    limitations = [f"{listed(headers)} would hide the importer's own headers"] if headers else []
    return judge(faults, limitations, passed=f"{len(names)} files")


def _entry_faults(entry: zipfile.ZipInfo) -> Iterator[str]:
    name = entry.orig_filename
    if "\\" in name:
        yield f"{name!r} has a backslash"
    if re.match(r"/|[A-Za-z]:", name) or ".." in name.split("/"):
        yield f"{name!r} points outside the archive"
    if stat.S_ISLNK(entry.external_attr >> 16):
        yield f"{name!r} is a link"
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        yield f"{name!r} is neither stored nor deflated"
    elif entry.extract_version > _NEWEST_ZIP_VERSION:
        yield f"{name!r} needs ZIP version {entry.extract_version / 10}, and FMI allows 2.0"


def _content_faults(subject: Subject, names: list[str]) -> Iterator[str]:
    identifiers = dict.fromkeys(subject.interfaces.values())
    for folder, platform in platform_folders(subject.folder).items():
        inside = [name for name in names if name.startswith(f"binaries/{folder}/")]
        if not inside or any(name.endswith((".lib", ".a")) for name in inside):
            continue  # static libraries may stand alone
        for identifier in identifiers:
            library = f"binaries/{folder}/{identifier}{platform.suffix}"
            if not any(platform.same(library, name) for name in inside):
                yield f"{library} is missing: the library takes the modelIdentifier as its name"
        if folder not in platform.folders(subject.version):
            yield f"binaries/{folder} is FMI 2's name: call it {platform.name}"
    has_sources = any(name.startswith("sources/") for name in names)
    if not has_sources and not any(name.startswith("binaries/") for name in names):
        yield "it has neither binaries nor sources"
    if has_sources and subject.version == 3 and BUILD_DESCRIPTION not in names:
        yield f"it has sources but no {BUILD_DESCRIPTION}"
