"""A least-squares fit of a whole drive, which shares nothing with the controller's filters.

With the inertia i = acceleration + g grade, and while the car is driven:

    power / v = base / v + (mass / efficiency) i + r + d v²
    force     = mass i + rolling + drag v²
"""

from dataclasses import dataclass, replace

import numpy as np

from cosim.replays.timeline import running_mean

GRAVITY = 9.81  # m/s²
MOVING = 3.0  # m/s; slower, a car creeps, slips its clutch, or stands
LEAST_TIME = 30.0  # s of driving that a fit needs

_REACH = 1.5  # s; smoothing twice over this to each side hides rounding, and delays between signals
_SPACING = 2.0  # s between the points that are fitted
_BATCH = 15  # points, over which hills and gusts keep the errors alike
_HUBER = 1.5  # deviations, beyond which a point counts less
_STEADY = 0.05  # m/s²; an inertia that varies less is mostly noise
_DOUBT, _HELD = 0.7, 1e-3  # prior deviations over what is usual: of a road load, and to keep it
_LEAST_DRAG = 0.2  # of the usual; less is a driver or a cruise who goes faster with the wind


@dataclass(frozen=True)
class Drive:
    """Even samples in SI units, with NaN for no reading."""

    step: float
    speed: np.ndarray
    power: np.ndarray
    grade: np.ndarray | None
    force: np.ndarray | None

    @property
    def inertia(self) -> np.ndarray:
        climb = 0.0 if self.grade is None else GRAVITY * np.nan_to_num(self.grade)
        return np.gradient(self.speed, self.step) + climb

    def smoothed(self, values: np.ndarray, reach: float = _REACH) -> np.ndarray:
        return running_mean(values, max(round(reach / self.step), 1))


@dataclass(frozen=True)
class Car:
    mass: float  # kg
    rolling: float  # N
    drag: float  # N/(m/s)²
    efficiency: float  # W at the wheels for each further W drawn
    base_power: float  # W

    def load(self, speed: np.ndarray | float) -> np.ndarray:
        return np.asarray(self.rolling + self.drag * np.square(speed))

    def energy_per_distance(self, speed: np.ndarray | float) -> np.ndarray:
        return self.base_power / speed + self.load(speed) / self.efficiency

    def best_speed(self, time_value: float) -> float:
        """Where the cost of a metre, (power + time_value) / v, is least."""
        worth = max(self.base_power + time_value, 0.0) * self.efficiency
        return (worth / (2 * self.drag)) ** (1 / 3) if self.drag > 0 else np.inf


@dataclass(frozen=True)
class Fit:
    car: Car
    load_covariance: np.ndarray  # of rolling and drag
    error: float  # N, the usual one, at the battery or the tank
    explained: float  # the share of the power's variance
    is_steady: bool  # the drive has too little acceleration and climbing to show the mass
    usual_speed: float  # m/s

    def load_std(self, speed: float) -> float:
        slopes = np.array([1, speed**2])
        return float(np.sqrt(slopes @ self.load_covariance @ slopes))

    @property
    def drag_std(self) -> float:
        return float(np.sqrt(self.load_covariance[1, 1]))


def usual_car(mass: float, burns_fuel: bool) -> Car:
    """What is believed of a road vehicle of that mass, to within a factor of about two."""
    size = (mass / 1800) ** 0.5
    efficiency, base_power = (0.36, 9000 * size) if burns_fuel else (0.88, 1000 * size)
    return Car(mass, 0.01 * GRAVITY * mass, 0.45 * size, efficiency, base_power)


def fit_drive(drive: Drive, usual: Car) -> Fit | None:
    """None if the car is driven for too short a time. With no force, the mass is taken as told."""
    points = _points(drive, usual)
    if points["speed"].size * _SPACING < LEAST_TIME:
        return None
    fit = _fit(drive, points, usual, _DOUBT)
    if fit.car.drag > _LEAST_DRAG * usual.drag:
        return fit
    fit = _fit(drive, points, usual, _HELD)
    across = _DOUBT * usual.drag * np.array([-(fit.usual_speed**2), 1])  # keeps the load there
    return replace(fit, load_covariance=fit.load_covariance + np.outer(across, across))


