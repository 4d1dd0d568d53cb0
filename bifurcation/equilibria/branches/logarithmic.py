"""Branches of large non-negative models.

Each town that an epidemic reaches bends the branch sharply beside a negative solution. Newton's method on the balance
of gains and losses (`SparseForms.balance`) multiplies each state by a positive factor. It can only find the positive
solution, so steps need not resolve every bend.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from bifurcation.continuation.corrector import correct
from bifurcation.continuation.endings import BOUNDARY, TOO_LONG
from bifurcation.continuation.problem import Crossing, Point
from bifurcation.equilibria.branches.detection import FOLD, EquilibriumProblem
from bifurcation.equilibria.branches.special_points import ATTACH_WITHIN
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import reached
from bifurcation.linalg.bordered import eliminate
from bifurcation.stability.spectrum import jacobian_function
from bifurcation.system.dynamics import TRACE_GAIN
from bifurcation.system.evaluator import Evaluator
from bifurcation.system.sparse_forms import logarithm_of

_ARRIVED = 2e-4  # the scaled distance from a smaller face at which the branch is joined to its branch point
_ARRIVED_IN_CROWD = 1e-6  # the same where several lie ahead; any closer, and the trace rounds them off
MOST_FOLDS = 50  # towns that each have two stable states make a branch snake through their 2ⁿ combinations
_TRACE = 1e-14  # imported cases at the level of rounding error, so that no town has hundreds of decades to climb
_DORMANT = 1e-8  # of its typical size: far above what the trace sustains, except just at a threshold
_KEPT = 1e-3  # of what sets the branch apart from a smaller face; a step that keeps less has passed that face
_VISIBLE = 1e-3  # of its typical size; a smaller state may rise to this at once
_RISE = 2.0  # the most that a state of visible size may grow in one iteration, in its logarithm


class PositiveBranch(EquilibriumProblem):
    contracts = False
    max_iterations = 40
    max_turn = 1.2
    first_step = 0.01
    offsets = (5e-5, 1e-6, 3.3e-3)  # an epidemic starts in a few towns, for which the usual first offset is large
    thresholds = 0  # of its parts, that were located
    unlocated = ""  # why another was not
    folds = 0  # since the start, in the present direction
    snakes = False

    def approach(self, smaller_faces: list[Array]) -> None:
        """Give the faces on which this branch may end, since it can near them but not cross."""
        function, self.jacobian_pattern = jacobian_function(self.dynamics)
        self.jacobian = Evaluator(function)
        self._vanishing = [np.flatnonzero(self.solved & ~face) for face in smaller_faces]
        self._trace = self.solved * np.where(self.dynamics.infected & self.solved, _TRACE / self.weights, TRACE_GAIN)
        self._least = np.where(self.dynamics.infected, _TRACE * self.typical, TRACE_GAIN)
        self._moved = np.flatnonzero(self.solved)

    def without(self, absent: Array) -> "PositiveBranch":
        """The same equations, with these states held at zero."""
        held = copy(self)
        held.solved, held._trace = self.solved & ~absent, self._trace * ~absent
        held._moved = np.flatnonzero(held.solved)
        return held

    def solved_at(self, value: float, one: Point, two: Point) -> Point:
        """The point with this value of the parameter, from the chord between two others."""
        guess = one.u + (value - one.u[-1]) / (two.u[-1] - one.u[-1]) * (two.u - one.u)
        guess[:-1][~self.solved] = 0.0
        guess[self._moved], guess[-1] = np.maximum(guess, np.append(self._least, 0))[self._moved], value
        normal = np.append(np.zeros(self.dynamics.size), np.sign(one.tangent[-1]) / one.scale[-1])
        point = correct(self, guess, normal, one.scale)
        point.u[-1] = value
        return point

    def links(self, u: Array, among: Array) -> tuple[Array, Array]:
        """The rows and columns of the Jacobian's nonzeros among these states."""
        rows, columns = self.jacobian_pattern.rows, self.jacobian_pattern.columns
        kept = among[rows] & among[columns] & (self.jacobian(u[:-1], self.parameters(u))[0][:-1] != 0)
        return rows[kept], columns[kept]

    def dormant(self, u: Array, below: float = _DORMANT) -> Array:
        """The infected states that only the trace sustains: they are low, and no others feed them."""
        low = self.solved & self.dynamics.infected & (u[:-1] < below * self.typical)
        while low.any():
            without = u * np.append(~low, True)
            if not (fed := low & (self.dynamics.flows(without[None, :-1], self.parameters(u))[0][0] != 0)).any():
                break
            low &= ~reached(len(low), *self.links(without, low), fed)
        return low

    def turns_corner(self, before: Point, after: Point) -> bool:
        return not np.array_equal(self.dormant(before.u), self.dormant(after.u))

    def _check_faces(self, before: Array, after: Array) -> None:
        """The trace would lead on along a smaller face, which is another branch."""
        for states in self._vanishing:
            if (after[states] / self.typical[states]).sum() < _KEPT * (before[states] / self.typical[states]).sum():
                raise StepRejected("the branch runs into one on which a state is absent")

    def crossings(self, before: Point, after: Point) -> Iterator[Crossing]:
        self._check_faces(before.u, after.u)
        return super().crossings(before, after)

    def confirm(self, before: Point, events: list[Point], after: Point) -> None:
        super().confirm(before, events, after)
        self.folds += sum(event.event == FOLD for event in events)

    def restart(self, start: Point) -> Point:
        self.folds = 0
        return start

    def admissible(self, guess: Array, start: Point) -> Array:
        self._check_faces(start.u, guess)
        guess, moved = guess.copy(), self._moved
        was = np.maximum(start.u[moved], self._least[moved])
        change = guess[moved] / was - 1
        guess[moved] = np.maximum(was * np.where(change < -0.9, 0.1, 1 + change), self._least[moved])
        return guess

    def newton(self, u: Array, border: Array, gap: float) -> tuple[Array, Array] | None:
        entries, sides = self.forms.balance(u[:-1], self.parameters(u), self._trace)
        sizes = np.append(u[:-1], 1.0)
        solved = eliminate(self.pattern.sparse(entries), sides, border * sizes, gap)
        if solved is None:
            return None
        step, direction = solved
        moved = self._moved
        rise = np.maximum(_RISE, np.log(_VISIBLE * self.typical[moved] / u[moved]))
        step[moved] = u[moved] * np.expm1(np.minimum(logarithm_of(step[moved]), rise))
        return step, direction * sizes

    def error(self, u: Array, step: Array, scale: Array) -> float:
        return max(float(np.abs(step[self._moved] / u[self._moved]).max()) / 10, abs(step[-1]) / scale[-1])

    def balances(self, u: Array, states: Array) -> bool:
        """This corrector's tolerance is relative, so no state is too small for it."""
        return True

    def _distance_to_face(self, point: Point) -> float:
        distance = np.inf
        for states in self._vanishing:
            amount, rate = ((values[states] / self.typical[states]).sum() for values in (point.u, point.tangent))
            if rate < 0:
                distance = min(distance, -amount / rate)
        return distance

    def step_limit(self, before: Point, after: Point, length: float) -> float:
        return min(super().step_limit(before, after, length), 0.7 * self._distance_to_face(after))

    def stop(self, point: Point) -> str | None:
        if self.folds >= MOST_FOLDS:
            self.snakes = True
            return TOO_LONG
        distance = self._distance_to_face(point)
        has_arrived = distance < _ARRIVED and (distance < _ARRIVED_IN_CROWD or self._has_one_end_in_sight(point))
        return BOUNDARY if has_arrived else super().stop(point)

    def _has_one_end_in_sight(self, point: Point) -> bool:
        """Islands may have thresholds close together. The branch passes all but the last, and ends there."""
        near = sorted((u for u in self.junctions if point.distance(u) < ATTACH_WITHIN), key=point.distance)
        ahead = [(u[-1] - point.u[-1]) * point.tangent[-1] > 0 for u in near]
        return not any(ahead[1:])
