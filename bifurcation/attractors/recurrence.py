"""Whether a solution has begun to repeat itself, judged by its returns to a Poincaré section.

With forcing the section is the start of each period. Without, it is the plane through the solution's last point
at right angles to its motion.
"""

from dataclasses import dataclass

import numpy as np

from bifurcation.attractors.evolution import Stretch
from bifurcation.frozen import Array

MOST_RETURNS = 64  # in one period
_REPEATS = 3
_NOISE = 1e-3  # the errors of integration may keep returns this far apart for ever
_SLOWEST = 0.02  # of its distance, the least that a solution is taken to close in by in a period
_LARGE_LOG_SWING = 5.0  # the errors of a logarithm grow with its swing beyond this
_QUIET = 0.03  # of the largest relative swing: a state that swings less does not set its own scale
_LEAST_SWING = 1e-3  # of a typical size, for a forced state that tends to a constant
_RARE = 0.02  # of a typical size: a state that is below this and keeps falling may be dying out
_NO_MOTION = 1e-5  # a relative swing that the integration's errors could make


@dataclass(frozen=True, eq=False)
class Repeat:
    """`stretch` ends with one `period`. Its orbit lies about `distance` from the one that it tends to.

    `misfit` is the largest difference between returns whole periods apart, over all of the stretch.
    """

    stretch: Stretch
    period: float
    absent: Array
    distance: float
    misfit: float

    @property
    def signature(self) -> Array:
        """The mean and the standard deviation of each state over the last period."""
        first = self.stretch.time[-1] - self.period
        last = self.stretch.between(first)
        time, x = last.finer(3)
        widths = np.diff(np.maximum(time, first)) / self.period
        weights = np.append(0.0, widths) if last.slope is None else np.convolve(widths, [0.5, 0.5])
        mean = weights @ x
        return np.array([mean, (weights @ (x - mean) ** 2) ** 0.5]) * ~self.absent


def signature_distance(one: Array, other: Array, sizes: Array) -> Array:
    """The largest relative difference between two signatures; either may be a stack of them."""
    size = np.maximum(np.abs(one).sum(axis=-2), np.abs(other).sum(axis=-2)) + _LEAST_SWING * sizes
    return (np.abs(one - other) / size[..., None, :]).max(axis=(-2, -1), initial=0.0)


def dying(stretch: Stretch, sizes: Array) -> Array:
    """The states that are rare and keep falling."""
    if not stretch.logs.any():
        return stretch.logs
    cuts = np.searchsorted(stretch.time, stretch.time[0] + stretch.duration * np.arange(3) / 3)
    first, second, third = np.maximum.reduceat(stretch.y, cuts)
    falls = (second < first - _QUIET) & (third - second < (second - first) / 2)
    return stretch.logs & falls & (third < np.log(_RARE * sizes))


def scales(stretch: Stretch, sizes: Array, absent: Array, is_forced: bool) -> Array:
    """The change in each coordinate that counts as 1. It is infinite for the states `absent`."""
    swings, units = stretch.swings, np.where(stretch.logs, 1.0, sizes)
    largest = min((swings / units)[~absent].max(initial=0.0), 1.0)
    swings = np.maximum(swings, max(_QUIET * largest, _LEAST_SWING if is_forced else _NO_MOTION) * units)
    of_logs = np.maximum(1.0 if is_forced else np.minimum(swings, 1.0), swings / _LARGE_LOG_SWING)
    return np.where(absent, np.inf, np.where(stretch.logs, of_logs, swings))


def returns(stretch: Stretch, scale: Array, is_forced: bool) -> tuple[Array, Array]:
    """The times of the returns to the section, and the scaled coordinates there."""
    if is_forced or stretch.slope is None:
        return stretch.with_past(stretch.time[stretch.ticks], stretch.y[stretch.ticks], scale)
    # In the slow phase of a stiff solution the slope is mostly error, so the last chord gives the direction.
    normal = (stretch.y[-1] - stretch.y[-2]) / scale**2
    height = stretch.y @ normal
    height -= height[-1]
    before = np.flatnonzero((height[:-2] < 0) & (height[1:-1] >= 0))
    low, high = stretch.time[before], stretch.time[before + 1]
    pace = (high - low) / (height[before + 1] - height[before])
    times = low - height[before] * pace
    for _ in range(3):
        times = np.clip(times - (stretch.at(times) - stretch.y[-1]) @ normal * pace, low, high)
    times = np.append(times, stretch.time[-1])
    return stretch.with_past(times, stretch.at(times), scale)


def find_repeat(stretch: Stretch, sizes: Array, is_forced: bool, tolerance: float) -> Repeat | None:
    """The shortest period after which the returns agree, and are closing in on a limit within `tolerance`."""
    candidates = [np.zeros_like(stretch.logs)]
    if (absent := dying(stretch, sizes)).any():
        candidates.append(absent)
    for absent in candidates:
        times, points = returns(stretch, scales(stretch, sizes, absent, is_forced), is_forced)
        if found := _shortest_lag(points, tolerance):
            lag, distance = found
            period, misfit = float(times[-1] - times[-1 - lag]), float(np.ptp(points[::-lag], axis=0).max())
            return Repeat(stretch.between(times[0], times[-1]), period, absent, distance, misfit)
    return None


def closest_repeat(points: Array) -> float:
    """How well the later half of the returns repeats, with the best of all lags."""
    late = points[len(points) // 2 :]
    return min(float(_misfits(late, lag).max()) for lag in range(1, min(len(late) // 2, MOST_RETURNS) + 1))


def _misfits(points: Array, lag: int) -> Array:
    return np.abs(points[lag:] - points[:-lag]).max(axis=1)


def _shortest_lag(points: Array, tolerance: float) -> tuple[int, float] | None:
    if (most := min((len(points) - 1) // _REPEATS, MOST_RETURNS)) < 1:
        return None
    gaps = np.abs(points[-2 : -2 - most : -1] - points[-1]).max(axis=1)
    for lag in (np.flatnonzero(gaps < tolerance) + 1).tolist():
        misfits = _misfits(points, lag)
        count = max(lag, len(misfits) // 4)
        early, late = misfits[-2 * count : -count].max(), misfits[-count:].max()
        contraction = (late / early) ** (lag / count) if late < early else 1.0
        # The misfits still to come form a geometric series.
        distance = late if late < _NOISE else late / max(1 - contraction, _SLOWEST)
        if distance < tolerance:
            # A negative multiplier makes every other return the closer one.
            parts = (part for part in range(1, lag) if lag % part == 0)
            shorter = (part for part in parts if _misfits(points, part)[-lag:].max() < tolerance)
            return next(shorter, lag), float(distance)
    return None
