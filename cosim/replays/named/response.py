"""A rough response time, for a user who states none."""

import itertools
from collections.abc import Sequence

import numpy as np

_MOST_POINTS = 4000  # that are fitted
_LONGEST = 1 / 15  # of the log
_TRIED = 24  # times


def response_time(
    knobs: Sequence[np.ndarray], conditions: Sequence[np.ndarray], reward: np.ndarray
) -> float:
    """In samples: the lag through which a quadratic in the knobs explains the reward best."""
    count = len(reward)
    rows = np.arange(int(count * _LONGEST), count, count // _MOST_POINTS + 1)
    rows = rows[np.isfinite(sum(conditions, reward)[rows])]
    fixed = [np.ones(len(rows)), rows / count, *(_scaled(it)[rows] for it in conditions)]
    sums = [np.append(0, np.cumsum(_scaled(knob))) for knob in knobs]

    def error(lag: float) -> float:
        # Means over the last half lag and over two lags stand in for a response of any shape.
        widths = (max(round(share * lag), 1) for share in (0.75, 2.25))
        firsts = [np.maximum(rows + 1 - width, 0) for width in widths]
        felt = [sum((it[rows + 1] - it[a]) / (rows + 1 - a) for a in firsts) / 2 for it in sums]
        pairs = itertools.combinations_with_replacement([*felt, *fixed[2:]], 2)
        columns = np.column_stack([*fixed, *felt, *(one * other for one, other in pairs)])
        weights = np.linalg.lstsq(columns, reward[rows], rcond=None)[0]
        return float(np.std(reward[rows] - columns @ weights))

    return min(np.geomspace(1, max(count * _LONGEST, 1), _TRIED).tolist(), key=error)


def _scaled(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num((values - np.nanmean(values)) / (np.nanstd(values) or 1))
