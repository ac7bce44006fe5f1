"""The best values that a controller found in a log, beside those that were used."""

from dataclasses import dataclass

import numpy as np

from cosim.replays.lesson import Findings, Signals
from cosim.replays.standby import Standby

_SETTLED = 0.9  # the share of the log after which the estimate is read


@dataclass(frozen=True)
class NamedReport:
    """Each mapping is by the name of a logged quantity."""

    controller: Standby
    ports: dict[str, str]  # the input that it feeds
    labels: dict[str, str]  # what the log calls it
    units: dict[str, str]

    @property
    def sought(self) -> dict[str, str]:
        """What the names of its estimate's outputs begin with, for each that has them."""
        known = self.controller.ports
        found = {name: f"{name}_" for name in self.ports if f"{name}_optimum_mean" in known}
        return found or {next(iter(self.ports.keys() & self.controller.inputs[:1])): ""}

    def limits(self, name: str) -> list[float]:
        keys = [key for key in (f"{name}_min", f"{name}_max") if key in self.controller.ports]
        return [self.controller[key] for key in keys]

    def findings(self, signals: Signals) -> Findings:
        rows, metrics, notes = [["", "best", "logged mean", "logged range"]], {}, []
        last = slice(int(_SETTLED * len(signals["time"])), None)
        for name, prefix in self.sought.items():
            logged, unit = signals[self.ports[name]], self.units[name]
            mean, std = (
                float(np.median(signals[f"{prefix}optimum_{kind}"][last]))
                for kind in ("mean", "std")
            )
            low, usual, high = (float(f(logged)) for f in (np.nanmin, np.nanmean, np.nanmax))
            metrics[name] = {"optimum_mean": mean, "optimum_std": std, "logged_mean": usual}
            texts = (f"{mean:.4g} +- {std:.2g}", f"{usual:.4g}", f"{low:.4g} to {high:.4g}")
            rows.append([self.labels[name], *(f"{text} {unit}".strip() for text in texts)])
            if low < high and not low + 0.02 * (high - low) < mean < high - 0.02 * (high - low):
                notes.append(
                    f"The best {self.labels[name]} is at or beyond the edge of what was logged, so "
                    "the log shows only in which direction to go."
                )
        widths = [max(map(len, column)) + 3 for column in zip(*rows, strict=True)]
        lines = ["  " + "".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if "minimise" in self.controller.ports:
            least = "least" if self.controller["minimise"] else "most"
            lines.append(
                f"Best means the {least} {self.labels['reward']}, as controller.minimise says. It "
                "is the estimate at the end of the log."
            )
        return Findings("\n".join(lines), {"learnt": metrics}, notes)
