"""Follows every bifurcation of orbits that lies on no known curve, and every curve that leaves a special point.

Curves in turn show the slices the branches that those have missed, which may lead to more curves.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bifurcation.continuation.curve import follow
from bifurcation.continuation.endings import BRANCH_POINT, CLOSED, FACE, HALVED, RANGE, STALLED, Ending
from bifurcation.continuation.problem import Point
from bifurcation.continuation.queue import BranchQueue
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.periodic.branches.allowance import cost_of_interval
from bifurcation.periodic.branches.detection import BRANCH, DOUBLING, FOLD, TORUS
from bifurcation.two_parameter.curves.codimension_two import DIRECTION_CHANGE
from bifurcation.two_parameter.cycles.codimension_two import (
    CYCLE_CUSP,
    GENERALISED_FLIP,
    MEETINGS,
    ON_CURVES,
    ONE_TO_ONE,
    ONE_TO_TWO,
)
from bifurcation.two_parameter.cycles.curve import OrbitPlaneBifurcation, OrbitPlaneCurve
from bifurcation.two_parameter.cycles.slices import OrbitSlice, SliceEffort
from bifurcation.two_parameter.cycles.starting import begin, is_followed
from bifurcation.two_parameter.cycles.surface import OrbitPlaneSeed, Organiser, Surface

_MOST_WORK = 7.5e5  # mesh intervals of a small model, over all linear systems: about 20 seconds
_WITH_MULTIPLIERS = 2.5  # what a linear system on a curve costs, with the multipliers that go with it
_BEYOND_SLICES = 2.5  # or, for a costly model, this many times the work of its first slices
_OF_UNSTABLE_ORBITS = 100  # a rank beyond that of any period: such curves bound no region
_CHEAP_DOUBLING, _CHEAP_ORBIT = 2, 5  # periods, up to which a curve is taught to every slice that it crosses
_ENOUGH_SLICES = 2  # for longer orbits
_SHORT_OF_BRANCH = 2e-4  # of the plane; folds touch the branch points, so they stall very near them
_FOLD_ENDS = {HALVED: GENERALISED_FLIP, FACE: DIRECTION_CHANGE, BRANCH_POINT: DIRECTION_CHANGE}


class Lesson(NamedTuple):
    """A step of a curve, on which it crosses a slice."""

    piece: OrbitSlice
    curve: OrbitPlaneCurve
    step: int


class OrbitPlaneExplorer(BranchQueue[OrbitPlaneSeed | Lesson, OrbitPlaneCurve, OrbitPlaneBifurcation]):
    """`cut` gives a slice, and `run` follows the curves that the slices show, those of short periods first."""

    most_branches, plural = 100, "curves of orbits"

    def __init__(self, surface: Surface, effort: SliceEffort, organisers: Sequence[Organiser] = ()) -> None:
        super().__init__()
        self.surface, self.effort, self.organisers = surface, effort, organisers
        self.slices: dict[tuple[int, float], OrbitSlice] = {}
        self.reached: set[Organiser] = set()
        self._added: set[OrbitPlaneSeed | Lesson] = set()
        self._work, self._allowance, self._longest = 0.0, np.inf, np.inf

    def cut(self, axis: int, value: float) -> OrbitSlice:
        if (axis, value) not in self.slices:
            self.slices[axis, value] = OrbitSlice(self.surface, axis, value, self.effort)
        return self.slices[axis, value]

    @property
    def is_full(self) -> bool:
        is_too_long = bool(self._waiting) and self._waiting[0][0] >= self._longest + 1
        return super().is_full or is_too_long or self.is_spent

    @property
    def is_spent(self) -> bool:
        return self._whole_work() > self._allowance

    def _whole_work(self) -> float:
        return self._work + sum(piece.work for piece in self.slices.values())

    def left_out(self) -> list[OrbitPlaneSeed | Lesson]:
        """What could not be afforded, the most wanted first."""
        return [seed for _, _, seed, _ in sorted(self._waiting) if not self.covers(seed)]

    def is_doubled(self, curve: OrbitPlaneCurve) -> bool:
        """Whether some slice has the orbits that are born on this curve of doublings."""
        orbits = (
            known.solution for piece in self.slices.values() for known in piece.explorer.special if known.has_double
        )
        return any(curve.meets(DOUBLING, self.surface.values(orbit), orbit) for orbit in orbits)

    def run(self, longest: float = np.inf) -> bool:
        """Orbits of more than `longest` periods wait for a later run."""
        if self._allowance == np.inf:
            self._allowance = max(_MOST_WORK * max(self.effort.search, 1.0), _BEYOND_SLICES * self._whole_work())
        self._longest = longest
        self._add_from_slices()
        grew = super().run()
        self.branches = [self._without_twins(curve) for curve in self.branches]
        for fold, side in product([curve for curve in self.branches if curve.kind == FOLD], (0, -1)):
            self._join_branch_points(fold, side)
        return grew

    def _is_at_branch_points(self, fold: OrbitPlaneCurve, values: Array) -> bool:
        crossings = (curve for curve in self.branches if curve.kind == BRANCH and curve.regime == fold.regime)
        return any(curve.distance(values) < _SHORT_OF_BRANCH for curve in crossings)

    def _without_twins(self, fold: OrbitPlaneCurve) -> OrbitPlaneCurve:
        """Rounding may carry folds through those branch points, and back along their twins. That is no cusp."""
        for index, point in enumerate(fold.points[1:-1], start=1):
            if point.event == CYCLE_CUSP and self._is_at_branch_points(fold, point.data.values):
                sides = fold.values[:index], fold.values[index:]
                first, last = (max(self.surface.distance(point.data.values, at) for at in side) for side in sides)
                side, points = (0, fold.points[: index + 1]) if first >= last else (-1, fold.points[index:])
                ends = (Ending(STALLED), fold.ends[1]) if side else (fold.ends[0], Ending(STALLED))
                arrivals = {side: fold.arrivals[side]} if side in fold.arrivals else {}
                return OrbitPlaneCurve(fold.problem, points, ends, arrivals)
        return fold

    def _join_branch_points(self, fold: OrbitPlaneCurve, side: int) -> None:
        """Folds may stall just short of the branch points on which they end, where noise can pass for a cusp."""
        (ending, values), orbit = fold.end(side), fold.points[side].data.solution
        if ending.reason == STALLED and self._is_at_branch_points(fold, values):
            met = self.special.nearest(lambda known: self.surface.distance(known.values, values), _SHORT_OF_BRANCH)
            if met is None or met.type != CYCLE_CUSP:
                met = self.special.add(OrbitPlaneBifurcation(DIRECTION_CHANGE, self.surface, values, orbit))
            met.type = DIRECTION_CHANGE
            fold.arrivals[side] = met.type, met.values

    def _add_from_slices(self) -> None:
        for piece in self.slices.values():
            for seed in piece.seeds():
                if seed not in self._added and is_followed(seed):
                    self._added.add(seed)
                    self.add(seed, rank=_rank(seed))
            for lesson in self.lessons(piece, self.branches) if piece.is_searched else ():
                if lesson not in self._added:
                    self._added.add(lesson)
                    self.add(lesson, rank=lesson.curve.middle.field.multiple + 0.5, guessed=True)

    def lessons(self, piece: OrbitSlice, curves: Iterable[OrbitPlaneCurve]) -> Iterator[Lesson]:
        """Where these curves cross the slice, and bound stable orbits."""
        for curve in curves:
            gaps = curve.values[:, 1 - piece.axis] - piece.value
            steps = np.flatnonzero((gaps[:-1] * gaps[1:] < 0) & curve.borders)
            yield from (Lesson(piece, curve, step) for step in steps.tolist())

    def covers(self, seed: OrbitPlaneSeed | Lesson) -> bool:
        if isinstance(seed, Lesson):
            steps, known = range(seed.step, seed.step + 1), seed.piece.seeds()
            return any(seed.curve.meets(one.kind, self.surface.values(one.orbit), one.orbit, steps) for one in known)
        return any(curve.meets(seed.kind, self.surface.values(seed.orbit), seed.orbit) for curve in self.branches)

    def _is_well_known(self, curve: OrbitPlaneCurve) -> bool:
        """Long orbits, and above all their doublings, are costly, so few slices learn them."""
        knowing = {
            piece for piece in self.slices.values() for lesson in self.lessons(piece, [curve]) if self.covers(lesson)
        }
        is_costly = curve.middle.field.multiple > (_CHEAP_DOUBLING if curve.kind == DOUBLING else _CHEAP_ORBIT)
        return is_costly and len(knowing) >= _ENOUGH_SLICES

    def teach(self, lesson: Lesson) -> None:
        """May raise StepRejected."""
        piece, curve, step = lesson
        nearer = np.abs(curve.values[step : step + 2, 1 - piece.axis] - piece.value).argmin()
        piece.learn(*curve.problem.crossing_branch(curve.points[step + nearer], piece.axis))
        self._add_from_slices()

    def follow(self, seed: OrbitPlaneSeed | Lesson) -> OrbitPlaneCurve | None:
        if isinstance(seed, Lesson):
            if not self._is_well_known(seed.curve):
                self.teach(seed)
            return None
        problem, start = begin(self.surface, seed, self.organisers)
        if any(curve.meets(seed.kind, start.data.values, start.data.solution) for curve in self.branches):
            return None
        followed = follow(problem, start)
        self._work += _WITH_MULTIPLIERS * problem.work * cost_of_interval(seed.orbit.field.size)
        if len(followed.points) == 1:
            if trouble := max(end.trouble for end in followed.ends):
                raise StepRejected(trouble)
            return None  # it only touches a corner of the plane
        curve = OrbitPlaneCurve(problem, followed.points, followed.ends)
        for side in (0, -1):
            approach, reason = problem.approaches[-1 - side], curve.reasons[side]
            if reason not in (RANGE, CLOSED) and (organiser := approach.organiser_ahead()):
                self.reached.add(organiser)
                curve.arrivals[side] = organiser.type, organiser.values
            elif approach.limit is not None:
                curve.arrivals[side] = reason, approach.limit
        return curve

    def switch(self, branch: OrbitPlaneCurve) -> None:
        # An earlier curve may have stopped at a place that this one has stepped over.
        self.branches = [old for old in self.branches if old is branch or not branch.contains(old)]
        for point in (point for point in branch.points if point.event in ON_CURVES):
            found = OrbitPlaneBifurcation(str(point.event), self.surface, point.data.values, point.data.solution)
            if self.special.add(found) is found:
                for seed in _offshoots(branch, point):
                    self.add(seed, rank=_rank(seed) + 0.25)  # a seed from a slice is the better start
        for side in (0, -1):
            ending, values = branch.end(side)
            kind = _FOLD_ENDS.get(ending.reason, ending.reason) if branch.kind == FOLD else ending.reason
            if kind in (*ON_CURVES, *_FOLD_ENDS.values()):
                orbit = branch.points[side].data.solution
                branch.arrivals[side] = (
                    kind,
                    self.special.add(OrbitPlaneBifurcation(kind, self.surface, values, orbit)).values,
                )
        self._add_from_slices()


def _rank(seed: OrbitPlaneSeed) -> float:
    return seed.orbit.field.multiple + _OF_UNSTABLE_ORBITS * seed.is_unstable


def _offshoots(curve: OrbitPlaneCurve, point: Point) -> Iterator[OrbitPlaneSeed]:
    """Seeds for the curves of other kinds through a point of codimension two."""
    kinds = {kind for pair, meeting in MEETINGS.items() if meeting == point.event for kind in pair}
    kinds |= {TORUS} if point.event in (ONE_TO_ONE, ONE_TO_TWO) else set()
    for kind in sorted(kinds - {curve.kind}):
        yield OrbitPlaneSeed(kind, *curve.problem.crossing_branch(point), point.data.spectrum, is_special=True)
