"""Seeded starts, spread over the feasible states around the equilibria and [initial]."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from bifurcation.frozen import Array
from bifurcation.system.dynamics import Dynamics

_DECADES = (0.15, 0.4, 0.05, 1.0, 0.25)  # how far positive states are scattered, in turn
_WIDTHS = (1.0, 0.3, 0.05, 2.5, 0.6)  # the same for signed states, in typical sizes
_RARE_DECADES = 5.0  # a trough between outbreaks, or an introduction, lies up to this far below the typical size
_NEGLIGIBLE = 1e-9  # of the largest state: an equilibrium's zero may be computed as this
_ROUNDING = 1e-6  # of the largest state: one that tends to zero is left this near it, on either side
_RETREATS = 30
_NUDGE = 1e-6  # relative: too small to leave a basin, and large enough to grow where it can


def typical_sizes(anchors: Array, positive: Array) -> Array:
    """The largest that each state is at the `anchors`. One that is always zero there takes the size of the others."""
    sizes = np.abs(anchors).max(axis=0, initial=0.0)
    known = sizes > np.where(positive, 0.0, _NEGLIGIBLE * max(sizes.max(initial=0.0), 1.0))
    return np.where(known, sizes, np.exp(np.log(sizes[known]).mean()) if known.any() else 1.0)


class Starts:
    """`anchors` holds equilibria and [initial], one a row. States that are `positive` keep their anchor's sign."""

    def __init__(self, dynamics: Dynamics, p: Array, anchors: Array, positive: Array, seed: int) -> None:
        self._dynamics, self._p, self._positive = dynamics, p, positive
        self.sizes = typical_sizes(anchors, positive)
        self._anchors = anchors if len(anchors) else np.where(positive, self.sizes, 0.0)[None]
        # Oscillations surround the equilibria at which all states are present, so those are taken more often.
        weights = np.where((self._anchors[:, positive] != 0).all(axis=1), 3.0, 1.0)
        self._chances = weights / weights.sum()
        self._generator = np.random.default_rng(seed)
        self._first = seed

    def __iter__(self) -> Iterator[Array]:
        for turn in count(self._first):
            anchor = self._anchors[self._generator.choice(len(self._anchors), p=self._chances)]
            yield self.feasible(self._scattered(anchor, turn), anchor)

    def beside(self, x: Array) -> Array:
        """`x` with a trace of each absent state, and a little off any symmetry."""
        nudged = x * (1 + _NUDGE * self._generator.uniform(-1, 1, len(x)))
        return self.feasible(np.where(x == 0, _NUDGE * self.sizes * self._generator.uniform(0.5, 1, len(x)), nudged), x)

    def _scattered(self, anchor: Array, turn: int) -> Array:
        generator, size, infected = self._generator, len(anchor), self._dynamics.infected
        introduced = self.sizes * 10 ** -generator.uniform(0, _RARE_DECADES / 2, size)
        x = np.where(anchor != 0, anchor, introduced) * 10 ** (_DECADES[turn % 5] * generator.uniform(-1, 1, size))
        if turn % 7 == 3:
            x = np.copysign(self.sizes, x) * generator.uniform(0, 1.5, size)
        elif turn % 2:
            rare = infected if infected.any() else generator.random(size) < 0.5
            x[rare] *= 10 ** generator.uniform(-_RARE_DECADES, 1)
        return np.where(self._positive, x, anchor + _WIDTHS[turn % 5] * self.sizes * generator.uniform(-1, 1, size))

    def holds(self, x: Array) -> bool:
        """Whether all rows of `x` are feasible, to the accuracy of an integration."""
        full = self._dynamics.lift(np.atleast_2d(x), self._p)
        least = -_ROUNDING * max(np.abs(full).max(), self.sizes.max())
        return bool((full[:, self._dynamics.system.nonnegative] >= least).all())

    def feasible(self, x: Array, anchor: Array) -> Array:
        """`x`, moved back until the states that conserved totals fix are not negative either."""
        dynamics = self._dynamics
        for retreat in range(_RETREATS if len(dynamics.eliminated) else 0):
            if (dynamics.lift(x[None], self._p)[0, dynamics.system.nonnegative] >= 0).all():
                break
            x = (x + anchor) / 2 * (1.0 if retreat < 2 else 0.9)
        return x
