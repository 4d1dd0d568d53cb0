"""A branch of orbits with all that can happen along it."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from bifurcation.continuation.corrector import make_point
from bifurcation.continuation.endings import BOUNDARY, CLOSED, HOMOCLINIC, INEXACT, TOO_FINE
from bifurcation.continuation.locator import locate
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.branches.detection import bifurcations, cautious_step, heading
from bifurcation.periodic.branches.limits import Watch, is_nearly_doubled
from bifurcation.periodic.collocation.extremes import extremes
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.floquet.multipliers import NEUTRAL

_MOST_FAILURES = 3  # orbits in a row that fail their check; a new mesh often mends one
SAME_ORBIT = 1e-5  # a relative distance, ten times the tolerance of the corrector
_ROUNDING = 1e-9
_SAFE_STEP = 0.006  # too short to land on another branch unnoticed
_TANGENT_ERROR = 1e3  # at most, as a multiple of the last Newton step; it is largest beside a Hopf point
_LARGEST_MISMATCH = 0.1  # between a chord and the mean of the tangents at its ends
_NARROWEST = 1e-14  # of the period: a narrower interval is lost in rounding


class BranchProblem(OrbitProblem):
    """Call `restart` with the first point before walking."""

    def __init__(self, start: Solution) -> None:
        super().__init__(start)
        dynamics, chart = self.field.equations.dynamics, self.field.chart
        unguarded = dynamics.system.nonnegative.copy()
        unguarded[dynamics.kept[chart.logarithmic | chart.absent]] = False
        self._may_turn_negative = np.flatnonzero(unguarded[dynamics.shown])
        self.watches: list[Watch] = []
        self._last_correction = 0.0

    def restart(self, start: Point) -> Point:
        self._first = start
        self._trend: Array | float = 0.0
        self._adopt(start.data.solution)
        self.watches.append(Watch(start.data.solution))
        return start

    def error(self, u: Array, step: Array, scale: Array) -> float:
        self._last_correction = super().error(u, step, scale)
        return self._last_correction

    def _sharpen(self, point: Point) -> None:
        """The corrector's tangent is that of its last iterate but one, whose error can pass for a turn."""
        if solved := self.solve(point.u, point.tangent / point.scale**2, 0.0):
            point.tangent = make_point(self, point.u, solved[1]).tangent

    def rebase(self, point: Point) -> Point:
        moved = super().rebase(point)
        if moved.u is not point.u and abs(heading(moved)) < _TANGENT_ERROR * self._last_correction:
            self._sharpen(moved)
        return moved

    def crossings(self, before: Point, after: Point) -> Iterator[Crossing]:
        if abs(heading(after)) < _TANGENT_ERROR * self._last_correction:
            self._sharpen(after)
        self._step_iterations = self._last_iterations
        self._check_continuity(before, after)
        if len(self._may_turn_negative) and self.margin(after) < 0:
            yield Crossing(BOUNDARY, self.margin, terminal=True)
        if self._closes(before, after):
            yield Crossing(CLOSED, self._beyond_first, terminal=True)
        yield from bifurcations(before, after)

    def confirm(self, before: Point, events: list[Point], after: Point) -> None:
        self._last_iterations = self._step_iterations  # locating events says nothing of the next step's length

    def _check_continuity(self, before: Point, after: Point) -> None:
        """Near a branch point or a Hopf point the corrector can land on other solutions, so look for signs of that."""
        length = before.distance(after.u)
        if self.field.is_free:
            self._oscillations = old, new = self._oscillation(before), self._oscillation(after)
            if old @ new < 0.25 * (old @ old):
                raise StepRejected("the step passes through an equilibrium")
        if is_nearly_doubled(before.data.solution):
            old, new = (point.data.solution.odd_part.ravel() for point in (before, after))
            if old @ new < 0.25 * (old @ old) and old @ old > _ROUNDING**2:
                raise StepRejected("the step passes through an orbit of half the period")
        if length < _SAFE_STEP:
            return
        ahead = after.tangent / before.scale
        mismatch = (before.tangent / before.scale + ahead / sqrt(ahead @ ahead)) / 2
        mismatch -= (after.u - before.u) / before.scale / length
        old, new = before.data.spectrum.blocks[0], after.data.spectrum.blocks[0]
        expected = old.real + length * self._trend
        rebounds = (old.imag == 0) & (expected * old.real < 0) & (new.real * old.real > 0) & (np.abs(new) < 1)
        if sqrt(mismatch @ mismatch) > _LARGEST_MISMATCH or (rebounds & (np.abs(old) > NEUTRAL)).any():
            raise StepRejected("the step passes from one branch to another")

    def _oscillation(self, point: Point) -> Array:
        """The orbit less its average, in the units of a step."""
        profile = point.u[:-2].reshape(*self.mesh.nodes.shape, -1)
        return (profile - self.mesh.mean(profile)).ravel() / point.scale[:-2]

    def margin(self, point: Point) -> float:
        """Negative where a state that must not be negative is."""
        low, high = (side[self._may_turn_negative] for side in extremes(point.data.solution)[1:])
        return float((low / (np.maximum(np.abs(low), np.abs(high)) + TINY)).min(initial=1.0)) + _ROUNDING

    def _beyond_first(self, point: Point) -> float:
        return float(point.u[-1] - self._first.u[-1]) * np.sign(heading(self._first))

    def _closes(self, before: Point, after: Point) -> bool:
        if len(self.watches[-1].values) < 5 or not self._beyond_first(before) < 0 < self._beyond_first(after):
            return False
        first, here = self._first.data.solution, before.data.solution
        if here.distance(first) > 2 * here.distance(after.data.solution):
            return False
        try:
            level = locate(self, before, after, Crossing(CLOSED, self._beyond_first)).point
        except StepRejected:
            return False
        return bool(first.distance(level.data.solution) < SAME_ORBIT)

    def step_limit(self, before: Point, after: Point, length: float) -> float:
        limit = min(super().step_limit(before, after, length), cautious_step(before, after, length))
        self._trend = (after.data.spectrum.blocks[0].real - before.data.spectrum.blocks[0].real) / length
        if self.field.is_free:
            # A longer step could pass through the equilibrium, and out along the same cycles again.
            old, new = (sqrt(oscillation @ oscillation) for oscillation in self._oscillations)
            limit = min(limit, (0.6 if new < old else 2.0) * new)
        old, new = (point.data.solution.asymmetry for point in (before, after))
        if new < old and is_nearly_doubled(after.data.solution):
            limit = min(limit, 0.55 * length * new / (old - new))
        return limit

    def stop(self, point: Point) -> str | None:
        watch = self.watches[-1]
        if reason := watch.reason(point):
            return reason
        if watch.failures >= _MOST_FAILURES:
            return INEXACT
        if self.field.is_free and self.mesh.size > self.most_intervals / 2 and watch.diverges(point.data.solution):
            return HOMOCLINIC
        lost_in_rounding = self.mesh.widths.min() < _NARROWEST
        return TOO_FINE if lost_in_rounding or point.data.pieces.sum() > 1.5 * self.most_intervals else None
