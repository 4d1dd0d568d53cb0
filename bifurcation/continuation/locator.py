"""Locating an event between two points of a curve: a bracketed root of its test along their Hermite cubic."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt
from sys import float_info

from bifurcation.continuation.corrector import correct, make_point
from bifurcation.continuation.problem import Crossing, Point, Problem
from bifurcation.continuation.roots import find_root
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array

_STRADDLE = 0.06  # of the arc, to either side of a singular event: beyond the cubic's error, yet eight times shorter
_ROUNDING = 1e-9  # a scaled distance that the corrector may add to any guess
_SHORTEST_ARC = 1e-7  # on a shorter one, a test may be all rounding error
_NARROWINGS = 5
_JUMP = 1e-3  # a test that stays this large, relative to its ends, jumped and did not cross


class Arc:
    """The cubic through two points and their tangents, for s from 0 to 1."""

    def __init__(self, start: Point, end: Point) -> None:
        self.start, self.end = start, end
        chord = end.u - start.u
        self.length = start.distance(end.u)
        self.normal = chord / start.scale**2 / self.length
        first, last = (tangent * (self.length / self.normal.dot(tangent)) for tangent in (start.tangent, end.tangent))
        self._terms = (first, 3 * chord - 2 * first - last, first + last - 2 * chord)
        self._corrections: dict[float, Array | float] = {0.0: 0.0, 1.0: 0.0}

    def at(self, s: float) -> Array:
        linear, square, cube = self._terms
        return self.start.u + s * (linear + s * (square + s * cube))

    def fraction(self, u: Array) -> float:
        return float(self.normal.dot(u - self.start.u)) / self.length

    def interpolated(self, problem: Problem, s: float, inspected: bool = True) -> Point:
        linear, square, cube = self._terms
        point = make_point(problem, self.at(s), linear + s * (2 * square + 3 * s * cube))
        point.data = problem.inspect(point.u) if inspected else None
        return point

    def corrected(self, problem: Problem, s: float, inspected: bool = True) -> Point:
        on_cubic, nearest = self.at(s), min(self._corrections, key=lambda known: abs(known - s))
        guess = problem.admissible(on_cubic + self._corrections[nearest], self.start)
        point = correct(problem, guess, self.normal, self.start.scale, exact=True)
        self._corrections[s] = point.u - on_cubic
        if point.distance(on_cubic) > 0.2 * self.length + _ROUNDING:
            raise StepRejected("the step passes from one branch to another")
        point.data = problem.inspect(point.u) if inspected else None
        return point


@dataclass(frozen=True)
class Located:
    """An event's point, and the nearest point before it at which the curve is regular."""

    point: Point
    before: Point


def locate(problem: Problem, start: Point, end: Point, crossing: Crossing) -> Located:
    """Raises StepRejected if the test changes sign without a root on one smooth curve."""
    arc, before = Arc(start, end), None
    if crossing.singular:
        point, before = _locate_singular(problem, arc, crossing)
    else:
        point = _root_on(problem, arc, crossing, corrected=True)[1]
    first, left, last = map(crossing.test, (start, point, end))
    if first * last < 0 and abs(left) > _JUMP * max(abs(first), abs(last)) and arc.length > _SHORTEST_ARC:
        raise StepRejected("the equations are not smooth")
    for kept in (point, before) if crossing.geometric else ():
        if kept is not None and kept.data is None:
            kept.data = problem.inspect(kept.u)
    located = Point(point.u, point.tangent, point.scale, point.data, crossing.kind, crossing)
    return Located(located, before or point)


def _root_on(
    problem: Problem, arc: Arc, crossing: Crossing, *, corrected: bool, within: float = 0.0
) -> tuple[float, Point]:
    points = {0.0: arc.start, 1.0: arc.end}

    def test(s: float) -> float:
        points[s] = (arc.corrected if corrected else arc.interpolated)(problem, s, not crossing.geometric)
        return crossing.test(points[s])

    tolerance = max(within, problem.event_precision / arc.length, 5 * float_info.epsilon)
    s = find_root(test, 0.0, 1.0, crossing.test(arc.start), crossing.test(arc.end), tolerance)
    return s, points[s]


def _locate_singular(problem: Problem, arc: Arc, crossing: Crossing) -> tuple[Point, Point]:
    """Narrow the arc with corrected points on both sides of the event, then find the root on the short cubic.

    The cubic's error falls with the fourth power of its length, and the corrector never meets the singularity.
    """
    for narrowing in range(_NARROWINGS):
        s, _ = _root_on(problem, arc, crossing, corrected=False, within=_STRADDLE / 10)
        beside = [side for side in (s - _STRADDLE, s + _STRADDLE) if 0 < side < 1]
        sides = [arc.corrected(problem, side, not crossing.geometric) for side in beside]
        points = [arc.start, *sides, arc.end]
        pairs = [pair for pair in pairwise(points) if crossing.test(pair[0]) * crossing.test(pair[1]) <= 0]
        if not pairs:  # the event is at an end of the arc, to rounding error
            return min(arc.start, arc.end, key=lambda end: abs(crossing.test(end))), arc.start
        if turn(*pairs[0]) > 2 * problem.max_turn:
            break
        arc = Arc(*pairs[0])
        if narrowing or arc.length < problem.singular_reach / 20:
            point = _root_on(problem, arc, crossing, corrected=False)[1]
            if arc.length < problem.singular_reach and problem.residual(point.u) <= problem.singular_tolerance:
                return point, arc.start
    raise StepRejected("another branch passes very close")


def turn(first: Point, second: Point) -> float:
    """About the angle between the tangents, in radians."""
    return angle(first.tangent / first.scale, second.tangent / first.scale)


def angle(unit: Array, other: Array) -> float:
    """The chord between two directions, which is about their angle when that is small."""
    return sqrt(2 * max(0.0, 1 - unit.dot(other) / sqrt(other.dot(other))))
