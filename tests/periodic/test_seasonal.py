"""Seasonal diagrams and the periodic R0, against closed forms and direct integration."""

import numpy as np
import pytest
from common import load, located
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifurcation as bf

TERM_TIME = "beta*(1 + 0.15*(heav(L - mod(t, 1)) - L))*I"


def named(diagram, name):
    return [branch for branch in diagram.branches if branch.name == name]


def growth(matrix, period):
    """The dominant multiplier of v' = matrix(t) v, by direct integration."""
    size = len(matrix(0))
    flat = solve_ivp(
        lambda t, v: (matrix(t) @ v.reshape(size, size)).ravel(),
        (0, period),
        np.eye(size).ravel(),
        rtol=1e-10,
        atol=1e-30,
    ).y[:, -1]
    return np.abs(np.linalg.eigvals(flat.reshape(size, size))).max()


def seir_multipliers(contact, start, times):
    """The end state and the multipliers of the measles model, integrated piece by piece between `times`."""

    def both(t, z, middle):
        (s, e, i), b = z[:3], contact(t, middle)
        jacobian = np.array([[-b * i - 0.02, 0, -b * s], [b * i, -35.86, b * s], [0, 35.84, -100.02]])
        rate = [0.02 - b * s * i - 0.02 * s, b * s * i - 35.86 * e, 35.84 * e - 100.02 * i]
        return np.append(rate, jacobian @ z[3:].reshape(3, 3))

    z = np.append(start, np.eye(3))
    for span in zip(times, times[1:], strict=False):
        z = solve_ivp(both, span, z, "DOP853", rtol=1e-11, atol=1e-16, args=(np.mean(span),)).y[:, -1]
    return z[:3], np.linalg.eigvals(z[3:].reshape(3, 3))


def start_at(branch, name, value):
    (orbit,) = [orbit for orbit in branch.orbits if branch.parameters[name][orbit.index] == value]
    return [states[0] for states in orbit.states.values()]


def test_measles_doubles_from_an_amplitude_of_zero():
    diagram = bf.trace(load("seasonal_seir"), {"amplitude": (0, 0.08)}, search=0.1)
    (point,) = diagram.special
    amplitude = point.parameters["amplitude"]
    assert (point.type, point.period, point.criticality) == ("period-doubling", 1, "supercritical")
    annual, biennial = named(diagram, "endemic")
    assert len(named(diagram, "disease-free")) == 1 and (biennial.period == 2).all() and not biennial.unstable.any()
    start = start_at(annual, "amplitude", amplitude)
    end, multipliers = seir_multipliers(lambda t, _: 1800 * (1 + amplitude * np.cos(2 * np.pi * t)), start, [0, 1])
    assert end == pytest.approx(start, rel=1e-7) and multipliers.real.min() == pytest.approx(-1, abs=1e-6)


def test_an_attractor_whose_doubling_is_outside_the_range_is_found():
    diagram = bf.trace(load("seasonal_seir"), {"amplitude": (0.1, 0.2)}, search=0)
    assert sorted((branch.period[0], branch.unstable.max()) for branch in named(diagram, "endemic")) == [(1, 1), (2, 0)]


def test_school_terms_whose_length_is_varied():
    model = load("seasonal_seir")
    model = model.replace(definitions={"force": TERM_TIME}, parameters={**model.parameters, "beta": 1700, "L": 0.5})
    diagram = bf.trace(model, {"L": (0.7, 0.95)}, search=0)
    (length,) = located(diagram, "period-doubling")
    start = start_at(named(diagram, "endemic")[0], "L", length)
    end, multipliers = seir_multipliers(lambda _, t: 1700 * (1 + 0.15 * ((t < length) - length)), start, [0, length, 1])
    assert end == pytest.approx(start, rel=1e-6) and multipliers.real.min() == pytest.approx(-1, abs=1e-6)


def test_a_narrow_resonance_is_not_stepped_over():
    # Mathieu's first tongue at this damping and depth spans about 1/4 ± √(0.02² - 0.01²)/2.
    model = bf.Model({"x": "y", "y": "-0.01*y - (d + 0.02*cos(t))*x - x^3"}, {"d": 1}, period="2*pi")
    diagram = bf.trace(model, {"d": (0.1, 0.9)}, search=0)
    edges = [point.parameters["d"] for point in diagram.special if point.type == "period-doubling" and point.period < 7]
    assert edges == pytest.approx([0.25 - 0.00866, 0.25 + 0.00866], abs=1e-4)


