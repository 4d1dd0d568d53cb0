"""Recognising that a branch of orbits is about to end: in a simpler orbit, on a face, or with an infinite period.

The parameter's limit is extrapolated from the last orbits: it is linear in the square of a size that vanishes, and it
nears its limit as a power of a period that diverges, or faster.
"""

from itertools import pairwise
from math import expm1, log
from operator import ge

import numpy as np

from bifurcation.continuation.endings import FACE, HALVED, HOMOCLINIC, HOPF, UNBOUNDED, UNDERFLOW, VERTICAL, Limit
from bifurcation.continuation.problem import Point
from bifurcation.continuation.roots import find_root
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.extremes import extremes
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.floquet.multipliers import NEUTRAL

_SMALL_CYCLE, _VANISHED_CYCLE = 0.05, 1e-4  # of the largest on the branch
_VANISHED_ASYMMETRY = 3e-3  # of the largest on the branch
_NEARLY_DOUBLED = 0.3  # asymmetry as a share of amplitude
_NO_RESPONSE = 2e-5  # states that change the rest less than this have all but vanished
_DWELLING = 0.05  # swings per period: an orbit this slow lingers at an equilibrium
_LINGERING, _DIVERGING = 0.1, 0.3  # growth of the period's logarithm
_WINDING = 2e-6  # folds that lie further apart than this are not yet taken for their limit
_SETTLED_SHAPE = 0.03  # of the swing, for each factor of e in the period
_CONVERGED = 1e-8  # of the parameter's reach
_STANDING = 2e-7  # a parameter that moves less than this is within the error of the mesh
_ROUGHLY_CONVERGED = 1e-4  # the same, where the numerics can go no further
LOWEST_LOGARITHM = -640.0  # just above underflow
_EXTRAPOLATED = 1e-2  # of the parameter's reach: no limit is trusted from further away
_TOUCHING = 1e-3  # of a state's peak
_HUGE = 1e9  # of a coordinate: the orbit runs to infinity
_VERTICAL_POINTS = 25
_STILL = 1e-9  # of a state's size: the swing that is granted to a constant one
_SHAPE_ERROR = 1e-5  # of the swing: what a change of mesh can do to an extreme
_LEAST_ERROR = 1e-7  # of the parameter's reach: the mesh lets no limit be known better
_POWER_WITHIN = 1e-10  # of the exponent of an extrapolation, far below its own error


def is_nearly_doubled(solution: Solution) -> bool:
    """Whether the orbit is close to one of half its period. That one may be constant, if it is forced."""
    if not solution.field.is_free:
        return bool(solution.odd_part.size)
    return solution.asymmetry < _NEARLY_DOUBLED * solution.amplitude


def response(point: Point, small: Array) -> float:
    """How much all else changes when the states `small`, which are logarithms, change by a factor of e."""
    solution: Solution = point.data.solution
    change = Solution(solution.field, solution.mesh, point.tangent)
    shift = solution.mesh.mean(change.profile)
    rest = np.abs(change.profile - np.where(small, shift, 0.0)).max()
    scalars = np.abs(change.scalars / point.scale[-solution.field.scalars :]).max()
    return float(max(rest, scalars) / np.abs(shift[small]).max())


def vanishing(point: Point) -> Array | None:
    """The states that fall towards zero while nothing else changes any more, if there are such."""
    solution: Solution = point.data.solution
    logs = solution.field.chart.logs
    if not logs.any():
        return None
    shift = np.where(logs, solution.mesh.mean(Solution(solution.field, solution.mesh, point.tangent).profile), 0.0)
    small = shift < 0.2 * shift.min()
    return small if small.any() and response(point, small) < _NO_RESPONSE else None


def touches_zero(solution: Solution) -> bool:
    """Whether a state that is held positive by its logarithm has come down to where it would cross zero."""
    rows, times = solution.states.reshape(solution.mesh.nodes.size, -1), solution.period * solution.mesh.nodes.ravel()
    for state in np.flatnonzero(
        solution.field.chart.logarithmic & (rows.min(axis=0) < _TOUCHING / 10 * rows.max(axis=0))
    ):
        low = rows[:, state] < _TOUCHING * rows[:, state].max()
        emptied = np.where(np.arange(rows.shape[1]) == state, 0.0, rows[low])
        if (solution.field.equations.rates(emptied, solution.value, times[low])[:, state] < 0).any():
            return True
    return False


def slowest_point(solution: Solution) -> tuple[Array, float]:
    """The state at which the orbit is slowest, and its speed there in swings per period."""
    field, states = solution.field, solution.states
    present = states[..., field.chart.present]
    flow = field.collocation(solution.profile, solution.mesh.nodes, solution.scalars)[0]
    speeds = np.abs(flow) * np.where(field.chart.logs, present, field.chart.units[field.chart.present])
    swings = np.ptp(present, axis=(0, 1)) + _STILL * np.abs(present).max(axis=(0, 1)) + TINY
    fastest = (speeds / swings).max(axis=2)
    return states[np.unravel_index(fastest.argmin(), fastest.shape)], float(fastest.min())


