"""Floquet multipliers of a delay equation, which has infinitely many that gather at 0.

The variational equation is collocated at Radau points, which damp the fast modes that they do not resolve, on a
mesh that is cut finer than the orbit's wherever a perturbation may grow or turn quickly.
"""

from functools import cached_property

import numpy as np

from bifurcation.continuation.roots import find_root
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.mesh import DEGREE
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.delay.condensation import Condensed
from bifurcation.periodic.delay.history import History
from bifurcation.periodic.delay.period_map import PeriodMap
from bifurcation.periodic.floquet.multipliers import Monodromy, Multipliers
from bifurcation.periodic.floquet.variational import INSIDE, RADAU_NODES
from bifurcation.system.delays.closure import false_roots, without_false

_EXTRA_MULTIPLIERS = 24  # beyond one for each state
# A delay equation has many multipliers that decay by more than this over a period and over its delay. A tail that is
# cut off at 1e-11 adds false ones among them.
_LEAST = float(np.log(1e-4))
_LONGEST_STEP = 0.8  # width × rate, over which a polynomial follows a perturbation's past to 1e-8
_LONGEST_TURN = 1.6  # the same for an estimate of the rate that is an upper bound
_MOST_ADDED = 150  # intervals for each period
_SPARE_DIGITS = 4  # of a kernel's tail, since the range of an absent state's perturbation is not known beforehand
_SAME_MULTIPLIER = 1e-3  # relative, between logarithms
_FAST_GROWTH, _GROWTH_PRECISION = 5.0, 1e-3  # exponents per period
_AT_REST = 1e-12  # a flow this slow has no direction
_NEGATIVE_MODE = 1e-4  # of its largest entry; interpolation alone leaves less


class _Block:
    """The variational equation of some states, which are all present or all absent, on the mesh of `history`.

    Of absent states that act on each other through a delay, only the leading multiplier is computed: the others have
    negative states. Their perturbation is divided by exp(`shift` × s), which keeps a fast invasion smooth and finite.
    """

    def __init__(self, history: History, states: Array | None) -> None:
        self.history, size = history, history.solution.field.size
        if states is None:
            self.flow, self.jacobians, self.couplings, _ = history.present()
            self.given, self.terms = history.by_present, history.compiled.loop(np.arange(size))
        else:
            among, taken = history.absent()
            self.jacobians, self.couplings = among[..., states[:, None], states], taken[:, :, states]
            self.given, self.terms = history.by_absent[..., states], history.compiled.loop(size + states)
        self.length = self.jacobians.shape[2] + _EXTRA_MULTIPLIERS * bool(len(self.terms))
        self.is_absent, self.shift = states is not None, 0.0
        if self.is_absent and len(self.terms):
            self.length, self.shift = 1, self._mean_growth()
        if self.shift:
            self.history = history.discounted(self.shift)
            self.jacobians = self.jacobians - self.shift * np.eye(self.jacobians.shape[2])

    def _mean_growth(self) -> float:
        """The exponent of the equation with averaged coefficients, if it is large enough to be taken out; else 0."""
        history, widths = self.history, self.history.solution.mesh.widths
        jacobian, coupling = (np.tensordot(widths, side.mean(axis=1), 1) for side in (self.jacobians, self.couplings))
        given = np.tensordot(np.diff(history.edges), self.given.mean(axis=1), 1)

        def excess(exponent: float) -> float:
            matrix = jacobian + (coupling * history.transforms(exponent).real) @ given
            return float(np.linalg.eigvals(matrix).real.max()) - exponent

        if not (at_low := excess(_FAST_GROWTH)) > 0:
            return 0.0
        high = _FAST_GROWTH + 2 * at_low
        while (at_high := excess(high)) > 0:
            high *= 2
        return find_root(excess, _FAST_GROWTH, high, at_low, at_high, _GROWTH_PRECISION)

    def rates(self) -> Array:
        """How many intervals a period needs, at each of the present ones, to follow the perturbations that last.

        The coefficients are frozen, and the past is taken in step with the present, and opposite to it.
        """
        history, middle = self.history, DEGREE // 2
        loop = self.couplings[:, middle][..., self.terms] @ history.past_of(self.given)[:, middle, self.terms]
        values = np.hstack([np.linalg.eigvals(self.jacobians[:, middle] + sign * loop) for sign in (1, -1)])
        leading = np.abs(values[:, : loop.shape[1]].real.max(axis=1))
        lasting = np.where(values.real > -np.abs(values.imag), np.abs(values), 0.0).max(axis=1)
        return np.maximum(self.is_absent * leading / _LONGEST_STEP, lasting / _LONGEST_TURN)

    @cached_property
    def condensed(self) -> Condensed:
        widths = self.history.solution.mesh.widths[:, None, None, None]
        return Condensed(
            self.history, RADAU_NODES, widths * self.jacobians, widths * self.couplings, self.given, self.terms
        )

    @cached_property
    def period_map(self) -> PeriodMap:
        return PeriodMap(self.condensed)

    @cached_property
    def least(self) -> float:
        """The logarithm below which multipliers are not computed."""
        history = self.history
        loops = (index for index, terms in enumerate(history.compiled.terms) if np.isin(terms, self.terms).any())
        return _LEAST / max([1.0, *(history.laws[index, 0] * history.law(index).support[1] for index in loops)])

    def logarithms(self, false: list[float], without: Array | None = None) -> Array:
        """Those that are not computed are put at `least`, so that each position is continuous along a branch."""
        values, _ = self.period_map.largest(self.length + len(false), float(np.exp(self.least)), without)
        if self.length > self.jacobians.shape[2] and len(values) >= self.length and abs(values[-1]) > 1:
            raise StepRejected(f"more than {self.length} multipliers lie outside the unit circle")
        logarithms = without_false(np.log(values) + self.shift, false, _SAME_MULTIPLIER)[: self.length]
        return np.append(logarithms, np.full(self.length - len(logarithms), self.least))

    def direction(self) -> Array | None:
        """The orbit's own slope as a unit past; None for an orbit at rest."""
        condensed, history = self.condensed, self.history
        delayed = history.past_of(history.inner_slope)[..., self.terms] * condensed.effects
        unknowns = np.hstack([np.roll(self.flow[:, -1], 1, axis=0), delayed.reshape(condensed.count, -1)])
        past = self.period_map.periodic(unknowns)
        return past / np.linalg.norm(past) if history.solution.amplitude > _AT_REST else None


