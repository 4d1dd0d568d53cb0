"""Stability with delays, against characteristic equations solved by hand."""

import math
import pickle

import numpy as np
import pytest
from common import assert_special, load, located
from scipy import special, stats

import bifurcation as bf
from bifurcation.system.delays.chains import as_ode, chain_state

HOPF_PHI = {
    45: (2.51190929, 2.27630822, 2.09553122),
    120: (0.243571748, 0.243115652, 0.242885904),
    180: (0.0315662697, 0.0312861601, 0.0311316381),
}


def feedback(kernel):
    return bf.Model({"x": "-a*delay(x, K)"}, {"a": 1}, kernels={"K": kernel})


@pytest.mark.parametrize("beta1", HOPF_PHI)
@pytest.mark.parametrize("law", range(3))
def test_the_nine_serotype_hopf_points(beta1, law):
    model = load(f"serotypes_{('exponential', 'gamma', 'fixed')[law]}").set(beta1=beta1)
    expected = HOPF_PHI[beta1][law]
    assert located(bf.trace(model, {"phi": (0.2 * expected, 1.3 * expected)}), "hopf") == pytest.approx(
        [expected], rel=1e-8
    )


@pytest.mark.parametrize("shape", [2, 2.5, 3.01, 17.3, 200])
def test_gamma_feedback(shape):
    angle = math.pi / (2 * shape)  # a (1 + iω/k)^-k = -iω
    gain = shape * math.tan(angle) / math.cos(angle) ** shape
    assert_special(
        bf.trace(feedback({"law": "gamma", "mean": 1, "shape": shape}), {"a": (0.5, 1.2 * gain)}), hopf=[gain]
    )


def test_a_gamma_law_below_shape_one_never_oscillates():
    assert_special(bf.trace(feedback({"law": "gamma", "mean": 1, "shape": 0.4}), {"a": (0.5, 50)}))


def test_uniform_feedback():
    assert_special(bf.trace(feedback({"law": "uniform", "mean": 1}), {"a": (0.5, 4)}), hopf=[math.pi**2 / 4])


def test_every_crossing_of_a_long_delay():
    model = bf.Model({"x": "-x - 2*delay(x, tau)"}, {"tau": 1})
    expected = [(2 * math.pi / 3 + 2 * math.pi * k) / 3**0.5 for k in range(8)]
    assert_special(bf.trace(model, {"tau": (0, 28)}), hopf=expected)


def test_roots_are_those_of_the_lambert_function():
    (rest,) = bf.find_equilibria(bf.Model({"x": "-10*delay(x, 1)"}))
    exact = [special.lambertw(-10, k) for k in (0, -1, 1, -2, 2, -3)]
    assert rest.eigenvalues[:6] == pytest.approx(exact, rel=1e-11)
    assert rest.unstable == 4


def test_two_delays():
    model = bf.Model({"x": "-a*(delay(x, 1) + delay(x, 3))"}, {"a": 0.1})
    assert_special(bf.trace(model, {"a": (0.1, 1)}), hopf=[math.pi / 4 / 2**0.5])


@pytest.mark.parametrize(
    ("survival", "gain"),
    [
        (stats.gamma(2.5, scale=0.4).sf, 2.5 * math.tan(math.pi / 5) / math.cos(math.pi / 5) ** 2.5),
        (lambda s: max(0.0, 1 - s / 2), math.pi**2 / 4),
        (lambda s: float(s < 1), math.pi / 2),
    ],
)
def test_any_survival_function(survival, gain):
    model = pickle.loads(pickle.dumps(feedback(bf.Kernel.from_survival(survival))))
    assert_special(bf.trace(model, {"a": (0.5, 4)}), hopf=[gain])


@pytest.mark.parametrize("survival", [lambda s: 0.5, lambda s: 1.0, lambda s: math.exp(-s) * (1 + math.sin(5 * s))])
def test_what_is_not_a_survival_function_is_refused(survival):
    with pytest.raises(bf.InputError, match="survival function"):
        bf.Kernel.from_survival(survival)


