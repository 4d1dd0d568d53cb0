"""Follows branches of orbits, and those that start on them, each once."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bifurcation.continuation.curve import follow
from bifurcation.continuation.problem import Point, StepRejected
from bifurcation.continuation.stepper import STALLED, TOO_LONG, Walk
from bifurcation.cycles.branch_problem import SAME_ORBIT, TOO_FINE, BranchProblem
from bifurcation.cycles.collocation import OrbitProblem, Sample, fixed_tangent
from bifurcation.cycles.endings import FACE, HOMOCLINIC, UNDERFLOW, VERTICAL, Limit, Watch, vanishing
from bifurcation.cycles.events import BRANCH, DOUBLING, JUNCTION, Modulus, event_type, heading
from bifurcation.cycles.invasion import invade
from bifurcation.cycles.solution import Solution
from bifurcation.cycles.starts import Start, doubling, leave, other_direction

MOST_PERIODS = 8  # three doublings
_MOST_BRANCHES = 60
_SAME_MARK, _SAME_VALUE = 2e-3, 1e-6
_REPEATS = 1e-3
_UNSTABLE = 1e-3
_MOST_WORK = 60_000  # intervals of a small model, summed over all points; it bounds the time to several seconds


@dataclass(frozen=True)
class Ending:
    reason: str
    trouble: str = ""
    limit: Limit | None = None


@dataclass(eq=False)
class Trail:
    """A branch as it was traced. `marked` lists the samples that are special points."""

    samples: list[Sample]
    ends: list[Ending]
    marked: list[int] = field(default_factory=list)

    def extend(self, side: int, sample: Sample) -> None:
        """Add the special point at which an end, 0 or -1, arrives."""
        self.samples.insert(len(self.samples) if side else 0, sample)
        self.marked = [index + (not side) for index in self.marked]

    def passes_near(self, orbit: Solution) -> bool:
        return any(self.samples[index].solution.distance(orbit) < _SAME_MARK for index in self.marked)

    def inner(self, side: int) -> Solution:
        """The orbit next to an end, which is 0 or -1."""
        return self.samples[(1 if side == 0 else -2) % len(self.samples)].solution


@dataclass(eq=False)
class Mark:
    """A special point. `details` are further fields of a `SpecialPoint`."""

    type: str
    solution: Solution
    details: dict[str, Any] = field(default_factory=dict)


class Explorer:
    """Run it under `np.errstate(all="ignore")`. `unfollowed` pairs a mark with the reason why its branch is missing."""

    def __init__(self) -> None:
        self.trails: list[Trail] = []
        self.marks: list[Mark] = []
        self.unfollowed: list[tuple[Mark, str]] = []
        self._work = 0.0
        self._pending: deque[Callable[[], None]] = deque()

    def run(self) -> None:
        """Follow the branches that start on those traced so far."""
        while self._pending and len(self.trails) < _MOST_BRANCHES and self._work < _MOST_WORK:
            self._pending.popleft()()

    @property
    def unfinished(self) -> bool:
        return bool(self._pending)

    def follow_from(self, start: Start, reason: str) -> Trail:
        problem = start.problem
        walk = Walk(problem, problem.restart(start.point))
        points = [start.point, *walk]
        last = self._ending(walk.end, walk.trouble, problem.watches[-1], points[-1])
        return self._add(points, [Ending(reason), last], start.origin)

    def follow_through(self, guess: Solution) -> None:
        """Follow the branch through the orbit near `guess` both ways, unless it is known. May raise StepRejected."""
        problem = BranchProblem(guess)
        point = problem.settle(guess)
        if problem.margin(point) < 0 or self.covers(point.data.solution):
            return
        curve = follow(problem, problem.restart(point))
        outermost = curve.points[0].reversed(), curve.points[-1]
        watches = problem.watches[-1], problem.watches[0]
        self._add(curve.points, list(map(self._ending, curve.ends, curve.troubles, watches, outermost)))

    def _ending(self, reason: str, trouble: str, watch: Watch, last: Point) -> Ending:
        solution: Solution = last.data.solution
        if reason in (STALLED, TOO_LONG, TOO_FINE, UNDERFLOW) and solution.field.is_free and watch.diverges(solution):
            reason = HOMOCLINIC
        if reason == JUNCTION:
            half = solution.halved(_REPEATS)
            self._pending.append(partial(self._reach_half, half) if half else partial(self._branch_off, last))
            reason = DOUBLING if half else BRANCH
        if reason == FACE:
            self._pending.appendleft(partial(self._reach_face, last))
        return Ending(reason, trouble, watch.limit)

    def _add(self, points: list[Point], ends: list[Ending], origin: Sample | None = None) -> Trail:
        before = [origin] if origin else []
        trail = Trail(before + [point.data for point in points], ends, [0] * len(before))
        self.trails.append(trail)
        if origin and origin.solution.field.multiple > 1:  # cascades are what can go on without end
            self._work += sum(point.data.solution.mesh.size for point in points) * (
                1 + (origin.solution.field.size / 5) ** 2
            )
        for index, point in enumerate(points):
            if (kind := event_type(point)) is None:
                continue
            trail.marked.append(index + len(before))
            mark, test = self._mark(kind, point.data.solution), point.cause and point.cause.test
            if isinstance(test, Modulus) and test.block:
                if kind == BRANCH and not test.rank:  # only a leading mode is non-negative
                    left, right = points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]
                    slope = (test(right) - test(left)) * (right.u[-1] - left.u[-1])
                    self._pending.append(partial(self._invade, mark, point.data, test.block, slope))
            elif kind == BRANCH:
                self._pending.append(partial(self._branch_off, point))
            elif kind == DOUBLING:
                self._pending.append(partial(self._double, mark, point))
        return trail

    def _mark(self, kind: str, solution: Solution) -> Mark:
        for mark in self.marks:
            offset = np.abs(mark.solution.offset(solution))
            if mark.type == kind and offset[-1] < _SAME_VALUE and offset.max() < _SAME_MARK:
                return mark
        self.marks.append(Mark(kind, solution))
        return self.marks[-1]

    def _double(self, mark: Mark, point: Point) -> None:
        multiple = point.data.solution.field.multiple
        if 2 * multiple > MOST_PERIODS:
            self.unfollowed.append((mark, f"orbits are followed to {MOST_PERIODS} times the first period"))
            return
        if multiple > 1 and (point.data.spectrum.logarithms.real > _UNSTABLE).any():
            self.unfollowed.append((mark, "an orbit that is unstable already is doubled only once"))
            return
        try:
            start = leave(*doubling(point))
        except StepRejected as rejection:
            self.unfollowed.append((mark, str(rejection)))
            return
        logarithms = start.point.data.spectrum.blocks[0]
        is_stable = logarithms[np.abs(logarithms).argmin()].real < 0
        mark.details["criticality"] = "supercritical" if is_stable else "subcritical"
        if not self._arrival(start, DOUBLING):
            self.follow_from(start, DOUBLING)

    def _branch_off(self, point: Point) -> None:
        mark = self._mark(BRANCH, point.data.solution)
        for sign in (1, -1):
            try:
                start = leave(point.data, sign * other_direction(point.data.solution, fixed_tangent(point)))
            except StepRejected as rejection:
                self.unfollowed.append((mark, str(rejection)))
                continue
            if start.problem.margin(start.point) > 0 and not self._arrival(start, BRANCH):
                if not self.covers(start.point.data.solution):
                    self.follow_from(start, BRANCH)

    def _invade(self, mark: Mark, origin: Sample, block: int, slope: float) -> None:
        try:
            start = invade(origin, block)
        except StepRejected as rejection:
            self.unfollowed.append((mark, str(rejection)))
            return
        if isinstance(start, list):
            mark.details["form"] = "vertical"
            self.trails.append(Trail([origin, *start], [Ending(BRANCH), Ending(VERTICAL)], [0]))
        elif start:
            direction = "forward" if slope * heading(start.point) > 0 else "backward"
            mark.details.update(form="multiple" if mark.details else "transcritical", direction=direction)
            if arrival := self._arrival(start, FACE):
                trail, side = arrival
                trail.extend(side, origin)
                trail.ends[side] = Ending(BRANCH)
            else:
                self.follow_from(start, BRANCH)

    def _arrival(self, start: Start, reason: str) -> tuple[Trail, int] | None:
        """The trail, and its end, that came to this start's origin along the branch that it would follow."""
        origin, first = start.origin.solution, start.point.data.solution
        for trail in self.trails:
            for side in (0, -1):
                last = trail.samples[side].solution
                if trail.ends[side].reason != reason or (last.field.chart.absent != first.field.chart.absent).any():
                    continue
                if reason == FACE:
                    same = np.abs(origin.offset(last)[np.append(np.tile(~origin.field.chart.absent, 2), [True] * 2)])
                    if same.max() < _SAME_MARK:
                        return trail, side
                elif origin.distance(last) < _SAME_MARK:
                    one, other = origin.offset(first), origin.offset(trail.inner(side))
                    if reason == DOUBLING or one @ other > 0.7 * np.linalg.norm(one) * np.linalg.norm(other):
                        return trail, side
        return None

    def _reach_half(self, half: Solution) -> None:
        """A branch has ended where it doubles another, which may not be known yet."""
        known = len(self.marks)
        self._mark(DOUBLING, half)
        if len(self.marks) > known and not any(trail.passes_near(half) for trail in self.trails):
            self._try_through(half, DOUBLING)

    def _reach_face(self, last: Point) -> None:
        solution: Solution = last.data.solution
        chart, states = solution.field.chart, solution.states.copy()
        gone = np.zeros_like(chart.absent)
        gone[chart.present] = vanishing(last)
        states[..., gone] = 0
        equations = solution.field.equations
        rows = states.reshape(-1, len(gone))
        if not (gone & equations.leaving(rows, solution.value)).any():
            units = np.where(gone, np.exp(self._peak(solution)), chart.units)
            absent = chart.absent | (gone & equations.dynamics.nonnegative)
            face = replace(chart, absent=absent, logarithmic=chart.logarithmic & ~gone, units=units)
            self._try_through(solution.in_chart(face, states), BRANCH)

    def _peak(self, solution: Solution) -> Any:
        trail = next(
            trail for trail in self.trails if solution in (trail.samples[0].solution, trail.samples[-1].solution)
        )
        return np.log(np.max([np.abs(sample.solution.signature).sum(axis=0) for sample in trail.samples], axis=0))

    def _try_through(self, guess: Solution, kind: str) -> None:
        """Follow the branch through a bifurcating orbit, from a little aside so that the bifurcation is found on it."""
        low, high = guess.field.equations.span
        aside = 1e-3 * guess.field.equations.reach(guess.value) * (1 if guess.value < (low + high) / 2 else -1)
        try:
            self.follow_through(replace(guess, u=np.append(guess.u[:-1], guess.value + aside)))
        except StepRejected as rejection:
            self.unfollowed.append((Mark(kind, guess), str(rejection)))

    def covers(self, orbit: Solution) -> bool:
        """Whether `orbit` lies on a branch that has been traced."""
        for trail in self.trails:
            solutions = [sample.solution for sample in trail.samples]
            for one, other in zip(solutions, solutions[1:], strict=False):
                if (one.value - orbit.value) * (other.value - orbit.value) <= 0 and _between(one, other, orbit):
                    return True
        return False


def _between(one: Solution, other: Solution, orbit: Solution) -> bool:
    distances = one.distance(orbit), other.distance(orbit)
    if min(distances) < SAME_ORBIT:
        return True
    if max(distances) > 1.5 * one.distance(other) or one.value == other.value:
        return False
    if one.field.size != other.field.size:
        one = other = max(one, other, key=lambda solution: solution.field.size)
    share = (orbit.value - one.value) / (other.value - one.value or np.inf)
    guess = one.u + share * (other.on(one.mesh).u - one.u)
    guess[-1] = orbit.value
    problem = OrbitProblem(one)
    problem.wants_multipliers = False
    try:
        return bool(problem.settle(replace(one, u=guess)).data.solution.distance(orbit) < SAME_ORBIT)
    except StepRejected:
        return False
