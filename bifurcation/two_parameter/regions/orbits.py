"""Where orbits are stable. Each regime is surveyed alone, since only its own few curves can bound it.

That needs far fewer slices than one survey of all the pieces into which overlapping tongues cut the plane.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from bifurcation.continuation.endings import CLOSED
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.branches.detection import BRANCH, DOUBLING
from bifurcation.two_parameter.cycles.curve import OrbitPlaneCurve
from bifurcation.two_parameter.cycles.explorer import Lesson, OrbitPlaneExplorer
from bifurcation.two_parameter.cycles.likeness import plane_arc
from bifurcation.two_parameter.cycles.slices import OrbitSlice, Regime
from bifurcation.two_parameter.regions.grid import NODES, Grid, Pieces
from bifurcation.two_parameter.regions.survey import UNKNOWN, spread

_MOST_PROBES = 12  # lines; each costs a few branches of orbits
_ALWAYS_NAMED = 2  # periods; the main orbits get approximate regions rather than none
_OVERLAP = 0.7 / NODES  # of the plane; a wall runs on this far, so that no gap is left where it ends on another


class OrbitSurvey:
    """After `run`, `counts` has for each regime the number of stable orbits at each node, or UNKNOWN.

    `hopf_borders` are the polylines on which a stable cycle can shrink to nothing. `unwalled` is a point at which a
    count changes although no curve passes, if there is one. `omitted` are the subharmonics whose curves could not
    be afforded.
    """

    def __init__(self, explorer: OrbitPlaneExplorer, grid: Grid, hopf_borders: Sequence[Array] = ()) -> None:
        self.explorer, self.grid, self.hopf_borders = explorer, grid, hopf_borders
        self.counts: dict[Regime, Array] = {}
        self.omitted: set[Regime] = set()
        self.unwalled: Array | None = None
        self._probed: set[tuple[Regime, int, int]] = set()

    def run(self) -> None:
        """Add branches until each regime is known in each of its pieces. Those may show more curves."""
        while True:
            self.explorer.run()
            self.unwalled, unseen = None, {}
            seen = {piece: piece.stable_counts(self.grid.axes[piece.axis]) for piece in self.explorer.slices.values()}
            stable = {regime for counts in seen.values() for regime, count in counts.items() if count.any()}
            seeds = (seed for seed in self.explorer.left_out() if not isinstance(seed, Lesson))
            unbounded = {Regime.of(seed.orbit) for seed in seeds if not seed.is_unstable}
            self.counts, self.omitted = {}, {regime for regime in stable & unbounded if regime.multiple > _ALWAYS_NAMED}
            for regime in sorted(stable - self.omitted):
                pieces = self.grid.cut_by(list(enumerate(self._borders(regime))))
                self.counts[regime] = self._count(regime, pieces, seen)
                if (self.counts[regime] == UNKNOWN).any():
                    unseen[regime] = pieces
            if not [regime for regime, pieces in unseen.items() if self._probe(regime, pieces)]:
                return

    def _bounding(self, regime: Regime) -> Iterator[OrbitPlaneCurve]:
        """The curves of the regime's own orbits, and of those from which it branches."""
        for curve in self.explorer.branches:
            own = curve.regime
            is_doubled = curve.kind == DOUBLING and regime == own._replace(multiple=2 * own.multiple)
            is_within = own.multiple == regime.multiple and (own.present <= regime.present).all()
            if own == regime or is_doubled or (curve.kind == BRANCH and is_within):
                yield curve

    def _borders(self, regime: Regime) -> Iterator[Array]:
        yield from self.hopf_borders
        for curve in self._bounding(regime):
            arcs = [plane_arc(*step) for step in pairwise(curve.points)]
            arcs[0], arcs[-1] = np.vstack([curve.end(0)[1], arcs[0]]), np.vstack([arcs[-1], curve.end(-1)[1]])
            is_loop = curve.reasons[0] == CLOSED and bool(curve.borders.all())
            for first, last in np.flatnonzero(np.diff(curve.borders, prepend=False, append=False)).reshape(-1, 2):
                yield self._overlapping(np.vstack(arcs[first:last]), is_loop=is_loop)

    def _overlapping(self, wall: Array, *, is_loop: bool) -> Array:
        if is_loop:
            return np.vstack([wall, wall[0]])
        tips = []
        for path in (wall, wall[::-1]):
            lengths = np.linalg.norm((path - path[0]) / self.explorer.surface.reach(path[0]), axis=1)
            inner = np.argmax(lengths >= min(_OVERLAP, lengths.max()))
            tips.append(path[0] + (path[0] - path[inner]) * _OVERLAP / (lengths[inner] + TINY))
        return np.vstack([tips[0], wall, tips[1]])

    def _count(self, regime: Regime, pieces: Pieces, seen: dict[OrbitSlice, dict[Regime, Array]]) -> Array:
        votes = np.full((NODES, NODES), UNKNOWN)
        changing = np.zeros(len(pieces.bounds), dtype=bool)
        for piece, counts in seen.items():
            # A slice without such a branch may only have missed it, unless it was shown the curves that cross it.
            line = self.grid.nearest(1 - piece.axis, piece.value)
            if regime in counts or (regime, piece.axis, line) in self._probed:
                count, at = counts.get(regime, np.zeros(NODES, dtype=int)), (slice(None), line)[:: 2 * piece.axis - 1]
                votes[at] = np.maximum(votes[at], count)
                clear = np.flatnonzero(~pieces.beside_wall[at])
                changes = clear[1:][(np.diff(count[clear]) != 0) & (np.diff(pieces.numbers[at][clear]) == 0)]
                changing[pieces.numbers[at][changes]] = True
                if len(changes) and self.unwalled is None:
                    self.unwalled = np.insert([piece.value], piece.axis, self.grid.axes[piece.axis][changes[0]])
        # Where slices disagree about a piece whose walls have no gap, those with fewer orbits have missed some.
        changing |= any(curve.is_cut_off for curve in self._bounding(regime))
        most, sure = np.full(len(changing), UNKNOWN), (votes != UNKNOWN) & ~pieces.beside_wall
        np.maximum.at(most, pieces.numbers[sure], votes[sure])
        votes = np.where(sure & ~changing[pieces.numbers], most[pieces.numbers], votes)
        return _without_specks(spread(pieces, votes)[0], pieces)

    def _probe(self, regime: Regime, pieces: Pieces) -> bool:
        """Follow the regime along the line that has most of its unknown nodes. Whether that could be afforded."""
        unknown, choices = self.counts[regime] == UNKNOWN, []
        for axis, (wanted, numbers) in enumerate(((unknown, pieces.numbers), (unknown.T, pieces.numbers.T))):
            scores = wanted.sum(axis=1) * (np.ptp(numbers, axis=1) > 0)  # a line that meets no curve learns nothing
            choices += [(score, axis, line) for line, score in enumerate(scores.tolist()) if score]
        choices = [choice for choice in choices if (regime, *choice[1:]) not in self._probed]
        if not choices or len(self._probed) >= _MOST_PROBES:
            return False
        _, axis, line = max(choices)
        self._probed.add((regime, axis, line))
        piece = self.explorer.cut(axis, float(self.grid.axes[1 - axis][line]))
        if self.hopf_borders:
            piece.search(attractors=False)
        for lesson in self.explorer.lessons(piece, list(self._bounding(regime))):
            if not self.explorer.covers(lesson):
                with suppress(StepRejected):
                    self.explorer.teach(lesson)
        return True


def _without_specks(counts: Array, pieces: Pieces) -> Array:
    """An unknown piece that is all beside walls is too thin for the grid, and takes after the nearest known node."""
    from scipy.ndimage import distance_transform_edt

    specks = (counts == UNKNOWN) & ~np.isin(pieces.numbers, pieces.numbers[~pieces.beside_wall])
    if not specks.any():
        return counts
    return counts[tuple(distance_transform_edt(specks, return_distances=False, return_indices=True))]
