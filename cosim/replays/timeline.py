"""From the rows of a log, which come when they like, to the controller's even samples."""

import numpy as np

from cosim.loop.timing import MAX_STEPS
from cosim.replays.log_file import LogFile
from fmu_sources.errors import DceeError

_GAP = 5  # times a signal's usual spacing
_KEPT = 20  # samples of a gap that the controller sees: enough for it to notice
_MOST_RESTARTS, _SHUFFLED = 0.01, 0.25  # shares of the rows at which the time falls


class Timeline:
    """The rows in order of time. Where the clock begins anew, a gap joins the recordings."""

    def __init__(self, log: LogFile, time: np.ndarray, least_gap: float = 0.0) -> None:
        self._log, self._least_gap = log, least_gap
        rows = np.flatnonzero(np.isfinite(time))
        if len(rows) < log.rows:
            first = int(np.isfinite(time).argmin())
            lost = log.rows - len(rows)
            log.notes.append(f"{log.place(first)}Rows with no time are left out: {lost:,} in all.")
        if np.count_nonzero(np.diff(time[rows]) < 0) > np.count_nonzero(np.diff(time[rows]) > 0):
            rows = rows[::-1]  # the newest comes first
        if np.mean(np.diff(time[rows]) < 0) > _SHUFFLED:
            rows = rows[np.argsort(time[rows], kind="stable")]
            log.notes.append("The rows are in no order, and are sorted by their time.")
        steps = np.diff(time[rows])
        if not (steps > 0).any():
            raise log.useless("its time never advances.")
        gap = self._gap(float(np.median(steps[steps > 0])))
        restarts = np.flatnonzero(steps < -gap)
        if len(restarts):
            place = log.place(int(rows[restarts[0] + 1]))
            if len(restarts) > max(1, _MOST_RESTARTS * len(rows)):
                raise DceeError(f"{place}The time runs backwards, and often. Sort the rows.")
            log.notes.append(
                f"{place}The time begins anew. All {len(restarts) + 1} recordings are replayed, "
                "one after the other."
            )
        shifts = np.zeros(len(rows))
        shifts[restarts + 1] = _KEPT * gap - steps[restarts]
        times = time[rows] + np.cumsum(shifts)
        order = np.argsort(times, kind="stable")
        self._rows, self._times = rows[order], np.round(times[order] - times.min(), 6)

    def spacing(self, values: np.ndarray) -> float:
        """The usual time between two readings of a signal."""
        steps = np.diff(self._readings(values)[0])
        if not len(steps):
            return np.inf
        return float(steps[steps <= _GAP * np.quantile(steps, 0.9, method="lower")].mean())

    def renewal(self, values: np.ndarray) -> float:
        """The usual time for which a signal keeps its value."""
        times, readings = self._readings(values)
        changes = times[np.flatnonzero(np.diff(readings))]
        return float(np.median(np.diff(changes))) if len(changes) > 1 else np.inf

    def samples(self, step: float, spacing: float) -> np.ndarray:
        """Their times. Most of a long gap is skipped; `spacing` is that of the slowest signal."""
        times, spans = self._times, np.diff(self._times)
        gaps = np.flatnonzero(spans > self._gap(spacing))
        if len(gaps):
            longest = gaps[spans[gaps].argmax()]
            others = f", the longest of {len(gaps)}" * (len(gaps) > 1)
            self._log.notes.append(
                f"{self._log.place(int(self._rows[longest + 1]))}There is a gap of "
                f"{spans[longest]:.6g} s before this row{others}. Nothing is learnt across a gap."
            )
        cuts = gaps[spans[gaps] > (_KEPT + 2) * step]
        firsts = np.append(0, np.ceil(times[cuts + 1] / step - 1e-6))
        lasts = np.floor(np.append(times[cuts] + _KEPT * step, times[-1]) / step + 1e-6)
        if (count := (lasts - firsts + 1).sum()) < _KEPT <= len(times):
            raise self._log.useless(
                f"its time spans only {times[-1]:.3g} s. If it is in another unit, such as a "
                "spreadsheet's days, state that, as in --unit time=days."
            )
        if count < _KEPT:
            raise self._log.useless(f"it has only {len(times)} rows. Log for longer.")
        if count > MAX_STEPS:
            raise DceeError(
                f"{self._log.path} takes more than the {MAX_STEPS:,} samples of {step:g} s that a "
                "replay may have. Split it, or raise controller.sample_time."
            )
        counts = [np.arange(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
        return np.round(np.concatenate(counts) * step, 6)

    def held(self, values: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """A setting, which stays as it is until the next row that gives it."""
        times, readings = self._readings(values)
        return readings[np.maximum(times.searchsorted(samples + 1e-6) - 1, 0)]

    def resampled(self, values: np.ndarray, samples: np.ndarray, step: float) -> np.ndarray:
        """NaN in the signal's gaps. Several readings in a sample give their mean."""
        times, readings = self._readings(values)
        if len(times) < 2:
            return np.full(len(samples), np.nan)
        spacing = self.spacing(values)
        before = np.clip(times.searchsorted(samples + 1e-3 * step) - 1, 0, len(times) - 1)
        found = np.interp(samples, times, readings)
        if spacing < step / 1.5:
            nearest = (samples + step / 2).searchsorted(times, "right").clip(0, len(samples) - 1)
            counts = np.bincount(nearest, minlength=len(samples))
            sums = np.bincount(nearest, readings, len(samples))
            found = np.where(counts > 0, sums / np.maximum(counts, 1), found)
        spans = np.append(np.diff(times), np.inf)[before]
        is_lost = (spans > self._gap(spacing)) & (samples - times[before] > max(spacing, step) / 2)
        return np.where(is_lost | (samples < times[0] - max(spacing, step)), np.nan, found)

    def _gap(self, spacing: float) -> float:
        return max(self._least_gap, _GAP * spacing)

    def _readings(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One for each time stamp."""
        values = values[self._rows]
        times, values = self._times[~np.isnan(values)], values[~np.isnan(values)]
        firsts = np.flatnonzero(np.diff(times, prepend=-1.0))
        if len(firsts) == len(times):
            return times, values
        return times[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(times))


def running_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """Over `reach` samples to each side; NaN where one of them is NaN or missing."""
    padded, width = np.pad(values, (reach + 1, reach), constant_values=np.nan), 2 * reach + 1
    sums, holes = np.cumsum(np.nan_to_num(padded)), np.cumsum(np.isnan(padded))
    return np.where(holes[width:] > holes[:-width], np.nan, (sums[width:] - sums[:-width]) / width)
