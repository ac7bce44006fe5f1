"""A sweep repeated after an upgrade: its runs are not mixed with those of other built-in FMUs."""

import itertools
import shutil
from pathlib import Path

from cosim.fmi.package import BUILTIN_FMUS
from cosim.output.folder import OutputFolder
from cosim.scenarios.reader import load_scenario
from cosim.scenarios.scenario import ROLES
from cosim.sweep.job import Job
from cosim.sweep.journal import Journal
from fmu_sources.errors import DceeError
from fmu_sources.files import make_writable

_FILES = ("sweep.jsonl", "sweep.toml", "sweep_route.csv", "sweep.csv", "sweep.png")


def set_aside_if_upgraded(job: Job, journal: Journal, output: OutputFolder) -> Path | None:
    """The subfolder that now holds the earlier sweep, if only its built-in FMUs differ."""
    changed = set(journal.differences(job.definition))
    if not changed or not changed <= _same_builtins(job, output.path):
        return None
    folders = (output.path / f"earlier-{number}" for number in itertools.count(1))
    aside = next(folder for folder in folders if not folder.exists())
    with OutputFolder(aside).together() as draft:
        for name in _FILES:
            if (output.path / name).is_file():
                shutil.copyfile(output.path / name, draft / name)
    make_writable(output.path / _FILES[0])  # its copy is safe
    (output.path / _FILES[0]).unlink()
    return aside


def _same_builtins(job: Job, folder: Path) -> set[str]:
    try:
        earlier = load_scenario(folder / "sweep.toml")
    except DceeError:
        return set()
    sources = {role: getattr(job.scenario, role) for role in ROLES}
    return {
        f"{role} FMU"
        for role, source in sources.items()
        if source in BUILTIN_FMUS and source == getattr(earlier, role)
    }
