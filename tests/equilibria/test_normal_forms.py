import numpy as np
import pytest
from common import load

import bifurcation as bf


def test_a_and_b_of_an_sir_model():
    model = bf.Model({"S": "0.1*(1 - S) - beta*S*I", "I": "beta*S*I - 2*I"}, {"beta": 1}, infected=["I"])
    (point,) = bf.trace(model, {"beta": (1, 3)}).special
    assert point.coefficients == pytest.approx({"a": -2 * 2 * 2 / 0.1, "b": 1}, rel=1e-10)


def test_b_includes_the_movement_of_the_disease_free_state():
    model = bf.Model({"S": "p - S - S*I", "I": "S*I - 2*I"}, {"p": 1}, infected=["I"])
    assert bf.trace(model, {"p": (1, 3)}).special[0].coefficients["b"] == pytest.approx(1, rel=1e-10)


def test_direction_does_not_depend_on_whether_the_parameter_helps_or_hinders():
    model = load("sis_vaccination")
    assert bf.trace(model, {"phi": (0.001, 0.2)}).special[0].direction == "backward"
    assert bf.trace(model.set(sigma=0), {"phi": (0.001, 0.2)}).special[0].direction == "forward"


@pytest.mark.parametrize(("cubic", "direction"), [(-1, "forward"), (1, "backward")])
def test_a_threshold_without_a_quadratic_term(cubic, direction):
    model = bf.Model({"I": f"I*(p - 1 + {cubic}*I^2)"}, {"p": 1}, nonnegative=True)
    (point,) = bf.trace(model, {"p": (0.5, 1.5)}).special
    assert (point.form, point.direction) == ("pitchfork", direction)


@pytest.mark.parametrize("seed", range(5))
def test_lyapunov_coefficient_against_the_planar_formula(seed):
    a, b, c, d, e, f, g, h = np.random.default_rng(seed).uniform(-1, 1, 8).round(3)
    equations = {
        "x": f"p*x - 2*y + {a}*x^2 + {b}*x*y + {c}*y^2 + {g}*x^3",
        "y": f"2*x + p*y + {d}*x^2 + {e}*x*y + {f}*y^2 + {h}*x^2*y",
    }
    diagram = bf.trace(bf.Model(equations, {"p": 0}), {"p": (-0.1, 0.1)})
    (point,) = [p for p in diagram.special if p.type == "hopf" and abs(p.state["x"]) < 1e-9]
    # Guckenheimer and Holmes give r' = a r³; a unit eigenvector has r² = 2|z|², and l1 is per radian.
    radial = (6 * g + 2 * h) / 16 + (b * (2 * a + 2 * c) - e * (2 * d + 2 * f) - 4 * a * d + 4 * c * f) / 32
    assert point.coefficients["lyapunov"] == pytest.approx(radial, rel=1e-9)


def test_lyapunov_coefficient_of_wrights_equation():
    model = bf.Model({"x": "-a*delay(x, 1)*(1 + x)"}, {"a": 1})
    (point,) = [p for p in bf.trace(model, {"a": (1, 2)}).special if p.type == "hopf"]
    growth = (np.pi / 2) / (1 + np.pi**2 / 4)  # d Re λ / da; the cycle has amplitude² = 40 (a - π/2) / (3π - 2)
    expected = -growth / (10 / (3 * np.pi - 2)) / (np.pi / 2)
    assert point.coefficients["lyapunov"] == pytest.approx(expected, rel=1e-9)
