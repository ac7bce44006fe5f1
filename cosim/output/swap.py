"""Moving files in and out of a folder as one step, which a failure takes back."""

import contextlib
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Self

from cosim.folders import stamped
from fmu_sources.errors import DceeError
from fmu_sources.files import is_read_only, make_writable, write_failure

_ABANDONED_AFTER = 30.0  # s; checking the largest results takes a few


class Swap:
    """The old files wait in a subfolder. Its name is fixed, so it is also the lock."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._aside = folder, folder / ".dcee-replaced"
        self._undo: list[tuple[Path, Path]] = []  # moves, from and to

    def __enter__(self) -> Self:
        while True:
            with contextlib.suppress(FileExistsError):
                self._aside.mkdir()
                return self
            with contextlib.suppress(FileNotFoundError):
                if abs(time.time() - self._aside.stat().st_mtime) > _ABANDONED_AFTER:
                    self._release()
            time.sleep(0.02)

    def __exit__(self, failure: object, *_: object) -> None:
        for source, target in reversed(self._undo) if failure else ():
            try:
                if os.path.lexists(source):
                    source.replace(target)
            except OSError as error:
                kept = self._keep()
                raise DceeError(
                    f"Cannot put {target} back: {error.strerror}. The old files are in {kept}."
                ) from error
        with contextlib.suppress(DceeError, OSError):  # the next writer tries again, and says why
            self._release()

    def take_out(self, name: str) -> None:
        if os.path.lexists(path := self._folder / name):
            self._move(path, self._aside / name, path)

    def put_in(self, name: str, draft: Path) -> None:
        self._move(draft / name, self._folder / name, self._folder / name)

    def overwrite(self, name: str, draft: Path) -> None:
        """For a small file that must never be missing."""
        if (path := self._folder / name).exists():
            shutil.copyfile(path, self._aside / name)
            self._undo.append((self._aside / name, path))
            make_writable(path)
            (draft / name).replace(path)
        else:
            self.put_in(name, draft)

    def _release(self) -> None:
        """Frees the lock, and deletes the old files, but none that someone has protected."""
        for path in sorted(self._aside.rglob("*"), reverse=True):
            with contextlib.suppress(OSError):
                if path.is_dir():
                    path.rmdir()
                elif not is_read_only(path):
                    path.unlink()
        try:
            self._aside.rmdir()
        except FileNotFoundError:
            pass  # another writer was quicker
        except OSError:
            kept = self._keep()
            print(
                f"Note: Old files that are read-only or in use are kept in {kept}.", file=sys.stderr
            )

    def _keep(self) -> Path:
        kept = self._folder / stamped("replaced")
        try:
            return self._aside.rename(kept)
        except OSError as error:
            raise write_failure(self._aside, error) from error

    def _move(self, source: Path, target: Path, shown: Path) -> None:
        self._undo.append((target, source))  # first, as Ctrl-C may come between the two
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
        except OSError as error:
            self._undo.pop()
            raise write_failure(shown, error) from error
