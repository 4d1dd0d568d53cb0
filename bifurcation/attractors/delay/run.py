"""One solution of a delay equation, by the method of steps, to the modest accuracy that keeps it in its basin.

The delayed expressions are kept on an even grid, which is halved or doubled to resolve them. Between two grid points
the equation is an ordinary one, and takes as many steps as its error needs. A tangent is carried with its own past,
and its growth gives the largest Lyapunov exponent (Farmer, Physica D 4, 1982).
"""

import numpy as np

from bifurcation.attractors.delay.grid import STENCIL, TERMS, Filter, filter_of, halved, reach
from bifurcation.attractors.delay.step import LOWEST_LOGARITHM, step_function
from bifurcation.attractors.evolution import Stretch
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.stability.linearisation import laws_by_term
from bifurcation.system.evaluator import Evaluator

_TOLERANCE = 2e-5  # of each coordinate's swing, in one step; collocation or Newton's method finishes the work
_LEAST_SWING = 1e-2  # of a state's own size: a solution at rest has no swing
_LEAST_SIZE = 1e-4  # of a typical size, for a state that tends to zero
_ROUGHNESS = 0.01  # the mean sixth difference of the past, relative; interpolation errs by 1/200 of it
_ROUGHNESS_WITH_SWITCHES = 0.04  # their corners are smoothed only slowly by a finer grid
_SMOOTH = 200  # times less rough than that: a grid twice as coarse, 64 times as rough, still has room
_STEPS_PER_MEAN, _STEPS_PER_PERIOD = 4, 8  # at least; a fixed delay is then never extrapolated
_LONGEST_PAST = 2**14  # grid points
_FIRST_REFINEMENT = 32  # at most, of the grid of the first burst
_NOTHING = float(np.exp(LOWEST_LOGARITHM / 2))  # a past below this has no effect, and needs no resolving
_IDLE_STRIDE = 1024  # times the coarsest grid, while that lasts: a wild start can fall by thousands of decades
_BURST = 64  # grid steps
_RUNAWAY = 1e12  # times a typical size
_STALLED = 1e-13  # of a grid step: the steps have shrunk to nothing, as before a blow-up
_MOST_TRIALS = 200 * _BURST  # steps in one burst
_LAGS = (0.29, 0.62, 1.0)  # of the longest mean; uneven, so that no period divides them all
_OVERHEAD, _INTERPRETED = 14_000, 6  # what a step costs in Python, and an operation in CasADi, as operations


class DelayIntegrator:
    """What the solutions at one parameter value share. `stops` are the times in a period at which steps must end."""

    def __init__(self, equations: OrbitEquations, value: float, sizes: Array, stops: Array) -> None:
        self.equations, self.p, self.sizes, self.stops = equations, equations.extended(value), sizes, stops
        self.period = float(stops[-1]) if len(stops) else 0.0
        by_term = laws_by_term(equations.dynamics, equations.parameters(value))
        self.laws = list(dict.fromkeys(law for law in by_term if law.mean > 0))
        self.owners = tuple(self.laws.index(law) if law.mean > 0 else -1 for law in by_term)
        means = [law.mean for law in self.laws] or [self.period or 1.0]
        self.longest, self.reach = max(means), max(map(reach, self.laws), default=0.0)
        self.coarsest = max(min(means) / _STEPS_PER_MEAN, self.reach / _LONGEST_PAST)
        if self.period:
            self.coarsest = self.period / max(_STEPS_PER_PERIOD, 2 ** np.ceil(np.log2(self.period / self.coarsest)))
        self.roughness = _ROUGHNESS_WITH_SWITCHES if len(stops) > 1 else _ROUGHNESS
        self._filters: dict[float, list[Filter]] = {}
        self._evaluators: dict[tuple[bytes, bool], tuple[Evaluator, int]] = {}

    def length(self, grid: float) -> int:
        """How many grid points of the past are kept."""
        return max(int(self.reach / grid) + 2 * STENCIL, 3 * STENCIL)

    def filters(self, grid: float) -> list[Filter]:
        if grid not in self._filters:
            self._filters[grid] = [filter_of(law, grid) for law in self.laws]
        return self._filters[grid]

    def evaluator(self, logs: Array, tangent: bool) -> tuple[Evaluator, int]:
        """With the work of one step."""
        if (key := (logs.tobytes(), tangent)) not in self._evaluators:
            function = step_function(self.equations, logs, self.owners, tangent)
            self._evaluators[key] = Evaluator(function), _OVERHEAD + _INTERPRETED * function.n_instructions()
        return self._evaluators[key]


