"""Follows branches of orbits, and those that start on them, each once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bifurcation.continuation.curve import follow
from bifurcation.continuation.endings import (
    BOUNDARY,
    BRANCH_POINT,
    FACE,
    FAILURES,
    HALVED,
    HOMOCLINIC,
    INEXACT,
    JUNCTION,
    TOO_LONG,
    VERTICAL,
    Ending,
    Limit,
)
from bifurcation.continuation.problem import Point
from bifurcation.continuation.queue import BranchQueue
from bifurcation.continuation.stepper import Walk
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.branches.allowance import TOO_MANY, Allowance, is_crowded, work_of
from bifurcation.periodic.branches.curves import ROUGHLY_SAME_POINT, SAME_POINT, OrbitBifurcation, OrbitCurve
from bifurcation.periodic.branches.detection import BRANCH, DOUBLING, Modulus, event_type, heading
from bifurcation.periodic.branches.invasion import invade
from bifurcation.periodic.branches.limits import Watch, touches_zero, vanishing
from bifurcation.periodic.branches.problem import BranchProblem
from bifurcation.periodic.branches.switching import Start, doubling_direction, leave, other_direction, twice
from bifurcation.periodic.branches.symmetry import Symmetry, symmetries
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.sample import Sample, fixed_tangent
from bifurcation.periodic.floquet.multipliers import UNSTABLE
from bifurcation.results.attractors import Attractor
from bifurcation.results.branch import Branch
from bifurcation.system.reduction import Reduced

# What lies beyond an end is followed early, so that it is known as such. Cascades can go on without end.
_BEYOND_END, _JOINING, _MIRRORED, FOUND, _SWITCHED, _DOUBLED = range(-3, 3)
MOST_PERIODS = 8  # three doublings
_ASIDE = 1e-3  # of the parameter's reach: far enough from a bifurcation for the orbit to be regular
_ALONGSIDE = 0.7  # the cosine between two ways out of a branch point that are the same
_NEAR_DOUBLING = 0.1  # between the half of an orbit and the doubling that it shrinks to


def _checked(points: list[Point], end: str) -> list[Point]:
    """The points of a walk, without those at its end that fail their check."""
    count = len(points)
    if end in (INEXACT, HOMOCLINIC):
        while count > 1 and (points[count - 1].data.spectrum.fails_check or points[count - 1].event):
            count -= 1
    return points[:count]


def _ending(ending: Ending, watch: Watch, last: Point) -> Ending:
    """The numerics may give up just short of a homoclinic orbit or of the boundary."""
    reason, solution = ending.reason, last.data.solution
    if reason in FAILURES:
        if solution.field.is_free and watch.diverges(solution):
            reason = HOMOCLINIC
        elif touches_zero(solution):
            reason = BOUNDARY
    return Ending(reason, ending.trouble, watch.limit)


class OrbitSeed(NamedTuple):
    """`follow` gives the branch that starts from the `origin`, a type of point, at the parameter's `value`."""

    origin: str
    value: float
    follow: Callable[[], OrbitCurve | None]


