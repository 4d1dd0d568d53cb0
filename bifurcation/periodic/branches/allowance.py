"""The work that a diagram may spend on orbits, since cascades of doublings and of folds never end.

Work is counted in mesh intervals of a small model, over all points. About 20,000 take a second.
"""

from bifurcation.continuation.problem import Point
from bifurcation.periodic.branches.detection import FOLD, event_type

TOO_MANY = "There are too many branches of periodic orbits; some of the later ones are not followed."
_ALL_WORK = 170_000  # beyond it only Hopf points, thresholds and short stable orbits start new branches
_DOUBLED_WORK = 40_000  # for all orbits of several periods
_ONE_DOUBLED = 9_000  # for one doubled branch; beyond it only its stable orbits are followed
_WINDOW_WORK = 20_000  # beyond it a periodic window within chaos is left as dots
_LITTLE_WORK = 8_000  # only below it is a branch started from a crowded point
_FEW_POINTS = 150  # a diagram may have this many at any cost, or a large model would lack its first doublings
_CROWDED = 1e-4  # of the parameter's reach; no figure shows so narrow a window
_LOCATING = 5  # a special point costs as much as this many steps
_LONG_BRANCH = 500  # points; its work counts as that of doubled orbits


def cost_of_interval(states: int) -> float:
    """Beside that of a small model."""
    return 1 + (states / 5) ** 2


def work_of(point: Point) -> float:
    orbit = point.data.solution
    return orbit.mesh.size * (_LOCATING if point.event else 1) * cost_of_interval(orbit.field.size)


def is_crowded(points: list[Point], index: int) -> bool:
    """Whether the nearest special point on either side is a fold, or the branch's start, at all but the same value."""
    value = points[index].u[-1]
    within = _CROWDED * points[index].data.solution.field.equations.reach(value)
    before, after = (next(filter(event_type, side), None) for side in (points[:index][::-1], points[index + 1 :]))
    neighbours = [point for point in (before, after) if point and point.event == FOLD]
    neighbours += points[:1] if before is None else []
    return any(abs(point.u[-1] - value) < within for point in neighbours)


class Allowance:
    """`share` scales the limits. Each `allows_` property says whether such a branch may still be started."""

    def __init__(self, share: float) -> None:
        self.share, self._all, self._doubled = share, 0.0, 0.0
        self._points = 0

    def has_few_points(self, more: int = 0) -> bool:
        return self._points + more < self.share * _FEW_POINTS

    def spend(self, points: list[Point]) -> None:
        work = sum(map(work_of, points))
        self._all, self._points = self._all + work, self._points + len(points)
        if points[-1].data.solution.field.multiple > 1 or len(points) > _LONG_BRANCH:
            self._doubled += work

    @property
    def one_doubled(self) -> float:
        return self.share * _ONE_DOUBLED

    @property
    def allows_short(self) -> bool:
        """A short stable orbit matters more than any other."""
        return self.has_few_points() or self._all < 2 * self.share * _ALL_WORK

    @property
    def allows_more(self) -> bool:
        return self.has_few_points() or self._all < self.share * _ALL_WORK

    @property
    def allows_doubled(self) -> bool:
        return self.has_few_points() or (self.allows_more and self._doubled < self.share * _DOUBLED_WORK)

    @property
    def allows_long(self) -> bool:
        return self._all < self.share * _DOUBLED_WORK

    @property
    def allows_window(self) -> bool:
        return self._all < self.share * _WINDOW_WORK

    @property
    def allows_crowded(self) -> bool:
        return self._all <= _LITTLE_WORK