def test_the_threshold_is_where_the_periodic_r0_is_one():
    diagram = bf.trace(load("seasonal_vector"), {"a": (0.02, 0.1)}, search=0)
    (point,) = diagram.special
    assert (point.type, point.direction) == ("cycle-branch", "forward")
    assert (point.parameters["a"], point.R0) == pytest.approx((0.0486884462075, 1), rel=1e-8)
    assert [branch.name for branch in diagram.branches] == ["disease-free", "endemic"]
    assert (diagram.branches[1].minimum["x"][1:] > 0).all()


def test_a_backward_threshold_in_head_counts():
    model = bf.Model(
        {"S": "-b*S*I/N*(1 + 3*I/N) + I", "I": "b*S*I/N*(1 + 3*I/N) - I"},
        {"beta": 1, "N": 1e8},
        definitions={"b": "beta*(1 + 0.5*sin(2*pi*t/7))"},
        infected=["I"],
        initial={"S": 1e8, "I": 0},
        period=7,
    )
    diagram = bf.trace(model, {"beta": (0.3, 2)}, search=0)
    fold, threshold = diagram.special
    assert (fold.type, threshold.direction) == ("cycle-fold", "backward")
    assert (
        threshold.parameters["beta"] == pytest.approx(1, rel=1e-9) and pytest.approx(fold.parameters["beta"]) == fold.R0
    )
    (endemic,) = named(diagram, "endemic")
    assert endemic.states["S"] + endemic.states["I"] == pytest.approx(1e8, rel=1e-12)


def test_a_linear_model_has_a_vertical_branch():
    model = load("mosquito")
    model = model.replace(
        equations={**model.equations, "E": "phi*(1 + 0.8*cos(2*pi*t/365))*f*M - q*sigma_e*E"}, period=365
    )
    diagram = bf.trace(model, {"phi": (0.01, 1)}, search=0)
    (point,) = diagram.special
    phi, rates = point.parameters["phi"], np.array([0.1615, 0.151, 0.396, 0.0321])

    def matrix(t):
        return (
            np.diag(-rates) + np.diag(rates[:3], -1) + np.diag([phi * (1 + 0.8 * np.cos(2 * np.pi * t / 365)) / 2], 3)
        )

    assert point.form == "vertical" and growth(matrix, 365) == pytest.approx(1, rel=1e-7)
    assert diagram.branches[1].parameters["phi"] == pytest.approx(phi, rel=1e-7)


def test_the_parameter_may_set_the_period():
    model = bf.Model({"x": "y", "y": "-0.3*y - x + cos(w*t)"}, {"w": 1}, period="2*pi/w")
    (branch,) = bf.trace(model, {"w": (0.3, 3)}, search=0).branches
    w = branch.parameters["w"]
    assert branch.maximum["x"] == pytest.approx(1 / np.hypot(1 - w**2, 0.3 * w), rel=1e-5)
    assert np.abs(branch.multipliers[:, 0]) == pytest.approx(np.exp(-0.3 * np.pi / w), rel=1e-6)


