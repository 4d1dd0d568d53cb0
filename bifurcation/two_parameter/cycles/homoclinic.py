"""Homoclinic orbits, as cycles of very long period (Doedel and Kernévez 1986, who hold the period fixed).

Here the sharpness of the pulse is held instead: the ratio of the period to the time for which the orbit moves. The
period then grows of itself where the saddle slows down, as it does towards a Bogdanov-Takens point. Between steps it
is retuned along the one-parameter branch, until more of it would not move the parameters. This holds for a
saddle-node too, and for a loop through several saddles.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifurcation.continuation.endings import HOMOCLINIC
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.continuation.stepper import Walk
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.branches.limits import slowest_point
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.collocation.sample import fixed_tangent
from bifurcation.periodic.floquet.multipliers import Multipliers
from bifurcation.two_parameter.cycles.likeness import outline
from bifurcation.two_parameter.cycles.problem import OrbitPlaneProblem

# For `_error`: what a retuning aims at, what calls for one, and what no step may exceed.
_AIM, _KEPT_WITHIN, _LOST = (1e-8, 1e-6), (1e-11, 6e-6), 2e-4
_SPEED_TO_ERROR = 2e-3  # at a saddle-node; beside a saddle the error is smaller still
_SAME_EXTENT = 0.03  # of each swing; a branch that changes more than this is a canard explosion
_NUDGE = 1e-4  # along the tangent, for the change in an orbit's extent
_STILL = 1e-4  # a state whose spread is below this share of its size has little say in the speed


def _error(orbit: Solution, branch: Array) -> float:
    """About the share of its range by which the parameter misses the homoclinic point.

    The parameter's drift with the period is the better measure, but it vanishes at each fold beside a saddle-focus.
    """
    drift = abs(branch[-1] / branch[-2]) / orbit.field.equations.reach(orbit.value)
    return max(float(drift), _SPEED_TO_ERROR * slowest_point(orbit)[1])


def _squared_speeds(orbit: Solution) -> Array:
    """With each state in units of its own spread."""
    chart = orbit.field.chart
    mean, spread = orbit.signature[:, chart.present]
    stretch = np.where(chart.logs, orbit.states[..., chart.present], chart.units[chart.present])
    sizes = spread + _STILL * (np.abs(mean) + np.where(chart.logs, 0.0, chart.units[chart.present]))
    return ((orbit.mesh.slope(orbit.profile) * stretch / sizes) ** 2).sum(axis=2, keepdims=True)


def _sharpness(orbit: Solution) -> float:
    """log ⟨v⁴⟩/⟨v²⟩², for the speed v."""
    squares = _squared_speeds(orbit)
    return float(np.log(orbit.mesh.mean(squares**2)[0] / orbit.mesh.mean(squares)[0] ** 2))


def _slowness(orbit: Solution) -> float:
    """log ⟨1/v²⟩, which measures how near the orbit comes to rest. It is held where no retuning is possible."""
    return float(np.log(orbit.mesh.mean(1 / _squared_speeds(orbit))[0]))


class _Retuning(OrbitProblem):
    first_step, max_points = 0.05, 100
    wants_multipliers = False


class HomoclinicCurve(OrbitPlaneProblem):
    kind = HOMOCLINIC
    describe = staticmethod(outline)
    _is_tuned = True

    def prepare(self, orbit: Solution, spectrum: Multipliers) -> None:
        self._measure_held = _sharpness if self._is_tuned else _slowness
        self._level = self._measure_held(orbit)

    def condition(self, u: Array) -> float:
        return self._measure_held(self.orbit(u)) - self._level

    def begin(self, orbit: Solution, branch: Array, spectrum: Multipliers) -> Point:
        return super().begin(*(self._retuned(orbit, branch) or (orbit, branch)), spectrum)

    def rebase(self, point: Point) -> Point:
        orbit, branch = self.crossing_branch(point)
        error, self._is_tuned = _error(orbit, branch), True
        if not _KEPT_WITHIN[0] < error < _KEPT_WITHIN[1]:
            with suppress(StepRejected):
                if retuned := self._retuned(orbit, branch):
                    moved = self.resume(super().begin(*retuned, point.data.spectrum))
                    return moved if _heading(moved) @ _heading(point) > 0 else moved.reversed()
            self._is_tuned = error < _KEPT_WITHIN[1]
        return super().rebase(point)

    def restart(self, start: Point) -> Point:
        self._is_tuned = True
        return super().restart(start)

    def events(self, before: Point, after: Point) -> Iterator[Crossing]:
        if _error(*self.crossing_branch(after)) > _LOST:
            raise StepRejected("the orbit no longer comes close to an equilibrium")
        yield from ()

    def _retuned(self, orbit: Solution, branch: Array) -> tuple[Solution, Array] | None:
        """The orbit of this branch that lingers long enough but not much longer, with its tangent; if there is one."""
        error = _error(orbit, branch)
        if _KEPT_WITHIN[0] < error < _AIM[1]:
            return orbit, branch
        problem, lengthens = _Retuning(orbit), error >= _AIM[1]
        problem.bounds, states = {}, _extent(orbit)
        for point in Walk(problem, problem.settle(orbit, branch * np.sign(branch[-2]) * (1 if lengthens else -1))):
            orbit, branch = point.data.solution, fixed_tangent(point)
            self.work += problem.max_iterations * orbit.mesh.size
            if np.abs((_extent(orbit) - states) / _swing(states)).max() > _SAME_EXTENT:
                return None
            if _error(orbit, branch) < _AIM[1] if lengthens else _error(orbit, branch) > _AIM[0]:
                return orbit, branch
        return None


def _extent(orbit: Solution) -> Array:
    return orbit.field.chart.states(np.array(orbit.extent))


def _swing(extent: Array) -> Array:
    return extent[1] - extent[0] + _STILL * np.abs(extent).max(axis=0) + TINY


def _heading(point: Point) -> Array:
    """The tangent in what the period does not change: the parameters, and the extent of the orbit."""
    orbit = point.data.solution
    now, ahead = _extent(orbit), _extent(replace(orbit, u=orbit.u + _NUDGE * point.tangent[:-1]))
    return np.append((ahead - now) / (2 * _NUDGE * _swing(now)), (point.tangent / point.scale)[-2:])