def test_a_chain_has_the_same_equilibria_and_hopf_point():
    model = load("serotypes_exponential")
    points = [
        [p for p in bf.trace(m, {"phi": (0.22, 0.3)}).special if p.type == "hopf"][0] for m in (model, as_ode(model))
    ]
    assert points[0].parameters == pytest.approx(points[1].parameters, rel=1e-9)
    assert points[0].criticality == points[1].criticality
    found = chain_state(model, points[0].state, points[0].parameters, list(points[1].state))
    assert found == pytest.approx(list(points[1].state.values()), rel=1e-7)
    assert as_ode(load("serotypes_gamma")) is None


def test_a_total_that_hides_in_a_delay_gives_the_hopf_point_of_the_integral_form():
    equations = {"S": "delay(I, 5) - beta*S*I", "I": "beta*S*I - I"}
    hidden = bf.trace(bf.Model(equations, {"beta": 2}, initial={"S": 1, "I": 0}, infected=["I"]), {"beta": (0.5, 8)})
    kernels = {"K": {"law": "uniform", "mean": 2.5}}
    model = bf.Model({"I": "beta*(1 - I - 5*delay(I, K))*I - I"}, {"beta": 2}, kernels=kernels, infected=["I"])
    (hopf,) = [point for point in bf.trace(model, {"beta": (0.5, 8)}).special if point.type == "hopf"]
    root, force = 1j * hopf.frequency, (hopf.parameters["beta"] - 1) / 6
    assert abs(root + force * (1 + (1 - np.exp(-5 * root)) / root)) < 1e-10
    found = [point.parameters["beta"] for point in hidden.special if point.type == "hopf"]
    assert found == pytest.approx([hopf.parameters["beta"]], rel=1e-9)


def test_a_negative_delay_is_refused():
    with pytest.raises(bf.InputError, match="must not be negative"):
        bf.trace(load("mackey_glass"), {"tau": (-1, 1)})


def test_delays_on_a_network():
    network = bf.Network(["a", "b"], [("a", "b"), ("b", "a")], weights={"w": np.array([1.0, 4.0])})
    model = bf.Model({"x": "-3*x - g*incoming(w, delay(x, 1))"}, {"g": 0.1}, network=network)
    assert located(bf.trace(model, {"g": (0.1, 1.6)}), "branch") == pytest.approx([1.5], rel=1e-9)


def test_oscillations_of_an_absent_population_are_no_hopf_points():
    diagram = bf.trace(load("mackey_glass"), {"tau": (2.9, 3.1)})  # x = 0 has a crossing at 5π/√27
    assert np.ptp(diagram.branches[0].unstable) == 2
    assert all(point.state["x"] > 0 for point in diagram.special) and "negative states" in diagram.warnings[0]


def test_the_shape_can_vary_through_a_whole_number():
    model = bf.Model({"x": "-4*delay(x, K)"}, {"k": 1}, kernels={"K": {"law": "gamma", "mean": 1, "shape": "k"}})
    assert_special(bf.trace(model, {"k": (0.5, 6)}), hopf=[2])


@pytest.mark.parametrize("longest", [15, 18])
def test_hopf_points_beyond_the_listed_roots_get_a_warning(longest):
    """x' = 8 x(t - τ) has one at each τ = (2πk - π/2)/8."""
    diagram = bf.trace(bf.Model({"x": "8*delay(x, tau)"}, {"tau": 1}), {"tau": (14, longest)})
    crossings = [tau for k in range(1, 30) if 14 < (tau := (2 * np.pi * k - np.pi / 2) / 8) < longest]
    assert located(diagram, "hopf") == pytest.approx(crossings[:2])
    assert any("may be left unresolved" in warning for warning in diagram.warnings) == (len(crossings) > 2)
