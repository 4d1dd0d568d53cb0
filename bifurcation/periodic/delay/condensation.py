"""The linear system of collocation for v' = J v + B w, where w is the weighted past of C v.

The collocation is that of Engelborghs, Luzyanina, in 't Hout and Roose (SIAM J. Sci. Comput. 22, 2000). Each
interval's inner values are eliminated on their own. That leaves v at its left edge and w at its stages, which are
few where a large model has few delayed terms.
"""

from functools import cache

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.condensation import GAUSS_NODES
from bifurcation.periodic.collocation.mesh import DEGREE, RIGHT_EDGE, basis
from bifurcation.periodic.collocation.stages import solve_stages
from bifurcation.periodic.delay.history import History
from bifurcation.periodic.delay.recurrence import Link, Recurrence


@cache
def _to_profile(nodes: tuple[float, ...]) -> Array:
    return np.linalg.inv(basis(np.array(nodes)))


class Condensed:
    """The unknowns of each interval are `width` numbers: v at its left edge, then w × `effects` at its stages.

    `nodes` are the left edge and the stages, at which `jacobians` (J), `couplings` (B) and any further right `sides`
    are given, times the interval's width. `given` is C on the cells of `history`. Only `terms` of z count.
    """

    def __init__(
        self,
        history: History,
        nodes: tuple[float, ...],
        jacobians: Array,
        couplings: Array,
        given: Array,
        terms: Array,
        sides: Array | None = None,
    ) -> None:
        self.history, self.given, self.terms = history, given, terms
        self.count, _, self.size, _ = jacobians.shape
        self.width = self.size + DEGREE * len(terms)
        # Each w is measured by its effect on v, so that a trough is scaled as well as a peak.
        self.effects = np.abs(couplings[..., terms]).max(axis=2) + TINY
        driven: Array = np.zeros((self.count, DEGREE, self.size, DEGREE, len(terms)))
        np.einsum("kiaib->kiab", driven)[:] = couplings[..., terms] / self.effects[:, :, None]
        driven = driven.reshape(self.count, DEGREE, self.size, DEGREE * len(terms))
        values = solve_stages(nodes, jacobians, driven if sides is None else np.concatenate([driven, sides], axis=3))
        values = values.reshape(self.count, DEGREE + 1, -1)
        values = values if nodes == GAUSS_NODES else _to_profile(nodes) @ values
        self.profiles = values.reshape(self.count, (DEGREE + 1) * self.size, -1)
        self._ends = (RIGHT_EDGE @ values).reshape(self.count, self.size, -1)

    def recurrence(self) -> Recurrence:
        intervals = np.arange(self.count)
        edges = intervals, np.arange(self.size), intervals - 1, np.roll(self._ends, 1, axis=0)
        delayed = map(self._delayed, range(len(self.history.convolutions)))
        return Recurrence(self.count, self.width, [edges, *filter(None, delayed)])

    def _delayed(self, index: int) -> Link | None:
        """The rows of w that one kernel makes."""
        history, convolution = self.history, self.history.convolutions[index]
        if not len(own := np.flatnonzero(np.isin(self.terms, history.compiled.terms[index]))):
            return None
        cells, points = history.basis.shape[:2]
        by_profile = history.basis[:, :, None, :, None] * self.given[:, :, self.terms[own], None, :]
        on_cells = by_profile.reshape(cells, points * len(own), -1) @ self.profiles[history.parents]
        periods, cell = np.divmod(convolution.cell, cells)
        values = convolution.weights[0] @ on_cells.reshape(cells, points, -1)[cell]
        target, source = convolution.interval, periods * self.count + history.parents[cell]
        firsts = np.flatnonzero(np.append(True, (np.diff(target) != 0) | (np.diff(source) != 0)))
        values = np.add.reduceat(values, firsts).reshape(len(firsts), DEGREE * len(own), -1)
        values *= self.effects[:, :, own].reshape(self.count, -1, 1)[target[firsts]]
        places = self.size + (np.arange(DEGREE)[:, None] * len(self.terms) + own).ravel()
        return target[firsts], places, source[firsts], values


def solve_with_delays(
    history: History,
    couplings: Array,
    jacobians: Array,
    sensitivities: Array,
    defects: Array,
    jumps: Array,
    borders: Array,
    targets: Array,
) -> Array:
    """As `solve_collocation`, where `couplings` is the derivative of width × rate by the delayed terms."""
    count, _, size, scalars = sensitivities.shape
    if not size:
        return np.linalg.solve(borders, targets)
    sides = np.concatenate([sensitivities, defects[..., None]], axis=3)
    terms = history.compiled.loop(np.arange(size))
    condensed = Condensed(history, GAUSS_NODES, jacobians, couplings, history.by_present, terms, sides)
    recurrence, width, total = condensed.recurrence(), condensed.width, count * condensed.width
    recurrence.further[:, :size, -1] += np.roll(jumps, 1, axis=0)

    border = borders[:, :-scalars].reshape(scalars, count, -1).transpose(1, 0, 2) @ condensed.profiles
    corner = border[..., width:].sum(axis=0)
    border = border[..., :width].transpose(1, 0, 2).reshape(scalars, -1)
    border = np.hstack([border, corner[:, :-1] + borders[:, -scalars:]])
    both = recurrence.periodic(border, targets - corner[:, -1:] * [1.0, 0.0])
    rest = np.vstack([both[total:], [1.0, 0.0]])
    profiles = condensed.profiles[..., :width] @ both[:total].reshape(count, width, 2)
    return np.concatenate([(profiles + condensed.profiles[..., width:] @ rest).reshape(-1, 2), both[total:]])
