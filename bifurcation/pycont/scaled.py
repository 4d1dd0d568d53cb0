"""A model in the units that PyCont needs: states, parameter and eigenvalues all of a size near 1."""

from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.reduction import Reduced

_ROUNDING = 1e-14  # of the largest state in the seeds
_NOISE = 1e-11  # of a state's scale. PyCont knows no invariant faces, so this is what it leaves of an absent state


def parameter_at(share: Any, limits: tuple[float, float]) -> Any:
    """The parameter's value at a share of its range, by ratios if the range spans many of them."""
    low, high = limits
    return low * (high / low) ** share if 0 < 100 * low < high else low * (1 - share) + high * share


class Scaled:
    """Functions of u = (x/scale, share of the range). `seeds` holds equilibria as rows (x, share)."""

    def __init__(self, reduced: Reduced, name: str, limits: tuple[float, float], seeds: Array) -> None:
        self.reduced, self.index, self.limits = reduced, reduced.index(name), limits
        dynamics = reduced.dynamics
        largest = np.abs(seeds[:, :-1]).max(axis=0)
        present = largest > _ROUNDING * largest.max()
        self.scale = np.where(present, largest, np.median(largest[present]) if present.any() else 1.0)
        self.seeds = seeds / np.append(self.scale, 1)

        u = ca.SX.sym("u", dynamics.size + 1)
        p = ca.SX(ca.DM(reduced.p))
        p[self.index] = parameter_at(u[-1], limits)
        original = ca.Function("f", [dynamics.x, dynamics.p], [dynamics.steady, dynamics.full])
        rate, full = original(u[:-1] * self.scale, p)
        rate /= self.scale
        self.speed = self._typical_speed(Evaluator(dense_function([u], [ca.jacobian(rate, u)])))
        rate /= self.speed
        sizes = np.full(full.shape[0], self.scale.max())
        sizes[dynamics.kept] = self.scale
        margin = ca.vertcat(1, full / sizes * dynamics.system.nonnegative.astype(float))
        parts = {"rate": rate, "jacobian": ca.jacobian(rate, u), "margin": margin}
        self.functions = {key: dense_function([u], [part]) for key, part in parts.items()}

    def _typical_speed(self, jacobian: Evaluator) -> float:
        """Midway, by ratios, between slow and fast: PyCont takes any eigenvalue below 1e-4 for zero."""
        sizes = np.abs([np.linalg.eigvals(jacobian(seed)[0][:, :-1]) for seed in self.seeds])
        return float(np.sqrt(np.median(sizes.min(axis=1)) * np.median(sizes.max(axis=1)))) or 1.0

    def eigenvalues(self, points: Array) -> Array:
        """A row for each point, in the model's time and in falling order of real part."""
        jacobian = Evaluator(self.functions["jacobian"])
        values = np.linalg.eigvals(np.array([jacobian(u)[0][:, :-1] for u in points])).astype(complex)
        return np.sort(values, axis=1)[:, ::-1] * self.speed

    def original(self, points: Array) -> tuple[Array, dict[str, Array]]:
        """The parameter and the named states at each row of `points`."""
        values = parameter_at(points[:, -1], self.limits)
        p = np.tile(self.reduced.p, (len(points), 1))
        p[:, self.index] = values
        states = np.where(np.abs(points[:, :-1]) < _NOISE, 0.0, points[:, :-1]) * self.scale
        return values, self.reduced.dynamics.named(states, p)
