"""The linearised model at an equilibrium, as a characteristic matrix (Hale and Verduyn Lunel 1993)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.algebra import SPARSE
from bifurcation.linalg.pattern import Pattern, nonzeros_of
from bifurcation.model.functions import Symbolic
from bifurcation.stability.spectrum import jacobian_function
from bifurcation.system.delays.transforms import Law
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import evaluate_many


def resting_delays(dynamics: Dynamics) -> Symbolic:
    """The delayed terms z of a state that has always been at x."""
    return dynamics.cached("resting delays", lambda: dynamics.reduce(dynamics.system.resting_delays))


def linear_function(dynamics: Dynamics) -> tuple[Any, list[Pattern]]:
    """(x, p) -> the nonzeros of A = ∂rate/∂x, B = ∂rate/∂z and C = ∂delayed/∂x."""

    def build() -> tuple[Any, list[Pattern]]:
        if not dynamics.system.delays:
            parts = [dynamics.jacobian, ca.SX(dynamics.size, 0), ca.SX(0, dynamics.size)]
        else:
            parts = [ca.jacobian(dynamics.rate, dynamics.x), ca.jacobian(dynamics.rate, dynamics.z)]
            parts = ca.substitute(parts, [dynamics.z], [resting_delays(dynamics)])
            parts.append(ca.jacobian(dynamics.delayed, dynamics.x))
        outputs = [nonzeros_of(part) for part in parts]
        return ca.Function("linear", [dynamics.x, dynamics.p], outputs), [Pattern(part) for part in parts]

    return dynamics.cached("linear function", build)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Δ(λ) = λI - A - B diag(K(λ)) C, with one of `laws` for each delayed term. A is sparse in a large ODE."""

    A: Any
    B: Array
    C: Array
    laws: list[Law]

    @classmethod
    def at(cls, dynamics: Dynamics, x: Array, p: Array) -> "Linearisation":
        if not dynamics.system.delays:
            function, pattern = jacobian_function(dynamics)
            matrix = dynamics.algebra.matrix(pattern, evaluate_many(function, x[None], p)[0][0, :-1])
            return cls(matrix, np.zeros((dynamics.size, 0)), np.zeros((0, dynamics.size)), [])
        function, patterns = linear_function(dynamics)
        nonzeros = [values[0, :-1] for values in evaluate_many(function, x[None], p)]
        A, B, C = map(Pattern.dense, patterns, nonzeros)
        return cls(A, B, C, laws_by_term(dynamics, p))

    @cached_property
    def _distinct_laws(self) -> tuple[list[Law], list[int]]:
        distinct = list(dict.fromkeys(self.laws))
        return distinct, [distinct.index(law) for law in self.laws]

    def transforms(self, root: Any) -> tuple[Array, Array]:
        """K and dK/dλ, with the delayed terms along the last axis."""
        if not (is_one := np.isscalar(root)) or root not in self._known_transforms:
            distinct, which = self._distinct_laws
            both = np.array([law.transform(root) for law in distinct], dtype=complex).reshape(-1, 2, *np.shape(root))
            values, slopes = both[which].transpose(*range(1, both.ndim), 0)
            if not is_one:
                return values, slopes
            self._known_transforms[root] = values, slopes
        return self._known_transforms[root]

    @cached_property
    def _known_transforms(self) -> dict[complex, tuple[Array, Array]]:
        """Normal forms ask for the same few again and again."""
        return {}

    def matrix(self, root: complex) -> Any:
        """Δ(root); real if the root is a float."""
        if not isinstance(self.A, np.ndarray):
            return SPARSE.shifted(-self.A, root)
        matrix = root * np.eye(len(self.A)) - self.A - (self.B * self.transforms(root)[0]) @ self.C
        return matrix if isinstance(root, complex) else matrix.real

    def matrices(self, roots: Array) -> tuple[Array, Array]:
        """Δ and Δ' at each of `roots`, for a dense A."""
        size, (laws, _) = len(self.A), self._distinct_laws
        weights = np.zeros((2, len(roots), len(laws) + 2), dtype=complex)
        weights[0, :, 0], weights[0, :, 1], weights[1, :, 0] = roots, 1.0, 1.0
        for column, law in enumerate(laws, start=2):
            weights[:, :, column] = law.transform(roots)
        values, slopes = (weights @ self._terms).reshape(2, -1, size, size)
        return values, slopes

    @cached_property
    def _terms(self) -> Array:
        """The matrices that multiply λ, 1 and each distinct transform in Δ, one a row."""
        laws, which = self._distinct_laws
        loops = [(self.B * np.equal(which, law)) @ self.C for law in range(len(laws))]
        return -np.array([-np.eye(len(self.A)), self.A, *loops], dtype=complex).reshape(len(laws) + 2, -1)

    def slope_times(self, root: complex, vector: Array) -> Array:
        """Δ'(root) · vector."""
        product = vector - self.B @ (self.transforms(root)[1] * (self.C @ vector))
        return product if isinstance(root, complex) else product.real


def laws_by_term(dynamics: Dynamics, p: Array) -> list[Law]:
    system = dynamics.system
    return [law for law, delay in zip(system.laws(p), system.delays, strict=True) for _ in range(delay.symbol.shape[0])]
