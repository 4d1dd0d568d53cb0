"""Changes of sign and exchanges of states that leave the equations as they are, as of strains or of twin towns.

The image of a branch under such a symmetry is a branch too, with the same multipliers, and costs nothing to compute.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.equations import Chart, OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.sample import Sample

_MOST_SYMMETRIES = 24  # all orders of four strains
_MOST_SIGNED = 8  # states, since every choice of their signs is tried
_MOST_STATES = 40
_MOST_TRIALS = 5000
_SAMPLES = 24
_DECADES = 2.0  # to either side of 1, so that the samples meet both sides of a threshold
_SAME_MODE = 1e-4  # eigenvectors at a located Hopf point are this accurate at least
_ROUNDING = 1e-11  # relative; sums that are written in another order differ by less


class Symmetry(NamedTuple):
    """It takes the state x to signs × x[order]."""

    order: Array
    signs: Array

    def images(self, samples: list[Sample]) -> list[Sample]:
        @cache
        def moved(field: Field) -> tuple[Field, Array, Array]:
            """With the signs and the order of its coordinates."""
            old = field.chart
            new = Chart(*(part[self.order] for part in (old.absent, old.logarithmic, old.units)))
            order = np.searchsorted(old.present, self.order[new.present])
            return Field(field.equations, new, field.multiple), self.signs[new.present], order

        images = []
        for sample in samples:
            orbit = sample.solution
            field, signs, order = moved(orbit.field)
            image = Solution.of(field, orbit.mesh, signs * orbit.profile.take(order, axis=2), orbit.scalars)
            images.append(Sample(image, sample.pieces, sample.spectrum, sample.glide))
        return images

    def applies_to(self, samples: list[Sample]) -> bool:
        """A logarithm cannot change sign."""
        charts = {sample.solution.field.chart for sample in samples}
        return not any((chart.logarithmic[self.order] & (self.signs < 0)).any() for chart in charts)


def symmetries(equations: OrbitEquations) -> list[Symmetry]:
    """Those that hold at random states, times and values across the range. Delays and pulses are not examined."""
    dynamics, generator = equations.dynamics, np.random.default_rng(0)
    size, signed = dynamics.size, np.flatnonzero(~dynamics.nonnegative)
    if dynamics.system.delays or dynamics.system.pulses or not 0 < size <= _MOST_STATES:
        return []
    x = 10 ** (_DECADES * generator.uniform(-1, 1, (_SAMPLES, 1)) + generator.uniform(-0.5, 0.5, (_SAMPLES, size)))
    x[1:, signed] *= generator.choice([-1.0, 1.0], (_SAMPLES - 1, len(signed)))
    values, times = generator.uniform(*equations.span, 3), generator.uniform(0, 1000, _SAMPLES)
    rates = np.array([equations.rates(x, value, times) for value in values])
    if np.isfinite(rates).all(axis=2).mean() < 0.5:
        return []

    def holds(symmetry: Symmetry) -> bool:
        for value, rate in zip(values, rates, strict=True):
            there = equations.rates(symmetry.signs * x[:, symmetry.order], value, times)
            image = symmetry.signs * rate[:, symmetry.order]
            if (np.abs(there - image) > _ROUNDING * np.abs(image)).any() or (np.isnan(there) != np.isnan(image)).any():
                return False
        return bool((dynamics.nonnegative[symmetry.order] == dynamics.nonnegative).all())

    same, plus = np.arange(size), np.ones(size)
    flips = [plus]
    for choice in islice(product((1.0, -1.0), repeat=len(signed)), 1, None) if len(signed) <= _MOST_SIGNED else ():
        signs = plus.copy()
        signs[signed] = choice
        flips += [signs] if holds(Symmetry(same, signs)) else []
    # Where all states are equal, an exchange must keep the effect of each on each.
    probes = np.vstack([plus, plus + np.eye(size)]) / np.pi
    effects = np.nan_to_num(equations.rates(probes, values[0], np.full(size + 1, times[0])))[1:]
    orders = (order for order in _orders(effects) if holds(Symmetry(order, plus)))
    pairs = product(list(islice(orders, _MOST_SYMMETRIES)), flips)
    return [Symmetry(order, signs) for order, signs in islice(pairs, 1, _MOST_SYMMETRIES)]


def symmetric_modes(equations: OrbitEquations, x: Array, modes: Array) -> list[Array]:
    """One of each kind of pattern that a symmetry of the equilibrium `x` singles out among sums of the `modes`.

    Where those modes cross together, cycles start along each such pattern: the equivariant Hopf theorem (Golubitsky,
    Stewart and Schaeffer, Singularities and Groups in Bifurcation Theory II, chapter XVI).
    """
    found: list[tuple[Array, Array]] = []
    for order, signs in symmetries(equations):
        if not np.allclose(signs * x[order], x, _SAME_MODE, _SAME_MODE**2 * np.abs(x).max()):
            continue
        turns, weights = np.linalg.eig(np.linalg.lstsq(modes, signs[:, None] * modes[order], rcond=None)[0])
        for mode in (modes @ weights).T[(np.abs(turns[:, None] - turns) < _SAME_MODE).sum(axis=1) == 1]:
            mode = mode / np.linalg.norm(mode)
            kind = np.append(np.sort(np.abs(mode)), abs(mode @ mode))  # the same for all its images
            if not any(np.allclose(kind, other, 0.0, _SAME_MODE) for other, _ in found):
                found.append((kind, mode))
    return [mode for _, mode in found]


def _orders(effects: Array) -> Iterator[Array]:
    """The orders of rows and columns that leave the matrix as it is, the present one first, by backtracking."""

    def agree(one: Array, other: Array) -> Array:
        return (np.abs(one - other) <= _ROUNDING * np.abs(other)).all(axis=-1)

    marks = np.column_stack([effects.diagonal(), np.sort(effects, axis=1), np.sort(effects, axis=0).T])
    stack: list[list[int]] = [[]]
    for _ in range(_MOST_TRIALS):
        if not stack:
            return
        order = stack.pop()
        if (state := len(order)) == len(effects):
            yield np.array(order)
            continue
        fits = agree(marks, marks[state]) & agree(effects[:, order], effects[state, :state])
        fits &= agree(effects[order].T, effects[:state, state])
        stack += [[*order, other] for other in np.flatnonzero(fits).tolist()[::-1] if other not in order]
