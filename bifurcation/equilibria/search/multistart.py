"""The search for equilibria by multistart: Newton's method from seeded random points on each invariant face.

Rounds go on until they find nothing new, so this is no proof that every equilibrium was found.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from bifurcation.equilibria.balance import at_rest
from bifurcation.equilibria.confirmation import confirmed
from bifurcation.equilibria.invariant_region import Region
from bifurcation.equilibria.search.angles import angular_states, wrapped
from bifurcation.equilibria.search.newton import Iterates
from bifurcation.equilibria.search.nullclines import linked_equilibria
from bifurcation.frozen import Array
from bifurcation.system.faces import Faces
from bifurcation.system.reduction import Part, Reduced

logger = logging.getLogger(__name__)

_GOLDEN = 0.6180339887498949  # its multiples, modulo 1, fill a range evenly and miss all round numbers
_INSIDE_ENDS = 1e-7  # a parameter that is exactly 0 at the end of its range can make the model degenerate
_BESIDE_OWN = 7e3  # such insets from the model's own value, since models often sit exactly on a bifurcation
_LOWEST_SHARE = 1e-4  # of a range from 0, down to which values are spread by decades
_DECADES = (0.5, 2.0, 1.0, 4.0, 1.5, 7.0)  # to either side of the expected size, for the starts in turn
_NEGATIVE_SHARES = (0.5, 0.0, 0.5, 1.0, 0.2)  # of the states that may have either sign, likewise
_STATES_A_ROUND, _FEWEST_STARTS = 750, 8  # starts times states on a face, which keeps the cost of a round about level
_SAME_EQUILIBRIUM = 1e-6  # relative; a double root is only known to about 1e-8
_NEGLIGIBLE = 1e-120  # a state that only the trace of gain keeps from zero
_FAR = 1e7  # times the usual size or rate; the squares of such terms hide the others in rounding error
_NULLCLINES_UP_TO = 20  # states, and equilibria to start from: there is a curve for each pair
COSTLY_ABOVE = 40  # states; from here on the linear algebra costs more than the calls to it


@dataclass(frozen=True, eq=False)
class Seed:
    """An equilibrium `x` on `face`, where the varied parameter has `value`, which the search chose if `free`.

    It is `inside` unless it has a negative state that the equations keep non-negative.
    """

    x: Array
    value: float
    face: Array
    free: bool = False
    inside: bool = True


class Search:
    """Each call of `round` tries new starts. With `index` None, all parameters stay as they are."""

    def __init__(self, reduced: Reduced, index: int | None = None, limits: tuple[float, float] = (0.0, 0.0)) -> None:
        self.dynamics, self.p, self.index, self.limits = reduced.dynamics, reduced.p, index, limits
        self.generic = generic = reduced.p.copy()
        if index is not None:
            generic[index] = limits[0] + _GOLDEN * (limits[1] - limits[0])
        self.faces = Faces.of(self.dynamics, generic, None if index is None else {index: limits})
        self.angles = angular_states(self.dynamics, generic)
        self.initial = reduced.initial
        self.reduced = reduced
        self.rounds = 0
        self.undefined_end: dict[str, float] = {}  # where [initial] leads, if the rates are 0/0 there
        self.left_outside = False  # whether branches outside the region were too many to follow
        self.found: list[Seed] = []
        self._covers = reduced.covers
        self._continua = [
            (face, idle) for face in filter(self._covers, self.faces.listed) if (idle := self.faces.idle(face)).any()
        ]
        self._has_initial = self.dynamics.system.initial_given.any()
        self.has_continuum = bool(self._continua) or reduced.part is Part.DISEASE_FREE
        self._generator = np.random.default_rng(0)

    def seed_at(self, state: Mapping[str, float], value: float) -> Seed:
        """For a state that is known to be at rest, where the varied parameter has `value`."""
        x = np.array([state[name] for name in self.dynamics.names])
        return Seed(x, value, self.faces.closure(x != 0))

    def round(self) -> list[Seed]:
        """The equilibria that this round adds, those on small faces and at sampled parameter values first."""
        if not self.dynamics.size:
            return []
        with np.errstate(all="ignore"):
            starts = self._starts()
            seeds = self._distinct(self._solve(starts)) if len(starts.x) else []
            self.rounds += 1
            self.found += seeds
            linked = self._linked() if self.rounds == 2 and self.dynamics.size <= _NULLCLINES_UP_TO else []
        self.found += linked
        logger.info("search round %d: %d starts reach %d equilibria", self.rounds, len(starts.x), len(seeds + linked))
        return seeds + linked

    @cached_property
    def region(self) -> Region:
        return Region(self.reduced, self.first_parameters()[-2:])

    def is_inside(self, x: Array, value: float) -> bool:
        """Whether a point lies in the region that the equations never leave."""
        return (x.min() >= 0 and not len(self.dynamics.eliminated)) or self.region.holds(x, self.parameters(value))

    def parameters(self, value: float) -> Array:
        p = self.p.copy()
        if self.index is not None:
            p[self.index] = value
        return p

    def first_parameters(self) -> Array:
        """One row for the model's own values, or the middle of a range that lacks them, and one for each end."""
        if self.index is None:
            return self.p[None].copy()
        first, last = self._inner_limits()
        own = self.p[self.index] + first - self.limits[0]
        return np.array(
            [self.parameters(v) for v in (own if first < own < last else self.generic[self.index], last, first)]
        )

    @np.errstate(all="ignore")
    def polished(self, x: Array, p: Array) -> list[Seed]:
        """The equilibria that Newton's method reaches from the rows of `x`. They are not added to `found`."""
        faces = [self.faces.closure(row != 0) for row in x]
        mask = np.array([face & ~self.faces.idle(face) for face in faces], dtype=float)
        return self._distinct(Iterates.at(self.dynamics, x, p, mask).solve())

    def _linked(self) -> list[Seed]:
        """Where one face holds the most equilibria, look for others that are linked to them."""
        groups = defaultdict(list)
        for seed in (seed for seed in self.found if not seed.free):  # free ones share a value only on a continuum
            groups[seed.value, seed.face.tobytes()].append(seed)
        crowd = max(groups.values(), key=len, default=[])
        if len(crowd) < 2 or self.has_continuum:
            return []
        p, face = self.parameters(crowd[0].value), crowd[0].face
        points = linked_equilibria(self.dynamics, p, face, [seed.x for seed in crowd[:_NULLCLINES_UP_TO]])
        return self.polished(np.array(points), np.tile(p, (len(points), 1))) if points else []

    def _values(self, count: int) -> Array:
        """Parameter values: both ends and the model's own at first, then evenly spread, in decades too."""
        low, high = self.limits
        shares = (_GOLDEN * (np.arange(count) + 1 + count * self.rounds)) % 1
        values = low + shares * (high - low)
        if low * high > 0:
            values[::2] = low * (high / low) ** shares[::2]
        elif low == 0:
            values[2::3] = high * _LOWEST_SHARE ** shares[2::3]
        if self.rounds == 0 and self.index is not None:
            first, last = self._inner_limits()
            own = self.p[self.index] + _BESIDE_OWN * (first - low)
            values = np.concatenate([[last, first], [own] if low < own < high else [], values])
        return values

    def _inner_limits(self) -> tuple[float, float]:
        low, high = self.limits
        inset = _INSIDE_ENDS * min(high - low, abs(low) or np.inf, abs(high) or np.inf)
        return low + inset, high - inset

    def _starts(self) -> Iterates:
        dynamics, size = self.dynamics, self.dynamics.size
        faces = [face for face in self.faces.listed if self.admits(self.initial * face * ~dynamics.infected, face)]
        most = min(max(_STATES_A_ROUND // (size + 2), _FEWEST_STARTS), dynamics.effort.most_starts)
        # The largest faces hold the equilibria that are hard to find. Where faces are many, each gets fewer starts.
        counts = [int(max(most * face.mean() ** 2 / len(faces) ** 0.3, min(most, _FEWEST_STARTS))) for face in faces]
        present = np.array(faces, dtype=bool).reshape(-1, size).repeat(counts, axis=0)
        idle = np.array(list(map(self.faces.idle, faces)), dtype=bool).reshape(-1, size).repeat(counts, axis=0)
        rank = np.array([rank for count in counts for rank in range(count)], dtype=int)
        values = self._values(dynamics.effort.parameter_values)
        p = np.tile(self.p, (len(rank), 1))
        free = np.zeros(len(rank))
        if self.index is not None:
            p[:, self.index] = values[rank % len(values)]
            loose = (rank % 4 == 3) & (rank >= len(values))
            free[loose] = self.limits[1] - self.limits[0]
            p[loose, self.index] = self._generator.permutation(self._values(len(rank))[-len(rank) :])[loose]
        x = self._states(rank, len(values) if self.index is not None else 1)
        if len(self.found) > 1:
            # A saddle with a narrow basin often lies between equilibria that are easier to find.
            between = np.flatnonzero(rank % 3 == 1)
            picks = self._generator.integers(len(self.found), size=(len(between), 3))
            shares = self._generator.dirichlet([2, 2, 1], len(between))
            mixed = np.einsum("ij,ijk->ik", shares, np.array([seed.x for seed in self.found])[picks])
            x[between] = np.where(mixed != 0, mixed, x[between])
        x = np.where(idle, self.initial, x) * present
        return Iterates(dynamics, self.index, self._inner_limits(), x, p, (present & ~idle).astype(float), free)

    def admits(self, x: Array, face: Array) -> bool:
        """Of a continuum of rest states, only the one that [initial] gives is followed."""
        for continuum, idle in self._continua:
            within = not (face & ~continuum).any() and not (continuum & ~face & ~idle).any()
            if within and not (self._has_initial and np.array_equal(x[idle], self.initial[idle])):
                return False
        return self._covers(face)

    def _states(self, rank: Array, slices: int) -> Array:
        """Starts around [initial] or 1 at first, and later around the sizes that earlier rounds met."""
        dynamics, generator = self.dynamics, self._generator
        shape = (len(rank), dynamics.size)
        centre = np.where(self.initial != 0, np.abs(self.initial), 1.0)
        known = self.sizes()
        decades = np.resize(_DECADES, len(rank))[:, None]
        if self.rounds:
            centre = np.where(known > 0, known, centre)
            decades = decades / 2
        scatter = dynamics.effort.scatter
        spread = generator.uniform(-1, 1, (len(rank), 1)) + generator.uniform(-scatter, scatter, shape)
        x = centre * 10 ** (decades * spread)
        if self.rounds:  # a third are spread evenly, not by decades, up to a little beyond the largest known
            x[::3] = (np.maximum(centre, self.sizes(share=1.0)) * generator.uniform(0, 1.3, shape) ** 2)[::3]
        flipped = generator.random(shape) < np.resize(_NEGATIVE_SHARES, len(rank))[:, None]
        x = np.where(flipped & ~dynamics.nonnegative, -x, x)
        if not self.rounds:
            x[rank < slices] = np.where(self.initial < 0, -centre, centre)
        return x

    def _solve(self, starts: Iterates) -> Iterates:
        """In logarithms first. Those keep each state's sign, so some starts are also tried on the rates at once."""
        count, signed = len(starts.x), not self.dynamics.nonnegative.all()
        costly, rank = self.dynamics.size > COSTLY_ABOVE, np.arange(count)
        both = starts.rows(np.tile(rank, 2))
        converged = starts.balance()
        if self.dynamics.effort.in_logarithms and not signed and converged.any():
            # Logarithms bend a conserved sum, and so may miss the disease-free state, which the rates give at once.
            is_solved = (starts.mask[:, None] == starts.mask[converged]).all(axis=2).any(axis=1)
            again = ~is_solved & ~starts.mask[:, self.dynamics.infected].any(axis=1)
            return both.rows(rank[again]).solve().joined(starts.rows(converged))
        both.x[count:], both.p[count:] = starts.x, starts.p
        suits_logarithms = not signed and not self.rounds and converged.mean() > 0.5
        plain = (rank % (3 if costly else 1 if signed else 5) == 0) & (not suits_logarithms)
        # A start that failed to balance has still found the right sizes, whatever the units.
        balanced = converged | ((rank % 2 == 0) & (signed and not costly))
        return both.rows(np.append(plain, balanced)).solve()

    def _distinct(self, ends: Iterates) -> list[Seed]:
        dynamics = self.dynamics
        if len(self.angles):
            ends.x[:, self.angles] = wrapped(ends.x[:, self.angles])
            angles = ends.solve().x[:, self.angles]
            ends = ends.rows(np.all(wrapped(angles) == angles, axis=1))
        ends = ends.rows(at_rest(dynamics, ends.x, ends.p))
        full = dynamics.lift(ends.x, ends.p)
        ends = ends.rows(np.all(full[:, dynamics.system.nonnegative] >= 0, axis=1))
        ends = ends.rows(~self._at_infinity(ends))
        x = np.where(np.abs(ends.x) < _NEGLIGIBLE, 0.0, ends.x)
        values = ends.p[:, self.index] if self.index is not None else np.zeros(len(x))
        order = np.lexsort((np.count_nonzero(x, axis=1), ends.free > 0))
        known = np.column_stack([x, values])[order]
        fresh = np.ones(len(known), dtype=bool)
        for seed in self.found if self.index is None else ():
            fresh &= ~_same(known, np.append(seed.x, seed.value))
        rows = []
        for row in range(len(known)):
            if fresh[row]:
                fresh &= ~_same(known, known[row])
                rows.append(row)
        real = confirmed(self.faces, known[rows, :-1], ends.p[order[rows]], ends.free[order[rows]] > 0)
        seeds = []
        for row in compress(rows, real):
            state = known[row, :-1]
            face = self.faces.closure(state != 0)
            if self.admits(state, face):
                value, free = float(known[row, -1]), bool(ends.free[order[row]])
                seeds.append(Seed(state, value, face, free, self.is_inside(state, value)))
        return seeds

    def _at_infinity(self, ends: Iterates) -> Array:
        """Far enough out, the largest terms cancel and hide the rest, so that a point seems to be at rest."""
        centre = np.where(self.initial != 0, self.initial, 1.0)
        x = np.vstack([centre, ends.x])
        _, gain, loss = self.dynamics.flows(x, np.vstack([self.p, ends.p]))
        sizes, rates = np.abs(x).max(axis=1), np.where(x != 0, (gain + loss) / np.abs(x), 0.0).max(axis=1)
        far = ((sizes > _FAR * sizes[0]) | (rates > _FAR * rates[rates > 0].min(initial=np.inf)))[1:]
        if far.any():
            far[far] = ~ends.rows(far).is_firm()
        return far

    def sizes(self, face: Array | None = None, share: float = 0.5, inside: bool = False) -> Array:
        """For each state, the quantile `share` of its sizes where it was found (on `face`), or 0 if nowhere.

        With `inside`, equilibria outside the region do not count: they are often larger by decades.
        """
        key = b"" if face is None else face.tobytes()
        seeds = (seed for seed in self.found if not seed.free and (not key or seed.face.tobytes() == key))
        rows = [seed.x for seed in seeds if not inside or seed.inside]
        if not rows:
            return np.zeros(self.dynamics.size)
        ordered = np.sort(np.abs(rows), axis=0)
        present = np.count_nonzero(ordered, axis=0)
        picks = len(rows) - 1 - ((1 - share) * np.maximum(present - 1, 0)).astype(int)
        return ordered[picks, np.arange(self.dynamics.size)]


def _same(points: Array, point: Array) -> Array:
    return (np.abs(points - point) <= _SAME_EQUILIBRIUM * np.abs(point)).all(axis=1)
