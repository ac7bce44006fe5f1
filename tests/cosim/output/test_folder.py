"""A set of files changes together, and replaces only what dcee wrote."""

import errno
import os
import shutil
import threading
import zipfile
from pathlib import Path

import pytest

from cosim.output import record
from cosim.output.folder import OutputFolder
from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically

TESTS = Path(__file__).parents[1]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def save(folder, text, names="abc", inputs=(), outdated=()):
    with OutputFolder(folder, inputs).together(outdated) as draft:
        for name in names:
            write_atomically(draft / name, text)


def test_our_files_are_replaced_also_after_the_folder_has_moved(tmp_path):
    save(tmp_path / "first", "old", ["a", "sub/b"])
    save(tmp_path / "first", "another command's", "c")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    save(folder, "new", ["a", "sub/b", "c"])
    found = contents(folder)
    assert found.pop(record.NAME) and found == {
        "a": b"new",
        "sub": False,
        "sub/b": b"new",
        "c": b"new",
    }


@pytest.mark.parametrize(
    ("spoil", "name", "reason"),
    [
        (lambda path: path.write_text("mine"), "c", "was not written by dcee"),
        (lambda path: path.write_text("edited"), "b", "has changed since dcee wrote it"),
        (Path.mkdir, "c", "was not written by dcee"),
        (lambda path: path.symlink_to("nowhere"), "c", "was not written by dcee"),
    ],
)
def test_what_is_the_users_stops_all(tmp_path, spoil, name, reason):
    save(tmp_path, "old", "ab")
    spoil(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(DceeError, match=reason):
        OutputFolder(tmp_path).claim(*"abc")
    with pytest.raises(DceeError, match=reason):
        save(tmp_path, "new")
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_made_is_refused_early_and_a_claim_leaves_nothing(tmp_path):
    OutputFolder(tmp_path / "new" / "deep").claim("a")
    with pytest.raises(DceeError, match="another folder"):
        OutputFolder(tmp_path / "new" / ("long" * 100)).claim("a")
    assert contents(tmp_path) == {}


def test_an_input_is_known_by_any_name_even_if_we_wrote_it(tmp_path):
    save(tmp_path / "out", "old")
    (tmp_path / "link").symlink_to(tmp_path / "out" / "b")
    with pytest.raises(DceeError, match="b is an input"):
        save(tmp_path / "out", "new", inputs=[tmp_path / "link"])


def test_a_users_file_that_is_the_same_stays_theirs(tmp_path):
    (tmp_path / "a").write_text("same")
    save(tmp_path, "same")
    with pytest.raises(DceeError, match="not written by dcee"):
        save(tmp_path, "new")


def test_only_our_outdated_files_are_removed(tmp_path):
    save(tmp_path, "old")
    (tmp_path / "b").write_text("edited")
    save(tmp_path, "new", "d", inputs=[tmp_path / "c"], outdated="abcde")
    assert contents(tmp_path).keys() == {"b", "c", "d", record.NAME}


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "in use"), KeyboardInterrupt()])
@pytest.mark.parametrize("move", range(6))
def test_a_failure_at_any_move_leaves_all_as_it_was(tmp_path, monkeypatch, move, failure):
    save(tmp_path, "old", "ab")
    before, replace, moves = contents(tmp_path), Path.replace, iter(range(100))

    def failing(source, target):
        if next(moves) == move:
            raise failure
        return replace(source, target)

    with pytest.raises((DceeError, KeyboardInterrupt)), OutputFolder(tmp_path).together() as draft:
        for name in "abc":
            (draft / name).write_text("new")
        monkeypatch.setattr(Path, "replace", failing)
    assert contents(tmp_path) == before


def test_writers_that_share_a_folder_take_turns(tmp_path):
    (tmp_path / ".dcee-replaced").mkdir()  # left by a process that was killed
    os.utime(tmp_path / ".dcee-replaced", (0, 0))
    threads = [
        threading.Thread(target=save, args=(tmp_path, own, [*"abc", own])) for own in "123456"
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len({(tmp_path / name).read_text() for name in "abc"}) == 1
    assert record.read(tmp_path) == {name: record.digest(tmp_path / name) for name in "abc123456"}


def test_a_stored_record_opens_and_a_later_one_is_named(tmp_path):
    shutil.copy(Path(__file__).with_name("record_1.json"), tmp_path / record.NAME)
    (tmp_path / "a").write_text("old")
    save(tmp_path, "new")
    (tmp_path / record.NAME).write_text('{"format_version": 2}')
    with pytest.raises(DceeError, match="later release"):
        save(tmp_path, "newer")


@pytest.mark.parametrize("damaged_record", [None, "", "[]"])
def test_the_first_releases_files_are_told_from_the_users(tmp_path, damaged_record):
    released = {
        "results.csv": "samples/results_1.csv", "metrics.json": "samples/metrics_1.json",
        "hil.json": "hil/samples/hil.json", "timing.csv": "hil/samples/timing.csv",
        "EcoCruise.dbc": "hil/samples/EcoCruise.dbc", "bench.json": "bench/bench_1.json",
        "compare.json": "compare/compare_1.json",
    }  # fmt: skip
    for name, sample in released.items():
        shutil.copy(TESTS / sample, tmp_path / name)
    for name, tool in (("Oven.fmu", "dcee-fmu"), ("VehiclePlant.fmu", "Dymola")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("modelDescription.xml", f'<x generationTool="{tool}"/>')
    for name in ("bus.asc", "bench.md", "eco_cruise.m", "EcoCruise.ssp", "run.toml", "hil.png"):
        (tmp_path / name).write_text("mine")
    shutil.copy(TESTS / "samples/sweep_1.csv", tmp_path / "sweep.csv")  # with no sweep.toml
    if damaged_record is not None:
        (tmp_path / record.NAME).write_text(damaged_record)
    save(tmp_path, "new", "a")
    assert record.read(tmp_path).keys() == {*released, "Oven.fmu", "a"}
