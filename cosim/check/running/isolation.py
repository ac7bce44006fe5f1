"""Running a session in a child process, so that a crash or a hang is only a finding."""

import os
import re
import subprocess
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cosim.check.findings import Verdict
from cosim.check.running.instance import Refusal
from cosim.child import Child, Death

T = TypeVar("T")


class Refused(Verdict):
    """An orderly error from the FMU, as against a crash or a hang."""


def run_isolated(
    function: Callable[..., T], *arguments: Any, seconds: float, orderly_exit: bool = False
) -> T:
    """With `orderly_exit`, the process must also survive its exit handlers."""
    with Child(prints=subprocess.DEVNULL) as child:
        where = ""
        try:
            answer = child.ask(partial(_call, child.folder, function, *arguments), seconds)
            if orderly_exit:
                where = " as the process exited"
                child.finish(seconds)
            return answer
        except Refusal as refusal:
            raise Refused("fail", str(refusal)) from None
        except Death as death:
            where = where or _where(child.stack)
            reason = f"it {death.words(where)}"
            if death.has_hung:
                reason = f"it hung{where}, or needs more than the --time-limit of {seconds:g} s"
        except Exception as error:
            reason = f"the run stopped at {type(error).__name__}: {error}"
            if isinstance(error, OSError) and child.stack.startswith("Windows fatal exception"):
                # There ctypes catches a crash, and raises this in its place.
                cause = str(error).removeprefix("exception: ")
                reason = f"it crashed{_where(child.stack)} ({cause})"
    raise Verdict("fail", reason)


def _call(folder: Path, function: Callable[..., T], *arguments: Any) -> Generator[T, None, None]:
    os.chdir(folder)  # some FMUs leave files where they run
    yield function(*arguments)


def _where(stack: str) -> str:
    call = re.search(r" in (fmi[23][A-Z]\w+|freeLibrary)$", stack, re.MULTILINE)
    return f" in {call[1]}".replace("in freeLibrary", "on being unloaded") if call else ""
