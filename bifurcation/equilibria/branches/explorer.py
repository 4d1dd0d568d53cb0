"""Follows every seed that lies on no known branch, and every branch that leaves a branch point."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from bifurcation.continuation.corrector import start_at
from bifurcation.continuation.curve import Curve, follow
from bifurcation.continuation.endings import JUNCTION, UNBOUNDED
from bifurcation.continuation.problem import Point
from bifurcation.continuation.queue import BranchQueue
from bifurcation.continuation.stepper import SAME_POINT
from bifurcation.equilibria.branches.detection import EquilibriumProblem, parameter_heading
from bifurcation.equilibria.branches.logarithmic import PositiveBranch
from bifurcation.equilibria.branches.special_points import (
    EquilibriumBifurcation,
    abrupt_changes,
    attach,
    bifurcations_on,
)
from bifurcation.equilibria.branches.switching import neighbours
from bifurcation.equilibria.branches.thresholds import THRESHOLD, with_thresholds
from bifurcation.equilibria.invariant_region import MAX_OUTSIDE
from bifurcation.equilibria.scales import typical_sizes
from bifurcation.equilibria.search.angles import TURN
from bifurcation.equilibria.search.expected_states import physical_seeds
from bifurcation.equilibria.search.multistart import COSTLY_ABOVE, Search, Seed
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.stability.interface import spectra_on
from bifurcation.system.reduction import Reduced

_ON_FACE, _SWITCHED, _FOUND = range(3)  # the order in which seeds are followed
_MAX_ROUNDS = 10
_RANK_DEFICIENT = 1e-11  # a scaled singular value at the rounding error of an equilibrium
_ABSENT = 1e-9  # of its typical size, all along a branch: the state is the corrector's error
_CONSTANT = 1e-10  # a heading, or a change over a whole branch, at which the parameter counts as constant
_PROBE, _UNMOVED = 1e-3, 1e-13  # a step along such a branch, and the rounding error that it may leave in the parameter
_ON_ASYMPTOTE, _ON_LINE = 1e-3, 1e-9  # how far the parameter may yet move along a branch that runs to infinity


@dataclass(frozen=True, eq=False)
class EquilibriumCurve(Curve[EquilibriumProblem]):
    face: Array

    def passes_through(self, u: Array) -> bool:
        """Across a corner no cubic follows the curve, so there each chord that spans the parameter's value is tried."""
        problem = self.problem
        if (passes := super().passes_through(u)) or not isinstance(problem, PositiveBranch):
            return passes
        for one, two in pairwise(self.points):
            if (u[-1] - one.u[-1]) * (two.u[-1] - u[-1]) > 0:
                with suppress(StepRejected):
                    passes |= problem.solved_at(u[-1], one, two).distance(u) < SAME_POINT
        return passes

    def runs_on_to(self, u: Array) -> bool:
        """Whether `u` lies beyond an end at which the branch was left on its way to infinity."""
        for end, reason in zip((0, -1), self.reasons, strict=True):
            if reason == UNBOUNDED:
                last = self.points[end]
                runaway = np.abs(last.u[:-1] / self.problem.largest).argmax()
                slack = _ON_LINE if self.problem.vertical else _ON_ASYMPTOTE
                if u[runaway] / last.u[runaway] > 1 and abs(u[-1] - last.u[-1]) < slack * last.scale[-1]:
                    return True
        return False


