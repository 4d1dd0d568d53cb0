"""Invariant faces: sets of states that stay zero together, such as the infected ones, one strain, or the vectors.

A face is a boolean array that marks the states present on it. Solving on a face is regular where the whole system
is singular, and keeps its zeros exact.
"""

from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from bifurcation.frozen import Array
from bifurcation.system.conservation.laws import sample_states
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.regimes import regimes

MAX_FACES = 64
MAX_NETWORK_FACES = 16
_VISITS_PER_FACE = 8  # sets that are tried for each one listed, since most can hold no equilibrium
_HOPS = 20


class Faces:
    """The sets that are invariant at every row of `p`. They depend on values, so they belong to one analysis."""

    def __init__(self, dynamics: Dynamics, p: Array) -> None:
        self.dynamics, self.p = dynamics, np.atleast_2d(p)
        self.samples = sample_states(np.ones(dynamics.size), dynamics.effort.face_samples)
        # There, infection is present in all towns or none: see equilibria/branches/thresholds.py.
        self._is_epidemic_network = dynamics.effort.in_logarithms and bool(dynamics.nonnegative.all())
        self._closures: dict[bytes, Array] = {}
        self._flows: dict[bytes, Array] = {}
        self._listing: tuple[list[Array], bool] | None = None

    @classmethod
    def of(cls, dynamics: Dynamics, p: Array, limits: Mapping[int, tuple[float, float]] | None = None) -> "Faces":
        """At generic values `p`, and wherever else terms switch on as the parameters at `limits` vary."""
        return cls(dynamics, regimes(dynamics.system, p, limits or {}))

    @property
    def listed(self) -> list[Array]:
        """The faces that can hold an equilibrium, from the smallest."""
        return self._list()[0]

    @property
    def complete(self) -> bool:
        """False if the list had to be cut short."""
        return self._list()[1]

    def _list(self) -> tuple[list[Array], bool]:
        if self._listing is not None:
            return self._listing
        dynamics, copies = self.dynamics, self.dynamics.system.copies
        single_states = np.arange(dynamics.size)
        limit = MAX_NETWORK_FACES if copies > 1 else MAX_FACES
        listed, complete = self._enumerate(single_states, limit) if dynamics.effort.every_face else ([], False)
        if not complete:
            groups = dynamics.compartments if copies > 1 or dynamics.effort.every_face else np.zeros_like(single_states)
            listed = self._enumerate(groups, limit)[0]
        everything = np.ones(dynamics.size, dtype=bool)
        for face in (self.closure(~dynamics.infected), everything):
            if self._is_feasible(face) and not any(np.array_equal(face, other) for other in listed):
                listed.append(face)
        listed = sorted(listed, key=np.sum) or [everything]
        self._listing = listed, complete or len(listed) == 1
        return self._listing

    def _sampled(self, present: Array) -> Array:
        """Which states change, which gain, and which are undefined, when only `present` are not zero."""
        key = present.tobytes()
        if key not in self._flows:
            each = [self.dynamics.flows(self.samples * present, p) for p in self.p]
            rates, gain, _ = each[0] if len(each) == 1 else np.concatenate(each, axis=1)
            self._flows[key] = np.array(
                [(np.abs(rates) > 0).any(axis=0), (gain > 0).any(axis=0), np.isnan(rates).all(axis=0)]
            )
        return self._flows[key]

    def closure(self, present: Array) -> Array:
        """The smallest face that holds `present`."""
        key = present.tobytes()
        if key not in self._closures:
            families = self.dynamics.compartments
            for hops in count():
                if self._is_epidemic_network:
                    present = present | self._in_every_town(present)
                if not (fed := self._sampled(present)[0] & ~present).any():
                    break
                # What keeps spreading over a large network is taken to reach every node.
                spreads = hops > _HOPS and not self.dynamics.effort.every_face
                present = present | (np.isin(families, families[fed]) if spreads else fed)
            self._closures[key] = self._closures[present.tobytes()] = present
        return self._closures[key]

    def idle(self, face: Array) -> Array:
        """The states that never change on `face`, like S in an epidemic without births: any value is at rest."""
        changes, _, undefined = self._sampled(face)
        return face & ~changes & ~undefined

    def _is_feasible(self, face: Array) -> bool:
        """A non-negative state that only loses must end at zero, on a smaller face."""
        changes, gains, undefined = self._sampled(face)
        if self._is_epidemic_network:
            gains = gains | self._in_every_town(gains)
        return not undefined.any() and not (face & self.dynamics.nonnegative & changes & ~gains).any()

    def _in_every_town(self, states: Array) -> Array:
        """The whole compartments of those that are infected."""
        compartments = self.dynamics.compartments
        return np.isin(compartments, compartments[states & self.dynamics.infected])

    def _enumerate(self, groups: Array, limit: int) -> tuple[list[Array], bool]:
        found = []
        for visits, face in enumerate(self._by_size(groups)):
            if self._is_feasible(face):
                found.append(face)
            if len(found) > limit or visits > _VISITS_PER_FACE * limit:
                return found[:limit], False
        return found, True

    def _by_size(self, groups: Array) -> Iterator[Array]:
        """Breadth first from the smallest face, adding one group of states at a time.

        Each is given as soon as it is met, since the caller may stop long before its turn to be enlarged.
        """
        queue = [self.closure(np.zeros(self.dynamics.size, dtype=bool))]
        seen = {queue[0].tobytes()}
        yield queue[0]
        least: dict[int, Array] = {}  # the first face met with each group; every face with that group holds it
        for face in queue:
            for group in dict.fromkeys(groups[~face].tolist()):
                larger = self.closure(face | least.get(group, groups == group))
                least.setdefault(group, larger)
                if larger.tobytes() not in seen:
                    seen.add(larger.tobytes())
                    queue.append(larger)
                    yield larger
