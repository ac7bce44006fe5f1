"""Williams and Otto's (1960) stirred reactor: A + B -> C, B + C -> P + E, and C + P -> G.

P and E are sold, and G is waste. The kinetics, prices and limits are those that the literature on
real-time optimisation uses, such as Zhang and Forbes (2000). The sensors and the feed's course
are ours.
"""

import math

from fmu_sources.declaration import Declaration, Variable
from fmu_sources.model import Model
from fmu_sources.noise import normal
from plant_fmu.bounded import clip, usable, wrapped

HOLDUP = 2105.2  # kg
FACTORS, ACTIVATIONS = (1.6599e6, 7.2117e8, 2.6745e12), (6666.7, 8333.3, 11111.0)  # 1/s, K
PRICE_P, PRICE_E, PRICE_A, PRICE_B = 1043.38, 20.92, 79.23, 118.34  # for each kg
FEED_MIN, FEED_MAX, COLDEST, HOTTEST = 3.0, 7.0, 343.0, 373.0  # what its valve and jacket can do
FEED_COURSE = (0.0, -1.0, 0.6, -0.4, 1.0, -0.7)  # in swings, over and over
SUBSTEPS = 30
DEPTH = 32  # samples in the analyser's delay line
PROFIT_STREAM, WASTE_STREAM, LEFTOVER_STREAM, FEED_STREAM = 105, 106, 107, 108
GOLDEN, SECTIONS, BISECTIONS = 0.6180339887498949, 30, 36
PENALTY = 1e4  # profit for each unit of mass fraction in breach: above any Lagrange multiplier

# fmt: off
DECLARATION = Declaration(
    name="ReactorPlant",
    description="The Williams-Otto reactor, whose best settings move with its feed and lie on "
                "limits",
    variables=(
        Variable(1, "feed_b", "input", 0.0, "kg/s", "Flow of B; it is held within 3 to 7"),
        Variable(2, "temperature", "input", 0.0, "K",
                 "Set-point of the temperature; it is held within 343 to 373"),
        Variable(10, "profit", "output", 0.0, "", "Measured profit in each second"),
        Variable(11, "feed_a", "output", 0.0, "kg/s", "Measured flow of A, which others decide"),
        Variable(12, "waste", "output", 0.0, "", "Mass fraction of G, from the analyser"),
        Variable(13, "leftover", "output", 0.0, "", "Mass fraction of A, from the analyser"),
        Variable(14, "feed_b_optimum", "output", 0.0, "kg/s",
                 "True best feed_b within the limits; for scoring only"),
        Variable(15, "temperature_optimum", "output", 0.0, "K",
                 "True best temperature within the limits; for scoring only"),
        Variable(16, "regret", "output", 0.0, "",
                 "Steady profit lost against the optimum, summed over past samples; a breach of "
                 "the limits can lower it; for scoring only"),
        Variable(30, "sample_time", "parameter", 30.0, "s", "Time between samples", 1e-4, 60.0),
        Variable(31, "delay", "parameter", 4, "", "The analyser's dead time, in samples", 0,
                 DEPTH - 1),
        Variable(32, "seed", "parameter", 0, "", "Seed of the noise", 0, 2**31 - 1),
        Variable(33, "lag", "parameter", 120.0, "s", "Time constant of the temperature's loop",
                 0.0, 1e9),
        Variable(34, "profit_noise", "tunable", 0.5, "",
                 "Standard deviation of the noise on profit", 0.0, 1e9),
        Variable(35, "analyser_noise", "tunable", 3e-4, "",
                 "Standard deviation of the noise on waste and leftover", 0.0, 1.0),
        Variable(36, "feed_a_noise", "tunable", 0.003, "kg/s",
                 "Standard deviation of the noise on feed_a", 0.0, 1.0),
        Variable(40, "feed_a_start", "parameter", 1.8275, "kg/s", "Flow of A at first", 1.0, 2.5),
        Variable(41, "feed_a_swing", "parameter", 0.25, "kg/s", "How far it steps from there",
                 0.0, 0.5),
        Variable(42, "change_time", "parameter", 21600.0, "s", "Time between those steps", 1.0,
                 1e9),
        Variable(43, "waste_max", "parameter", 0.08, "", "The limit that the true optimum keeps",
                 0.0, 1.0),
        Variable(44, "leftover_max", "parameter", 0.12, "",
                 "The limit that the true optimum keeps", 0.0, 1.0),
        Variable(45, "feed_b_start", "parameter", 6.0, "kg/s", "Flow of B before the start",
                 FEED_MIN, FEED_MAX),
        Variable(46, "temperature_start", "parameter", 352.0, "K", "Temperature before the start",
                 COLDEST, HOTTEST),
    ),
    memory=(
        ("samples", 1), ("feed", 1), ("kelvin", 1), ("best", 1), ("fractions", 6),
        ("wastes", DEPTH), ("leftovers", DEPTH),
    ),
    samples_at="end",
    stop_time=129000.0,
)
# fmt: on


