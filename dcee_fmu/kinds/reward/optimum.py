"""The paper's Gamma, guarded against the pole that it has where the curvature vanishes."""

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip, lowest_eigenvalue, solve_positive
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup


class GuardedOptimum(RewardPart):
    def __init__(self, setup: Setup, observer: Observer, landscape: Landscape) -> None:
        super().__init__(setup)
        self.observer, self.landscape = observer, landscape
        size, outputs = self.landscape.size, len(self.problem.outputs)
        self.centre = self.scratch(size, "theta", "The ensemble's centre, made concave")
        self.guard = self.scratch(
            size * outputs**2, "1/theta", "How each entry changes the curvature, as a share"
        )
        self.search_start = self.scratch(outputs, "output", "Where searches for a peak begin")
        self.peak = self.scratch(outputs, "output", "Gamma(centre)")
        self.base = self.scratch(outputs, "output", "The peak, kept near the present output")
        self.inverse_reach = self.scratch(outputs, "1/output", "Of a member's distance from it")

    @kernel
    def locate(self, new: Update, mean: ca.SX, scale: ca.SX) -> None:
        """What all of this sample's evaluations share. `scale` multiplies the prior."""
        land = self.landscape
        y, guarded = self.observer.output, self.ports.safeguards
        whiten = ca.DM(np.linalg.inv(np.linalg.cholesky(land.prior_curvature)))
        weakest = lowest_eigenvalue(whiten @ land.curvature(mean, y) @ whiten.T)
        lacking = guarded * ca.fmax(0, self.tuning.curvature_floor * scale - weakest)
        centre = mean + lacking * land.directions(y).curvature
        count, least = y.numel(), 1e-6 * land.reward_unit * scale
        bends = ca.hcat([ca.reshape(row, count, count) for row in ca.vertsplit(land.bends(y))])
        curvature = land.curvature(centre, y)
        start = land.search_start(centre, y)
        peak, lead = land.optimum(centre, start), self.tuning.lead * land.span

        new.centre, new.search_start, new.peak = centre, start, peak
        new.guard = guarded * solve_positive(curvature, bends, lambda d, _: ca.fmax(least, d))
        new.base = ca.if_else(guarded, clip(peak, y - lead, y + lead), peak)
        new.inverse_reach = guarded / (self.tuning.reach * land.span)

    def shift(self, deviation: ca.SX) -> ca.SX:
        """Gamma(centre + deviation) - Gamma(centre), with members near the pole drawn in."""
        land, count = self.landscape, self.peak.numel()
        change = ca.reshape(ca.reshape(self.guard, count**2, -1) @ deviation, count, count)
        damping = 1 + self.tuning.member_guard * ca.trace(change @ change)
        if land.is_scale_free:  # the same peak, for one division less
            theta = damping * self.centre + deviation
        else:
            theta = self.centre + deviation / damping
        return land.optimum(theta, self.search_start) - self.peak
