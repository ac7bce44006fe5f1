"""Four processes from the literature that validate the optimiser. It is never tuned on them."""

from tests.processes.boiler import Boiler
from tests.processes.engine import Engine
from tests.processes.fermenter import Fermenter
from tests.processes.motor import Motor

PROCESSES = {kind.__name__: kind() for kind in (Fermenter, Engine, Motor, Boiler)}
