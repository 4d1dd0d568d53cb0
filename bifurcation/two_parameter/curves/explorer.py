"""Follows every seed that lies on no known curve, and every curve that leaves a point of codimension two."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from bifurcation.continuation.curve import Curve, follow
from bifurcation.continuation.problem import Point
from bifurcation.continuation.queue import BranchQueue
from bifurcation.equilibria.scales import typical_sizes
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.two_parameter.curves.bordering import has_mixed_signs
from bifurcation.two_parameter.curves.codimension_two import Examination
from bifurcation.two_parameter.curves.problem import BRANCH, EDGE, FOLD, HOPF, BifurcationCurve
from bifurcation.two_parameter.curves.special_points import PlaneBifurcation, attach
from bifurcation.two_parameter.curves.starting import PlaneSeed, begin
from bifurcation.two_parameter.curves.switching import offshoots
from bifurcation.two_parameter.curves.zero_eigenvalue import ThresholdCurve
from bifurcation.two_parameter.family import PlaneFamily
from bifurcation.two_parameter.regions.edges import Edges
from bifurcation.two_parameter.slices import Slice

_ORDER = (BRANCH, FOLD, HOPF, EDGE)  # where curves of two kinds meet, the equations of the earlier one are regular
_LONG_STEPS = (0.02, 0.07)  # the first and the longest, on the many costly curves of unstable states that delays give
_STANDSTILL = 1e-10  # of each parameter's scale; a curve that moves less is one point of the plane


@dataclass(frozen=True, eq=False)
class PlaneCurve(Curve[BifurcationCurve]):
    """`marked` has the points with those of codimension two among them; `form` is that of its branch points."""

    marked: list[Point]
    form: str | None
    special: list[PlaneBifurcation]

    def meets(self, kind: str, face: Array, u: Array) -> bool:
        """`u` may have a last unknown that this kind of curve lacks, or lack one that is 0."""
        same = self.problem.kind == kind and np.array_equal(self.problem.face, face)
        return same and self.passes_through(np.append(u, 0.0)[: len(self.points[0].u)])

    def contains(self, other: "PlaneCurve") -> bool:
        inner = other.u[1:-1]
        samples = inner[np.linspace(0, len(inner) - 1, 5).astype(int)] if len(inner) else other.u
        return all(self.meets(other.problem.kind, other.problem.face, u) for u in samples)


class PlaneExplorer(BranchQueue[PlaneSeed, PlaneCurve, PlaneBifurcation]):
    """`cut` adds a slice, and `run` follows the curves that the new slices show."""

    most_branches, plural = 100, "curves"

    def __init__(self, family: PlaneFamily) -> None:
        super().__init__()
        self.family = family
        self.slices: list[Slice] = []
        self.edges = Edges(family)
        self.skipped_crossings = False

    def cut(self, axis: int, value: float) -> list[Slice]:
        """Returns the new slice, and those to which it has shown equilibria that their own search had missed."""
        # Searching is most of the cost. Once a slice each way has equilibria, the others can learn from those.
        is_first = not any(other.axis == axis and other.explorer.branches for other in self.slices)
        new = Slice(self.family, axis, value, thorough=is_first)
        self.slices.append(new)
        for other in self._across(new):
            new.learn_from(other)
        changed = [new]
        for teacher in changed:
            changed += [other for other in self._across(teacher) if other.learn_from(teacher)]
        for seed in (seed for piece in changed for seed in piece.seeds()):
            self.add(seed, rank=_ORDER.index(seed.kind))
        return changed

    def _across(self, piece: Slice) -> list[Slice]:
        return [other for other in self.slices if other.axis != piece.axis]

    def run(self) -> bool:
        known_edges, grew = len(self.edges.curves), super().run()
        for curve, side in product(self.branches, (0, -1)):
            attach(curve.marked, side, curve.reasons[side], self.special)
        return grew or len(self.edges.curves) > known_edges

    def follow(self, seed: PlaneSeed) -> PlaneCurve | None:
        if seed.kind == EDGE:
            self.edges.add(seed, self.typical(seed.face, seed.z))
            return None
        problem, start = begin(self.family, seed, self.typical(seed.face, seed.z))
        if not self.family.in_range(start.u) or (self.family.signed_states(start.u) < 0).any():
            return None
        # The equations of a fold hold on a curve of branch points too.
        if any(
            self._passes(kind, seed.face, start.u) for kind in {seed.kind, BRANCH if seed.kind == FOLD else seed.kind}
        ):
            return None
        if self._is_secondary(problem, start):
            self.skipped_crossings = True
            return None
        if self.family.dynamics.system.delays and problem.spectrum(start).unstable:
            problem.first_step, problem.max_step = _LONG_STEPS
        curve = follow(problem, start)
        if len(curve.points) == 1 and (trouble := max(end.trouble for end in curve.ends)):
            raise StepRejected(trouble)
        if (np.ptp(curve.u[:, self.family.varied], axis=0) < _STANDSTILL * self.family.parameter_scale(start.u)).all():
            return None  # a line of equilibria at one point of the plane
        examination = Examination(problem, curve.points)
        examination.run()
        return PlaneCurve(problem, curve.points, curve.ends, examination.points, examination.form, examination.found)

    def switch(self, branch: PlaneCurve) -> None:
        # An earlier curve may have stopped at a singular point that this one has stepped over.
        self.branches = [old for old in self.branches if old is branch or not branch.contains(old)]
        for found in [found for found in branch.special if self.special.add(found).point is found.point]:
            # A seed from a slice is a better start than one beside a singular point, so these wait.
            self.add(*offshoots(found), rank=len(_ORDER), guessed=True)

    def _is_secondary(self, problem: BifurcationCurve, start: Point) -> bool:
        """In a network every town crosses in turn, but only the first crossing has a non-negative branch."""
        dynamics = self.family.dynamics
        if not isinstance(problem, ThresholdCurve) or (dynamics.system.copies == 1 and dynamics.effort.every_face):
            return False
        return has_mixed_signs(start.data.borders.row[dynamics.nonnegative])

    def covers(self, seed: PlaneSeed) -> bool:
        u = np.append(seed.z, seed.frequency**2)
        return not self.family.reduced.covers(seed.face) or self._passes(seed.kind, seed.face, u)

    def _passes(self, kind: str, face: Array, u: Array) -> bool:
        return any(curve.meets(kind, face, u) for curve in self.branches)

    def typical(self, face: Array, z: Array) -> Array:
        """For each state, the size below which its changes no longer count relative to itself."""
        explorers = [piece.explorer for piece in self.slices if piece.explorer.branches]
        seen = [one for one in explorers if any(np.array_equal(curve.face, face) for curve in one.branches)]
        sizes = np.array(
            [typical_sizes(explorer.search, face, z[: self.family.size]) for explorer in seen or explorers]
        )
        # A slice that never met a state can only guess at its size.
        met = np.array([explorer.search.sizes() > 0 for explorer in seen or explorers])
        return np.nanmedian(np.where(met | ~met.any(axis=0), sizes, np.nan), axis=0)
