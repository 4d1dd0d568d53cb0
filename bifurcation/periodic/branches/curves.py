"""Branches of orbits as they were traced, and their special points."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from bifurcation.continuation.endings import Ending
from bifurcation.continuation.problem import Point
from bifurcation.continuation.registry import Bifurcation
from bifurcation.errors import StepRejected
from bifurcation.periodic.branches.problem import SAME_ORBIT
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.collocation.sample import Sample

SAME_POINT, ROUGHLY_SAME_POINT = 2e-3, 3e-2  # relative distances between orbits
_SAME_VALUE, _ROUGHLY_SAME_VALUE = 1e-6, 1e-4  # of the parameter's reach


@dataclass(eq=False)
class OrbitBifurcation(Bifurcation):
    """One that is known only from a branch that ends on it is not exact. `details` go into its `SpecialPoint`."""

    sample: Sample
    has_double: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def solution(self) -> Solution:
        return self.sample.solution

    def coincides(self, other: "OrbitBifurcation") -> bool:
        is_exact, one, two = self.is_exact and other.is_exact, self.solution, other.solution
        value, rest = (_SAME_VALUE, SAME_POINT) if is_exact else (_ROUGHLY_SAME_VALUE, ROUGHLY_SAME_POINT)
        is_level = self.type == other.type and abs(two.value - one.value) < value * one.field.equations.reach(one.value)
        return is_level and one.distance(two) < rest

    def merge(self, other: "OrbitBifurcation") -> None:
        if other.is_exact and not self.is_exact:
            self.sample, self.is_exact = other.sample, True


@dataclass(eq=False)
class OrbitCurve:
    """`marked` lists the samples that are special points. An end is named by its index, 0 or -1.

    `points` are the stepper's, which lack the bifurcating orbits at the ends.
    """

    samples: list[Sample]
    ends: list[Ending]
    marked: list[int] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)

    def extend(self, side: int, sample: Sample, reason: str) -> None:
        """Add the special point at which an end arrives."""
        self.samples.insert(len(self.samples) if side else 0, sample)
        self.marked = [index + (not side) for index in self.marked]
        self.ends[side] = Ending(reason)

    def inner(self, side: int) -> Solution:
        """The orbit next to an end."""
        return self.samples[(1 if side == 0 else -2) % len(self.samples)].solution

    def covers(self, orbit: Solution) -> bool:
        solutions = [sample.solution for sample in self.samples]
        return any(
            (one.value - orbit.value) * (other.value - orbit.value) <= 0 and _between(one, other, orbit)
            for one, other in pairwise(solutions)
        )


def _between(one: Solution, other: Solution, orbit: Solution) -> bool:
    """Whether `orbit` is on the branch between two neighbours. The corrector decides the doubtful cases."""
    distances = one.distance(orbit), other.distance(orbit)
    if min(distances) < SAME_ORBIT:
        return True
    if max(distances) > 1.5 * one.distance(other) or one.value == other.value:
        return False
    if one.field.size != other.field.size:  # one of them is the bifurcating orbit, on a face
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
