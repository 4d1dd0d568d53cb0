"""The thresholds of a network's separate parts, along one endemic branch.

Islands, and towns that roads only lead out of, are invaded each at a threshold of its own. There are 2^n ways for n
such parts to be infected, but a part that can be invaded and is not makes the state unstable. So one branch is
followed: a trace of imported cases unfolds each transcritical point into a corner (Golubitsky and Schaeffer 1985), and
leads round it onto the stable side. Afterwards each corner is solved for, with the dormant parts exactly zero.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bifurcation import progress
from bifurcation.continuation.curve import Curve
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.continuation.roots import find_root
from bifurcation.equilibria.branches.detection import FOLD, MOST_THRESHOLDS, RealPart
from bifurcation.equilibria.branches.logarithmic import MOST_FOLDS, PositiveBranch
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import diagonal_blocks, reached
from bifurcation.stability.sparse import BlockSpectra

THRESHOLD = "threshold"
_AT_THRESHOLD = 1e-11  # a growth rate, beside the rates in its block
_IN_CORNER = 1e-4  # scaled; the trace rounds a corner off over about the square root of its size, 1e-7
_PRECISION = 1e-12  # of the parameter's scale


def with_thresholds(problem: PositiveBranch, points: list[Point], known: Sequence[float]) -> list[Point]:
    """The points with their dormant states zero, and those where a part is invaded, maybe at a `known` value."""
    points = [*points]
    for position in (position for position, point in enumerate(points[1:-1], start=1) if point.event == FOLD):
        with suppress(StepRejected):
            points[position] = _backward_threshold(problem, points[position - 1 : position + 2], known)
    dormant = [problem.dormant(point.u) for point in points]
    for point, absent in zip(points, dormant, strict=True):
        point.u[:-1][absent] = 0.0
    result = points[:1]
    for (one, two), (at_one, at_two) in zip(pairwise(points), pairwise(dormant), strict=True):
        found: list[Point] = []
        for start, end, absent, later in ((one, two, at_one, at_two), (two, one, at_two, at_one)):
            try:
                for point in _between(problem, start, end, absent, absent & ~later, known):
                    if problem.thresholds == MOST_THRESHOLDS:
                        raise StepRejected(f"there are more than {MOST_THRESHOLDS}")
                    problem.thresholds += 1
                    found.append(point)
                    progress.advance("thresholds")
            except StepRejected as rejection:
                problem.unlocated = str(rejection)
        result += [*sorted(found, key=lambda point: abs(point.u[-1] - one.u[-1])), two]
    return result


def threshold_warnings(curve: Curve, backward: list[Point], name: str) -> Iterator[str]:
    if isinstance(curve.problem, PositiveBranch) and curve.problem.unlocated:
        yield f"Not every threshold of the network's separate parts was located: {curve.problem.unlocated}."
    if isinstance(curve.problem, PositiveBranch) and curve.problem.snakes:
        yield (
            f"A branch was left after {MOST_FOLDS} folds. Towns or groups that each have two stable states can combine "
            "them in too many ways to draw, so other stable states are missing. A diagram of one town shows its own."
        )
    for before, point, after in zip(curve.points, curve.points[1:], curve.points[2:], strict=False):
        runs_on = (before.u[-1] < point.u[-1]) == (point.u[-1] < after.u[-1])
        if runs_on and point.event == THRESHOLD and point in backward:
            yield (
                f"A part of the network is invaded backward at {name} = {point.u[-1]:.8g}. The branch jumps there, and "
                "leaves out other states of that part. A diagram of that part alone shows them."
            )


def _backward_threshold(problem: PositiveBranch, around: list[Point], known: Sequence[float]) -> Point:
    """Where a part is invaded backward, its rounded corner looks like a fold. A true fold is returned as it is."""
    before, fold, after = around
    if not (absent := problem.dormant(fold.u, _IN_CORNER)).any():
        return fold
    side = min(before, after, key=lambda point: (point.u[:-1] / problem.typical)[absent].sum())
    reach = np.append(np.zeros(len(absent)), np.copysign(_IN_CORNER * fold.scale[-1], fold.u[-1] - side.u[-1]))
    first, last = (replace(side, u=fold.u * np.append(~absent, True) + sign * reach) for sign in (-1, 1))
    found = _ThresholdSearch(problem.without(absent), first, last, absent).first(known)
    return _as_event(found[0], side, len(found[1])) if found else fold


def _between(
    problem: PositiveBranch, start: Point, end: Point, absent: Array, invaded: Array, known: Sequence[float]
) -> Iterator[Point]:
    """In order from `start`, where the states `absent` are zero, to `end`, where those `invaded` are not."""
    while invaded.any() and start.u[:-1][problem.dynamics.infected].any():
        search = _ThresholdSearch(problem.without(absent), start, end, invaded)
        if (found := search.first(known)) is None:
            # Roads that the parameter opens, as it leaves zero, infect a part without any threshold.
            unfed = problem.dormant(end.u * np.append(~absent, True))
            if start.event != THRESHOLD and (invaded & unfed & ~problem.dormant(end.u, _IN_CORNER)).any():
                raise StepRejected(f"the branch jumps near {end.u[-1]:.6g}, where a part has several stable states")
            return
        start, blocks = found
        yield _as_event(start, search.start, len(blocks))
        sources = np.isin(np.arange(len(absent)), np.concatenate(blocks))
        absent = absent & ~reached(len(absent), *search.links, sources)
        invaded = invaded & absent


class _ThresholdSearch:
    """For the first zero of the growth rates of the `invaded` blocks, on the branch that is `held` free of them."""

    def __init__(self, held: PositiveBranch, start: Point, end: Point, invaded: Array) -> None:
        self.held, self.start, self.end = held, start, end
        rows, columns = held.links(start.u, ~held.solved)
        self.links = rows, columns
        members, inside = np.flatnonzero(invaded), invaded[rows] & invaded[columns]
        local = diagonal_blocks(len(members), *np.searchsorted(members, [rows[inside], columns[inside]]))
        self.blocks = [BlockSpectra(held.jacobian_pattern, members[block][None], True) for block in local]
        self.tried = {float(start.u[-1]): (start, self._growth(start.u))}

    def _growth(self, u: Array) -> Array:
        entries, sizes = self.held.jacobian(u[:-1], self.held.parameters(u))
        rates = [block.eigenvalues(entries, self.held.typical).real.max() for block in self.blocks]
        return np.array(rates) / [sizes[block.members].max() or 1.0 for block in self.blocks]

    def _largest(self, value: float) -> float:
        if value not in self.tried:
            point = self.held.solved_at(value, self.start, self.end)
            self.tried[value] = point, self._growth(point.u)
        largest = float(self.tried[value][1].max())
        return largest if abs(largest) > _AT_THRESHOLD else 0.0

    def first(self, known: Sequence[float]) -> tuple[Point, list[Array]] | None:
        """The point, and the blocks that cross there."""
        low, last = float(self.start.u[-1]), float(self.end.u[-1])
        if not self._largest(low) < 0:
            return None
        inner = sorted((value for value in known if (value - low) * (last - value) > 0), reverse=last < low)
        for high in [*inner, last]:
            if self._largest(high) >= 0:
                precision = _PRECISION * self.start.scale[-1]
                value = find_root(self._largest, low, high, self._largest(low), self._largest(high), precision)
                point, growth = self.tried[value]
                crossing = np.flatnonzero(growth >= growth.max() - _AT_THRESHOLD)
                return point, [self.blocks[number].members[0] for number in crossing]
            low = high
        return None


def _as_event(point: Point, before: Point, multiplicity: int) -> Point:
    """Only the zero eigenvalues are listed. The number of unstable ones is that of the point before."""
    spectrum = before.data
    zero, none = np.arange(len(spectrum.real)) < multiplicity, np.zeros(len(spectrum.real), dtype=bool)
    listed = {"real": np.where(zero, 0.0, -np.inf), "imag": none * 0.0, "within": none, "positive": none}
    point.data = replace(spectrum, **listed, neutral=zero, unlisted=spectrum.unstable, _sides=None)
    point.event, point.cause = THRESHOLD, Crossing(THRESHOLD, RealPart(0))
    return point
