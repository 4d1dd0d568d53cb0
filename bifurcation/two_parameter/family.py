"""The model as a function of its states and the two varied parameters, z = (x, p1, p2), with derivatives in z."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.errors import equalities
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import diagonal_blocks
from bifurcation.stability.linearisation import Linearisation, laws_by_term, linear_function
from bifurcation.system.changes import Ranges
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many
from bifurcation.system.faces import Faces
from bifurcation.system.reduction import Reduced
from bifurcation.system.residuals import Pattern

# Points of the plane at which nothing vanishes by chance.
LEFT_BY_SUBTRACTION = 1e-11  # of the largest state: the size of an absent one that is a total less the others
_GENERIC_SHARES = ((0.618, 0.382), (0.07, 0.91), (0.53, 0.13))
_RELATIVE_PARAMETER = 8.0  # over a range of many decades, steps shrink with the parameter
_KERNEL_STEP = 1e-6  # of a parameter's scale; near the cube root of rounding error


class PlaneFamily:
    """Methods take any u that begins with z. `limits` has a row (low, high) for each varied parameter."""

    def __init__(self, reduced: Reduced, ranges: Ranges) -> None:
        self.reduced, self.dynamics, self.size = reduced, reduced.dynamics, reduced.dynamics.size
        self.names = tuple(ranges)
        self.indices = [reduced.index(name) for name in ranges]
        self.limits = np.array(list(ranges.values()), dtype=float)
        self.varied = slice(self.size, self.size + 2)
        low, high = self.limits.T
        self.spans = high - low
        self._least = self.spans * np.where(low * high < 0, 1.0, np.where(low * high == 0, 0.02, 0.0))
        self.generic = np.array([self.at(low + self.spans * shares) for shares in _GENERIC_SHARES])
        self.faces = Faces.of(self.dynamics, self.generic[0], dict(zip(self.indices, ranges.values(), strict=True)))
        self.z = ca.vertcat(self.dynamics.x, self.dynamics.p[self.indices])
        self._pattern = Pattern(self.dynamics.jacobian)

    def at(self, values: Array) -> Array:
        """The whole parameter vector at a point of the plane."""
        p = self.reduced.p.copy()
        p[self.indices] = values
        return p

    def split(self, u: Array) -> tuple[Array, Array]:
        return u[: self.size], self.at(u[self.varied])

    def where(self, u: Array) -> str:
        return equalities(dict(zip(self.names, u[self.varied], strict=True)), 8)

    def parameter_scale(self, u: Array) -> Array:
        return np.minimum(np.maximum(_RELATIVE_PARAMETER * np.abs(u[self.varied]), self._least), self.spans)

    def in_range(self, u: Array) -> bool:
        return bool(((self.limits[:, 0] <= u[self.varied]) & (u[self.varied] <= self.limits[:, 1])).all())

    def signed_states(self, u: Array) -> Array:
        """The states that must not be negative, eliminated ones included."""
        x, p = self.split(u)
        return self.dynamics.lift(x[None], p)[0, self.dynamics.system.nonnegative]

    def blocks(self, face: Array, x: Array) -> list[Array]:
        """The diagonal blocks of the Jacobian on `face`, of which `x` is a state. Idle states are left out."""
        samples = self.faces.samples[:3]
        states = np.vstack([np.where(x != 0, x, samples[0]) * samples, samples]) * face
        function, patterns = linear_function(self.dynamics)
        generic = np.vstack([self.generic, self.faces.p[1:]])
        values = evaluate_many(function, np.repeat(states, len(generic), axis=0), np.tile(generic, (len(states), 1)))
        used = [(side[:, :-1] != 0).any(axis=0) for side in values]
        # Delayed terms are further nodes of the graph, numbered after the states.
        shifts = ((0, 0), (0, self.size), (self.size, 0))
        parts = list(zip(patterns, used, shifts, strict=True))
        rows = np.concatenate([pattern.rows[keep] + shift[0] for pattern, keep, shift in parts])
        columns = np.concatenate([pattern.columns[keep] + shift[1] for pattern, keep, shift in parts])
        idle = self.faces.idle(face)
        found = (block[block < self.size] for block in diagonal_blocks(self.size + patterns[2].shape[0], rows, columns))
        return [block for block in found if not idle[block].all()]

    def linearised(self, u: Array) -> tuple[Array, Any, Array]:
        """The steady rates f, ∂f/∂x (sparse in a large model) and the two columns of ∂f/∂p."""
        rates, entries, slopes = self._first(*self.split(u))
        matrix = self.dynamics.algebra.matrix(self._pattern, entries[:-1])
        return rates, matrix, slopes.reshape(-1, 2)

    def curvature(self, u: Array, left: Array, direction: Array) -> Array:
        """The gradient in z of left · (∂f/∂z) direction."""
        return _without_nan(self._second(*self.split(u), left, direction)[0])

    def cubic_terms(self, u: Array, vector: Array, bend: Array) -> list[Array]:
        """The second and third derivatives of f along the path x + s·vector + s²·bend/2, less their linear terms."""
        return self._third(*self.split(u), vector, bend)

    def characteristic_gradient(
        self, u: Array, linear: Linearisation, root: complex, left: Array, right: Array
    ) -> Array:
        """The gradient in z of -left · Δ(root) right."""
        first, second, third = linear_function(self.dynamics)[1]
        weights = left[first.rows] * right[first.columns]
        by_kernel = np.zeros(2, dtype=complex)
        if linear.laws:
            kernel, into, out_of = linear.transforms(root)[0], linear.C @ right, left @ linear.B
            through = [
                left[second.rows] * (kernel * into)[second.columns],
                (out_of * kernel)[third.rows] * right[third.columns],
            ]
            weights = np.concatenate([weights, *through])
            if self._varies_kernels:
                by_kernel = self._kernel_slopes(u, root) @ (out_of * into)
        real, imag = self._adjoint(*self.split(u), weights.real, weights.imag)
        gradient = _without_nan(real) + 1j * _without_nan(imag)
        gradient[self.varied] += by_kernel
        return gradient

    @cached_property
    def _varies_kernels(self) -> bool:
        kernels = [delay.kernel for delay in self.dynamics.system.delays]
        trees = [tree for kernel in kernels for tree in (kernel.mean, kernel.shape, kernel.decay)]
        return ca.depends_on(ca.vertcat(*map(self.dynamics.system.steady.value, trees)), self.z[self.size :])

    def _kernel_slopes(self, u: Array, root: complex) -> Array:
        """∂K/∂p by central differences: their error slows Newton's method a little, and does not move the curve."""
        slopes = []
        for step in np.diag(_KERNEL_STEP * self.parameter_scale(u)):
            sides = (laws_by_term(self.dynamics, self.at(u[self.varied] + sign * step)) for sign in (1, -1))
            pairs = zip(*sides, strict=True)
            changes = [0.0 if up == down else up.transform(root)[0] - down.transform(root)[0] for up, down in pairs]
            slopes.append(np.array(changes, dtype=complex) / (2 * step.sum()))
        return np.array(slopes)

    def compiled(self, name: str, inputs: list[Any], outputs: Callable[[], list[Any]]) -> Evaluator:
        """(x, p, inputs...) -> outputs, built once for each model and pair of parameters."""

        def build() -> Any:
            return dense_function([self.dynamics.x, self.dynamics.p, *inputs], outputs())

        return Evaluator(self.dynamics.cached(("plane", name, *self.indices), build))

    @cached_property
    def _first(self) -> Evaluator:
        def outputs() -> list[Any]:
            steady = self.dynamics.steady
            slopes = ca.densify(ca.jacobian(steady, self.z[self.size :]))
            entries = ca.vertcat(ca.vec(self.dynamics.jacobian.nz[:]), 0)
            return [steady, entries, ca.if_else(ca.fabs(slopes) <= np.inf, slopes, 0)]  # ∂(0^p)/∂p is NaN

        return self.compiled("first", [], outputs)

    @cached_property
    def _second(self) -> Evaluator:
        left, direction = ca.SX.sym("left", self.size), ca.SX.sym("direction", self.size + 2)

        def outputs() -> list[Any]:
            return [ca.gradient(ca.dot(left, ca.jtimes(self.dynamics.steady, self.z, direction)), self.z)]

        return self.compiled("second", [left, direction], outputs)

    @cached_property
    def _third(self) -> Evaluator:
        x, vector, bend = self.dynamics.x, ca.SX.sym("vector", self.size), ca.SX.sym("bend", self.size)

        def outputs() -> list[Any]:
            first = ca.jtimes(self.dynamics.steady, x, vector)
            second = ca.jtimes(first, x, vector)
            return [second, ca.jtimes(second, x, vector) + 3 * ca.jtimes(first, x, bend)]

        return self.compiled("third", [vector, bend], outputs)

    @cached_property
    def _adjoint(self) -> Evaluator:
        function, patterns = linear_function(self.dynamics)
        weights = [ca.SX.sym("weights", sum(len(pattern.rows) for pattern in patterns)) for _ in range(2)]

        def outputs() -> list[Any]:
            parts = function(self.dynamics.x, self.dynamics.p)
            entries = ca.vertcat(*(part[: part.shape[0] - 1, 0] for part in parts if part.shape[0] > 1))
            return [ca.gradient(ca.dot(side, entries), self.z) for side in weights]

        return self.compiled("adjoint", weights, outputs)


def _without_nan(gradient: Array) -> Array:
    """A power of an absent state has no second derivative, and CasADi spreads that NaN as 0·∞."""
    return np.where(np.isnan(gradient), 0.0, gradient)
