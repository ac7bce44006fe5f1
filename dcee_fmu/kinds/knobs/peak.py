"""The ensemble: members that stand for what is known of the quadratic, and where each peaks."""

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip, pack, packed_size, saturate, solve_positive, unpack
from dcee_fmu.blocks.ensemble import whitened_draw
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.bank import Bank
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts

_SWEEPS = 3  # of coordinate ascent, which tell which knobs rest on a limit


class Peak(KnobPart):
    """Members differ in their slope at the centre, and in each knob's curvature.

    Rewards count here in units of `scale`.
    """

    def __init__(self, parts: KnobParts, bank: Bank) -> None:
        size = self.size = bank.size
        super().__init__(parts, f"peak_{size}")
        self.bank, entries = bank, packed_size(size)
        self.members = each = self.lanes(max(tuning.MEMBERS, 4 * size))
        self.scale = self.scratch(1, "reward", "A typical curvature")
        self.centre = self.scratch(size, "half-range", "The slots' centre")
        self.slope = self.scratch(size, "scale", "With the knobs on limits moved there")
        self.slope_std = self.scratch(size, "scale", "Its deviation")
        self.curvature = self.scratch(entries, "scale", "Guarded; knobs on limits are uncoupled")
        self.curvature_doubt = self.scratch(size, "", "The diagonal's deviation over its value")
        self.is_limited = self.scratch(size, "", "Whether the knob's peak is beyond a limit")
        self.draw = self.scratch(2 * size, "", "Of mean 0 and covariance 1", lanes=each)
        self.slope_error = self.scratch(size, "scale", "Less the mean", lanes=each)
        self.curvature_error = self.scratch(size, "scale", "Less the mean", lanes=each)
        self.inverse = self.scratch(entries, "1/scale", "Of the member's curvature", lanes=each)
        self.sums = self.scratch(2 * size, "", "Of the members' optima, and of their squares")

    @property
    def estimate(self) -> tuple[ca.SX, ca.SX]:
        """The mean and deviation of the members' optima."""
        mean, square = ca.vertsplit_n(self.sums / self.members.width, 2)
        # Members are all concave. Where the data allow no curvature, the peak may be farther.
        variance = ca.fmax(0, square - mean**2) * (1 + tuning.FLAT_DOUBT * self.curvature_doubt**4)
        return mean, ca.sqrt(ca.fmin(variance, 1 / 3))

    @property
    def vagueness(self) -> ca.SX:
        """The deviation of each knob's peak, if it had no limits and the others were held."""
        return self.slope_std / ca.diag(unpack(self.curvature))

    @kernel
    def prepare(self, new: Update) -> None:
        rows, count = 2 * self.size, self.members.width
        draws = np.zeros((rows, count))
        whitened_draw(draws, rows, count, np.array([count]), np.zeros(1))
        new.draw = self.members.each(draws)

    @kernel
    def guard(self, new: Update) -> None:
        """Make the mean concave, whatever the data say, and find the limits that bind."""
        size, parts = self.size, self.parts
        mean, square = ca.vertsplit_n(self.bank.moments / parts.evidence.weight_sum, 2)
        variance = ca.fmax(0, square - mean**2)
        bend, bend_variance = ca.diag(unpack(mean[size:])), ca.diag(unpack(variance[size:]))
        unsure = tuning.SCALE_DOUBT * bend_variance + tuning.SCALE_SLOPE * mean[:size] ** 2
        scale = ca.sqrt((ca.sum1(bend) / size) ** 2 + ca.sum1(unsure) / size + 1e-200)
        mean, variance = mean / scale, variance / scale**2
        slope, doubts = mean[:size], unpack(variance[size:])
        curvature = _concave(slope, unpack(mean[size:]), doubts)

        centre = parts.settings.gather(parts.motion.centre, size)
        diagonal, step, is_limited = ca.diag(curvature), ca.SX.zeros(size), ca.SX.zeros(size)
        coupling = curvature * (1 - np.eye(size))
        for knob in [*range(size)] * min(size, _SWEEPS):
            free = (slope[knob] - coupling[knob, :] @ step) / diagonal[knob]
            step[knob] = clip(free, -1 - centre[knob], 1 - centre[knob])
            is_limited[knob] = step[knob] != free
        kept = coupling * ((1 - is_limited) @ (1 - is_limited).T)
        new.scale, new.centre, new.is_limited = scale, centre, is_limited
        new.slope, new.slope_std = slope - (coupling - kept) @ step, ca.sqrt(variance[:size])
        new.curvature = pack(kept + ca.diag(diagonal))
        new.curvature_doubt = ca.sqrt(ca.diag(doubts)) / diagonal

    @kernel
    def spread(self, new: Update) -> None:
        """Each member scales the curvature's rows and columns, so it stays concave too."""
        size, curvature = self.size, unpack(self.curvature)
        half = saturate(self.curvature_doubt * self.draw[size:], 1 / tuning.MEMBER_REACH) / 2
        shrink = 1 - half + half**2 / 2  # of each row's inverse
        inverse = solve_positive(curvature, ca.SX.eye(size)) * (shrink @ shrink.T)
        inverse, slope_error = unpack(pack(inverse)), self.slope_std * self.draw[:size]
        optimum = clip(self.centre + inverse @ (self.slope + slope_error), -1, 1)
        new.inverse, new.slope_error = pack(inverse), slope_error
        new.curvature_error = ca.diag(curvature) * (1 / shrink**2 - 1)
        new.sums = self.members.total(ca.vertcat(optimum, optimum**2))


def _concave(slope: ca.SX, curvature: ca.SX, variance: ca.SX) -> ca.SX:
    """A positive definite curvature near this one.

    Too low a curvature makes a long step, which teaches the true one, while too high a one stalls
    the search. So a doubtful diagonal is lowered, but never to 0; doubtful couplings are dropped.
    """
    size, doubt = slope.numel(), ca.diag(variance)
    likely = ca.fmax(0, ca.diag(curvature) - tuning.BOLDNESS * ca.sqrt(doubt))
    floor = tuning.DOUBT_FLOOR * doubt + tuning.SLOPE_FLOOR * slope**2 + tuning.FLATTEST**2
    diagonal = ca.sqrt(likely**2 + floor)
    product, root = diagonal @ diagonal.T, ca.sqrt(diagonal)
    trusted = curvature * product / (product + tuning.COUPLING_DOUBT * variance)
    coupling = unpack(pack(trusted)) * (1 - np.eye(size))
    # Gershgorin: no row of the correlations may add up to 1.
    rows = (ca.fabs(coupling) @ (1 / root)) / root
    excess = ca.repmat(ca.fmax(1, rows / tuning.MOST_COUPLING), 1, size)
    return unpack(pack(coupling / ca.fmax(excess, excess.T))) + ca.diag(diagonal)
