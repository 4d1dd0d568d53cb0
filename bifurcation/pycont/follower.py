"""All the branches that PyCont reaches from some equilibria. PyCont steps and locates; this sets the step length."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifurcation.continuation.endings import BOUNDARY, BRANCH_POINT, CLOSED, RANGE, STALLED, TOO_LONG, UNBOUNDED
from bifurcation.continuation.queue import BranchQueue
from bifurcation.frozen import Array
from bifurcation.pycont.curve import PyContBifurcation, PyContCurve, PyContFailure, PyContStep

_MOST_TRIES = 3000
_FIRST, _LONGEST, _SHORTEST = 1e-3, 0.02, 1e-8
_LARGEST_TURN = 0.1  # radians in one step
_FAR = 1e4  # times the largest seed: a branch has run to infinity
_NOISE = 1e-9  # the tolerance of PyCont's corrector
_SLACK = 100 * _NOISE  # a length or a slope that is surely more than that
_AT_END, _AT_BOUNDARY = 1e-4, 1e-5  # how near a branch must come to the end of the range, and to a zero state
_DIFFERENCE = 1e-6  # near the cube root of rounding error
_CROSSINGS = {"fold": (1,), "branch": (0, 1), "hopf": (2,)}  # on the side of a pitchfork, no eigenvalue crosses


@dataclass
class Half:
    """The points from a start in one direction, and why they stop."""

    points: list[Array] = field(default_factory=list)
    reason: str = TOO_LONG
    trouble: str = ""


class PyContSeed(NamedTuple):
    """One with a `tangent` is a branch point, to be left that way."""

    u: Array
    tangent: Array | None = None


class PyContExplorer(BranchQueue[PyContSeed, tuple[Half, Array, Half], PyContBifurcation]):
    """`margin` gives the states that must not be negative. The parameter, last in u, runs from 0 to 1."""

    most_branches = 60

    def __init__(
        self, curve: PyContCurve, jacobian: Callable[[Array], Array], margin: Callable[[Array], Array]
    ) -> None:
        super().__init__()
        self.curve, self.jacobian, self.margin = curve, jacobian, margin
        self.unexplained: list[Array] = []
        self._chords: list[tuple[Array, Array, float]] = []
        self._switches: list[PyContSeed] = []

    def covers(self, seed: PyContSeed) -> bool:
        return seed.tangent is None and _is_on(seed.u, self._chords)

    def follow(self, seed: PyContSeed) -> tuple[Half, Array, Half] | None:
        start, switched = seed.u, seed.tangent is not None
        tangent = np.linalg.svd(self.jacobian(start))[2][-1] if seed.tangent is None else seed.tangent
        tangent = tangent if tangent[-1] >= 0 else -tangent
        ahead = self._follow(start, tangent, switched)
        behind = Half(reason=CLOSED) if ahead.reason == CLOSED else self._follow(start, -tangent, switched)
        is_worth_keeping = ahead.points or behind.points or STALLED in (ahead.reason, behind.reason)
        return (behind, start, ahead) if is_worth_keeping else None

    def switch(self, branch: tuple[Half, Array, Half]) -> None:
        self.add(*self._switches, rank=-1)
        self._switches.clear()

    def _follow(self, start: Array, tangent: Array, switched: bool) -> Half:
        half, u, length = Half(), start, _FIRST
        vertical = False
        for _ in range(_MOST_TRIES):
            leaving = switched and not half.points  # every test function is zero at the branch point itself
            to_end = ((tangent[-1] > 0) - u[-1]) / tangent[-1] if abs(tangent[-1]) > _NOISE else np.inf
            longest = _LONGEST * min(max(1, np.abs(u).max()), 1 / max(abs(tangent[-1]), _NOISE))
            length = min(length, longest, 1.001 * to_end + _SLACK)
            try:
                step = self._checked_step(u, tangent, length, detect=not (leaving or vertical))
            except PyContFailure as failure:
                length /= 3
                if length < _SHORTEST:
                    half.reason, half.trouble = RANGE if to_end < _AT_END else STALLED, str(failure)
                    return half
                continue
            if leaving and (not self._is_allowed(step.u) or _is_on(step.u, self._chords)):
                return Half(reason=BRANCH_POINT)
            # On a line of equilibria the test for folds is rounding noise, so nothing is looked for there.
            vertical = (leaving or vertical) and abs(step.tangent[-1]) < _SLACK
            special = step.special if step.special and self._is_allowed(step.special.u) else None
            if not self._is_allowed(step.u) and 0 <= step.u[-1] <= 1 and not special and length > _AT_BOUNDARY:
                length /= 3
                continue
            chord = step.u - u
            direction = chord / np.linalg.norm(chord)
            bend = max(float(np.linalg.norm(direction - side)) for side in (tangent, step.tangent))
            self._chords.append((u, chord, length * bend / 2 + _SLACK))
            if special:
                half.points.append(self._record(special, direction))
            if reason := self._ending(half, start, u, step, vertical):
                half.reason = reason
                return half
            half.points.append(step.u)
            u, tangent, length = step.u, step.tangent, 1.5 * length
        return half

    def _ending(self, half: Half, start: Array, last: Array, step: PyContStep, vertical: bool) -> str | None:
        if (self.margin(step.u) < -_NOISE).any():
            at_branch = step.special and step.special.type == "branch" and self._is_allowed(step.special.u)
            return BRANCH_POINT if at_branch else BOUNDARY
        if not 0 <= step.u[-1] <= 1:
            end = float(step.u[-1] > 1)
            guess = last + (end - last[-1]) / (step.u[-1] - last[-1]) * (step.u - last)
            guess[-1] = end
            if (point := self.curve.at_parameter(guess)) is not None:
                half.points.append(point)
            return RANGE
        if len(half.points) > 5 and _is_on(start, self._chords[-1:]):
            half.points.append(start)
            return CLOSED
        return UNBOUNDED if np.abs(step.u).max() > (2 if vertical else _FAR) else None

    def _is_allowed(self, u: Array) -> bool:
        return bool(0 <= u[-1] <= 1 and (self.margin(u) >= -_NOISE).all())

    def _unstable(self, u: Array) -> int:
        return int((np.linalg.eigvals(self.jacobian(u)[:, :-1]).real > 0).sum())

    def _checked_step(self, u: Array, tangent: Array, length: float, detect: bool) -> PyContStep:
        """A step in which the change of stability, if any, is accounted for by the point that PyCont found."""
        step = self.curve.step(u, tangent, length, ("BP", "LP") if detect else ())
        if np.linalg.norm(step.tangent - tangent) > _LARGEST_TURN or np.linalg.norm(step.u - u) > 1.1 * length:
            raise PyContFailure("the branch turns too sharply")
        if not detect:
            return step
        crossed = abs(self._unstable(step.u) - self._unstable(u))
        if crossed == 2 and not step.special:  # PyCont's test for Hopf points is slow, so it runs only here
            step = self.curve.step(u, tangent, length, ("H",))
        if step.special and not _is_on(step.special.u, [(u, step.u - u, _LARGEST_TURN * length)]):
            raise PyContFailure("it located a point outside the step")
        if crossed not in (_CROSSINGS[step.special.type] if step.special else (0,)):
            if length > 100 * _SHORTEST:
                raise PyContFailure("it passed a change of stability")
            if not step.special and self._is_allowed(step.u):
                self.unexplained.append(step.u)
        return step

    def _record(self, special: PyContBifurcation, tangent: Array) -> Array:
        if (known := self.special.add(special)) is special and special.type == "branch":
            self._switches.append(PyContSeed(special.u, self._other_tangent(special.u, tangent)))
        return known.u

    def _other_tangent(self, u: Array, tangent: Array) -> Array:
        """The second root of the branching equation, in the plane of the two null vectors."""
        left, _, right = np.linalg.svd(self.jacobian(u))
        plane = right[-2:]
        along, across = (plane @ tangent) @ plane, (plane @ tangent)[::-1] * [1, -1] @ plane
        curvature = left[:, -1] @ (self.jacobian(u + _DIFFERENCE * across) - self.jacobian(u - _DIFFERENCE * across))
        other = 2 * (curvature @ along) * across - (curvature @ across) * along
        return other / size if (size := np.linalg.norm(other)) > 0 else across


def _is_on(u: Array, chords: list[tuple[Array, Array, float]]) -> bool:
    """A chord is its start, its vector, and how far the curve may lie from it."""
    if not chords:
        return False
    starts, vectors, widths = (np.array(part) for part in zip(*chords, strict=True))
    shares = np.clip(((u - starts) * vectors).sum(axis=1) / (vectors**2).sum(axis=1), 0, 1)
    return bool((np.linalg.norm(starts + shares[:, None] * vectors - u, axis=1) <= widths).any())
