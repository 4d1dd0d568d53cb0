"""The bifurcations between two neighbouring orbits of a branch.

Each shows as a Floquet multiplier that crosses the unit circle: at 1 for a fold or a branch point, at −1 for a period
doubling, and as a pair for a torus (Kuznetsov, Elements of Applied Bifurcation Theory, chapters 4 and 5).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np

from bifurcation.continuation.endings import JUNCTION
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import SIGNLESS

FOLD, BRANCH, DOUBLING, TORUS = "cycle-fold", "cycle-branch", "period-doubling", "torus"
_ON_CIRCLE = "unit circle"  # which bifurcation it is shows only at the point itself

_NOISE = 1e-6  # a logarithm of a multiplier below this may be the error of the mesh
_CLEAR_HEADING, _CLEAR_HEADING_IF_VAST = 1e-5, 3e-4  # the parameter's share of a tangent, above its error
_REAL = 1e-4  # radians
_INSEPARABLE = 1e-4  # a step this short is not halved to part two events
_UNRESOLVABLE = 14.0  # the logarithm of a multiplier that changes sign faster than rounding error can follow
_SHORTEST_CAUTIOUS_STEP = 0.005  # so that a multiplier which stays near the circle does not stall the walk
_AT_JUNCTION = 1.0  # the logarithm within which a multiplier must be at one end of a step that holds a junction
_NO_JUNCTION = 5.0  # and beyond which, at both ends, it only sweeps past 1


@dataclass(frozen=True)
class Modulus:
    """The logarithm of the modulus of a block's multiplier number `rank`, counted from the largest."""

    block: int
    rank: int

    def logarithm(self, point: Point) -> complex:
        return complex(point.data.spectrum.blocks[self.block][self.rank])

    def __call__(self, point: Point) -> float:
        return self.logarithm(point).real


@dataclass(frozen=True)
class Determinant:
    """det(M - μI) / exp(`level`), for the monodromy matrix M without its trivial multiplier and μ = exp(i `angle`).

    A large multiplier sweeps across the circle in a tiny part of a step. Its logarithm all but jumps there,
    while this stays nearly linear.
    """

    angle: float
    level: float = 0.0

    @classmethod
    def between(cls, before: Point, after: Point, angle: float) -> "Determinant":
        return cls(angle, max(map(cls(angle)._logarithm, (before, after))))

    def _logarithm(self, point: Point) -> float:
        shifted = point.data.spectrum.blocks[0] - 1j * self.angle
        inside = np.where(shifted.real > 0, -shifted, shifted)
        return float((np.maximum(shifted.real, 0) + np.log(np.abs(np.expm1(inside)) + TINY)).sum())

    def __call__(self, point: Point) -> float:
        size = float(np.exp(np.clip(self._logarithm(point) - self.level, -300, 300)))
        return -size if _odd(point.data.spectrum.blocks[0], self.angle) else size


def heading(point: Point) -> float:
    """The parameter's share of the tangent."""
    return float(point.tangent[-1] / point.scale[-1])


_TURN = Crossing(FOLD, heading, geometric=True)


def event_type(point: Point) -> str | None:
    """The type of special point, if `point` is one."""
    if point.event == _ON_CIRCLE and point.cause and isinstance(point.cause.test, Modulus):
        angle = abs(point.cause.test.logarithm(point).imag)
        return BRANCH if angle < _REAL else DOUBLING if angle > np.pi - _REAL else TORUS
    return point.event if point.event in (FOLD, BRANCH, DOUBLING) else None


def bifurcations(before: Point, after: Point) -> Iterator[Crossing]:
    """May raise StepRejected, to get events apart."""
    yield from _along(before, after)
    for block in range(1, len(before.data.spectrum.blocks)):
        for rank in _distinct(_crossing_ranks(before, after, block), before, after, block):
            yield Crossing(_ON_CIRCLE, Modulus(block, rank))


def _distinct(ranks: list[int], before: Point, after: Point, block: int) -> list[int]:
    """One rank for each complex pair, and for each multiplier that symmetry repeats."""
    sides = [point.data.spectrum.blocks[block].real for point in (before, after)]
    return [k for k in ranks if k - 1 not in ranks or any(side[k - 1] - side[k] > _NOISE for side in sides)]


def _crossing_ranks(before: Point, after: Point, block: int) -> list[int]:
    old, new = (point.data.spectrum.blocks[block].real.tolist() for point in (before, after))
    changed = [(rank, sorted(map(abs, pair))) for rank, pair in enumerate(zip(old, new, strict=True)) if prod(pair) < 0]
    return [rank for rank, (smaller, larger) in changed if smaller > SIGNLESS and larger > _NOISE]


def _odd(logarithms: Array, angle: float) -> bool:
    """Whether an odd number of real multipliers lie outside the circle, at this angle."""
    is_odd = False
    for value in logarithms.tolist():
        is_odd ^= value.real > 0 and abs(value.imag) == angle
    return is_odd


def _junction(before: Point) -> Crossing:
    """At a junction a multiplier touches 1. If it is seen to pass 1, this is a fold beside a branch point."""
    side = _odd(before.data.spectrum.blocks[0], 0.0)

    def test(point: Point) -> float:
        logarithms = point.data.spectrum.blocks[0]
        if _odd(logarithms, 0.0) != side and np.abs(logarithms).min() > _NOISE:
            raise StepRejected("a fold and a branch point lie too close together")
        return heading(point)

    return Crossing(JUNCTION, test, singular=True, terminal=True)


