"""Seeded properties: what must not change an answer, and agreement with independent methods."""

import numpy as np
import pytest
from common import assert_special, load, located

import bifurcation as bf
from bifurcation.model.expression import Call, Name, Number, substitute

CASES = [
    ("sis_vaccination", "beta", 0.5, 8),
    ("lorenz", "r", 0.1, 30),
    ("co_oxidation", "q2", 0.6, 1.6),
    ("reactor", "Da", 0.01, 0.3),
    ("malaria", "sigma_v", 0.3, 1),
    ("yellow_fever_migration", "b_w", 0.5, 8),
    ("dengue_one_city", "mu_M", 0.01, 1.2),
    ("quadratic_incidence", "A", 1, 15),
    ("isola", "p", 0, 6),
    ("sirs_closed", "beta", 0.01, 1),
    ("mosquito", "phi", 0.01, 1),
    ("predator_prey", "K", 0.1, 3),
    ("adaptive_control", "alpha", 0.6, 1.5),
]


def in_other_units(model, name, generator):
    """The same model, shuffled, with old = unit · new for each state, the parameter and time."""
    structure = model._structure
    units = {key: 10 ** generator.uniform(-7, 7) for key in [*model.equations, name, "t"]}
    old = {key: Call("*", (Number(unit), Name(key))) for key, unit in units.items() if key != "t"}
    equations = {
        key: Call("*", (Number(units["t"] / units[key]), substitute(structure.equations[key], old)))
        for key in map(str, generator.permutation(list(model.equations)))
    }
    return units, model.replace(
        equations=equations,
        definitions={key: substitute(tree, old) for key, tree in structure.definitions.items()},
        parameters={**model.values, name: model.values[name] / units[name]},
        initial={key: value / units[key] for key, value in model.initial.items()},
    )


@pytest.mark.parametrize(("case", "name", "low", "high"), CASES)
def test_units_and_order_move_no_special_point(case, name, low, high, seeds=range(3)):
    model = load(case)
    reference = bf.trace(model, {name: (low, high)})
    for seed in seeds:
        units, rescaled = in_other_units(model, name, np.random.default_rng(seed))
        diagram = bf.trace(rescaled, {name: (low / units[name], high / units[name])})
        kinds = {point.type for point in reference.special}
        assert_special(diagram, **{kind: np.divide(located(reference, kind), units[name]) for kind in kinds})
        labels = [
            sorted((p.type, str(p.direction), str(p.criticality)) for p in d.special) for d in (diagram, reference)
        ]
        assert labels[0] == labels[1]
        assert len(diagram.branches) == len(reference.branches)


@pytest.mark.parametrize("seed", range(12))
def test_folds_of_a_random_polynomial_are_its_critical_values(seed):
    polynomial = np.polynomial.Polynomial.fromroots(np.random.default_rng(seed).uniform(-3, 3, 5))
    text = " + ".join(f"({c})*x^{k}" for k, c in enumerate(polynomial.coef))
    diagram = bf.trace(bf.Model({"x": f"p - ({text})"}, {"p": 0}), {"p": (-5, 5)})
    folds = [value for value in polynomial(polynomial.deriv().roots().real) if abs(value) < 5]
    assert located(diagram, "fold") == pytest.approx(sorted(folds), abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_every_equilibrium_of_a_random_community(seed):
    generator, size = np.random.default_rng(seed), 4
    rivalry = generator.uniform(0, 1.3, (size, size)) + 0.5 * np.eye(size)
    equations = {
        f"x{i}": f"x{i}*(1 - " + " - ".join(f"{rivalry[i, j]}*x{j}" for j in range(size)) + ")" for i in range(size)
    }
    expected = []
    for code in range(2**size):
        present, x = [i for i in range(size) if code >> i & 1], np.zeros(size)
        x[present] = np.linalg.solve(rivalry[np.ix_(present, present)], np.ones(len(present)))
        if (x[present] > 0).all():
            jacobian = np.diag(1 - rivalry @ x) - x[:, None] * rivalry
            expected.append((*x.round(9), np.count_nonzero(np.linalg.eigvals(jacobian).real > 0)))
    found = bf.find_equilibria(bf.Model(equations, nonnegative=True))
    assert sorted((*np.round(list(e.state.values()), 9), e.unstable) for e in found) == sorted(expected)
