"""What every estimator offers, and what they share."""

from collections.abc import Callable

import casadi as ca

from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.engine.part import Part, Update, kernel, routine
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.reward.part import Choice, Option, Setup
from dcee_fmu.kinds.reward.sensing import Sensing


class Learning(Part):
    """Whether there is an estimate to act on."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.is_informed = self.stored("informed", 1, "", "There is an estimate to act on")

    @kernel
    def begin(self, new: Update) -> None:
        new.is_informed = 1

    @kernel
    def keep_if(self, new: Update, condition: ca.SX | float) -> None:
        new.is_informed = self.is_informed * condition


class Estimator(Option):
    """Learns theta of the reward psi(y)'theta + psi_0(y). Register a new one in registry.py."""

    caution: ca.SX | float = 0.0  # horizons by which it asks to lengthen the prediction
    transient_size: ca.SX | float = 0.0  # as proved, in their declared sizes
    extrapolation: ca.SX | float = 0.0  # error of the optimum, as a share of its recent travel
    is_gusty: ca.SX | float = 0.0  # a disturbance moves both the reward and the outputs
    is_fallible: ca.SX | float = 0.0  # gusts or transients may have misled the estimate
    is_unexplained: ca.SX | float = 0.0  # the model does not explain the reward
    prior_scale: ca.SX | float = 1.0  # how much larger than its prior the reward has proved

    def __init__(
        self, setup: Setup, sensing: Sensing, learning: Learning, ensemble: Ensemble
    ) -> None:
        super().__init__(setup)
        self.observer, self.screening, self.limits, self.landscape = sensing
        self.learning, self.ensemble = learning, ensemble

    def prepare(self) -> None:
        """Fill the scratch that follows from fixed parameters."""

    def forget(self) -> None:
        """Know nothing: at the start, and after a failed solve."""

    def learn(self, after_jump: Callable[[], None]) -> None:
        """Take in a good sample. Unless `learning.is_informed`, start from the prior.

        Call `after_jump` where the optimum may be anywhere again, so that the probe starts anew.
        """
        raise NotImplementedError

    def populate(self) -> None:
        """Give the ensemble its centre and its members' deviations."""
        raise NotImplementedError

    def predicted_gain(self, output: ca.SX) -> ca.SX:
        """K(y) of the predicted update: a member's deviation d becomes d - eta K psi(y)'d."""
        raise NotImplementedError


class Estimators(Choice[Estimator]):
    @routine
    def forget(self, learning: Learning) -> None:
        learning.keep_if(0)
        self.run(lambda estimator: estimator.forget())

    @routine
    def learn(self, after_jump: Callable[[], None]) -> None:
        self.run(lambda estimator: estimator.learn(after_jump))
