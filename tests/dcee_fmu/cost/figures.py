"""Renews the table of docs/guides/eco.md: python -m tests.dcee_fmu.cost.figures."""

from build_scripts.cache import ROOT
from cosim.loop.plan import make_plan
from cosim.pages import renew_tables
from cosim.scenarios.builtin import trip
from cosim.simulation import execute
from cosim.tables import table
from cosim.trip.comparison import compare_trip

CHANGES = {
    "the trailer": {},
    "the bare car": {"plant.mass_factor": 1, "plant.drag_factor": 1},
    "a roof box": {"plant.mass_factor": 1, "plant.drag_factor": 1.3},
    "no grade signal": {"controller.grade": 0},
    "worse sensors": {"plant.power_delay": 1, "plant.speed_noise": 0.2},
    "a grade that reads 1 % too steep": {"plant.grade_bias": 0.01},
    "no exploration": {"controller.exploration_weight": 0},
}


def excesses(settings):
    plan = make_plan(trip().changed(settings))
    found = compare_trip(plan, execute(plan))
    drives = found.learnt, found.set_cruise
    return [f"{100 * (drive.cost / found.best_constant.cost - 1):+.2f} %" for drive in drives]


if __name__ == "__main__":
    rows = [[name, *excesses(settings)] for name, settings in CHANGES.items()]
    trips = table(["`trip`, with", "EcoController", "Set cruise"], rows)
    renew_tables(ROOT / "docs/guides/eco.md", {"trips": trips})
