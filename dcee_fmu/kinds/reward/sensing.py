"""The parts that tell estimators and laws what the plant is doing."""

from typing import NamedTuple

from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.screening import Screening


class Sensing(NamedTuple):
    observer: Observer
    screening: Screening
    limits: Limits
    landscape: Landscape  # under the disturbances that the observer holds
