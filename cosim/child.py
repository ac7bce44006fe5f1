"""A child process that runs a generator, so that an FMU's crash or hang does not end ours.

It is a plain subprocess: a process pool would lose every task in flight with one crash, and a
Dask worker may not start one. Answers come back as files, which leaves the output to the FMU.
"""

import contextlib
import ctypes
import faulthandler
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cosim.folders import plain_folder, remove_folder

Task = Callable[[], Generator[Any, Any, None]]  # must pickle: a partial of a module's function

_ANSWER, _STACK = "answer.pickle", "stack.txt"
_START_UP = 30.0  # s; the child's own watchdog starts once Python has
_PAUSES = 0.0005, 0.05  # s between looks for an answer: the least and the most
_NO_ERROR_DIALOGS = 0x8003


@dataclass
class Death(Exception):
    """The child ended, or hung and was ended."""

    code: int
    has_hung: bool

    def words(self, where: str = "") -> str:
        if self.code < 0:
            return f"crashed{where} ({signal.strsignal(-self.code)})"
        if self.code > 255:
            return f"crashed{where} (code {self.code:#x})"
        return f"ended the process{where} (exit code {self.code})"


class Child:
    """Its `folder` lasts as long as it does.

    `prints` is where its output goes, if not with ours. Ctrl-C ends it, unless it `is_detached`.
    """

    def __init__(self, prints: int | None = None, is_detached: bool = False) -> None:
        self.folder = plain_folder()
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        try:
            self._process: Any = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, self.folder],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": search_path},
                stdin=subprocess.PIPE,
                stdout=prints,
                stderr=prints,
                start_new_session=is_detached,
                creationflags=is_detached * getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except BaseException:
            remove_folder(self.folder)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def stack(self) -> str:
        """The Python calls that it was in when it crashed or hung."""
        try:
            return (self.folder / _STACK).read_text(errors="replace")
        except OSError:
            return ""

    def ask(
        self,
        request: object,
        seconds: float | None = None,
        while_waiting: Callable[[], object] = lambda: None,
    ) -> Any:
        """The first request is a `Task`, and each later one is sent to its generator.

        Returns what that yields and raises what it raises, or `Death`. If the generator returns,
        the child exits, which is a `Death` with the code 0.
        """
        began, answer = time.monotonic(), self.folder / _ANSWER
        message = pickle.dumps((request, seconds))
        with contextlib.suppress(OSError, ValueError):  # it is dead, which the loop finds
            self._process.stdin.write(message)
            self._process.stdin.flush()
        while True:
            code, waited = self._process.poll(), time.monotonic() - began
            with contextlib.suppress(FileNotFoundError, PermissionError):  # or not let go yet
                with answer.open("rb") as file:
                    has_failed, content = pickle.load(file)
                answer.unlink()
                break
            if code is not None:
                raise Death(code, has_hung=self.stack.startswith("Timeout"))
            if waited > (seconds or math.inf) + _START_UP:
                self._process.kill()
                raise Death(self._process.wait(), has_hung=True)
            while_waiting()
            time.sleep(min(max(waited / 50, _PAUSES[0]), _PAUSES[1]))
        if has_failed:
            raise content
        return content

    def finish(self, seconds: float | None = None) -> None:
        """Lets the generator return and the process exit. Raises `Death` if either goes wrong."""
        try:
            self.ask(None, seconds)
        except Death as death:
            if death.code or death.has_hung:
                raise

    def stop(self) -> None:
        """May be called from any thread."""
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        remove_folder(self.folder)


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):  # a container may allow fewer than the machine has
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _serve(folder: Path) -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler would wait for a hung FMU
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(_NO_ERROR_DIALOGS)
    else:
        threading.Thread(target=_leave_with_parent, args=[os.getppid()], daemon=True).start()
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # an FMU that reads must not take a request
    stack = os.open(folder / _STACK, os.O_WRONLY | os.O_CREAT)  # open for a crash at exit too
    faulthandler.enable(stack, all_threads=False)
    generator = None
    while requests.peek(1):
        try:
            request, seconds = pickle.load(requests)
            if seconds:
                faulthandler.dump_traceback_later(seconds, file=stack, exit=True)
            if generator is None:
                generator, request = request(), None
            answer = False, generator.send(request)
        except StopIteration:
            return
        except Exception as error:
            answer = True, error
        faulthandler.cancel_dump_traceback_later()
        _answer(folder, answer)


def _answer(folder: Path, answer: tuple[bool, Any]) -> None:
    draft = folder / "draft"
    try:
        with draft.open("wb") as file:
            pickle.dump(answer, file, protocol=5)
    except OSError as error:  # a full disk may still take the error
        draft.write_bytes(pickle.dumps((True, error)))
    draft.replace(folder / _ANSWER)


def _leave_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
