"""Renews the tables of docs/theory/optimizer.md: python -m tests.dcee_fmu.knobs.figures."""

import contextlib
from dataclasses import fields

import numpy as np

from build_scripts.cache import ROOT
from build_scripts.catalogue import builtin_fmu
from build_scripts.packaging.build import build_fmu
from build_scripts.recipes.controller import controller_recipe
from cosim.pages import renew_tables
from cosim.tables import table
from dcee_fmu import ProblemBuilder
from dcee_fmu.kinds.knobs.tuning import Tuning
from tests.dcee_fmu.knobs.processes import FAMILIES, Family, Optimizers, Processes, Seekers
from tests.dcee_fmu.knobs.study import tunable_recipe
from tests.processes import PROCESSES, score
from tests.processes.trial import Trial

RUNS, TUNING_RUNS, STUDY_RUNS = 24, 12, 6
STUDIED = ("1 knob", "4 knobs", "2 knobs, 10 % noise", "2 knobs, wandering level")
ABLATIONS = {
    "As shipped": {},
    "No exploration term": {"tuning_exploration": 0},
    "Without the constraints' variance in it": {"tuning_constraint_weight": 0},
    "Without the conditions' variance in it": {"tuning_condition_weight": 0},
    "A fixed probe of 2 %": {"probe_min": 0.02, "probe_max": 0.02},
    "A fixed probe of 5 %": {"probe_min": 0.05, "probe_max": 0.05},
}


def eight_knobs():
    builder = ProblemBuilder("Eight", sample_time=1, horizon=1)
    for number in range(1, 9):
        builder.knob(f"knob_{number}", "", limits=(-1, 1))
    return controller_recipe(builder.define_knobs())


def tuned_seeker(practice):
    """The best median of 400 tunings, drawn in four rounds that close in."""
    random, best = np.random.default_rng(0), np.array([0.08, 1.5, 0.1])
    for width in (0.9, 0.5, 0.3, 0.15):
        tunings = best * np.exp(width * random.standard_normal((100, 3)))
        tunings = np.vstack([best, tunings]).clip(max=[0.4, 20, 2])
        best = tunings[np.median(practice.run(Seekers(practice, tunings)), 1).argmin()]
    return best


def families():
    rows = []
    for name, family in (FAMILIES | {"8 knobs": Family(8)}).items():
        practice, trial = Processes(family, TUNING_RUNS, seed=1), Processes(family, RUNS, seed=2)
        ours = Optimizers(trial, recipe_of=eight_knobs if family.knobs == 8 else None)
        losses = trial.run(ours), trial.run(Seekers(trial, [tuned_seeker(practice)]))
        cells = [f"{np.median(lost):.1f} ({lost.max():.1f})" for lost in losses]
        rows.append([name, *cells, f"{100 * ours.covered:.0f} %"])
    return table(["Hills", "Ours, % lost", "Tuned seeker", "Covered"], rows)


def validation():
    fmu = builtin_fmu("DceeOptimizer")
    rows = [row for process in PROCESSES.values() for row in score.rows(fmu, process, range(6))]
    return table(score.HEADER, rows)


def lost_on_hills(family, variants):
    processes = Processes(family, STUDY_RUNS, seed=2)
    each = [Optimizers(processes, recipe_of=tunable_recipe, **variant) for variant in variants]

    def turn(sample, rewards):
        rewards = np.broadcast_to(rewards, (len(each), STUDY_RUNS))
        return np.array([one(sample, row) for one, row in zip(each, rewards, strict=True)])

    return processes.run(turn).mean(1)


def lost_on_process(process, variants):
    trial, fmu = Trial(process, range(STUDY_RUNS)), build_fmu(tunable_recipe(), "fmi2")
    with contextlib.ExitStack() as stack:
        each = [score.Optimizers(stack, fmu, trial, False, **variant) for variant in variants]

        def policy(sample, measured, conditions):
            parts = np.hsplit(np.array([*measured, *conditions]), len(each))
            return np.hstack([one(sample, part, ()) for one, part in zip(each, parts, strict=True)])

        return 100 - trial.share(trial.run(policy, len(each)))


def study():
    scaled = [
        {f"tuning_{f.name}": factor * f.default} for f in fields(Tuning) for factor in (0.5, 2)
    ]
    variants, count = [*ABLATIONS.values(), *scaled], len(ABLATIONS)
    hills = np.mean([lost_on_hills(FAMILIES[name], variants) for name in STUDIED], 0)
    lost = np.column_stack([hills, *(lost_on_process(p, variants) for p in PROCESSES.values())])
    ablations = [
        [name, *(f"{x:.1f}" for x in row)] for name, row in zip(ABLATIONS, lost, strict=False)
    ]
    both = np.column_stack([hills, lost[:, 1:].mean(1)])
    changes = (both[count:] - both[0]).reshape(-1, 2, 2).swapaxes(1, 2)
    constants = [
        [f"`{field.name}`", f"{field.default:g}", *("{:+.1f} / {:+.1f}".format(*x) for x in row)]
        for field, row in zip(fields(Tuning), changes, strict=True)
    ]
    return {
        "ablation": table(["% lost", "Hills", *PROCESSES], ablations),
        "constants": table(["Constant", "Value", "Hills", "Processes"], constants),
    }


if __name__ == "__main__":
    tables = {"families": families(), "validation": validation(), **study()}
    renew_tables(ROOT / "docs/theory/optimizer.md", tables)
