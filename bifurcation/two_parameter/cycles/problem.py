"""A curve of periodic orbits with all that can happen along it."""

from collections.abc import Iterator, Sequence

from bifurcation.continuation.endings import BOUNDARY, CLOSED, HOMOCLINIC, INEXACT, TOO_FINE, TOO_LONG
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.periodic.branches.detection import FOLD
from bifurcation.periodic.branches.problem import BranchProblem
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.floquet.multipliers import CRITICAL
from bifurcation.two_parameter.cycles.codimension_two import MEETINGS, other_multipliers, second_crossings
from bifurcation.two_parameter.cycles.elimination import OrbitCondition
from bifurcation.two_parameter.cycles.likeness import features, lies_between
from bifurcation.two_parameter.cycles.limits import Approach, Sizes
from bifurcation.two_parameter.cycles.surface import Organiser, Surface

_FEWEST_IN_LOOP = 5  # steps
_MOST_WORK = 2e5  # on one walk; ten times what most take
_MOST_INTERVALS = 0.6  # of those allowed on a branch, since each step here costs several of those


class OrbitPlaneProblem(OrbitCondition):
    """Call `restart` with the first point before walking. `approaches` has an entry for each walk."""

    describe = staticmethod(features)

    def __init__(self, surface: Surface, first: Solution, organisers: Sequence[Organiser] = ()) -> None:
        super().__init__(surface, first)
        self.organisers, self.approaches = organisers, list[Approach]()
        self._branch_problem = BranchProblem(first)
        self.orbit_scale = self._branch_problem.scale(first.u)

    def events(self, before: Point, after: Point) -> Iterator[Crossing]:
        """Those that only this kind of curve has."""
        yield from ()

    def unstable(self, point: Point) -> int:
        """How many multipliers lie outside the unit circle, apart from the critical ones."""
        return int((other_multipliers(point.data.spectrum, self.critical).real > CRITICAL).sum())

    def restart(self, start: Point) -> Point:
        self._first, sizes = self.resume(start), Sizes(start.data.solution, start.data.values)
        self.first_step, self._work_before = type(self).first_step * self.fineness, self.work
        self.approaches.append(Approach(self.surface, self.organisers, sizes, lingers=self.kind == HOMOCLINIC))
        return start

    def crossings(self, before: Point, after: Point) -> Iterator[Crossing]:
        approach, margin, first = self.approaches[-1], self._branch_problem.margin, self._first
        Sizes(self.orbit(before.u), before.data.values).check_step_to(Sizes(after.data.solution, after.data.values))
        if margin(after) < 0:
            yield Crossing(BOUNDARY, margin, terminal=True)

        def beyond_first(point: Point) -> float:
            return float(((point.u[-2:] - first.u[-2:]) / first.scale[-2:] ** 2) @ first.tangent[-2:])

        returns = len(approach.history) > _FEWEST_IN_LOOP and beyond_first(before) < 0 < beyond_first(after)
        if returns and lies_between(before, after, first.data.values, first.data.solution, self.describe):
            yield Crossing(CLOSED, beyond_first, terminal=True, geometric=True)
        yield from self.events(before, after)
        if (self.kind, FOLD) in MEETINGS:
            yield from second_crossings(self.kind, self.critical, before, after)

    def step_limit(self, before: Point, after: Point, length: float) -> float:
        return self.approaches[-1].longest_step(length)

    def stop(self, point: Point) -> str | None:
        if reason := self.approaches[-1].reason(Sizes(point.data.solution, point.data.values)):
            return reason
        if point.data.spectrum.fails_check and self.kind != HOMOCLINIC:
            return INEXACT
        if self.work - self._work_before > _MOST_WORK:
            return TOO_LONG
        is_too_fine = point.data.sample.pieces.sum() > _MOST_INTERVALS * self._branch_problem.most_intervals
        return TOO_FINE if is_too_fine else None
