"""The linear algebra, against NumPy's dense routines."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse import block_diag, csc_array, eye_array, random_array

from bifurcation.linalg.arnoldi import has_none_beyond, rightmost_eigenvalues, spanning_shifts
from bifurcation.linalg.sparse_lu import factorise


def test_scipy_is_whole_after_lapack_is_loaded_without_it():
    script = """
import sys
from bifurcation.linalg.lapack import dgesv
assert "scipy" in sys.modules or not [name for name in sys.modules if name.startswith("scipy.")]
import scipy.linalg
assert scipy.linalg._flapack is sys.modules["scipy.linalg._flapack"]
assert scipy.linalg.lapack.dgesv([[2.0]], [4.0])[2] == dgesv([[2.0]], [4.0])[2] == 2
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("shift", [0.0, 0.3, 0.2 + 1j])
@pytest.mark.parametrize("stored_zeros", [0.0, 0.5])
def test_sparse_factors_solve_with_the_matrix_and_its_transpose(shift, stored_zeros):
    generator = np.random.default_rng(0)
    for _ in range(2):  # the second matrix reuses the ordering; neither stores all of its diagonal
        matrix = (random_array((40, 40), density=0.2, rng=1) + eye_array(40, k=1) + eye_array(40, k=-39)).tocsc()
        matrix.data = generator.normal(size=matrix.nnz) * ((matrix.data >= 1) | (matrix.data > stored_zeros))
        dense, sides = matrix.toarray() - shift * np.eye(40), generator.normal(size=(40, 2)) + 0 * shift
        factors = factorise(matrix, shift)
        assert factors.solve(sides) == pytest.approx(np.linalg.solve(dense, sides), rel=1e-6)
        assert factors.solve(sides, "T") == pytest.approx(np.linalg.solve(dense.T, sides), rel=1e-6)


def scattered(size, generator):
    """Unsymmetric, with a long one-way ring, along which the fill would underflow."""
    links = random_array((size, size), density=1.5 / size, rng=generator, data_sampler=generator.standard_normal)
    return (links + 0.1 * (eye_array(size, k=1) + eye_array(size, k=1 - size)) - 3 * eye_array(size)).tocsc()


@pytest.mark.parametrize("shift", [0.0, 0.2 + 1j])
def test_large_matrices_are_refactorised_without_superlu(shift, monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    generator = np.random.default_rng(0)
    matrix = scattered(700, generator)
    for share_kept in (1.0, 0.5):  # zeros must not be taken for part of the pattern
        matrix.data *= (generator.random(matrix.nnz) < share_kept) | (matrix.data < -2)
        matrix.data[matrix.data < -2] -= 1
        dense, sides = matrix.toarray() - shift * np.eye(700), generator.normal(size=(700, 2)) + 0 * shift
        factors = factorise(matrix, shift)
        assert dense @ factors.solve(sides) == pytest.approx(sides, abs=1e-11)
        assert dense.T @ factors.solve(sides[:, 0], "T") == pytest.approx(sides[:, 0], abs=1e-11)


@pytest.mark.parametrize("pivot", [0.0, 1e-13])
def test_a_large_matrix_with_a_bad_diagonal_is_pivoted(pivot):
    pairs = block_diag([np.array([[pivot, 1.0], [2.0, pivot]])] * 400, format="csc")
    sides = np.random.default_rng(0).normal(size=800)
    assert pairs @ factorise(pairs).solve(sides) == pytest.approx(sides, abs=1e-14)


def test_a_large_singular_matrix_has_no_factors():
    assert factorise(block_diag([np.ones((2, 2))] * 400, format="csc")) is None


def test_gershgorin_discs_never_exclude_an_eigenvalue():
    generator, excluded = np.random.default_rng(0), 0
    for _ in range(300):
        dense = generator.normal(size=(5, 5)) * (generator.random((5, 5)) < 0.4) + np.diag(generator.normal(-2, 2, 5))
        sizes = 10 ** generator.uniform(-3, 3, 5)
        radius, edge, values = generator.uniform(0, 3), -generator.uniform(0, 1), np.linalg.eigvals(dense)
        if has_none_beyond(csc_array(dense * sizes / sizes[:, None]), radius, edge):
            excluded += 1
            assert not ((np.abs(values) >= radius) & (values.real >= edge)).any()
    assert excluded > 30


def test_a_fast_instability_is_found_behind_a_slow_cluster():
    slow = [np.array([[-1e-4 * k, 0.01], [-1e-4, -1e-4]]) for k in np.linspace(1, 2, 100)]
    matrix = block_diag([*slow, np.array([[0.05, 3.0], [-3.0, 0.05]]), -np.diag([1.0, 2.0, 5.0])], format="csc")
    values = rightmost_eigenvalues(matrix, spanning_shifts(matrix))
    assert np.sort_complex(values[values.real > 0]) == pytest.approx([0.05 - 3j, 0.05 + 3j])