class ReactorPlant(Model):
    """It starts at rest."""

    # The mass fractions that are being worked on.
    _a: float
    _b: float
    _c: float
    _e: float
    _g: float
    _p: float

    def __init__(self) -> None:
        super().__init__(DECLARATION)

    def start(self) -> None:
        self.values["regret"] = 0.0
        self._change_feed()
        self.memory["kelvin"][0] = self.values["temperature_start"]
        self._come_to_rest(self.values["feed_b_start"], self.values["temperature_start"])
        self._keep()
        for _ in range(DEPTH):
            self._analyse()
            self.memory["samples"][0] += 1.0
        self.memory["samples"][0] = 0.0
        self._measure(self.values["feed_b_start"])

    def sample(self) -> None:
        values = self.values
        flow = clip(usable(values["feed_b"], FEED_MIN, FEED_MAX), FEED_MIN, FEED_MAX)
        wanted = clip(usable(values["temperature"], COLDEST, HOTTEST), COLDEST, HOTTEST)
        self._come_to_rest(flow, wanted)
        values["regret"] += float(self.memory["best"][0]) - self._profit(flow)
        self._recall()
        step = values["sample_time"] / SUBSTEPS
        for _ in range(SUBSTEPS):
            gap = wanted - self.memory["kelvin"][0]
            self.memory["kelvin"][0] += gap * step / (step + values["lag"])
            self._react(flow, step)
        self._keep()
        self.memory["samples"][0] += 1.0
        self._analyse()
        self._change_feed()
        self._recall()
        self._measure(flow)

    def _heat(self, kelvin: float) -> None:
        self._k1 = FACTORS[0] * _decay(ACTIVATIONS[0] / kelvin)
        self._k2 = FACTORS[1] * _decay(ACTIVATIONS[1] / kelvin)
        self._k3 = FACTORS[2] * _decay(ACTIVATIONS[2] / kelvin)

    def _react(self, flow: float, step: float) -> None:
        """Euler's step with each species' own loss implicit, which keeps it positive."""
        self._heat(float(self.memory["kelvin"][0]))
        feed = float(self.memory["feed"][0])
        out = (feed + flow) / HOLDUP
        a, b, c, p = self._a, self._b, self._c, self._p
        first, second, third = self._k1 * a * b, self._k2 * b * c, self._k3 * c * p
        self._a = _stepped(a, feed / HOLDUP, out + self._k1 * b, step)
        self._b = _stepped(b, flow / HOLDUP, out + self._k1 * a + self._k2 * c, step)
        self._c = _stepped(c, 2.0 * first, out + 2.0 * self._k2 * b + self._k3 * p, step)
        self._e = _stepped(self._e, 2.0 * second, out, step)
        self._g = _stepped(self._g, 1.5 * third, out, step)
        self._p = _stepped(p, second, out + 0.5 * self._k3 * c, step)

    def _come_to_rest(self, flow: float, kelvin: float) -> None:
        """Given B, the balances of A, C and P have closed forms; B's own is bisected."""
        self._heat(kelvin)
        feed = float(self.memory["feed"][0])
        out, k1, k2, k3 = (feed + flow) / HOLDUP, self._k1, self._k2, self._k3
        b, width = 0.5, 0.25
        for _ in range(BISECTIONS):
            a = feed / HOLDUP / (out + k1 * b)
            made, loss = 2.0 * k1 * a * b, out + 2.0 * k2 * b
            square, linear = k3 * (0.5 * loss + k2 * b), loss * out - 0.5 * k3 * made
            c = (math.sqrt(linear * linear + 4.0 * square * made * out) - linear) / (2.0 * square)
            b += width if b * (out + k1 * a + k2 * c) < flow / HOLDUP else -width
            width *= 0.5
        self._a, self._b, self._c, self._p = a, b, c, k2 * b * c / (out + 0.5 * k3 * c)
        self._e, self._g = 2.0 * k2 * b * c / out, 1.5 * k3 * c * self._p / out

    def _profit(self, flow: float) -> float:
        feed = float(self.memory["feed"][0])
        sold = (PRICE_P * self._p + PRICE_E * self._e) * (feed + flow)
        return sold - PRICE_A * feed - PRICE_B * flow

    def _change_feed(self) -> None:
        values = self.values
        changes = self.memory["samples"][0] * values["sample_time"] / values["change_time"]
        swings = FEED_COURSE[int(wrapped(math.floor(changes + 1e-9), 6.0))]
        feed = values["feed_a_start"] + values["feed_a_swing"] * swings
        if feed != self.memory["feed"][0]:
            self.memory["feed"][0] = feed
            self._find_optimum()

    def _find_optimum(self) -> None:
        """Golden sections of the flow, each judged by golden sections of the temperature."""
        low, high = FEED_MIN, FEED_MAX
        for _ in range(SECTIONS):
            left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
            on_left = self._merit(left, self._best_temperature(left))
            if on_left > self._merit(right, self._best_temperature(right)):
                high = right
            else:
                low = left
        flow = 0.5 * (low + high)
        self.values["feed_b_optimum"] = flow
        self.values["temperature_optimum"] = self._best_temperature(flow)
        self._come_to_rest(flow, self.values["temperature_optimum"])
        self.memory["best"][0] = self._profit(flow)

    def _best_temperature(self, flow: float) -> float:
        low, high = COLDEST, HOTTEST
        for _ in range(SECTIONS):
            left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
            on_left = self._merit(flow, left)
            if on_left > self._merit(flow, right):
                high = right
            else:
                low = left
        return 0.5 * (low + high)

    def _merit(self, flow: float, kelvin: float) -> float:
        self._come_to_rest(flow, kelvin)
        waste = clip(self._g - self.values["waste_max"], 0.0, 1.0)
        leftover = clip(self._a - self.values["leftover_max"], 0.0, 1.0)
        return self._profit(flow) - PENALTY * (waste + leftover)

    def _keep(self) -> None:
        self.memory["fractions"][0], self.memory["fractions"][1] = self._a, self._b
        self.memory["fractions"][2], self.memory["fractions"][3] = self._c, self._e
        self.memory["fractions"][4], self.memory["fractions"][5] = self._g, self._p

    def _recall(self) -> None:
        self._a, self._b = float(self.memory["fractions"][0]), float(self.memory["fractions"][1])
        self._c, self._e = float(self.memory["fractions"][2]), float(self.memory["fractions"][3])
        self._g, self._p = float(self.memory["fractions"][4]), float(self.memory["fractions"][5])

    def _analyse(self) -> None:
        place = wrapped(float(self.memory["samples"][0]), DEPTH)
        self.memory["wastes"][int(place)], self.memory["leftovers"][int(place)] = self._g, self._a

    def _measure(self, flow: float) -> None:
        values = self.values
        seed, index = values["seed"], float(self.memory["samples"][0])
        late, noise = wrapped(index + DEPTH - values["delay"], DEPTH), values["analyser_noise"]
        values["profit"] = self._profit(flow)
        values["profit"] += values["profit_noise"] * normal(seed, PROFIT_STREAM, index)
        values["feed_a"] = float(self.memory["feed"][0])
        values["feed_a"] += values["feed_a_noise"] * normal(seed, FEED_STREAM, index)
        values["waste"] = float(self.memory["wastes"][int(late)])
        values["waste"] += noise * normal(seed, WASTE_STREAM, index)
        values["leftover"] = float(self.memory["leftovers"][int(late)])
        values["leftover"] += noise * normal(seed, LEFTOVER_STREAM, index)


def _stepped(fraction: float, gain: float, loss_rate: float, step: float) -> float:
    return (fraction + step * gain) / (1.0 + step * loss_rate)


def _decay(exponent: float) -> float:
    """exp(-exponent) by Pade and squaring, as C libraries differ in the last digit of exp."""
    small = exponent / 1024.0
    even = 12.0 + small * small
    result = (even - 6.0 * small) / (even + 6.0 * small)
    for _ in range(10):
        result *= result
    return result