def _fit(drive: Drive, points: dict[str, np.ndarray], usual: Car, drag_doubt: float) -> Fit:
    inertia, squared, pace, ones = (points[key] for key in ("inertia", "squared", "pace", "ones"))
    is_steady = bool(inertia.std() < _STEADY)
    doubts = np.array([_HELD if is_steady else 1.0, _DOUBT, drag_doubt])
    motion = np.array([usual.mass, usual.rolling, usual.drag])
    base, base_doubt = _base_power(drive, usual)
    drawn, covariance, error = _regress(
        np.column_stack([inertia, ones, squared, pace]),
        points["pull"],
        np.append(motion / usual.efficiency, base),
        np.append(doubts * [1, 2, 1] * motion / usual.efficiency, base_doubt),
    )
    spread = 1.48 * np.median(np.abs(points["pull"] - np.median(points["pull"])))
    explained = max(1 - (error / max(spread, 1e-9)) ** 2, 0.0)
    if drive.force is None:
        efficiency = usual.mass / drawn[0]
        motion, covariance, base = efficiency * drawn[:3], efficiency**2 * covariance, drawn[3]
    else:
        columns = np.column_stack([inertia, ones, squared])
        motion, covariance, _ = _regress(columns, points["force"], motion, doubts * motion)
        prior = np.array([base, 1 / usual.efficiency])
        doubts = np.array([usual.base_power, doubts[0] / usual.efficiency])
        (base, loss), _, _ = _regress(
            np.column_stack([ones, points["work"]]),
            points["power"],
            prior,
            doubts,
        )
        efficiency = 1 / loss
    car = Car(*np.append(motion, [efficiency, base]).tolist())
    usual_speed = float(np.median(points["speed"]))
    return Fit(car, covariance[1:3, 1:3], error, explained, is_steady, usual_speed)


def _points(drive: Drive, usual: Car) -> dict[str, np.ndarray]:
    """Smoothed alike, where the motion needs a push: nobody brakes then.

    To choose them by the power or the force would bias the fit of those.
    """
    speed, inertia = np.where(drive.speed > MOVING, drive.speed, np.nan), drive.inertia
    needed = drive.smoothed(usual.mass * inertia + usual.load(speed), _REACH / 1.5)
    signals = {
        "ones": np.where(needed > 0, 1.0, np.nan),
        "speed": speed,
        "inertia": inertia,
        "squared": speed**2,
        "pace": 1 / speed,
        "power": drive.power,
        "pull": drive.power / speed,
    }
    if drive.force is not None:
        signals |= {"force": drive.force, "work": drive.force * speed}
    stride = max(round(_SPACING / drive.step), 1)
    points = {key: drive.smoothed(drive.smoothed(s))[::stride] for key, s in signals.items()}
    is_whole = np.isfinite(list(points.values())).all(axis=0)
    return {key: values[is_whole] for key, values in points.items()}


def _base_power(drive: Drive, usual: Car) -> tuple[float, float]:
    """What the car draws at rest, if it stands for long enough to show; and the doubt of that."""
    at_rest = drive.power[(drive.speed < 0.1) & np.isfinite(drive.power)]
    if at_rest.size * drive.step < 10 or np.median(at_rest) <= 0:  # charging, or the engine off
        return usual.base_power, usual.base_power
    return float(np.median(at_rest)), 0.3 * usual.base_power


def _regress(
    columns: np.ndarray, target: np.ndarray, mean: np.ndarray, std: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Huber's regression with a Gaussian prior: the estimate, its covariance, and the error."""
    scaled, rest = columns * std, target - columns @ mean
    moves = np.linalg.lstsq(scaled, rest, rcond=1e-3)[0]
    for _ in range(8):
        errors = rest - scaled @ moves
        error = max(
            1.48 * float(np.median(np.abs(errors))), 1e-4 * float(np.abs(target).mean()), 1e-9
        )
        weights = _HUBER / np.maximum(np.abs(errors) / error, _HUBER)
        batches = np.add.reduceat(weights * errors, np.arange(0, len(errors), _BATCH))
        noise = max(float(batches @ batches) / len(errors), error**2)
        weighted = scaled.T * weights / noise
        covariance = np.linalg.inv(weighted @ scaled + np.eye(len(mean)))
        moves = covariance @ weighted @ rest
    return mean + std * moves, covariance * np.outer(std, std), error
