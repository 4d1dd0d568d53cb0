"""What the events on a branch of equilibria are, and when two of them are one special point."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bifurcation.continuation.curve import Curve
from bifurcation.continuation.endings import BOUNDARY, JUNCTION, STALLED
from bifurcation.continuation.problem import Point
from bifurcation.continuation.registry import Bifurcation, Registry
from bifurcation.continuation.stepper import CORNER
from bifurcation.equilibria.branches.detection import (
    EIGENVALUE,
    FOLD,
    EquilibriumProblem,
    RealPart,
    parameter_heading,
)
from bifurcation.equilibria.branches.turns import drop_false_turns
from bifurcation.frozen import Array
from bifurcation.system.faces import Faces

_SAME_PARAMETER = 2e-10  # of its scale; a regular point is located well within this
_SAME_PARAMETER_IF_SINGULAR = 1e-7  # an interpolated one, within this
_SAME_STATE = 1e-5  # at a fold, the square root of the parameter's error
_SAME_FREQUENCY = 1e-6  # relative; two pairs may cross at one point
_REAL_IF_SINGULAR = 1e-7  # of the fastest rate: rounding splits a double zero by the root of its size
_VANISHED = 1e-9  # of a state's scale, the error of a located point
_SWITCHED_OFF = 1e-9  # of the range; a rate that is 0 at its end leaves the model degenerate, which is no bifurcation
_RANK_LOST = 1e-9  # the least singular value of the scaled Jacobian, at the error of a located point
ATTACH_WITHIN = 2e-3  # the length of a first step
_TRUNK = 0.1  # a heading; the sides of a pitchfork have less, as far out as it is blurred
_BLUR_FACTOR = 30  # between the events of a broken pitchfork, the residual is a few times the imperfection
_BLUR_WITHIN = 0.02  # an imperfection too small to see still moves a pitchfork's events by its cube root


@dataclass(eq=False)
class EquilibriumBifurcation(Bifurcation):
    """`point` lies on the first branch that met it; `smooth` is false at a corner."""

    point: Point
    problem: EquilibriumProblem
    frequency: float | None = None
    smooth: bool = True
    visitors: list[EquilibriumProblem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.visitors.append(self.problem)

    def _gap(self, other: "EquilibriumBifurcation") -> Array:
        return np.abs(other.point.u - self.point.u) / np.maximum(self.point.scale, other.point.scale)

    def shares_parameter(self, other: "EquilibriumBifurcation") -> bool:
        tolerance = _SAME_PARAMETER if self.is_exact and other.is_exact else _SAME_PARAMETER_IF_SINGULAR
        one, two = self.point, other.point
        return bool(abs(one.u[-1] - two.u[-1]) < tolerance * max(one.scale[-1], two.scale[-1]))

    def _is_at(self, other: "EquilibriumBifurcation") -> bool:
        return self.shares_parameter(other) and bool(self._gap(other)[:-1].max() < _SAME_STATE)

    def coincides(self, other: "EquilibriumBifurcation") -> bool:
        if abs((self.frequency or 0) - (other.frequency or 0)) > _SAME_FREQUENCY * (self.frequency or 0):
            return False
        return self._is_at(other) or (self._gap(other).max() < _BLUR_WITHIN and _are_inseparable(self, other))

    def merge(self, other: "EquilibriumBifurcation") -> None:
        if self._is_at(other):
            is_better = other.is_exact and not self.is_exact
        else:  # the trunk of a broken pitchfork places it best
            is_better = abs(parameter_heading(other.point)) > abs(parameter_heading(self.point))
        if is_better:
            self.point.u[:] = other.point.u
            self.point, self.problem, self.is_exact = other.point, other.problem, other.is_exact
        other.point.u[:] = self.point.u
        self.type = "branch" if other.type == "branch" else self.type
        self.visitors.append(other.problem)


def bifurcations_on(curve: Curve[EquilibriumProblem], faces: Faces, face: Array) -> Iterator[EquilibriumBifurcation]:
    problem = curve.problem
    if not problem.vertical:
        drop_false_turns(curve)
    for position, point in enumerate(curve.points):
        if point.event == CORNER:
            if len({neighbour.tangent[-1] > 0 for neighbour in _around(curve, position)}) > 1:
                yield EquilibriumBifurcation("fold", point, problem, smooth=False, is_exact=False)
        elif point.event and (found := _classify(point, problem, faces, face)):
            is_switched_off = 0 in problem.limits and abs(point.u[-1]) < _SWITCHED_OFF * problem.span
            if not (found.type == "branch" and is_switched_off):
                yield found


def abrupt_changes(curve: Curve) -> Iterator[Point]:
    """The corners at which stability changes although the branch does not turn."""
    for position in (position for position, point in enumerate(curve.points) if point.event == CORNER):
        around = _around(curve, position)
        if len({point.tangent[-1] > 0 for point in around}) == 1 < len({point.data.unstable for point in around}):
            yield curve.points[position]


def _around(curve: Curve, position: int) -> list[Point]:
    return curve.points[max(position - 1, 0) : position + 2]


def _classify(point: Point, problem: EquilibriumProblem, faces: Faces, face: Array) -> EquilibriumBifurcation | None:
    spectrum, cause = point.data, point.cause
    assert cause is not None
    if point.event == BOUNDARY:
        x = point.u[:-1]
        x[problem.dynamics.nonnegative & (x < _VANISHED * point.scale[:-1])] = 0.0
        if np.array_equal(faces.closure(x != 0), face) and not _is_singular(problem, point):
            return None
    position = cause.test.position if isinstance(cause.test, RealPart) else int(spectrum.distances_from_zero().argmin())
    frequency = abs(float(spectrum.imag[position]))
    spectrum.make_neutral(position)
    noise = _REAL_IF_SINGULAR * np.abs(spectrum.real[np.isfinite(spectrum.real)]).max() * cause.singular
    if point.event == EIGENVALUE and frequency > noise:
        if not spectrum.within[position] and spectrum.unstable and problem.absent_are_nonnegative:
            problem.skipped_oscillations = True  # as in `crossings`, for a pair that was born within the step
            return None
        kind = spectrum.oscillation_type(position)
        return EquilibriumBifurcation(kind, point, problem, frequency, is_exact=not cause.singular)
    kind = "fold" if point.event == FOLD else "branch"
    return EquilibriumBifurcation(kind, point, problem, is_exact=not cause.singular)


def attach(curve: Curve[EquilibriumProblem], side: int, special: Registry[EquilibriumBifurcation]) -> None:
    """Join an end that could only come close to a known branch point."""
    last, reason = curve.points[side], curve.reasons[side]
    if last.event or reason not in (BOUNDARY, JUNCTION, STALLED):
        return
    target = curve.problem.junction_ahead(last if side else last.reversed()) if reason == JUNCTION else last.u

    def distance(known: EquilibriumBifurcation) -> float:
        return float(np.linalg.norm((known.point.u - target) / last.scale)) if known.type == "branch" else np.inf

    if target is not None and (met := special.nearest(distance, ATTACH_WITHIN)):
        joint = Point(met.point.u.copy(), last.tangent, last.scale, met.point.data, BOUNDARY)
        if reason == JUNCTION:
            curve.points.insert(len(curve.points) if side else 0, joint)
        else:
            curve.points[side] = joint
        met.visitors.append(curve.problem)


def _are_inseparable(one: EquilibriumBifurcation, two: EquilibriumBifurcation) -> bool:
    """Whether a branch point and its neighbour are one: the way between them is about as near to rest as they are.

    Branches on different faces are told apart exactly, however close they are. So are two crossings on one trunk.
    """
    on_trunk = (
        found.point.event == EIGENVALUE and abs(parameter_heading(found.point)) > _TRUNK for found in (one, two)
    )
    if (one.is_exact and two.is_exact) or (one.problem is two.problem and all(on_trunk)):
        return False
    if "branch" not in (one.type, two.type) or not np.array_equal(one.problem.solved, two.problem.solved):
        return False
    if not np.array_equal(one.point.u[:-1] == 0, two.point.u[:-1] == 0):
        return False
    between = (one.point.u + share * (two.point.u - one.point.u) for share in (0.3, 0.6))
    imperfection = max(one.problem.residual(mark.point.u) for mark in (one, two))
    tolerance = min(one.problem.singular_tolerance, _BLUR_FACTOR * max(imperfection, np.finfo(float).eps))
    return all(one.problem.residual(u) <= tolerance for u in between)


def _is_singular(problem: EquilibriumProblem, point: Point) -> bool:
    """Whether another branch crosses here. This finds those along which an eliminated state is zero."""
    found = problem.singular_vectors(point.u) if problem.dynamics.effort.second_tests else None
    return found is not None and bool(found[0][-1] < _RANK_LOST)