class EquilibriumExplorer(BranchQueue[Seed, EquilibriumCurve, EquilibriumBifurcation]):
    """`degenerate` has the seeds around which the equilibria form more than a curve."""

    most_branches = 200

    def __init__(self, reduced: Reduced, name: str, limits: tuple[float, float]) -> None:
        super().__init__()
        self.reduced, self.dynamics = reduced, reduced.dynamics
        self.index, self.limits = reduced.index(name), limits
        self.search = Search(reduced, self.index, limits)
        self.faces = self.search.faces
        self.degenerate: list[Seed] = []
        self._omitted: list[EquilibriumCurve] = []
        self.most_outside, self._outside = MAX_OUTSIDE, 0

    def explore(self, rounds: int = _MAX_ROUNDS) -> None:
        """Search in rounds, until enough of them in a row have added nothing."""
        with np.errstate(all="ignore"):
            quiet = 0
            for number in range(rounds):
                seeds = self.search.round()
                grew = self._explore([seed for seed in seeds if seed.inside])
                if not number and rounds > 1:
                    grew |= self.extend(physical_seeds(self.search, self._explains))
                grew |= self._explore([seed for seed in seeds if not seed.inside])
                quiet = 0 if grew else quiet + 1
                if quiet >= self._quiet_rounds_wanted():
                    return

    def _explains(self, value: float) -> bool:
        """Whether a branch in the region is stable about this value, or has lost stability only to oscillations."""
        for curve in self.branches:
            values = curve.u[:, -1]
            for position in np.flatnonzero((values[:-1] - value) * (values[1:] - value) <= 0):
                point = curve.points[position]
                grows = point.data.positive & (point.data.imag == 0)
                if not grows.any() and self.search.is_inside(point.u[:-1], point.u[-1]):
                    return True
        return False

    def extend(self, seeds: list[Seed]) -> bool:
        """Follow equilibria that were found by other means. Whether any lay on a new branch."""
        with np.errstate(all="ignore"):
            fresh = [seed for seed in seeds if not self.covers(seed)]
        self.search.found += fresh
        return self._explore(fresh)

    def _explore(self, seeds: list[Seed]) -> bool:
        for seed in seeds:
            self.add(seed, rank=_FOUND, guessed=seed.free)
        return self.run()

    def _quiet_rounds_wanted(self) -> int:
        """How many rounds in a row must add nothing: more where one face has shown several branches."""
        dynamics, found = self.dynamics, len(self.branches)
        if not found or self.is_full:
            return 0 if found else 3
        crowding = found - len({curve.face.tobytes() for curve in self.branches})
        # Balancing gains against losses seldom misses a positive equilibrium, and larger models cost more a round.
        cheap = dynamics.size <= (6 if dynamics.nonnegative.all() else COSTLY_ABOVE)
        return min(3, int(cheap) + (crowding > 0) + (crowding > 2))

    def follow(self, seed: Seed) -> EquilibriumCurve | None:
        inside = self.search.is_inside(seed.x, seed.value)
        if not inside and self._outside >= self.most_outside:
            self.search.left_outside = True
            return None
        if (curve := self._trace(seed)) is None:
            return None
        if smaller := self._on_smaller_face(curve):
            self.add(smaller, rank=_ON_FACE, guessed=True)
            return None
        if self._is_one_of_too_many(curve):
            self._omitted.append(curve)
            return None
        self._outside += not inside
        return curve

    def _is_one_of_too_many(self, curve: EquilibriumCurve) -> bool:
        """Whether the search has strayed onto some islands of a network, which others could always invade."""
        faces = self.faces
        if (
            faces.complete
            or self.dynamics.system.copies == 1
            or any((curve.face == face).all() for face in faces.listed)
        ):
            return False
        return bool(self.dynamics.nonnegative.all()) and all(
            (point.data.positive & ~point.data.within).any() for point in curve.points
        )

    def switch(self, branch: EquilibriumCurve) -> None:
        found = [one for one in bifurcations_on(branch, self.faces, branch.face) if self.special.add(one) is one]
        for number, curve in enumerate(self.branches):
            # An earlier branch may have ended at a point that only this one could locate.
            if curve is branch or (found and isinstance(curve.problem, PositiveBranch)):
                for side in (0, -1):
                    attach(curve, side, self.special)
                self.branches[number] = replace(curve)  # anew, since its ends have moved
        new = [one.point for one in found if one.type == "branch"]
        for point in [*new, *(branch.points[side] for side in (0, -1) if branch.reasons[side] == JUNCTION)]:
            if self.switches_at(point):
                seeds = neighbours(point, self.faces, partial(self._equations, u=point.u), point in new)
                self.add(*seeds, rank=_SWITCHED, guessed=True)

    def listed(self) -> list[EquilibriumBifurcation]:
        """In order. An island has one threshold, which is not listed again on each unstable branch that passes it."""
        points = sorted(self.special, key=lambda found: found.point.u[-1])
        thresholds = [found for found in points if found.type == "branch"]
        kept: list[EquilibriumBifurcation] = []
        for found in sorted(thresholds, key=lambda found: found.point.data.unstable):
            is_passed = found.point.data.unstable and len(found.visitors) == 1 and not self.switches_at(found.point)
            if not (is_passed and any(map(found.shares_parameter, kept))):
                kept.append(found)
        return [found for found in points if found.type != "branch" or found in kept]

    @property
    def corners(self) -> list[Point]:
        return [point for curve in self.branches for point in abrupt_changes(curve)]

    @property
    def has_partial_spectra(self) -> bool:
        return any(point.data.partial for curve in self.branches for point in curve.points)

    def switches_at(self, point: Point) -> bool:
        """Where the faces are too many to list, so are the branches: only a change of stability is followed."""
        if point.event == THRESHOLD:  # the branch has already switched
            return False
        return self.faces.complete or point.data.unstable == 0 or not self.dynamics.nonnegative.any()

    def _on_smaller_face(self, curve: EquilibriumCurve) -> Seed | None:
        """A seed at a branch point may lead along a face, with rounding error for its zeros. This is a true seed."""
        u = curve.u
        present = np.abs(u[:, :-1]).max(axis=0) > _ABSENT * curve.problem.typical
        if not self.dynamics.effort.every_face or ((face := self.faces.closure(present)) >= curve.face).all():
            return None
        return Seed(u[len(u) // 2, :-1] * face, float(u[len(u) // 2, -1]), face, free=True)

    def covers(self, seed: Seed) -> bool:
        if not self.limits[0] <= seed.value <= self.limits[1] or not self.search.admits(seed.x, seed.face):
            return True
        u = np.append(seed.x, seed.value)
        on_face = (curve for curve in self.branches + self._omitted if curve.face.tobytes() == seed.face.tobytes())
        return any(curve.passes_through(u) or curve.runs_on_to(u) for curve in on_face)

    def _equations(self, face: Array, u: Array) -> EquilibriumProblem:
        dynamics, solved = self.dynamics, face & ~self.faces.idle(face)
        typical = typical_sizes(self.search, face, u[:-1], self.search.is_inside(u[:-1], u[-1]))
        arguments = (dynamics, self.reduced.p, self.index, self.limits, solved, typical, u)
        if not (dynamics.effort.in_logarithms and dynamics.nonnegative[face].all() and dynamics.infected[face].any()):
            return EquilibriumProblem(*arguments)
        problem = PositiveBranch(*arguments)
        known = {other.tobytes(): other for other in (*self.faces.listed, *(curve.face for curve in self.branches))}
        problem.approach([other for other in known.values() if (other < face).any() and not (other > face).any()])
        return problem

    def _trace(self, seed: Seed) -> EquilibriumCurve | None:
        u = np.append(seed.x, seed.value)
        problem = self._branch_problem(seed, u)
        if (start := self._start(problem, u)) is None:
            if not seed.free:
                self.degenerate.append(seed)
            return None
        curve = follow(problem, start)
        if problem.vertical and np.ptp(curve.u[:, -1]) > _CONSTANT * start.scale[-1]:  # it was only very flat here
            problem.vertical = False
            start.data = problem.inspect(start.u)
            curve = follow(problem, start)
        points = curve.points
        if isinstance(problem, PositiveBranch):
            points = with_thresholds(problem, points, [known.point.u[-1] for known in self.special])
        return EquilibriumCurve(problem, points, curve.ends, seed.face)

    def _branch_problem(self, seed: Seed, u: Array) -> EquilibriumProblem:
        dynamics, face = self.dynamics, seed.face
        problem = self._equations(face, u)
        if dynamics.size > COSTLY_ABOVE:
            problem.max_step *= 2
        if not dynamics.effort.second_tests:
            problem.shortest_step = problem.max_step / 4  # clustered eigenvalues come and go from the computed few
        problem.bounds = {**problem.bounds, **dict.fromkeys(self.search.angles.tolist(), TURN)}
        problem.junctions = [known.point.u for known in self.special if known.type == "branch"]
        generic = np.tile(self.reduced.p, (3, 1))
        generic[:, self.index] = np.interp([0.07, 0.53, 0.91], [0, 1], self.limits)
        problem.watch(spectra_on(self.faces, face, seed.x, generic), u, self.search.sizes(share=1.0))
        return problem

    def _start(self, problem: EquilibriumProblem, u: Array) -> Point | None:
        """None where the equilibria around `u` form more than a curve."""
        scale = problem.scale(u)
        direction = np.append(np.zeros(self.dynamics.size), 1.0)
        if self.dynamics.effort.second_tests:
            if (found := problem.singular_vectors(u)) is None:
                raise StepRejected("the Jacobian is not finite")
            values, vectors = found
            if values[-1] < _RANK_DEFICIENT:
                return None
            direction = vectors[-1] * np.append(problem.solved, True) * np.copysign(1.0, vectors[-1, -1])
        start = start_at(problem, problem.admissible(u, Point(u, direction, scale)), direction * scale)
        if abs(parameter_heading(start)) < _CONSTANT:
            # A line of equilibria, unless the branch only flattens here: the parameter must stay put further on too.
            ahead = start_at(problem, start.u + _PROBE * start.tangent, start.tangent)
            if abs(ahead.u[-1] - start.u[-1]) < _UNMOVED * max(scale[-1], abs(u[-1])):
                problem.vertical = True
                start.data = problem.inspect(start.u)
        return start