class OrbitExplorer(BranchQueue[OrbitSeed, OrbitCurve, OrbitBifurcation]):
    """`admits` says whether the equations hold for orbits on which the given states are present.

    `allowance` scales the work that may be spent. `unbranched` lists what a search found and no branch shows,
    and `notes` holds warnings.
    """

    most_branches, plural = 60, "branches of periodic orbits"

    def __init__(self, admits: Callable[[Array], bool] = lambda present: True, allowance: float = 1.0) -> None:
        super().__init__()
        self.admits, self.allowance = admits, Allowance(allowance)
        self.unbranched: list[Attractor] = []
        self.notes: list[str] = []
        self._symmetries: list[Symmetry] | None = None

    def has(self, orbit: Solution) -> bool:
        return any(curve.covers(orbit) for curve in self.branches)

    def follow(self, seed: OrbitSeed) -> OrbitCurve | None:
        return seed.follow()

    def follow_from(self, start: Start, reason: str, most_work: float = np.inf) -> OrbitCurve:
        """Once it has cost `most_work`, the branch is cut off at its next unstable orbit."""
        problem, points, work = start.problem, [start.point], 0.0
        for point in (walk := Walk(problem, problem.restart(start.point))):
            points.append(point)
            work += work_of(point)
            is_spent = work > most_work and not self.allowance.has_few_points(len(points))
            if is_spent and point.data.spectrum.unstable and not point.event:
                end = Ending(TOO_LONG)
                break
        else:
            points = _checked(points, walk.end)
            end = _ending(walk.ending, problem.watches[-1], points[-1])
        ends = [Ending(reason), end]
        return OrbitCurve([start.origin, *(point.data for point in points)], ends, [0], points)

    def follow_through(self, guess: Solution) -> OrbitCurve | None:
        """The branch through the orbit near `guess`, unless it is known. May raise StepRejected."""
        if not self.admits(~guess.field.chart.absent):
            return None
        problem = BranchProblem(guess)
        point = problem.settle(guess)
        if problem.margin(point) < 0 or self.has(point.data.solution):
            return None
        curve = follow(problem, problem.restart(point))
        points = _checked(_checked(curve.points, curve.reasons[1])[::-1], curve.reasons[0])[::-1]
        ends = [_ending(curve.ends[side], problem.watches[-1 - side], points[side]) for side in (0, -1)]
        return OrbitCurve([point.data for point in points], ends, [], points)

    def switch(self, branch: OrbitCurve) -> None:
        points, field = branch.points, branch.samples[-1].solution.field
        if not points:
            return
        if self._symmetries is None:
            self._symmetries = symmetries(field.equations)
        mirrors = (partial(self._mirror, branch, symmetry) for symmetry in self._symmetries)
        self.add(*(OrbitSeed("orbit", points[0].u[-1], mirror) for mirror in mirrors), rank=_MIRRORED)
        self.allowance.spend(points)
        for index, point in enumerate(points):
            if kind := event_type(point):
                branch.marked.append(index + len(branch.samples) - len(points))
                self._switch_at(self.special.add(OrbitBifurcation(kind, point.data)), points, index)
        for side in (0, -1):
            self._switch_at_end(branch, side, points[-1] if side else points[0].reversed())

    def _mirror(self, curve: OrbitCurve, symmetry: Symmetry) -> OrbitCurve | None:
        """The image of a branch. What leaves it needs no seeds, being the image of what leaves `curve`."""
        middle = curve.points[len(curve.points) // 2].data
        if not symmetry.applies_to(curve.samples) or self.has(symmetry.images([middle])[0].solution):
            return None
        images = dict(zip(curve.samples, symmetry.images(curve.samples), strict=True))
        for known in [known for known in self.special if known.sample in images]:
            self.special.add(replace(known, sample=images[known.sample]))
        return OrbitCurve(list(images.values()), list(curve.ends), list(curve.marked))

    def _switch_at(self, known: OrbitBifurcation, points: list[Point], index: int) -> None:
        point, value = points[index], known.solution.value
        test = point.cause and point.cause.test
        if isinstance(test, Modulus) and test.block:
            if known.type == BRANCH and not test.rank:  # only a leading mode is non-negative
                left, right = points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]
                slope = (test(right) - test(left)) * (right.u[-1] - left.u[-1])
                invasion = partial(self._invade, known, point.data, test.block, slope)
                self.add(OrbitSeed(BRANCH, value, invasion), rank=_SWITCHED)
        elif known.type == BRANCH:
            self._add_both_ways(point, is_crowded(points, index))
        elif known.type == DOUBLING:
            doubled = partial(self._double, known, point, is_crowded(points, index))
            self.add(OrbitSeed(DOUBLING, value, doubled), rank=_DOUBLED)

    def _switch_at_end(self, curve: OrbitCurve, side: int, last: Point) -> None:
        """`last` heads out of the curve."""
        ending, value = curve.ends[side], last.u[-1]
        if ending.reason == JUNCTION:
            curve.ends[side], new = Ending(BRANCH_POINT), OrbitBifurcation(BRANCH, last.data, is_exact=False)
            if self.special.add(new) is new:
                self._add_both_ways(last)
        elif ending.reason == HALVED and (limit := ending.limit):
            half = last.data.solution.halved()
            self.add(OrbitSeed(DOUBLING, value, partial(self._follow_half, half, limit)), rank=_BEYOND_END)
            self.add(OrbitSeed(DOUBLING, value, partial(self._join_half, curve, side, half, limit)), rank=_JOINING)
        elif ending.reason == FACE:
            self.add(OrbitSeed(BRANCH, value, partial(self._follow_face, curve, last)), rank=_BEYOND_END)

    def _add_both_ways(self, point: Point, crowded: bool = False) -> None:
        for sign in (1, -1):
            self.add(OrbitSeed(BRANCH, point.u[-1], partial(self._branch_off, point, sign, crowded)), rank=_SWITCHED)

    def _double(self, known: OrbitBifurcation, point: Point, crowded: bool) -> OrbitCurve | None:
        multiple = point.data.solution.field.multiple
        if 2 * multiple <= MOST_PERIODS and not self.allowance.allows_doubled:
            self.notes.append(TOO_MANY)
            return None
        try:
            if 2 * multiple > MOST_PERIODS:
                raise StepRejected(f"orbits are followed to {MOST_PERIODS} times the first period")
            if multiple > 1 and point.data.spectrum.beyond(UNSTABLE):
                raise StepRejected("an orbit that is unstable already is doubled only once")
            self._require_room(crowded)
            origin = twice(point.data)
            start = leave(origin, doubling_direction(origin.solution, fixed_tangent(point)))
        except StepRejected:
            if known.has_double:
                return None
            raise
        logarithms = start.point.data.spectrum.blocks[0]
        is_stable = logarithms[np.abs(logarithms).argmin()].real < 0
        known.details["criticality"] = "supercritical" if is_stable else "subcritical"
        if known.has_double or self.has(start.point.data.solution):
            return None
        known.has_double = True
        return self.follow_from(start, DOUBLING, self.allowance.one_doubled)

    def _require_room(self, crowded: bool) -> None:
        if crowded and not self.allowance.allows_crowded:
            raise StepRejected("it lies next to a fold or a branch point, and the diagram has many branches already")

    def _branch_off(self, point: Point, sign: int, crowded: bool) -> OrbitCurve | None:
        if not self.allowance.allows_more:
            self.notes.append(TOO_MANY)
            return None
        self._require_room(crowded)
        start = leave(point.data, sign * other_direction(point.data.solution, fixed_tangent(point)))
        if start.problem.margin(start.point) <= 0 or self._has_left(start) or self.has(start.point.data.solution):
            return None
        return self.follow_from(start, BRANCH_POINT)

    def _has_left(self, start: Start) -> bool:
        """Whether a curve has an end at this start's origin, and runs from there the same way."""
        origin = start.origin.solution
        way = origin.offset(start.point.data.solution)
        for curve in self.branches:
            for side in (0, -1):
                last = curve.samples[side].solution
                if curve.ends[side].reason == BRANCH_POINT and origin.distance(last) < ROUGHLY_SAME_POINT:
                    other = last.offset(curve.inner(side))
                    if way @ other > _ALONGSIDE * np.linalg.norm(way) * np.linalg.norm(other):
                        return True
        return False

    def _invade(self, known: OrbitBifurcation, origin: Sample, block: int, slope: float) -> OrbitCurve | None:
        field = origin.solution.field
        present = ~field.chart.absent
        present[np.flatnonzero(field.chart.absent)[field.compiled.blocks[block - 1]]] = True
        if not self.admits(present) or not (start := invade(origin, block)):
            return None
        if isinstance(start, list):
            known.details["form"] = "vertical"
            return OrbitCurve([origin, *start], [Ending(BRANCH_POINT), Ending(VERTICAL)], [0])
        direction = "forward" if slope * heading(start.point) > 0 else "backward"
        known.details.update(form="multiple" if known.details else "transcritical", direction=direction)
        is_known = self._join_face(origin, start.problem.field.chart.absent)
        return None if is_known else self.follow_from(start, BRANCH_POINT)

    def _join_face(self, origin: Sample, absent: np.ndarray) -> bool:
        """Join a threshold to the curve, without the states `absent`, that has already come down to it."""
        compared = np.append(np.tile(~origin.solution.field.chart.absent, 2), [True, True])
        for curve in self.branches:
            for side in (0, -1):
                last = curve.samples[side].solution
                is_candidate = curve.ends[side].reason == FACE and (last.field.chart.absent == absent).all()
                if is_candidate and np.abs(origin.solution.offset(last)[compared]).max() < SAME_POINT:
                    curve.extend(side, origin, BRANCH_POINT)
                    return True
        return False

    def _doubling_at(self, half: Solution, limit: Limit) -> OrbitBifurcation | None:
        def distance(known: OrbitBifurcation) -> float:
            is_near = known.type == DOUBLING and known.solution.distance(half) < _NEAR_DOUBLING
            return abs(known.solution.value - limit.value) if is_near else np.inf

        return self.special.nearest(distance, limit.error)

    def _follow_half(self, half: Solution, limit: Limit) -> OrbitCurve | None:
        """The branch of half the period that an end shrinks to, if its doubling is not known yet."""
        return None if self._doubling_at(half, limit) else self._follow_beside(half)

    def _join_half(self, curve: OrbitCurve, side: int, half: Solution, limit: Limit) -> None:
        if known := self._doubling_at(half, limit):
            known.has_double = True
            curve.extend(side, twice(known.sample), DOUBLING)
        else:  # on its own branch it lies within rounding error of a fold
            there = replace(curve.samples[side], solution=replace(half, u=np.append(half.u[:-1], limit.value)))
            self.special.add(OrbitBifurcation(DOUBLING, there, has_double=True, is_exact=False))

    def _follow_face(self, curve: OrbitCurve, last: Point) -> OrbitCurve | None:
        """The branch without the states that have vanished, if there is one."""
        solution: Solution = last.data.solution
        chart, equations, states = solution.field.chart, solution.field.equations, solution.states.copy()
        gone = np.zeros_like(chart.absent)
        gone[chart.present] = vanishing(last)
        states[..., gone] = 0
        if (gone & equations.leaving(states.reshape(-1, len(gone)), solution.value)).any():
            return None
        peaks = np.max([sample.solution.signature.sum(axis=0) for sample in curve.samples], axis=0)
        absent = chart.absent | (gone & equations.dynamics.nonnegative)
        face = replace(chart, absent=absent, logarithmic=chart.logarithmic & ~gone)
        return self._follow_beside(solution.in_chart(replace(face, units=np.where(gone, peaks, chart.units)), states))

    def _follow_beside(self, guess: Solution) -> OrbitCurve | None:
        """The branch through a bifurcating orbit, from a little aside so that the bifurcation is found on it."""
        low, high = guess.field.equations.span
        rejection = StepRejected("it lies at the end of the range")
        for share in (_ASIDE, -_ASIDE, _ASIDE**2, -(_ASIDE**2)):
            value = guess.value + share * guess.field.equations.reach(guess.value)
            try:
                if low < value < high:
                    return self.follow_through(replace(guess, u=np.append(guess.u[:-1], value)))
            except StepRejected as latest:
                rejection = latest
        raise rejection


# Fills an explorer with what the model settles on, given its branches of equilibria or those of its average.
AttractorSearch = Callable[[Model, Reduced, OrbitEquations, Sequence[Branch], OrbitExplorer], None]
