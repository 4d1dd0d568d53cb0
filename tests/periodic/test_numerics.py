"""The structured solver and the product eigenvalues, against dense algebra and constructed answers."""

import numpy as np
import pytest

from bifurcation.continuation.problem import Point
from bifurcation.periodic.branches.detection import bifurcations
from bifurcation.periodic.collocation import ring, stages
from bifurcation.periodic.collocation.condensation import solve_collocation
from bifurcation.periodic.collocation.mesh import DEGREE, NODES, RIGHT_EDGE, SLOPES, Mesh
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.growth import growth_gradient, log_growth
from bifurcation.periodic.floquet.multipliers import Multipliers
from bifurcation.periodic.floquet.product_eigenvalues import log_eigenvalues


@pytest.fixture(params=["machine code", "forbidden"])
def either_way(request, monkeypatch):
    for module in (ring, stages) if request.param == "forbidden" else ():
        monkeypatch.setattr(module, "compiled", lambda *_: None)


@pytest.mark.parametrize("speed", [0.05, 1.0])  # with many states, shooting serves only the first
@pytest.mark.parametrize(
    ("count", "size", "scalars"), [(1, 2, 1), (8, 3, 2), (37, 3, 3), (45, 7, 1), (101, 1, 2), (16, 21, 2)]
)
def test_the_solution_satisfies_every_equation(count, size, scalars, speed, either_way):
    generator = np.random.default_rng(count)
    jacobians = speed * generator.normal(size=(count, DEGREE, size, size))
    sensitivities = generator.normal(size=(count, DEGREE, size, scalars))
    defects, jumps = generator.normal(size=(count, DEGREE, size)), generator.normal(size=(count, size))
    borders = generator.normal(size=(scalars, count * (DEGREE + 1) * size + scalars))
    targets = generator.normal(size=(scalars, 2))
    units = 10.0 ** generator.choice([-12, 12], (scalars, 1))  # of the borders, which must not matter
    both = solve_collocation(jacobians, sensitivities, defects, jumps, units * borders, units * targets)
    assert borders @ both == pytest.approx(targets, abs=1e-9)
    for solution, share in zip(both.T, (1, 0), strict=True):
        profile = solution[:-scalars].reshape(count, DEGREE + 1, size)
        rates = np.einsum("kjab,kjb->kja", jacobians, profile[:, 1:]) + sensitivities @ solution[-scalars:]
        assert SLOPES[1:] @ profile - rates == pytest.approx(share * defects, abs=1e-9)
        assert np.roll(profile[:, 0], -1, axis=0) - RIGHT_EDGE @ profile == pytest.approx(share * jumps, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_eigenvalues_near_one_survive_beside_vast_ones(seed):
    generator, count = np.random.default_rng(seed), 120
    wanted = np.array([generator.uniform(100, 900), 14, 0.01 + 0.8j, 0.01 - 0.8j, -0.3])
    angle = 0.8 / count
    core = np.diag(np.exp(wanted.real / count))
    core[2:4, 2:4] = core[2, 2] * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    frames = np.eye(5) + 0.2 * generator.normal(size=(count, 5, 5))
    found = log_eigenvalues(np.roll(frames, -1, axis=0) @ core @ np.linalg.inv(frames))
    assert found.real == pytest.approx(wanted.real, abs=1e-7)
    assert np.abs(found.imag) == pytest.approx(np.abs(wanted.imag), abs=1e-7)


def test_the_gradient_of_growth_is_that_of_differences():
    generator = np.random.default_rng(0)
    matrices = generator.uniform(0, 0.5, (9, DEGREE, 3, 3)) - np.eye(3)
    change = 1e-6 * generator.normal(size=matrices.shape)
    difference = (log_growth(matrices + change) - log_growth(matrices - change)) / 2
    assert (growth_gradient(matrices) * change).sum() == pytest.approx(difference, rel=1e-6)


def test_a_new_mesh_keeps_its_breaks():
    mesh = Mesh.even(10, np.array([0.123, 0.9]))
    finer = mesh.divided(np.linspace(0.3, 4, mesh.size))
    assert {0.123, 0.9} <= set(finer.edges) and finer.widths.min() > 0


@pytest.mark.parametrize("seed", range(8))
def test_stages_solve_their_equations_whatever_the_pattern(seed, monkeypatch):
    """Only the interval whose first pivot vanishes may need LAPACK."""
    generator, redone, with_pivoting = np.random.default_rng(seed), [], stages._with_pivoting
    monkeypatch.setattr(stages, "_with_pivoting", lambda *parts: redone.append(len(parts[1])) or with_pivoting(*parts))
    size, count = generator.integers(1, 25), seed % 4
    links = generator.uniform(size=(size, size)) < generator.uniform() ** 2
    jacobians = links * generator.normal(size=(3, DEGREE, size, size)) - np.diag(np.logspace(-2, 3, size))
    np.fill_diagonal(jacobians[1, 0], SLOPES[1, 1])
    sides = generator.normal(size=(3, DEGREE, size, count))
    profile = stages.solve_stages(tuple(NODES), jacobians, sides)
    assert (profile[:, 0] == np.eye(size, size + count)).all()
    left = np.einsum("ij,kjab->kiab", SLOPES[1:], profile) - jacobians @ profile[:, 1:]
    assert np.abs(left - np.concatenate([np.zeros_like(jacobians), sides], axis=3)).max() < 1e-9 and redone == [1]


def test_a_singular_ring_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        ring.solve_ring(np.zeros((4, 2, 5)), np.zeros((4, 1, 5)), np.zeros((1, 3)))


def test_a_doubling_is_seen_when_a_step_ends_just_beyond_it():
    spectra = [Multipliers([np.array([size + 1j * np.pi])]) for size in (-0.1, 5e-7)]
    before, after = (Point(np.ones(1), np.ones(1), np.ones(1), Sample(None, None, one)) for one in spectra)
    assert [crossing.kind for crossing in bifurcations(before, after)] == ["period-doubling"]
    assert [spectrum.unstable for spectrum in spectra] == [0, 1]
