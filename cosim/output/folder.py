"""Writing a set of files so that they change together, and replace only what dcee wrote."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from cosim.folders import remove_folder
from cosim.output import record
from cosim.output.swap import Swap
from fmu_sources.errors import DceeError
from fmu_sources.files import is_read_only, write_failure


class OutputFolder:
    """`inputs` are the files that the command reads. Names are relative to the folder."""

    def __init__(self, path: Path, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.path, self._inputs = path, list(map(Path, inputs))

    def is_input(self, name: str) -> bool:
        target = self.path / name
        return target.exists() and any(p.exists() and target.samefile(p) for p in self._inputs)

    def has_written(self, name: str) -> bool:
        """Whether the file came from dcee, though it may have been edited since."""
        return name in record.read(self.path)

    def claim(self, *names: str) -> None:
        """Fail now, and not after a long job, if these cannot be written. Leaves nothing."""
        whole = self.path.resolve()
        nearest = next((p for p in (whole, *whole.parents) if os.path.lexists(p)), whole)
        if os.path.lexists(nearest) and not nearest.is_dir():
            raise DceeError(f"{nearest} is a file. Give --out a folder.")
        trial = _draft_in(nearest)
        try:
            (trial / whole.relative_to(nearest)).mkdir(parents=True)
        except OSError as error:
            raise DceeError(
                f"Cannot write in {self.path}: {error.strerror}. Give --out another folder."
            ) from error
        finally:
            remove_folder(trial)
        written = record.read(self.path)
        for name in names:
            if obstacle := self._obstacle(name, written):
                raise DceeError(obstacle)

    @contextlib.contextmanager
    def together(self, outdated: Iterable[str] = ()) -> Iterator[Path]:
        """Yield an empty folder to write to. Then all its files are moved here, or none is.

        Those of `outdated` that are not written anew go too, if they could have been replaced.
        """
        draft = _draft_in(self.path)
        try:
            draft.mkdir(parents=True)  # on Windows, what mkdtemp's folder held stays private
            yield draft
            self._commit(draft, outdated)
        except OSError as error:
            raise write_failure(self.path, error) from error
        except DceeError as error:
            if draft.name not in str(error):
                raise
            raise DceeError(str(error).replace(draft.name + os.sep, "")) from error.__cause__
        finally:
            remove_folder(draft)

    def _commit(self, draft: Path, outdated: Iterable[str]) -> None:
        files = [path for path in sorted(draft.rglob("*")) if path.is_file()]
        new = {path.relative_to(draft).as_posix(): _flushed_digest(path) for path in files}
        with Swap(self.path) as swap:
            written = record.read(self.path)
            for name, digest in list(new.items()):
                if obstacle := self._obstacle(name, written):
                    if record.digest(self.path / name) != digest:
                        raise DceeError(obstacle)
                    del new[name]  # it is right as it is, and stays the user's
                elif is_read_only(self.path / name) and written[name] == digest:
                    del new[name]
            spare = (name for name in outdated if not (draft / name).exists())
            gone = [name for name in spare if not self._obstacle(name, written)]
            kept = {
                name: digest
                for name, digest in written.items()
                if name not in gone and (self.path / name).exists()
            }
            record.write(draft, kept | new)
            # All that is old leaves before anything new comes, so even a kill leaves no mix.
            for name in dict.fromkeys([*new, *gone]):
                swap.take_out(name)
            swap.overwrite(record.NAME, draft)
            for name in new:
                swap.put_in(name, draft)

    def _obstacle(self, name: str, written: dict[str, str]) -> str | None:
        path = self.path / name
        if not os.path.lexists(path):
            return None
        if self.is_input(name):
            return f"{path} is an input, and would be overwritten. Choose another folder."
        if name in written and record.digest(path) == written[name]:
            return None
        reason = (
            "has changed since dcee wrote it," if name in written else "was not written by dcee"
        )
        return f"{path} {reason} and would be overwritten. Rename it, or choose another folder."


def _draft_in(folder: Path) -> Path:
    return folder / f".dcee-draft-{secrets.token_hex(4)}"


def _flushed_digest(path: Path) -> str:
    """A full disk may show only when the file is flushed."""
    with path.open("ab") as file:
        os.fsync(file.fileno())
    return record.digest(path)