class DelayMonodromy(Monodromy):
    """The variational equation along an orbit of a delay model."""

    def __init__(self, solution: Solution, local: object = None) -> None:
        self.solution = solution

    def coefficients(self) -> list[Array]:
        history = History(self.solution, self.solution.mesh.nodes[:, 1:])
        return [*history.absent(), *([] if self.solution.field.is_free else history.present()[1:3])]

    def intervals_wanted(self) -> Array:
        """None beyond the orbit's own, since the multipliers have their own mesh."""
        return np.zeros(self.solution.mesh.size)

    def local_errors(self) -> Array:
        """The mesh is judged by the profile alone, since with a delay the edges are no more accurate than the rest."""
        return np.zeros((self.solution.mesh.size, self.solution.field.size))

    def at_rest(self, exponent: complex) -> Array:
        history, (_, jacobians, couplings, _) = self._history, self._history.present()
        return jacobians[0, 0] + (couplings[0, 0] * history.transforms(exponent)) @ history.by_present[0, 0]

    def spectrum(self) -> Multipliers:
        field, equations = self.solution.field, self.solution.field.equations
        roots = false_roots(equations.dynamics.system, equations.parameters(self.solution.value))
        false = (self.solution.period * roots).tolist()
        along, trivial, least = self._spectrum_present(false)
        blocks = [self._resolved(states) for states in field.compiled.blocks]
        least = max([least, *(block.least for block in blocks)])
        return Multipliers([along, *(block.logarithms(false) for block in blocks)], trivial, least)

    def spectrum_at_hopf(self) -> Multipliers:
        return self.spectrum()

    def dominant_mode(self, states: Array) -> Array | None:
        block = self._resolved(states)
        past = block.period_map.largest(1, 0.0)[1][:, :1].real
        past = past / past[np.abs(past).argmax()]
        if past.min() < -_NEGATIVE_MODE:
            return None
        unknowns = block.period_map.next_period(block.period_map(past))
        edges = unknowns.reshape(block.condensed.count, -1)[:, : len(states)]
        logarithms, mesh = np.log(np.abs(np.vstack([edges, edges[:1]])) + TINY), block.history.solution.mesh
        return np.column_stack([np.interp(self.solution.mesh.edges, mesh.edges, column) for column in logarithms.T])

    @cached_property
    def _history(self) -> History:
        return _radau_history(self.solution)

    def _resolved(self, states: Array | None) -> _Block:
        block, mesh = _Block(self._history, states), self.solution.mesh
        pieces = mesh.widths * block.rates()
        counts = np.ceil(pieces * min(1.0, _MOST_ADDED * self.solution.field.multiple / (pieces.sum() + TINY)))
        if counts.max() <= 1:
            return block
        return _Block(_radau_history(self.solution.on(mesh.subdivided(counts))), states)

    def _spectrum_present(self, false: list[float]) -> tuple[Array, float | None, float]:
        if not self.solution.field.size:
            return np.empty(0, dtype=complex), None, -np.inf
        block = self._resolved(None)
        if not self.solution.field.is_free:
            return block.logarithms(false), None, block.least
        if (flow := block.direction()) is not None:
            return block.logarithms(false, flow), float(flow @ block.period_map(flow[:, None])[:, 0]), block.least
        logarithms = block.logarithms(false)
        return np.append(np.delete(logarithms, np.abs(logarithms).argmin()), block.least), 1.0, block.least


def _radau_history(solution: Solution) -> History:
    mesh = solution.mesh
    spare = _SPARE_DIGITS * bool(solution.field.chart.absent.any())
    return History(solution, mesh.edges[:-1, None] + mesh.widths[:, None] * INSIDE, spare)
