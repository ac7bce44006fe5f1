"""Running a plan in a process of its own, so that an FMU that crashes can be named."""

import ctypes
import mmap
import sys
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path

from cosim.child import Child, Death
from cosim.loop.master import Progress, Run, Whereabouts, open_loop, run_plan
from cosim.loop.plan import Plan
from cosim.scenarios.scenario import ROLES
from fmu_sources.errors import DceeError


class _Shared(ctypes.Structure):
    _fields_ = (
        ("here", Whereabouts),
        ("share", ctypes.c_double),
        ("has_begun", ctypes.c_bool),
        ("is_closed", ctypes.c_bool),
    )


def run_isolated(plan: Plan, progress: Progress | None = None) -> Run:
    """As `run_plan`, and with the same numbers."""
    sys.stdout.flush()  # what an FMU prints comes after what we did
    answer: Run | DceeError | None = None
    trouble: Exception | None = None
    with Child() as child:
        path = child.folder / "shared.bin"
        path.write_bytes(bytes(_Shared()))
        with path.open("r+b") as file, mmap.mmap(file.fileno(), 0) as memory:
            read = partial(_Shared.from_buffer_copy, memory)
            try:
                answer = child.ask(
                    partial(_run, plan, path),
                    while_waiting=lambda: progress and progress(read().share),
                )
                child.finish()
            except (Death, DceeError, OSError) as error:
                trouble = error
            shared = read()
    if isinstance(answer, DceeError):
        raise answer
    if isinstance(trouble, DceeError):
        raise trouble
    role = ROLES[shared.here.role]
    package = plan.packages[role]
    if answer and isinstance(trouble, Death):
        culprit = "an FMU" if shared.is_closed else package.name
        note = f"After the run, which is whole, {culprit} {trouble.words()} as it was closed."
        return replace(answer, notes=[*answer.notes, note])
    if answer:
        return answer
    if not shared.has_begun:  # a Python embedded in another program may not find this package
        return run_plan(plan, progress)
    if not isinstance(trouble, Death):  # a full disk, or on Windows a crash
        raise DceeError(f"The run failed at {package.name}: {trouble}")
    when = "as it was loaded or initialised"
    if shared.here.is_stepping:
        when = f"in the step from {shared.here.time:.10g} s"
    raise DceeError(
        f"The {role} {package.name} {trouble.words()} {when}. "
        f"Test it alone with `dcee check {package.path}`, and tell its maker."
    )


def _run(plan: Plan, path: Path) -> Generator[Run | DceeError, None, None]:
    """In the child. It answers before the FMUs are freed, as some crash only then."""
    with path.open("r+b") as file:
        shared = _Shared.from_buffer(mmap.mmap(file.fileno(), 0))
    shared.has_begun = True
    with open_loop(plan, shared.here) as loop:
        try:
            yield loop.run(lambda share: setattr(shared, "share", share))
        except DceeError as error:
            yield error
    shared.is_closed = True
