"""The zeros of test functions along a finished curve.

Tests here may have poles, and may be undefined in places, so they are kept out of the stepping: a test that fails
costs its own zero at most, and never the rest of the curve.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bifurcation.continuation.locator import Arc
from bifurcation.continuation.problem import Point, Problem
from bifurcation.continuation.roots import find_root
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array

Tests = Callable[[Point], Array]

_PRECISION = 1e-13  # along the curve; near rounding error
_SAME = 1e-9  # along the curve; the accuracy that is promised for special points
_POLE = 1e-3  # a test that stays this large at its root, relative to the ends, jumped and did not cross
_DIP = 0.6  # a test is looked at more closely where it falls below this share of a neighbour and rises again
_REFINEMENTS = 12  # halvings around a dip
_SHORTEST = 1e-6  # along the curve; two zeros nearer than this are not told apart
_BESIDE = 0.01  # of a step; how far from an avoided point the tests are taken


@dataclass(frozen=True, eq=False)
class Zero:
    """Test number `which` vanishes at `point`, between the curve's points `index` and `index` + 1."""

    point: Point
    which: int
    index: int
    fraction: float
    is_exact: bool


class Scan:
    """`tests` gives several values at a point, with NaN or 0 for one that has no sign there.

    The tests are not evaluated at the points for which `avoid` is true, but just beside them.
    """

    def __init__(self, problem: Problem, points: list[Point], tests: Tests, avoid: Callable[[Point], bool]) -> None:
        self.problem, self.points, self.tests, self.avoid = problem, points, tests, avoid
        self._arcs = [Arc(*pair) for pair in pairwise(points)]
        self._samples: dict[float, tuple[Point, Array, bool]] = {}

    def zeros(self) -> Iterator[Zero]:
        if not self._arcs:
            return
        places = self._first_places()
        for _ in range(_REFINEMENTS):
            if not (more := self._around_dips(places)):
                break
            places = sorted({*places, *more})
        values = np.array([self._at(place)[1] for place in places])
        for which, column in enumerate(values.T):
            signed = np.flatnonzero(np.abs(column) > 0)
            for low, high in pairwise(signed):
                is_twin = which and np.array_equal(values[[low, high], which - 1], column[[low, high]])
                if (column[low] > 0) != (column[high] > 0) and high - low <= 2 and not is_twin:
                    yield from self._locate(which, places[low], places[high])

    def _first_places(self) -> list[float]:
        """A place is the number of a point, plus the fraction of the way to the next."""
        places: list[float] = []
        for index, point in enumerate(self.points):
            places += [index - _BESIDE, index + _BESIDE] if self.avoid(point) else [index]
        return [place for place in places if 0 <= place <= len(self._arcs)]

    def _at(self, place: float) -> tuple[Point, Array, bool]:
        """The point, the tests' values there, and whether the corrector could reach it."""
        if place not in self._samples:
            index, is_exact = int(place), True
            point = self.points[index]
            if place != index:
                try:
                    point = self._arcs[index].corrected(self.problem, place - index)
                except StepRejected:
                    point, is_exact = self._interpolated(index, place - index), False
            self._samples[place] = (point, self.tests(point), is_exact)
        return self._samples[place]

    def _interpolated(self, index: int, fraction: float) -> Point:
        try:
            return self._arcs[index].interpolated(self.problem, fraction)
        except StepRejected:
            return self.points[index + round(fraction)]

    def _around_dips(self, places: list[float]) -> list[float]:
        """More places where a test nears zero and turns back, since it may have crossed twice."""
        if len(places) < 3:
            return []
        values = np.array([self._at(place)[1] for place in places])
        lengths = np.interp(places, range(len(self.points)), np.cumsum([0, *(arc.length for arc in self._arcs)]))
        before, here, after = values[:-2] / values[1:-1], values[1:-1], values[2:] / values[1:-1]
        back, ahead = np.diff(lengths)[:-1, None], np.diff(lengths)[1:, None]
        # The lowest value that a V with the steeper of the two slopes could reach, relative to the middle one.
        lowest = 1 - np.maximum((before - 1) * ahead / back, (after - 1) * back / ahead)
        dips = np.isfinite(here * before * after) & (before >= 1) & (after >= 1) & (lowest < _DIP)
        middles = np.flatnonzero(dips.any(axis=1) & (np.maximum(back, ahead)[:, 0] > _SHORTEST)) + 1
        more = [(places[k] + places[k + side]) / 2 for k in middles.tolist() for side in (-1, 1)]
        return [
            place for place in more if abs(place - round(place)) >= _BESIDE or not self.avoid(self.points[round(place)])
        ]

    def _beside(self, which: int, index: int, point: Point) -> Zero:
        """The zero within `_BESIDE` of an avoided point: that point itself, unless the test clearly says otherwise."""
        before, after = (self._at(index + step * _BESIDE) for step in (-1, 1))
        share = before[1][which] / (before[1][which] - after[1][which])
        lengths = [self._arcs[index + step].length for step in (-1, 0)]
        if abs(share - lengths[0] / sum(lengths)) < _BESIDE / 10:
            return Zero(copy(point), which, index, 0.0, True)
        low, high = (index - _BESIDE, index) if share < lengths[0] / sum(lengths) else (index, index + _BESIDE)
        return next(self._root(which, low, high), Zero(copy(point), which, index, 0.0, False))

    def _locate(self, which: int, low: float, high: float) -> Iterator[Zero]:
        for index in range(int(low) + 1, int(np.ceil(high))):
            if self.avoid(point := self.points[index]):
                # A test that shrinks towards the point from both sides has a zero there, and not a pole.
                sizes = np.abs([self._at(index + step * _BESIDE)[1][which] for step in (-4, -1, 1, 4)])
                if sizes[1] < sizes[0] / 2 and sizes[2] < sizes[3] / 2:
                    yield self._beside(which, index, point)
                return
        yield from self._root(which, low, high)

    def _root(self, which: int, low: float, high: float) -> Iterator[Zero]:
        def test(offset: float) -> float:
            return float(np.nan_to_num(self._at(low + offset)[1][which], nan=0.0, posinf=1e100, neginf=-1e100))

        ends = [float(np.nan_to_num(self._at(place)[1][which], posinf=1e100, neginf=-1e100)) for place in (low, high)]
        tolerance = max(_PRECISION / self._arcs[int(low)].length, 4 * np.spacing(high))
        place = low + find_root(test, 0.0, high - low, ends[0], ends[1], tolerance)
        point, values, is_exact = self._at(place)
        if abs(values[which]) <= _POLE * max(map(abs, ends)):
            index = min(int(place), len(self._arcs) - 1)
            yield Zero(point, which, index, place - index, is_exact)


def with_zeros(points: list[Point], zeros: list[Zero]) -> list[Point]:
    """The points with the zeros among them, in order. A zero takes the place of a point that it all but falls on."""
    places = [(float(index), point) for index, point in enumerate(points)]
    places += [(zero.index + zero.fraction, zero.point) for zero in zeros]
    merged: list[Point] = []
    for _, point in sorted(places, key=lambda pair: pair[0]):
        if not merged or merged[-1].distance(point.u) > _SAME:
            merged.append(point)
        elif point.event and not merged[-1].event:
            merged[-1] = point
    return merged