class Watch:
    """Remembers the orbits of one walk, and says when it has ended. `limit` is then where it was heading."""

    def __init__(self, start: Solution) -> None:
        self.start = start
        self.values, self.periods = [start.value], [log(start.period)]
        self.amplitudes = [start.amplitude] if start.field.is_free else []
        self.asymmetries = [start.asymmetry]
        self.limit: Limit | None = None
        self._previous = self._latest = start
        self._is_neutral = True
        self.failures = 0  # how many of the last orbits fail their check

    def reason(self, point: Point) -> str | None:
        solution: Solution = point.data.solution
        self._previous, self._latest = self._latest, solution
        self.values.append(solution.value)
        self.periods.append(log(solution.period))
        self.failures = self.failures + 1 if point.data.spectrum.fails_check else 0
        if not solution.field.size:
            return None
        logs, (low, high) = solution.field.chart.logs, solution.extent
        for is_log, least, most, first in zip(logs, low.tolist(), high.tolist(), self.start.extent[1], strict=True):
            if is_log and least < LOWEST_LOGARITHM:
                return UNDERFLOW
            if max(most, -least) > _HUGE or (is_log and most - first > 2 * log(_HUGE)):
                return UNBOUNDED
        nearest = np.abs(point.data.spectrum.blocks[0]).min()
        self._is_neutral &= nearest < NEUTRAL
        if self._is_neutral and len(self.values) > _VERTICAL_POINTS and np.ptp(self.values) < _CONVERGED * self._reach:
            return VERTICAL
        if vanishing(point) is not None:
            return FACE
        if solution.field.is_free:
            self.amplitudes.append(solution.amplitude)
            if self._shrinks(self.amplitudes, nearest, _VANISHED_CYCLE):
                return HOPF
        if solution.odd_part.size:
            self.asymmetries.append(solution.asymmetry)
            if self._shrinks(self.asymmetries, nearest, _VANISHED_ASYMMETRY) and is_nearly_doubled(solution):
                return HALVED
        if not solution.field.is_free:
            return None
        return HOMOCLINIC if self.diverges(solution, _CONVERGED) else None

    @property
    def _reach(self) -> float:
        return self.start.field.equations.reach(self.values[-1])

    def _shrinks(self, history: list[float], nearest: float, vanished: float) -> bool:
        """Whether a size is about to reach zero. `nearest` is the distance of the nearest multiplier from 1."""
        if len(history) < 3 or not history[-3] > history[-2] > history[-1]:
            return False
        sizes, largest = np.array(history[-3:]), max(history)
        if sizes[-1] > _SMALL_CYCLE * min(largest, 1.0):
            return False
        # There the parameter is linear in the square of the size.
        values = np.array(self.values[-3:])
        older, newer = values[1:] - sizes[1:] ** 2 * np.diff(values) / np.diff(sizes**2)
        self.limit = Limit(newer, max(abs(newer - values[-1]), _LEAST_ERROR * self._reach))
        return sizes[-1] < vanished * largest or (nearest < 0.02 and abs(newer - older) < 0.1 * self.limit.error)

    def _values_since(self, growth: float) -> list[float]:
        """The parameter while the period's logarithm grew by this much. Three or more: two may agree across a fold."""
        since = max((k for k, period in enumerate(self.periods) if period <= self.periods[-1] - growth), default=0)
        return self.values[min(since, len(self.values) - 3) :]

    def diverges(self, solution: Solution, within: float = _ROUGHLY_CONVERGED) -> bool:
        """Whether the period grows by lingering at an equilibrium, while the parameter has settled to `within`."""
        periods, values = self.periods[-4:], self.values[-4:]
        if len(periods) < 4 or any(map(ge, periods, periods[1:])) or periods[-1] < min(self.periods) + _DIVERGING:
            return False
        # The parameter stands still at every fold too, so it is judged over a real growth of the period.
        lingering, diverging = self._values_since(_LINGERING), self._values_since(_DIVERGING)
        left, changes = max(lingering) - min(lingering), [new - old for old, new in pairwise(diverging)]
        winds = min(changes) < 0 < max(changes)  # about its limit, as beside a saddle-focus
        if winds:
            within = min(within, _WINDING)
        if left < max(within, _STANDING) * self._reach:
            self.limit = Limit(values[-1], left)
        elif winds:
            return False
        else:
            older, newer = (_extrapolated(periods[k : k + 3], values[k : k + 3]) for k in (0, 1))
            error = abs(newer - older) * 0.3 / (periods[-1] - periods[-2])
            if not (error < within * self._reach and abs(newer - values[-1]) < _EXTRAPOLATED * self._reach):
                return False
            self.limit = Limit(newer, error)
        low, high = solution.field.equations.span
        if not (low < self.limit.value < high and slowest_point(solution)[1] < _DWELLING):
            return False
        # In a canard explosion the parameter stands still too, but the orbit grows.
        old, new = (np.array(extremes(orbit)[1:]) for orbit in (self._previous, self._latest))
        share = _SETTLED_SHAPE * (periods[-1] - periods[-2]) + _SHAPE_ERROR
        return bool((np.abs(new - old) <= share * (new[1] - new[0]) + _STILL * np.abs(new)).all())


def _extrapolated(periods: list[float], values: list[float]) -> float:
    """The limit of values = limit + C × period^-power, through three points; `periods` are logarithms."""
    first, second = periods[1] - periods[0], periods[2] - periods[1]
    earlier, later = values[1] - values[0], values[2] - values[1]

    def misfit(power: float) -> float:
        return power * first + log(expm1(-power * first) / expm1(-power * second) * later / earlier)

    low, high = 0.3, 200.0
    if not (earlier * later > 0 and misfit(low) < 0 < misfit(high)):
        return np.nan
    power = find_root(misfit, low, high, misfit(low), misfit(high), _POWER_WITHIN)
    return float(values[-1] + later / np.expm1(second * power))
