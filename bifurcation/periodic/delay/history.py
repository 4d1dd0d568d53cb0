"""The delayed terms along a periodic orbit, and the rates that follow from them."""

import copy
import math
from functools import cached_property

import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.mesh import basis
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.delay.field import DelayField
from bifurcation.periodic.delay.quadrature import CELL_NODES, LAST_TERMS, POINTS, Convolution
from bifurcation.system.delays.distributions import AgeDistribution, distribution
from bifurcation.system.delays.transforms import Law
from bifurcation.system.machine_code import Repeated

_CELL_TOLERANCE = 1e-8  # on the last Legendre term in a cell; the next, which is the error, is some 30 times smaller
_MOST_CELLS = 24  # in one interval; at a corner of the delayed expression more would gain little
_LOG_RANGE_PER_CELL = 1.2  # an exponential meets the tolerance over this range
_DIGITS = 11  # of a kernel's mass that are kept; more where a peak could reach a trough through the tail
_MOST_DIGITS = 120
_SHAPE_STEP = 1e-5  # relative, of a central difference


class History:
    """At the phases `targets`, one row for each interval. Raises LinAlgError where a term is not finite.

    The delayed expressions are held on cells, into which the intervals are cut until they are resolved.
    """

    def __init__(self, solution: Solution, targets: Array, spare_digits: int = 0) -> None:
        assert solution.field.delays is not None
        self.solution, self.targets = solution, targets
        self.compiled: DelayField = solution.field.delays
        self.count = self.compiled.takes.shape[1]
        self._sample(np.ones(solution.mesh.size, dtype=int))
        if (counts := self._cells_wanted()).max() > 1:
            self._sample(counts)
        numbers, slopes = self.compiled.laws.at_rows(solution.scalars[None], solution.field.constants)
        self.laws, self._law_slopes = numbers.reshape(-1, 3), slopes.reshape(-1, 3, len(solution.scalars))
        if not (self.laws >= 0).all():
            raise StepRejected("a delay would be negative")
        self._digits = self._digits_wanted() + spare_digits
        self.convolutions = [self._convolution(index, *law) for index, law in enumerate(self.laws.tolist())]
        self.z = self.past_of(self.inner)

    def _sample(self, counts: Array) -> None:
        solution, size = self.solution, self.solution.field.size
        self.parents = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(self.parents)) - (np.cumsum(counts) - counts)[self.parents]
        local = (place[:, None] + CELL_NODES) / counts[self.parents, None]
        lefts = solution.mesh.edges[self.parents] + solution.mesh.widths[self.parents] * place / counts[self.parents]
        self.edges = np.append(lefts, 1.0)
        self.basis = basis(local.ravel()).reshape(*local.shape, -1)
        y = (self.basis @ solution.profile[self.parents]).reshape(local.size, size)
        outputs = self.compiled.inner.at_rows(y, solution.scalars, solution.field.constants)
        inner, self.by_present, self._by_scalars, self.by_absent = (
            output.reshape(*local.shape, self.count, output.shape[1] // self.count) for output in outputs
        )
        self.inner: Array = inner[..., 0]
        if not np.isfinite(self.inner).all():
            raise np.linalg.LinAlgError("a delayed term is not finite")

    def _cells_wanted(self) -> Array:
        sizes, positive = np.abs(self.inner), (self.inner > 0).all(axis=(0, 1))
        scale = np.where(positive, sizes.max(axis=1), sizes.max(axis=(0, 1))) + TINY
        terms = np.abs(LAST_TERMS @ self.inner) / (_CELL_TOLERANCE * scale[:, None])
        # The term before the last stands in where the last happens to vanish.
        pieces = np.maximum(terms[:, 1], 0.03 * terms[:, 0]).max(axis=1) ** (1 / (POINTS - 1))
        spread = np.ptp(np.log(self.inner[..., positive]), axis=1).max(axis=1, initial=0.0) / _LOG_RANGE_PER_CELL
        return np.ceil(np.clip(np.maximum(pieces, spread), 1, _MOST_CELLS)).astype(int)

    def _digits_wanted(self) -> int:
        positive = self.inner[..., (self.inner > 0).all(axis=(0, 1))]
        decades = np.ptp(np.log10(positive), axis=(0, 1)).max(initial=0.0)
        return min(_DIGITS + math.floor(decades), _MOST_DIGITS)

    def law(self, index: int, shape: float | None = None) -> AgeDistribution:
        kernel, (mean, decay, own_shape) = self.compiled.kernels[index], self.laws[index].tolist()
        name = kernel.law if mean else "fixed"
        return distribution(name, shape or own_shape, kernel.table, self._digits).for_decay(decay, self._digits)

    def _convolution(self, index: int, mean: float, decay: float, shape: float) -> Convolution:
        return Convolution(self.edges, self.targets, self.law(index, shape), mean, decay)

    def discounted(self, rate: float) -> "History":
        """The same, with a further decay at `rate` per period in `convolutions`; `z` stays as it is."""
        twin = copy.copy(self)
        twin.laws = self.laws + rate * self.laws[:, :1] * [0.0, 1.0, 0.0]
        twin.convolutions = [twin._convolution(index, *law) for index, law in enumerate(twin.laws.tolist())]
        return twin

    def transforms(self, exponent: complex) -> Array:
        """For each delayed term, the past of exp(`exponent` × s) as a multiple of its present."""
        values = np.empty(self.count, dtype=complex)
        for index, (mean, decay, shape) in enumerate(self.laws.tolist()):
            kernel, terms = self.compiled.kernels[index], self.compiled.terms[index]
            values[terms] = Law(kernel.law, 1.0, shape, decay, kernel.table).transform(exponent * mean)[0]
        return values

    def past_of(self, values: Array) -> Array:
        """The weighted past at the targets, of `values` on the cells whose third axis runs over the delayed terms."""
        past = np.empty(self.targets.shape + values.shape[2:])
        for convolution, terms in zip(self.convolutions, self.compiled.terms, strict=True):
            past[:, :, terms] = convolution.of(values[:, :, terms])
        return past

    @cached_property
    def inner_slope(self) -> Array:
        """The derivative of the delayed expressions by the phase, on the cells."""
        slope = self.basis @ self.solution.mesh.slope(self.solution.profile)[self.parents]
        return (self.by_present @ slope[..., None])[..., 0]

    def sensitivities(self) -> Array:
        """∂z/∂q for a fixed profile: through the delayed expressions, the period and the laws."""
        result = np.empty((*self.z.shape, len(self.solution.scalars)))
        for index, (convolution, terms) in enumerate(zip(self.convolutions, self.compiled.terms, strict=True)):
            by_mean, by_decay, by_shape = self._law_slopes[index]
            inner, direct = self.inner[..., terms], self._by_scalars[:, :, terms]
            moved = -self.inner_slope[..., terms, None] * by_mean - inner[..., None] * by_decay
            change = convolution.of(direct) + convolution.of(moved, moment=1)
            if by_shape.any():
                mean, decay, shape = self.laws[index].tolist()
                above, below = (
                    self._convolution(index, mean, decay, shape * (1 + step)).of(inner)
                    for step in (_SHAPE_STEP, -_SHAPE_STEP)
                )
                change = change + ((above - below) / (2 * _SHAPE_STEP * shape))[..., None] * by_shape
            result[:, :, terms] = change
        return result

    def present(self) -> list[Array]:
        """The rate g at the targets, and its derivatives by y, z and q."""
        size, scalars = self.solution.field.size, len(self.solution.scalars)
        return self._evaluate(self.compiled.outer, (size,), (size, size), (size, self.count), (size, scalars))

    def absent(self) -> list[Array]:
        """The derivatives of the absent states' rates by those states and by z."""
        size = self.by_absent.shape[-1]
        return self._evaluate(self.compiled.across, (size, size), (size, self.count))

    def _evaluate(self, function: Repeated, *shapes: tuple[int, ...]) -> list[Array]:
        solution, count = self.solution, self.targets.size
        y = solution.mesh.at(solution.profile, self.targets).reshape(count, solution.field.size)
        arguments = (self.z.reshape(count, -1), self.targets.reshape(-1, 1), solution.scalars, solution.field.constants)
        outputs = function.at_rows(y, *arguments)
        return [output.reshape(self.targets.shape + shape) for output, shape in zip(outputs, shapes, strict=True)]