def _even_turn(before: Point, after: Point, nearest: float) -> Iterator[Crossing]:
    """The branch turns, yet as many multipliers lie above 1 as before: a junction, or a fold and a branch point."""
    if nearest < _AT_JUNCTION:
        yield _junction(before)
    elif nearest < _NO_JUNCTION and before.distance(after.u) > _INSEPARABLE:
        raise StepRejected("a fold and a branch point lie too close together")
    else:
        yield _TURN
        if nearest < _UNRESOLVABLE:
            # The determinant vanishes at both points, and the heading at the fold alone.
            at_one = Determinant.between(before, after, 0.0)
            yield Crossing(BRANCH, lambda point: at_one(point) / (heading(point) or TINY), singular=True)


def _along(before: Point, after: Point) -> Iterator[Crossing]:
    old, new = (point.data.spectrum.blocks[0] for point in (before, after))
    if not len(old):
        return
    ranks = _crossing_ranks(before, after, 0)
    plus, minus = (_odd(old, angle) != _odd(new, angle) for angle in (0.0, np.pi))
    headings = heading(before), heading(after)
    if not (ranks or plus or minus or headings[0] * headings[1] < 0):
        return
    vast = min(old[0].real, new[0].real) > _UNRESOLVABLE
    # In a canard explosion the parameter stands still, and the sign of its change is noise.
    steep = max(map(abs, headings)) < (_CLEAR_HEADING_IF_VAST if vast else _CLEAR_HEADING)
    turned = not steep and headings[0] * headings[1] < 0
    nearest = min(np.abs(old).min(), np.abs(new).min())
    plus = plus and nearest > SIGNLESS and (bool(ranks) or minus)
    minus = minus and (bool(ranks) or plus)
    if turned and not plus:
        if (ranks or minus) and not vast and before.distance(after.u) > _INSEPARABLE:
            raise StepRejected("several multipliers cross the unit circle at once")
        yield from _even_turn(before, after, nearest)
        return
    if plus and minus and vast and not turned:
        plus = minus = False  # only its sign has changed, which error can do
    explained = plus + minus
    mixed = (explained and len(ranks) > explained) or (plus and minus and not turned and not steep)
    if mixed and before.distance(after.u) > _INSEPARABLE:
        raise StepRejected("several multipliers cross the unit circle at once")
    if plus and turned:
        yield _TURN
    elif plus:
        yield Crossing(FOLD if steep else BRANCH, Determinant.between(before, after, 0.0), singular=not steep)
    if minus and not (plus and vast):
        yield Crossing(DOUBLING, Determinant.between(before, after, np.pi))
    if not explained:
        for rank in _distinct(ranks, before, after, 0):
            is_double_one = abs(old[rank].imag) < _REAL and abs(new[rank].imag) < _REAL
            yield Crossing(_ON_CIRCLE, Modulus(0, rank), singular=is_double_one)


def hidden_doublings(samples: list[Sample], marked: list[int]) -> list[float]:
    """The parameter wherever a vast multiplier changes sign, and no period doubling was located."""
    regular = [index for index in range(len(samples)) if index not in marked]
    values = []
    for first, last in pairwise(regular):
        old, new = (samples[index].spectrum.blocks[0] for index in (first, last))
        if last - first <= 2 and len(old) == len(new) and all(_odd(old, a) != _odd(new, a) for a in (0.0, np.pi)):
            values.append(samples[first + 1].solution.value)
    return values


def hidden_branch_points(samples: list[Sample], marked: list[int]) -> list[float]:
    """The parameter at each turn that a vast multiplier leaves above 1, with no branch point located beside it."""
    values = []
    for index in marked:
        if 0 < index < len(samples) - 1 and index - 1 not in marked and index + 1 not in marked:
            before, here, after = (sample.solution.value for sample in samples[index - 1 : index + 2])
            old, new = (samples[index + side].spectrum.blocks[0] for side in (-1, 1))
            if (here - before) * (after - here) < 0 and _odd(old, 0.0) and _odd(new, 0.0):
                values.append(here)
    return values


def cautious_step(before: Point, after: Point, length: float) -> float:
    """The longest step in which no multiplier that nears the unit circle can cross it and return."""
    old, new = (point.data.spectrum.blocks for point in (before, after))
    sizes = (side[0].real.tolist() + [block.item(0).real for block in side[1:]] for side in (old, new))
    steps = [
        1.5 * now / (was - now) for was, now in zip(*sizes, strict=True) if (now - was) * now < 0 and abs(was) > _NOISE
    ]
    # A pair of constant modulus gives no warning before it meets on the real axis and splits, so it is not let past.
    for pair in new[0].tolist():
        if 0 < pair.imag < np.pi and abs(pair.real) < np.pi:
            turned = pair.imag - abs(old[0][np.abs(pair - old[0]).argmin()].imag)
            left = np.pi - pair.imag if turned > 0 else pair.imag
            steps.append(max(0.7 * left, abs(pair.real)) / (abs(turned) + _NOISE))
    return max(length * min(steps, default=np.inf), _SHORTEST_CAUTIOUS_STEP)
