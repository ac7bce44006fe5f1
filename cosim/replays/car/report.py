"""What the controller learnt of a car, beside the fit of the whole log, and what that is worth."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from cosim.replays.car.channels import FUELS
from cosim.replays.car.fit import MOVING, Car, Fit, usual_car
from cosim.replays.lesson import Findings, Signals
from cosim.replays.standby import Standby

KWH, KMH = 3.6e6, 3.6
_SHOWN_AT = 25.0  # m/s
_OPEN_ROAD = 0.7  # of the best speed; a car that is slower is taken to be held by signs or traffic
_ROUGH = 0.5  # of the power's variance, explained
_UNTAUGHT = 0.3  # the fit's deviation of the drag, over the usual drag


@dataclass(frozen=True)
class Learnt:
    car: Car
    best_speed: float
    best_speed_std: float


@dataclass(frozen=True)
class CarReport:
    controller: Standby
    fit: Fit
    fuel: str | None
    burns_fuel: bool

    def learnt(self, signals: Signals) -> Learnt:
        """The controller's medians, as it follows the wind, over the second half of the drive.

        The drive is measured in work against the air, since slow stretches show little of that.
        """
        work = np.cumsum(np.nan_to_num(signals["speed"]) ** 3)
        rows = work.searchsorted(work[-1] * np.linspace(0.5, 1, 500, endpoint=False))
        names = ("rolling_load", "drag", "efficiency", "base_power", "optimum_mean", "optimum_std")
        *car, mean, std = (float(np.median(signals[name][rows])) for name in names)
        return Learnt(Car(self.controller["mass"], *car), mean, std)

    def fitted(self) -> Learnt:
        car, controller = self.fit.car, self.controller
        best = car.best_speed(controller["time_value"])
        best = float(np.clip(best, controller["speed_min"], controller["speed_max"]))
        return Learnt(car, best, best / 3 * self.fit.drag_std / max(car.drag, self.fit.drag_std))

    def findings(self, signals: Signals) -> Findings:
        learnt, fitted = self.learnt(signals), self.fitted()
        drives = self._drives(signals, learnt.best_speed)
        metrics = {
            key: asdict(it.car) | {"best_speed": it.best_speed, "best_speed_std": it.best_speed_std}
            for key, it in (("learnt", learnt), ("fitted", fitted))
        }
        text = f"{self._car_table(learnt, fitted)}\n\n{self._saving_table(drives, learnt)}"
        return Findings(text, metrics | drives, self._doubts(signals, learnt, fitted))

    def _drives(self, signals: Signals, best: float) -> dict[str, dict[str, float]]:
        """The logged drive, and what steady speeds would change of it in the fitted car."""
        step, is_known = self.controller["sample_time"], np.isfinite(signals["speed"])
        energy, time = float(np.nansum(signals["power"])) * step, float(is_known.sum()) * step
        drives, per_metre, best = {}, self.fit.car.energy_per_distance, max(best, MOVING)
        for key, least in (("as_driven", math.inf), ("capped", best), ("held", _OPEN_ROAD * best)):
            speed = signals["speed"][signals["speed"] > max(least, MOVING)]
            before, after = per_metre(speed), per_metre(best)
            drives[key] = {
                "energy": energy + step * float(speed @ (after - before)),
                "time": time + step * float(np.sum(speed / best - 1)),
            }
            drives[key]["cost"] = drives[key]["energy"] + self._time_value * drives[key]["time"]
        return drives

    @property
    def _time_value(self) -> float:
        return self.controller["time_value"]

    def _car_table(self, learnt: Learnt, fitted: Learnt) -> str:
        def column(it: Learnt, load_std: str = "", drag_std: str = "") -> list[str]:
            return [
                f"{it.car.load(_SHOWN_AT):.0f}{load_std} N",
                f"{it.car.drag:.2f}{drag_std} N/(m/s)^2",
                f"{it.car.efficiency:.2f} ({1 / it.car.efficiency:.2f} W per W)",
                f"{KMH * it.best_speed:.0f} +- {KMH * it.best_speed_std:.0f} km/h",
            ]

        stds = f" +- {self.fit.load_std(_SHOWN_AT):.0f}", f" +- {self.fit.drag_std:.2f}"
        names = [f"road load at {KMH * _SHOWN_AT:g} km/h", "air drag", "efficiency", "best speed"]
        rows = [
            ("", self.controller.name, "fit of the whole log"),
            *zip(names, column(learnt), column(fitted, *stds), strict=True),
        ]
        return "\n".join(f"  {name:24}{ours:24}{theirs}" for name, ours, theirs in rows)

    def _saving_table(self, drives: dict[str, dict[str, float]], learnt: Learnt) -> str:
        best, driven = KMH * learnt.best_speed, drives["as_driven"]
        size, unit = (math.prod(FUELS[self.fuel]), "l") if self.fuel else (KWH, "kWh")
        names = (
            "as driven",
            f"never above {best:.0f} km/h",
            f"{best:.0f} km/h where it was over {_OPEN_ROAD * best:.0f}",
        )
        heads = (f"{'fuel' if self.fuel else 'energy'} {unit}", "time min", f"cost {unit}", "saved")
        lines = [f"  {'':32}" + "".join(f"{head:>12}" for head in heads)]
        for name, drive in zip(names, drives.values(), strict=True):
            share = 1 - drive["cost"] / driven["cost"] if driven["cost"] > 0 else math.nan
            saved = "" if drive is driven else f"{100 * share:.1f} %"
            lines.append(
                f"  {name:32}{drive['energy'] / size:12.2f}{drive['time'] / 60:12.1f}"
                f"{drive['cost'] / size:12.2f}{saved:>12}".rstrip()
            )
        worth = f"{3600 * self._time_value / size:.3g} {unit}"
        lines.append(f"The cost adds {worth} for each hour, as controller.time_value says.")
        return "\n".join(lines)

    def _doubts(self, signals: Signals, learnt: Learnt, fitted: Learnt) -> list[str]:
        notes, top = [], float(np.nanquantile(signals["speed"], 0.99))
        if self.fit.drag_std > _UNTAUGHT * usual_car(fitted.car.mass, False).drag:
            notes.append(
                "The log tells air drag poorly from rolling resistance, so the best speed rests "
                "largely on what is usual. Drive for longer, and both fast and slowly."
            )
        elif learnt.best_speed > 1.1 * top:
            notes.append(
                f"The best speed is an extrapolation: the car hardly passed {KMH * top:.0f} km/h."
            )
        if self.fit.explained < _ROUGH and not self.fit.is_steady:
            notes.append(
                f"The motion explains only {self.fit.explained:.0%} of the changes in power, so "
                "all figures are rough. Unlogged hills, or a late or indirect meter, do that."
            )
        if self.fit.is_steady:
            notes.append("The drive is too steady to show the efficiency; a usual one is assumed.")
        apart = abs(learnt.best_speed - fitted.best_speed)
        if not 2 / 3 < learnt.car.efficiency / fitted.car.efficiency < 3 / 2:
            notes.append(
                "The controller has not found the efficiency that the fit shows, so do not trust "
                "its best speed. Check controller.mass, or log a longer drive."
            )
        elif apart > 2 * math.hypot(learnt.best_speed_std, fitted.best_speed_std) + 0.05 * top:
            notes.append(
                "The controller and the fit disagree on the best speed. The controller follows the "
                "latest wind and hills, and the fit takes their mean: look at the plot."
            )
        return notes
