"""From a branch point to the other branches that leave it."""

from collections.abc import Callable, Iterator

import numpy as np

from bifurcation.continuation.corrector import correct
from bifurcation.continuation.problem import Point, StepRejected
from bifurcation.equilibria.equations import Equations
from bifurcation.equilibria.faces import Faces
from bifurcation.equilibria.null_vectors import null_pair
from bifurcation.equilibria.search import Seed
from bifurcation.frozen import Array

_OFFSETS = (3.3e-3, 5e-5, 1e-6)
_NEARBY = 0.05
_NULL_BELOW = 1e-8
_TRIES_PER_DIMENSION = 8


def neighbours(point: Point, faces: Faces, equations_on: Callable[[Array], Equations]) -> Iterator[Seed]:
    """Equilibria a short way from `point` in the null space of G_u, across the branch that `point` lies on."""
    dynamics, u = faces.dynamics, point.u
    whole = equations_on(np.ones(dynamics.size, dtype=bool))
    scale = whole.scale(u)
    at_zero = np.append(dynamics.nonnegative & (u[:-1] == 0), False)
    for direction in _directions(whole, u, point.tangent / scale):
        visible = np.abs(direction) > 1e-9
        if (direction[at_zero & visible] < 0).any():
            continue
        face = faces.closure((u[:-1] != 0) | visible[:-1])
        direction = np.where(at_zero, np.abs(direction), direction) * np.append(face, True)
        equations = equations_on(face)
        equations.max_iterations *= 3
        for offset in _OFFSETS:
            try:
                guess = equations.admissible(u + offset * direction * scale, point)
                found = correct(equations, guess, direction / scale, scale, exact=not dynamics.is_large).u
            except StepRejected:
                continue
            if np.linalg.norm((found - u) / scale) < _NEARBY:
                vanished = (u[:-1] == 0) & (np.abs(found / scale)[:-1] < 1e-11 * offset)
                x = np.where(vanished & (not dynamics.is_large), 0.0, found[:-1])
                if (dynamics.lift(x[None], equations.parameters(found))[0, dynamics.system.nonnegative] >= 0).all():
                    yield Seed(x, float(found[-1]), faces.closure(x != 0), free=True)
                break


def _directions(whole: Equations, u: Array, tangent: Array) -> Iterator[Array]:
    """Unit vectors in scaled coordinates: both signs for a simple branch point, and many for a multiple one."""
    tangent = tangent / np.linalg.norm(tangent)
    if whole.dynamics.is_large:
        pair = null_pair(whole.pattern.sparse(whole.linearised(u)[0]), whole.scale(u)[:-1])
        null = np.array([np.append(pair[0] / whole.scale(u)[:-1], 0.0), tangent]) if pair else None
    else:
        null = _null_space(whole.scaled_jacobian(u))
    if null is None:
        return
    across = np.linalg.svd(null - np.outer(null @ tangent, tangent), full_matrices=False)[2][: len(null) - 1]
    mixtures = np.eye(len(across))
    if len(across) > 1:
        generator = np.random.default_rng(0)
        count = _TRIES_PER_DIMENSION * min(len(across), 4)
        # Random mixtures, and those that keep absent states positive, which random ones seldom do.
        positive = np.append(u[:-1] == 0, False) * generator.random((count, len(u))) ** 3
        mixtures = np.vstack([generator.normal(size=(count, len(across))), positive @ across.T])
    for direction in mixtures @ across:
        if (length := np.linalg.norm(direction)) > 0:
            yield direction / length
            yield -direction / length


def _null_space(matrix: Array) -> Array | None:
    if not np.isfinite(matrix).all():
        return None
    _, values, vectors = np.linalg.svd(matrix)
    return vectors[-1 - max(1, np.count_nonzero(values < _NULL_BELOW)) :]