def test_a_closed_branch_is_traced_once():
    diagram = bf.trace(
        bf.Model({"x": "1 - (x - sin(t))^2 - (p - 3)^2 + cos(t)"}, {"p": 3}, period="2*pi"), {"p": (0, 6)}
    )
    (branch,) = diagram.branches
    assert branch.ends[0].reason == "closed" and located(diagram, "cycle-fold") == pytest.approx([2, 4], rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_r0_of_one_infected_class_is_a_ratio_of_averages(seed):
    a, b, period = np.random.default_rng(seed).uniform([0.1, 0.1, 1], [0.9, 0.9, 400]).tolist()
    model = bf.Model(
        {"S": "mu*(1 + b*cos(w*t)) - mu*S - force", "I": "force - g*I"},
        {"beta": 0.7, "g": 0.3, "mu": 0.05, "a": a, "b": b, "T": period},
        definitions={"w": "2*pi/T", "force": "beta*(1 + a*cos(w*t))*S*I"},
        infected=["I"],
        period="T",
    )
    result = bf.reproduction_number(model)
    lag = (2 * np.pi / period / 0.05) ** 2
    extra = a * b / 2 / (1 + lag)
    assert (result.R0, result.averaged_R0) == pytest.approx((0.7 / 0.3 * (1 + extra), 0.7 / 0.3), rel=1e-9)
    share, by_period = extra / (1 + extra), 2 * lag / (1 + lag) * extra / (1 + extra)
    wanted = {"beta": 1, "g": -1, "a": share, "b": share, "mu": by_period, "T": by_period}
    assert result.elasticity == pytest.approx(wanted, abs=1e-7)


def test_r0_with_latency_agrees_with_direct_integration():
    def balance(r0):
        return np.log(
            growth(lambda t: np.array([[-35.86, 1800 * (1 + 0.9 * np.cos(2 * np.pi * t)) / r0], [35.84, -100.02]]), 1)
        )

    result = bf.reproduction_number(load("seasonal_seir").set(amplitude=0.9))
    assert pytest.approx(brentq(balance, 15, 19, xtol=1e-8), rel=1e-8) == result.R0
    assert result.averaged_R0 == pytest.approx(1800 * 35.84 / 35.86 / 100.02, rel=1e-12)


def test_r0_and_the_threshold_of_a_seasonal_network_agree():
    model = load("towns")
    seasonal = model.equations["M_S"].replace("M/k", "M/(k*(1 + 0.5*cos(2*pi*t/365)))")
    model = model.replace(equations={**model.equations, "M_S": seasonal}, period=365)
    diagram = bf.trace(model, {"bite": (0.02, 0.024)}, search=0)
    threshold = 0.3 / bf.reproduction_number(model).R0 ** 2
    assert min(located(diagram, "cycle-branch")) == pytest.approx(threshold, rel=1e-7)


def test_faults_in_the_forcing_are_named():
    with pytest.raises(bf.InputError, match="do not repeat after 6.28"):
        bf.trace(bf.Model({"x": "p - x + cos(t)"}, {"p": 1}, period=6.28), {"p": (0, 1)}, search=0)
    with pytest.raises(bf.InputError, match="negative at t"):
        bf.reproduction_number(load("seasonal_seir").set(amplitude=1.5))
    with pytest.raises(bf.NumericalError, match="no periodic state"):
        bf.trace(bf.Model({"x": "p + x^2 + 0.1*cos(t)"}, {"p": 1}, period="2*pi"), {"p": (1, 2)}, search=0)


def test_mosquitoes_that_persist_only_on_average_carry_nothing():
    equations = {
        "A": "phi*(1 + cos(2*pi*t/365))*M*(1 - A) - 0.2*A",
        "M": "0.1*A - 0.05*M",
        "x": "2*y*(1 - x) - 0.1*x",
        "y": "x*M - 0.1*y",
    }
    for phi in (0.105, 0.110046):
        assert (
            growth(lambda t, phi=phi: np.array([[-0.2, phi * (1 + np.cos(2 * np.pi * t / 365))], [0.1, -0.05]]), 365)
            < 1
        )
        result = bf.reproduction_number(bf.Model(equations, {"phi": phi}, infected=["x", "y"], period=365))
        assert result.R0 == 0 and result.averaged_R0 == pytest.approx((200 * 2 * (1 - 0.1 / phi)) ** 0.5, rel=1e-9)


def test_a_family_of_parameters_has_one_elasticity_and_no_warning():
    incidence = "b[a]*(1 + 0.2*cos(2*pi*t))*S[a]*sum(c, I[c])"
    equations = {"S[a]": f"0.5*(1 - S[a]) - {incidence}", "I[a]": f"{incidence} - 2.5*I[a]"}
    model = bf.Model(equations, {"b[a]": [3, 5]}, indices={"a": 2, "c": "a"}, infected=["I"], period=1)
    found = bf.reproduction_number(model)
    assert (found.R0, found.elasticity, found.warnings) == (pytest.approx(3.2), {"b": pytest.approx(1)}, ())
