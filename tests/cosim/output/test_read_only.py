"""Under Windows' rules, a read-only file can be renamed, but not deleted, replaced or written."""

import errno
import os
import stat
from pathlib import Path

import pytest

from cosim.folders import remove_folder
from cosim.output import record
from cosim.sweep.journal import Journal
from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically
from tests.cosim.output.test_folder import contents, save


@pytest.fixture(autouse=True)
def windows_rules(monkeypatch):
    def guard(owner, name, victim):
        allowed = getattr(owner, name)

        def guarded(*arguments, **options):
            if path := victim(*arguments):
                try:
                    mode = os.lstat(path, dir_fd=options.get("dir_fd")).st_mode
                except FileNotFoundError:
                    mode = stat.S_IWUSR
                if not mode & stat.S_IWUSR:
                    raise PermissionError(errno.EACCES, "Access is denied")
            return allowed(*arguments, **options)

        monkeypatch.setattr(owner, name, guarded)

    guard(os, "unlink", lambda path: path)
    guard(os, "replace", lambda _, target: target)
    guard(Path, "open", lambda path, mode="r", *_: "r" not in mode and path)


def protect(*paths):
    for path in paths:
        path.chmod(0o444)


def files(folder):
    """With "kept" for the name of a folder of replaced files."""
    found = {}
    for name, content in contents(folder).items():
        top, _, rest = name.partition("/")
        if content and name != record.NAME:
            found[f"kept/{rest}" if top.startswith("replaced-") else name] = content.decode()
    assert not list(folder.glob(".dcee-[dr]*"))
    return found


@pytest.mark.parametrize("name", ["a", "sub/b", "outdated"])
def test_a_read_only_result_is_kept_and_later_runs_go_on(tmp_path, capsys, name):
    save(tmp_path, "old", ["a", "sub/b", "outdated"])
    protect(tmp_path / name, tmp_path / record.NAME)
    for text in ("new", "newer"):
        save(tmp_path, text, ["a", "sub/b"], outdated=["outdated"])
    assert files(tmp_path) == {"a": "newer", "sub/b": "newer", f"kept/{name}": "old"}
    (kept,) = tmp_path.glob("replaced-*")
    assert capsys.readouterr().err.count(str(kept)) == 1


def test_a_read_only_result_that_would_not_change_stays(tmp_path):
    save(tmp_path, "same", "a")
    protect(tmp_path / "a")
    save(tmp_path, "same", "a", outdated="a")
    assert files(tmp_path) == {"a": "same"} and "a" in record.read(tmp_path)


def test_a_folder_that_an_earlier_release_jammed_is_freed(tmp_path):
    lock = tmp_path / ".dcee-replaced"
    lock.mkdir()
    (lock / "a").write_text("old")
    protect(lock / "a")
    os.utime(lock, (0, 0))
    save(tmp_path, "new", "a")
    assert files(tmp_path) == {"a": "new", "kept/a": "old"}


def test_a_single_file_and_a_journal_say_that_they_are_read_only(tmp_path):
    journal = Journal(path := tmp_path / "sweep.jsonl", 1)
    journal.begin({})
    protect(path)
    for write in (lambda: write_atomically(path, "new"), lambda: list(journal.record([]))):
        with pytest.raises(DceeError, match="sweep.jsonl.* is read-only"):
            write()
    assert list(tmp_path.iterdir()) == [path]


def test_a_temporary_folder_goes_with_all_that_it_holds(tmp_path):
    (tmp_path / "ours/sub").mkdir(parents=True)
    for path in (tmp_path / "ours/sub/a", tmp_path / "theirs"):
        path.write_text("text")
        protect(path)
    (tmp_path / "ours/link").symlink_to(tmp_path / "theirs")
    remove_folder(tmp_path / "ours")
    assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o444]
