"""The five studies against values found without this package: closed forms and high-precision solutions."""

import ast
import json
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from bifurcation.studies import NAMES
from scipy.integrate import solve_ivp

import bifurcation as bf
from bifurcation import plotting
from bifurcation.study.comparison import claim_differences

FIGURES = Path(__file__).parents[2] / "figures"


def script(name):
    return import_module(f"bifurcation.studies.{name}")


@cache
def stored_claims(name):
    """The committed claims. `reproduce --check` in CI ties these to a fresh run, which is too slow to repeat here."""
    return json.loads((FIGURES / name / "numbers.json").read_text(encoding="utf-8"))["claims"]


REFERENCE = [
    ("mosquito", "that eigenvalue solves", 0.250578952774, 1e-9),
    ("migration", "that peak is lower", 3.92518e-5, 1e-5),
    ("migration", "start an urban epidemic", [5.72680e-4], 1e-5),
    ("migration", "turns sooner", 1.46, 1e-9),
    ("migration", "extinguishes", 8.095e-8, 1e-4),
    ("migration", "peak of V_u", 0.858806, 1e-6),
    ("migration", "forest alone", [0.00726925584], 1e-8),
    ("migration", "full model", [0.00810173177], 1e-8),
    ("migration", "forest cycle's number", 3.40257256765, 1e-9),
    ("migration", "starts at the b_w", [1.76337164916], 1e-9),
    ("migration", "the town's threshold is", [5.98460562216], 1e-9),
    ("saturation", "given by (3.25)", 1.40837038386, 1e-9),
    ("saturation", "one bifurcation", [1.5124725e-6], 1e-9),
    ("saturation", "Enough immunisation", [2.32773464e-3], 1e-8),
    ("ayacucho", "the paper omits", 2.23866700e-4, 1e-8),
    ("ayacucho", "is the spectral radius", 3.09799945123, 1e-9),
    ("ayacucho", "P₂ meets P₁", [0.285663274415, 1], 1e-9),
    ("serotypes", "New, β₁ = 45", [2.51190929, 2.27630822, 2.09553122], 1e-8),
    ("serotypes", "New, β₁ = 120", [0.243571748, 0.243115652, 0.242885904], 1e-8),
    ("serotypes", "New, β₁ = 180", [0.0315662697, 0.0312861601, 0.0311316381], 1e-8),
    ("serotypes", "β₁ = 120: the state", [0.204790519824, 0.204793951653, 0.204796251], 1e-8),
]
UNCONFIRMED = {
    "mosquito": [],
    "migration": ["corrected", "differs", "differs", "differs", "differs"],
    "saturation": ["corrected", "corrected", "differs"],
    "ayacucho": ["corrected", "differs", "corrected"],
    "serotypes": ["corrected", "differs"],
}


@pytest.mark.parametrize(("name", "words", "value", "tolerance"), REFERENCE)
def test_published_values(name, words, value, tolerance):
    (claim,) = (claim for claim in stored_claims(name) if words in claim["statement"])
    assert claim["computed"] == pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize("name", NAMES)
def test_published_verdicts(name):
    assert [claim["verdict"] for claim in stored_claims(name) if claim["verdict"] != "confirmed"] == UNCONFIRMED[name]


@pytest.mark.parametrize("name", ["migration"])
def test_a_fresh_run_gives_the_published_claims(name):
    fresh = [claim for function in script(name).study._claims for claim in function()]
    assert not list(claim_differences(stored_claims(name), [claim.to_dict() for claim in fresh]))


def test_the_seasonal_threshold_has_a_multiplier_of_one():
    mosquito = script("mosquito")
    p, ratio = mosquito.p, mosquito.seasonal_threshold(0.8)
    exits = np.array([p["q"] * p["sigma_e"], p["sigma_l"], p["sigma_p"], p["mu"]])

    def rate(t, flat):
        matrix = np.diag(exits[:3], -1) - np.diag(exits)
        matrix[0, 3] = ratio * p["mu"] * (1 + 0.8 * np.cos(2 * np.pi * t / 365))
        return (matrix @ flat.reshape(4, 4)).ravel()

    monodromy = solve_ivp(rate, (0, 365), np.eye(4).ravel(), "DOP853", rtol=1e-11, atol=1e-14).y[:, -1].reshape(4, 4)
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, rel=1e-6)


def test_the_r0_of_the_road_against_a_matrix_built_by_hand():
    model = script("ayacucho").model
    p, network = model.values, model.network
    f, tau = np.zeros((2, 7, 7))
    f[network.endpoints()], tau[network.endpoints()] = network.weights["f"], network.weights["tau"]
    people, mosquitoes = network.node_values["H"], network.node_values["k"] * (1 - p["mu_M"] / p["nu"])
    to_mosquitoes = (p["bite"] * mosquitoes / people)[:, None] * (np.eye(7) + f.T) / (p["mu_H"] + p["alpha"])
    lifetime = np.linalg.inv(np.diag(p["mu_M"] + tau.sum(axis=1)) - tau.T)
    to_people = (people[:, None] * (np.eye(7) + f) * p["sting"] / people) @ lifetime
    (claim,) = (claim for claim in stored_claims("ayacucho") if "the network's R0 is" in claim["statement"])
    assert claim["computed"] ** 2 == pytest.approx(np.abs(np.linalg.eigvals(to_people @ to_mosquitoes)).max(), rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_study_uses_only_the_public_interface(name):
    path = Path(script(name).__file__)
    files = path.parent.glob("*.py") if path.stem == "__init__" else [path]
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("bifurcation"):
            assert node.module == "bifurcation.plotting" and {alias.name for alias in node.names} <= {*plotting.__all__}
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert getattr(node.value, "id", None) != "bf" or node.attr in bf.__all__
