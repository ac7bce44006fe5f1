"""What a sweep's child process does: it unpacks the FMUs once, then answers each run's number."""

import os
import tempfile
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

from cosim.fmi.package import Package
from cosim.loop.plan import make_plan
from cosim.simulation import execute
from cosim.sweep.design import with_values
from cosim.sweep.job import Job, Outcome
from fmu_sources.errors import DceeError


def answer_runs(job: Job, folder: Path) -> Generator[Outcome | None, int, None]:
    """All temporary files go in `folder`, which the parent removes."""
    tempfile.tempdir = os.environ["TMPDIR"] = str(folder)
    packages = {role: _unpack(role, *file) for role, file in job.fmus.items()}
    run = yield None
    while True:
        run = yield _run(job, packages, run)


def _unpack(role: str, name: str, content: bytes) -> Package:
    path = Path(tempfile.mkdtemp(prefix=role), name)
    path.write_bytes(content)
    return Package(path)


def _run(job: Job, packages: Mapping[str, Package], run: int) -> Outcome:
    try:
        plan = make_plan(with_values(job.scenario, job.design.values(run)), packages)
        return {"run": run, "metrics": _scalars(execute(plan).metrics)}
    except DceeError as error:
        return {"run": run, "error": str(error)}
    except (OSError, MemoryError) as error:  # on Windows, OSError is also an FMU's crash
        return {"run": run, "error": f"{type(error).__name__}: {error}"}


def _scalars(metrics: Mapping[str, Any]) -> dict[str, float | None]:
    scalars = {}
    for name, value in metrics.items():
        if name == "leg_errors":
            scalars["worst_leg_error"] = None if None in value else max(value, default=None)
        elif not isinstance(value, list):
            scalars[name] = value
    return scalars
