"""The README's figures that do not depend on the machine, and the manual's links."""

import re
from pathlib import Path

import pytest

from cosim import simulate
from cosim.loop.plan import make_plan
from cosim.scenarios.builtin import trip
from cosim.simulation import execute
from cosim.trip.comparison import compare_trip

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return " ".join((ROOT / page).read_text("utf-8").split())


def claimed(pattern):
    return float(re.search(pattern, text_of("README.md"))[1])


def test_the_default_run_ends_its_legs_as_near_as_is_said():
    metrics = simulate().metrics
    worst = max(metrics["leg_errors"])
    assert worst <= claimed(r"each within ([\d.]+) m/s") < 2 * worst
    assert f"a regret of {metrics['regret']:.2f}" in text_of("docs/start.md")


def test_the_trip_saves_what_is_said():
    plan = make_plan(trip())
    found = compare_trip(plan, execute(plan))
    saving = 100 * (1 - found.learnt.cost / found.set_cruise.cost)
    assert saving == pytest.approx(claimed(r"([\d.]+) % less than a set cruise"), abs=0.05)
    assert found.learnt.cost == pytest.approx(found.best_constant.cost, rel=5e-4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
