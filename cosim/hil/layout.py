"""Where each signal sits in which CAN frame. Rigs are wired to this, so it never moves."""

import math
from dataclasses import dataclass, replace

FORMAT_VERSION = 1
FRAME_BYTES = 8
CAR_PERIOD = 0.1  # s; the cycle time that the DBC of a car's frames states
COUNTER_MODULUS = 256
# Of the frames that carry one port each. An input's is low, so that it arrives before the
# measurement that it goes with.
INPUT_IDENTIFIERS, OUTPUT_IDENTIFIERS = range(0x080, 0x0FF), range(0x200, 0x400)
_LARGEST_FLOAT = 3.4e38


@dataclass(frozen=True)
class Signal:
    """Little-endian: an integer, whose value is raw * scale + offset, or an IEEE 754 float."""

    name: str
    start: int
    bits: int
    scale: float = 1
    offset: float = 0
    is_signed: bool = False
    unit: str = ""
    description: str = ""
    is_float: bool = False
    choices: tuple[tuple[int, str], ...] = ()

    @property
    def not_available(self) -> int | None:
        """The raw value, the highest, that stands for a quantity that is NaN or does not fit."""
        return None if isinstance(self.scale, int) else self._highest

    @property
    def limits(self) -> tuple[float, float]:
        if self.is_float:
            return -_LARGEST_FLOAT, _LARGEST_FLOAT
        lowest = -self._highest - 1 if self.is_signed else 0
        highest = self._highest - (self.not_available is not None)
        return lowest * self.scale + self.offset, highest * self.scale + self.offset

    @property
    def noise(self) -> float:
        """The standard deviation of the rounding."""
        return self.scale / math.sqrt(12)

    @property
    def _highest(self) -> int:
        return 2 ** (self.bits - self.is_signed) - 1


@dataclass(frozen=True, eq=False)
class Frame:
    name: str
    identifier: int
    sender: str
    receiver: str
    description: str
    payload: tuple[Signal, ...]
    is_cyclic: bool = True

    @property
    def signals(self) -> tuple[Signal, ...]:
        return (*self.payload, COUNTER, CHECKSUM)


# A noisy sensor reads below 0 at rest.
SPEED = Signal("speed", 0, 20, 1e-4, -4.0, unit="m/s", description="Measured speed")
REWARD = Signal(
    "reward", 20, 27, 1e-6, is_signed=True, description="Measured reward, to be maximised"
)
POWER = Signal(
    "power", 20, 27, 0.02, is_signed=True, unit="W", description="Measured power out of the battery"
)
STANDBY = Signal(
    "standby",
    47,
    1,
    description="True while someone else is in control: no command and no learning",
)
ECHO = Signal("echo", 24, 8, description="Counter of the last measurement used")
TIMEOUT = Signal("timeout", 31, 1, description="1 while the controller hears no plant")
STEP_TIME = Signal(
    "step_time", 32, 16, 1e-6, unit="s", description="Computation time of the sample"
)
COUNTER = Signal("counter", 48, 8, description="Rises by 1 with each frame, modulo 256")
CHECKSUM = Signal(
    "checksum",
    56,
    8,
    description="CRC-8 SAE J1850 of the identifier's low byte, its high byte and data bytes 0 to 6",
)

# fmt: off
MEASUREMENT = Frame(
    "Measurement", 0x100, "Plant", "Controller",
    "Speed and reward of one sample, which are of use only as a pair",
    (SPEED, REWARD, STANDBY),
)
COMMAND = Frame(
    "Command", 0x101, "Controller", "Plant", "The force to apply",
    (
        Signal(
            "force", 0, 24, 0.01, is_signed=True, unit="N", description="Traction force to apply"
        ),
        ECHO,
    ),
)
STATUS = Frame(
    "Status", 0x102, "Controller", "Plant", "The controller's state, for display only",
    (
        Signal("optimum_mean", 0, 16, 0.002, unit="m/s", description="Estimate of the best speed"),
        Signal(
            "optimum_std", 16, 12, 0.01, unit="m/s",
            description="Standard deviation of the estimate of the best speed",
        ),
        Signal(
            "status", 28, 3, description="State of the last sample",
            choices=((0, "ok"), (1, "bad_measurement"), (2, "bad_reward"), (3, "solve_failed")),
        ),
        TIMEOUT,
        STEP_TIME,
    ),
)
POWER_MEASUREMENT = Frame(
    "PowerMeasurement", 0x103, "Plant", "Controller",
    "In place of Measurement for a controller that takes power: speed and power of one sample",
    (SPEED, POWER, STANDBY),
)
# Its identifier is the lowest, so that it arrives before the measurement that it goes with.
ROAD = Frame(
    "Road", 0x0FF, "Plant", "Controller",
    "Only with a route or a measured disturbance; sent just before the measurement",
    (
        Signal(
            "disturbance", 0, 32, 1e-5, is_signed=True,
            description="Measured grade as rise over run, or another measured disturbance",
        ),
        Signal(
            "speed_limit", 32, 16, 0.002, unit="m/s",
            description="The speed to stay under, which falls ahead of a lower limit; 0 for none",
        ),
    ),
)
WARNING = Frame(
    "Warning", 0x104, "Controller", "Plant", "Sent each sample, but only while there is a warning",
    (Signal("warning", 0, 16, description="The controller's output of that name"),),
    is_cyclic=False,
)
# A loop that is not a car's has these two in place of Measurement and Command.
SAMPLE = Frame(
    "Sample", 0x105, "Plant", "Controller",
    "Follows the inputs of one sample, and starts the controller's step",
    (STANDBY,),
)
ANSWER = Frame(
    "Answer", 0x106, "Controller", "Plant", "Sent with the outputs of each step",
    (replace(ECHO, start=0), TIMEOUT, STEP_TIME),
)
# fmt: on
CAR_FRAMES = (MEASUREMENT, COMMAND, STATUS, POWER_MEASUREMENT, ROAD, WARNING)