class DelayRun:
    """Starts from `x`, with the delayed expressions at the levels `before` until then."""

    def __init__(self, integrator: DelayIntegrator, x: Array, before: Array, logs: Array) -> None:
        self._integrator, self._logs, self.work = integrator, logs, 0.0
        self._units = np.where(logs, 1.0, integrator.sizes)
        self._bounds = np.where(logs, np.log(_RUNAWAY * integrator.sizes), _RUNAWAY * integrator.sizes)
        self._allowed, self._point = _TOLERANCE * self._units, np.append(np.where(logs, np.log(x), x), 0 * x)
        self._grid = self._step = integrator.coarsest
        self._past = np.tile(np.append(before, 0 * before), (integrator.length(self._grid), 1))
        self._index, self._growth, self._square = 0, 0.0, 1.0
        self._smooth_since = 0.0

    @property
    def _time(self) -> float:
        return self._index * self._grid

    def advance(self, steps: int, tangent: bool) -> Stretch | None:
        size, parts = len(self._logs), list[Stretch]()
        if tangent and not self._point[size:].any() and not self._past[:, self._past.shape[1] // 2 :].any():
            self._point[size:] = self._units * np.cos(np.arange(size) + 1.0) ** 3  # unlike, to break any symmetry
        while sum(map(len, parts)) < steps:
            if (part := self._burst(tangent)) is None:
                return None
            parts.append(part)
        return Stretch.joined(parts)

    def _burst(self, tangent: bool) -> Stretch | None:
        integrator, size = self._integrator, len(self._logs)
        while True:
            past = np.concatenate([self._past, np.empty((_BURST, self._past.shape[1]))])
            if (stepped := self._steps(past, tangent)) is None:
                return None
            # The start has a corner and may have a fast layer. Any past will do there, so neither is chased.
            values = past[-_BURST - STENCIL * bool(self._index) :, : past.shape[1] // 2]
            is_finest = 2 * len(self._past) > _LONGEST_PAST
            is_finest |= not self._index and self._grid * _FIRST_REFINEMENT <= integrator.coarsest
            roughness, is_idle = _roughness(values) / integrator.roughness, np.abs(values).max() < _NOTHING
            coarsest = integrator.coarsest * (_IDLE_STRIDE if is_idle and not integrator.period else 1)
            if self._grid <= coarsest and (roughness <= 1 or is_finest):
                break
            self._grid, self._index, self._smooth_since = self._grid / 2, 2 * self._index, self._time
            self._past = halved(self._past)[-integrator.length(self._grid) :]
        time, ticks, records = stepped
        points = np.vstack([self._point, records[:, 1 : 1 + 2 * size]])
        y, low, high = points[:-1, :size], points[:, :size].min(axis=0), points[:, :size].max(axis=0)
        magnitudes = np.where(self._logs, high, np.maximum(high, -low))
        if not (magnitudes < self._bounds).all():
            return None
        least = _LEAST_SWING * np.where(self._logs, 1.0, np.maximum(magnitudes, _LEAST_SIZE * self._units))
        self._allowed = _TOLERANCE * np.minimum(np.maximum(high - low, least), np.where(self._logs, 1.0, np.inf))
        self._point, self._past, self._index = points[-1], past[_BURST:], self._index + _BURST
        growth = self._renormalise(time, points[:-1, size:]) if tangent else np.full(len(time), np.nan)
        self._coarsen(roughness, coarsest)
        lags = tuple(share * integrator.longest for share in _LAGS)
        return Stretch(time, y, records[:, 1 + 2 * size :], growth, ticks, self._logs, lags)

    def _steps(self, past: Array, tangent: bool) -> tuple[Array, Array, Array] | None:
        """Fill the last rows of `past`. Returns the time at which each step starts, the ticks, and the records."""
        integrator, grid, step = self._integrator, self._grid, self._step
        evaluator, work = integrator.evaluator(self._logs, tangent)
        (point, times, constants, *polynomials), (record, newest) = evaluator.inputs, evaluator.outputs
        point[:], constants[:], times[1] = self._point, np.append(integrator.p, self._allowed), grid
        sums = [
            (weights, oldest, polynomial.reshape(TERMS, -1))
            for (weights, oldest), polynomial in zip(integrator.filters(grid), polynomials, strict=True)
        ]
        per_period, switches = round(integrator.period / grid) or 2**62, integrator.stops[:-1].tolist()
        reached, starts, ticks, records, trials = record[1 : 1 + len(point)], [], [], [], 0
        for index, row in enumerate(range(len(self._past), len(past)), start=self._index):
            for weights, oldest, polynomial in sums:
                np.dot(weights, past[row - 1 - oldest : row - 1 - oldest + weights.shape[1]], out=polynomial)
            times[0] = origin = index % per_period * grid
            offset = 0.0
            for end in [*(stop - origin for stop in switches if 0 < (stop - origin) / grid < 1), grid]:
                while offset < end:
                    length = (end - offset) / -((offset - end) // step)  # equal steps to the end
                    times[2], times[3], trials = offset, length, trials + 1
                    evaluator.run()
                    misfit = record.item(0)
                    if misfit <= 1:
                        point[:] = reached
                        starts.append(index * grid + offset)
                        ticks.append(not (offset or origin))
                        records.append(record.copy())
                        offset = end if length >= end - offset else offset + length
                        step = max(step, length * min(4.0, 0.85 * (misfit + 1e-30) ** -0.125))
                    else:
                        step = length * (max(0.2, 0.85 * misfit**-0.125) if misfit < np.inf else 0.2)
                    if step < _STALLED * grid or trials > _MOST_TRIALS:
                        return None
            past[row] = newest
        self._step, self.work = step, self.work + trials * work + _BURST * sum(entry[0].size for entry in sums)
        return np.array(starts), np.array(ticks) & bool(integrator.period), np.array(records)

    def _renormalise(self, time: Array, tangents: Array) -> Array:
        """The logarithm of the tangent's length: its root mean square over about the last delay, which has no zeros."""
        keeps = np.exp(-np.diff(time, append=self._time) / self._integrator.longest)
        square, squares = self._square, []
        for keep, new in zip(keeps.tolist(), ((tangents / self._units) ** 2).sum(axis=1).tolist(), strict=True):
            squares.append(square := keep * square + (1 - keep) * new + TINY)
        growth = self._growth + np.log(squares) / 2
        self._point[len(self._logs) :] /= square**0.5
        self._past[:, self._past.shape[1] // 2 :] /= square**0.5
        self._growth = float(growth[-1])
        return growth

    def _coarsen(self, roughness: float, coarsest: float) -> None:
        """Once all the past that matters has been smooth."""
        integrator = self._integrator
        if roughness > 1 / _SMOOTH:
            self._smooth_since = self._time
        has_waited = self._time - self._smooth_since > 2 * integrator.longest
        if has_waited and self._grid < coarsest and self._index % 2 == 0:
            self._grid, self._index, self._smooth_since = 2 * self._grid, self._index // 2, self._time
            kept = self._past[::-2][::-1]
            self._past = np.pad(kept, ((max(integrator.length(self._grid) - len(kept), 0), 0), (0, 0)), "edge")


def _roughness(past: Array) -> float:
    """Relative to each expression's swing, and to its present size if it is positive."""
    sizes = np.abs(past)
    scale = np.maximum(np.ptp(past, axis=0), _LEAST_SWING * sizes.max(axis=0))
    local = np.maximum(sizes[STENCIL:], sizes[:-STENCIL])
    scale = np.where((past > 0).all(axis=0), np.minimum(scale, local), scale) + _NOTHING
    return float(np.minimum(np.abs(np.diff(past, STENCIL, axis=0)) / scale, 1.0).mean(axis=0).max())
