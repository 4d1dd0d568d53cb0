"""What the search needs from a kind of model: to advance a solution, and to refine what it seems to settle on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bifurcation.frozen import Array


@dataclass(frozen=True, eq=False)
class Stretch:
    """Successive points of one solution, one a row. `y` holds the states, as logarithms where `logs`.

    `slope` is dy/dt, or None for a map. `growth` is the logarithm of the length of a tangent vector, which is NaN
    where none was carried. `ticks` marks the starts of forcing periods, and every step of a map. With delays a point
    does not decide what follows, and `lags` says which earlier points stand for its past.
    """

    time: Array
    y: Array
    slope: Array | None
    growth: Array
    ticks: Array
    logs: Array
    lags: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Stretch":
        slope = None if self.slope is None else self.slope[rows]
        return Stretch(self.time[rows], self.y[rows], slope, self.growth[rows], self.ticks[rows], self.logs, self.lags)

    @staticmethod
    def joined(parts: Sequence["Stretch"]) -> "Stretch":
        def whole(name: str) -> Any:
            return None if getattr(parts[0], name) is None else np.concatenate([getattr(part, name) for part in parts])

        logs, lags = parts[0].logs, parts[0].lags
        return Stretch(whole("time"), whole("y"), whole("slope"), whole("growth"), whole("ticks"), logs, lags)

    def between(self, first: float, last: float = np.inf) -> "Stretch":
        """The shortest part that covers these times."""
        low, high = np.searchsorted(self.time, first, side="right"), np.searchsorted(self.time, last)
        return self[max(int(low) - 1, 0) : int(high) + 1]

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def x(self) -> Array:
        return self.states(self.y)

    @cached_property
    def swings(self) -> Array:
        """The range of each coordinate."""
        return np.ptp(self.y.T.copy(), axis=1)  # rows reduce faster

    def states(self, y: Array) -> Array:
        if self.logs.all():
            return np.exp(y)
        return np.where(self.logs, np.exp(y), y) if self.logs.any() else y

    def at(self, times: Array) -> Array:
        """The coordinates at `times`, by cubic Hermite interpolation."""
        index = np.searchsorted(self.time[1:-1], times, side="right")
        width = (self.time[index + 1] - self.time[index])[..., None]
        share = (times - self.time[index])[..., None] / np.where(width > 0, width, np.inf)
        left, change = self.y[index], self.y[index + 1] - self.y[index]
        if self.slope is None:
            return left + change * np.round(share)
        bend = (1 - share) * (width * self.slope[index] - change) - share * (width * self.slope[index + 1] - change)
        return left + share * (change + (1 - share) * bend)

    def with_past(self, times: Array, points: Array, scale: Array) -> tuple[Array, Array]:
        """Those of `times` whose past is known, and their scaled `points`, with the coordinates at each lag added."""
        if not self.lags:
            return times, points / scale
        known = times >= min(self.time[0] + max(self.lags), times.max(initial=-np.inf))
        past = (self.at(np.maximum(times[known] - lag, self.time[0])) for lag in self.lags)
        return times[known], np.hstack([part / scale for part in (points[known], *past)])

    def finer(self, parts: int) -> tuple[Array, Array]:
        """The times and the states, with each step cut into `parts`."""
        if self.slope is None:
            return self.time, self.x
        share, widths = np.arange(parts) / parts, np.diff(self.time)[:, None]
        cubics = np.array([share**0, share**2 * (3 - 2 * share), share * (1 - share) ** 2, share**2 * (share - 1)])
        terms = np.array([self.y[:-1], np.diff(self.y, axis=0), widths * self.slope[:-1], widths * self.slope[1:]])
        y = np.tensordot(cubics, terms, (0, 0)).swapaxes(0, 1).reshape(-1, self.y.shape[1])
        return np.append(self.time[:-1, None] + widths * share, self.time[-1]), self.states(np.vstack([y, self.y[-1:]]))


@dataclass(frozen=True, eq=False)
class Rest:
    """An equilibrium, and the largest real part of its eigenvalues. It `is_neutral` if it is one of a continuum."""

    x: Array
    exponent: float
    is_stable: bool
    is_neutral: bool = False


@dataclass(frozen=True, eq=False)
class Cycle:
    """A periodic orbit: the states `x` at each `time` of one period, and its largest Lyapunov exponent.

    `signature` holds the mean and the standard deviation of each state over time, as two rows. `solution` is the
    refined orbit, in the form that continuation starts from; it is None if only integration shows the orbit.
    """

    period: float
    time: Array
    x: Array
    signature: Array
    exponent: float
    is_stable: bool
    is_neutral: bool = False
    solution: Any = None


class Run(Protocol):
    """One solution under way. `work` counts arithmetic operations, so that limits do not depend on the machine."""

    work: float

    def advance(self, steps: int, tangent: bool) -> Stretch | None:
        """The next `steps` or so; None once the solution has run away or the equations are undefined."""


class Evolution(Protocol):
    """A model at fixed parameter values.

    `period` is that of the forcing (1 for a map), or None. `sizes` holds a typical size for each state.
    """

    period: float | None
    sizes: Array

    def start(self, x: Array) -> Run:
        """The solution from `x` at time 0."""

    def rest(self, x: Array) -> Rest | None:
        """The equilibrium next to `x`. Only a model without a period is asked."""

    def cycle(self, stretch: Stretch, period: float, absent: Array) -> Cycle | None:
        """The periodic orbit near the last `period` of `stretch`, on which the states `absent` are zero."""
