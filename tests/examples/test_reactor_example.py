import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import fsolve

from dcee_fmu.problem.loading import load_problem

ROOT = Path(__file__).parents[2]
REACTOR = ROOT / "examples/reactor.py"


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_reactor_takes_most_of_the_gain_within_its_limit(tmp_path, monkeypatch, capsys):
    names = runpy.run_path(str(REACTOR))["main"].__globals__
    names["FEEDS"] = names["FEEDS"][:720]
    monkeypatch.setattr(sys, "argv", ["reactor.py", "--out", str(tmp_path)])
    names["main"]()
    text = capsys.readouterr().out
    assert int(re.search(r"(\d+)% of the gain", text)[1]) >= 85
    assert float(re.search(r"at most ([\d.]+);", text)[1]) < 2.5
    assert (tmp_path / "reactor.png").read_bytes().startswith(b"\x89PNG")
    assert load_problem(REACTOR).names == {"flow", "temperature", "feed", "leftover"}

    main, side = names["rate_constants"](114.2)  # the published operating point
    rest = fsolve(
        lambda c: 14.19 * ([5.1, 0] - c) + [-c[0] * (main + side * c[0]), -main * np.diff(c)[0]],
        [2, 1],
    )
    assert names["at_rest"](5.1, 14.19, 114.2) == pytest.approx(rest)
    assert rest == pytest.approx([2.14, 1.09], abs=0.01)


def test_the_guides_run_as_they_stand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    first, *others = blocks("docs/guides/python.md")
    exec(first.replace("import random", "import random; random.seed(0)"), names)
    found = {name: estimate.mean for name, estimate in names["optimizer"].estimate.items()}
    assert found == pytest.approx({"water": 22, "fan": 50}, rel=0.04)
    for block in (*others, *blocks("docs/guides/optimizer.md")):
        exec(block.replace('result.save("out")', ""), names)
    assert names["problem"].name == "Chiller" and Path("chiller.png").exists()
