import re
import shlex
import subprocess
import sys
from pathlib import Path

from cosim.cli import main

TUTORIAL = (Path(__file__).parents[2] / "docs/guides/own_problem.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = re.findall(r"Save this as `(.*?)`", TUTORIAL)
    for name, code in zip(names, blocks("python"), strict=True):
        Path(name).write_text(code, encoding="utf-8")
    steady, gusty = (
        subprocess.check_output([sys.executable, name], text=True) for name in names[1:]
    )
    assert steady == blocks("text")[0]
    share, words = gusty.split(" ", 1)  # the last digit of exp can change a run in gusts
    assert int(share) >= 97 and words in blocks("text")[1]
    assert Path("turbine.png").exists() and Path("gusts.png").exists()
    for line in blocks("sh")[0].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert len(list(Path("fmus").glob("Turbine*.fmu"))) == 3
