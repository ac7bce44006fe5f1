import zipfile

from build_scripts import compiler
from build_scripts.catalogue import FMU_NAMES
from cosim.cli import main
from tests.fmu_sources.driver import SUFFIXES, Driver

PROBLEM = """
import casadi as ca
from dcee_fmu import ProblemBuilder

oven = ProblemBuilder("Oven", 'An "oven" */ <b>', sample_time=0.1, horizon=1.0)
heat = oven.measurement("heat", "K", "*/ #error", limits=(0, 2))
power = oven.input("power", "W", "<power>", limits=(-5, 5))
problem = oven.define(
    next_state=heat + oven.dt * (power - ca.sin(heat) * ca.cos(heat) - ca.exp(-heat)),
    basis=[heat**2, heat, 1],
    prior_mean=[-1, 2, 0],
    prior_std=[0.2, 0.5, 1],
)
"""


def test_it_writes_every_fmu_and_keeps_other_files(tmp_path, capsys):
    out = tmp_path / "my fmus"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    assert main(["build", "--out", str(out)]) == 0
    assert {path.stem for path in out.glob("*.fmu")} == set(FMU_NAMES)
    assert {".ssp", ".m", ".dbc"} <= {path.suffix for path in out.iterdir()}
    assert (out / "notes.txt").read_text() == "mine"
    assert str(out / "DceeController.fmu") in capsys.readouterr().out


def test_a_file_that_the_user_made_or_edited_stops_the_build(tmp_path, capsys):
    words, fmu, dbc = ["build", "--out", str(tmp_path)], "DceeController.fmu", "EcoCruise.dbc"
    (tmp_path / fmu).write_text("mine")
    assert main(words) == 1 and "was not written by dcee" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    (tmp_path / fmu).unlink()
    assert main(words) == 0
    (tmp_path / dbc).write_text("edited")
    assert main(words) == 1 and "has changed" in capsys.readouterr().err
    assert (tmp_path / dbc).read_text() == "edited"


def test_a_problem_gives_its_own_three_fmus(tmp_path):
    problem, out = tmp_path / "oven.py", tmp_path / "out"
    problem.write_text(PROBLEM)
    words = ["build", "--problem", str(problem), "--out", str(out)]
    assert main([*words, "--platform", "win64,linux64", "--platform", "darwin64"]) == 0
    assert {path.name for path in out.glob("[!.]*")} == {f"Oven{end}.fmu" for end in SUFFIXES} | {
        "Oven.ssp", "Oven_example.m", "Oven_example_reference.csv", "Oven_library.m"
    }  # fmt: skip
    with zipfile.ZipFile(out / "Oven.fmu") as archive:
        assert {"binaries/win64/Oven.dll", "binaries/darwin64/Oven.dylib"} < set(archive.namelist())
    for path in out.glob("*.fmu"):
        with Driver(path) as oven:
            oven.initialise(heat=0.5, reward=0.75)
            oven.step()
            assert (oven["updates"], oven["status"]) == (1, 0)


def test_a_compiler_that_cannot_start_leads_to_the_python_fmus(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("DCEE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "package_folder", lambda _: tmp_path)
    assert main(["build", "--plain-c", "--out", str(tmp_path / "out")]) == 1
    message = capsys.readouterr().err
    assert "Cannot start the C compiler" in message and "--python" in message


def test_bad_arguments_get_a_message_and_write_nothing(tmp_path, capsys):
    file, out = tmp_path / "file", ["--out", str(tmp_path / "out")]
    file.touch()
    for words, phrase in (
        (["--out", str(file)], "Give --out a folder"),
        ([*out, "--platform", "amiga"], "Unknown platform 'amiga'"),
        ([*out, "--lean"], "Leave out --lean, or add --plain-c"),
        ([*out, "--problem", str(tmp_path / "missing.py")], "There is no file"),
    ):
        assert main(["build", *words]) == 1
        assert phrase in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [file]
