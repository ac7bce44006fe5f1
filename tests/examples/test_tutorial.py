import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from cosim.cli import main
from dcee_fmu import rehearse

TUTORIAL = (Path(__file__).parents[2] / "docs/guides/own_problem.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = re.findall(r"Save this as `(.*?)`", TUTORIAL)
    for name, code in zip(names, blocks("python"), strict=True):
        Path(name).write_text(code, encoding="utf-8")
    assert subprocess.check_output([sys.executable, names[1]], text=True) == blocks("text")[0]
    assert Path("turbine.png").exists()
    for line in blocks("sh")[0].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert len(list(Path("fmus").glob("Turbine*.fmu"))) == 3


def test_the_turbine_takes_most_of_the_energy_in_gusts():
    stated = {}
    exec(blocks("python")[0], stated)
    gusts = [0.0]
    for draw in np.random.default_rng(0).standard_normal(11999):  # they last about 5 s
        gusts.append(0.99 * gusts[-1] + 0.141 * draw)
    winds = 8 * (1 + 0.1 * np.array(gusts))

    def power(time, speed):
        wind = winds[np.rint(time / 0.05).astype(int)]
        ratio = speed / (4 * wind)
        return 4 * wind**3 * ratio**2 * np.exp(2 - 2 * ratio)

    def plant(time, speed, torque):
        return [speed + 0.05 * (power(time, speed) / speed + torque) / 22]

    run = rehearse(stated["problem"], power, plant=plant, start={"speed": 15}, stop_time=600)
    assert round(100 * power(run["time"], run["speed"]).sum() / (4 * winds**3).sum()) >= 97
