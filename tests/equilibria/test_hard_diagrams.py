"""Models built to defeat a continuation program, each with its answer in closed form."""

import math

import numpy as np
import pytest
from common import assert_special, load

import bifurcation as bf


def trace(equations, limits, parameters=None, **options):
    return bf.trace(bf.Model(equations, {"p": limits[0], **(parameters or {})}, **options), {"p": limits})


def test_mosquito_threshold_carries_a_vertical_branch_along_the_null_vector():
    diagram = bf.trace(load("mosquito"), {"phi": (0.01, 1)})
    (line,) = [branch for branch in diagram.branches if branch.states["M"].any()]
    assert line.parameters["phi"] == pytest.approx(0.0642, rel=1e-12)
    assert line.states["L"] == pytest.approx(0.0321 / 0.151 * line.states["M"], rel=1e-9)
    assert not line.unstable.any()
    assert diagram.special[0].form == "vertical"


@pytest.mark.parametrize("radius", [1, 1e-2, 1e-3])
def test_an_isola_between_the_sampled_values_is_found(radius):
    diagram = trace({"x": "r^2 - (x - 5)^2 - (p - 3.3)^2"}, (0, 10), {"r": radius})
    assert_special(diagram, fold=[3.3 - radius, 3.3 + radius])
    assert [end.reason for branch in diagram.branches for end in branch.ends] == ["closed", "closed"]


def test_an_isola_beside_an_ordinary_branch():
    diagram = trace({"x": "(0.01 - (x - 2)^2 - (p - 0.37)^2)*(x + 1 - p)", "y": "x - y"}, (0, 1))
    assert_special(diagram, fold=[0.27, 0.47])


@pytest.mark.parametrize("half_gap", [1e-2, 1e-4, 2e-5])
def test_close_hopf_points(half_gap):
    growth = f"({half_gap**2} - (p - 1.1)^2 - x^2 - y^2)"
    diagram = trace({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, (0, 3))
    assert_special(diagram, hopf=[1.1 - half_gap, 1.1 + half_gap])


@pytest.mark.parametrize("width", [1e-2, 1e-4])
def test_close_folds_near_a_cusp(width):
    diagram = trace({"x": f"p - 1 + {width}*(x - 2) - (x - 2)^3"}, (0, 3))
    assert_special(diagram, fold=[1 + sign * 2 * (width / 3) ** 1.5 for sign in (-1, 1)])


def test_opposite_crossings_do_not_cancel():
    rotate = {"a": "(p - 1)*a - b", "b": "a + (p - 1)*b", "c": "(1.0001 - p)*c - 2*d + a", "d": "2*c + (1.0001 - p)*d"}
    coupled = rotate | {"a": rotate["a"] + " + 1e-30*c"}
    assert_special(trace(coupled, (0, 3)), hopf=[1, 1.0001])


def test_a_crossing_behind_a_slow_eigenvalue():
    equations = {"s": "1e-9*(1 - s) + 1e-12*x", "x": "(p - 1.3)*x - y + 1e-12*(s - 1)", "y": "x + (p - 1.3)*y"}
    assert_special(trace(equations, (0, 3)), hopf=[1.3])


@pytest.mark.parametrize("eta", [1e-3, 1e-9, 1e-14])
def test_imported_cases_are_a_near_miss_however_few(eta):
    diagram = bf.trace(load("importation").set(eta=eta), {"beta": (0.2, 3)})
    assert_special(diagram)
    (branch,) = diagram.branches
    assert (branch.states["I"] > 0).all() and not branch.unstable.any()
    assert np.ptp(branch.parameters["beta"]) == pytest.approx(2.8)


@pytest.mark.parametrize("gap", [1e-3, 1e-8])
def test_near_misses_without_a_sign_constraint(gap):
    assert_special(trace({"x": f"{gap} + (x - 1)*(p - (x - 1))"}, (-1, 1)))
    assert_special(
        trace({"x": f"-{gap} + (x - 1)*(p - 1 - (x - 1))"}, (0, 2)), fold=[1 + s * 2 * gap**0.5 for s in (-1, 1)]
    )


def test_branch_points_off_the_axes():
    assert_special(trace({"x": "(x - sin(p))*(p - 0.4 - (x - sin(p)))", "y": "x^2 - y"}, (-1, 2)), branch=[0.4])
    diagram = trace({"x": "(p - 0.4)*(x - 1 - p) - (x - 1 - p)^3"}, (-1, 2))
    assert_special(diagram, branch=[0.4])
    assert (diagram.special[0].form, diagram.special[0].criticality) == ("pitchfork", "supercritical")


def test_a_branch_that_exists_only_between_two_close_branch_points():
    diagram = trace({"I": "I*(1e-6 - (p - 1.7)^2 - I)"}, (0, 3), infected=["I"])
    assert_special(diagram, branch=[1.699, 1.701])
    assert max(branch.states["I"].max() for branch in diagram.branches) == pytest.approx(1e-6, rel=0.02)


@pytest.mark.parametrize("depth", [1e-1, 1e-3, 1e-4])
def test_a_shallow_backward_branch(depth):
    diagram = trace({"I": f"I*(p - 1 + 2*{depth}*I - I^2)"}, (0.5, 2), nonnegative=True)
    assert_special(diagram, rel=1e-10, fold=[1 - depth**2], branch=[1])


def test_a_range_of_many_decades():
    diagram = trace({"x": "p*x*(1 - x) - 3e-5*x", "y": "y*(1 - y) - p*y/4000"}, (1e-7, 1e5), nonnegative=True)
    assert_special(diagram, branch=[3e-5, 3e-5, 4000, 4000])


def test_every_one_of_many_separate_branches():
    diagram = trace(
        {"x": "(x - 1)*(x - 2)*(x - 3)*(x + 40)*(x - 500)*(x - 0.001) - 1e-6*p", "y": "y^2 - 1 - p"}, (0, 1)
    )
    assert len(diagram.branches) == 12


def test_a_branch_that_runs_to_infinity_says_so():
    diagram = trace({"N": "1 + (p - 1)*N"}, (0, 2), nonnegative=True)
    assert_special(diagram)
    assert sorted(end.reason for end in diagram.branches[0].ends) == ["range", "unbounded"]


def test_leaving_the_non_negative_region_is_no_bifurcation():
    diagram = trace({"x": "1 - p - x"}, (0, 2), nonnegative=True)
    assert_special(diagram)
    assert diagram.branches[0].parameters["p"].max() == pytest.approx(1, abs=1e-10)


def test_a_centre_has_no_hopf_points():
    assert_special(trace({"x": "x*(p - 0.7*y)", "y": "y*(0.3*x - 1.1)"}, (0.5, 2), nonnegative=True))


def test_competitive_exclusion_joins_two_strains_by_a_vertical_branch():
    equations = {"S": "0.1*(1 - S) - p*S*A - 3*S*B", "A": "p*S*A - A", "B": "3*S*B - 1.5*B"}
    diagram = trace(equations, (0.5, 4), infected=["A", "B"])
    assert_special(diagram, branch=[1, 2, 2])
    (line,) = [b for b in diagram.branches if b.states["A"].any() and b.states["B"].any()]
    assert line.parameters["p"] == pytest.approx(2, rel=1e-12)


def test_three_equal_coupled_cells_break_symmetry_once():
    cells = {a: f"p*{a} - {a}^3 - 0.1*({b} + {c})" for a, b, c in ("xyz", "yzx", "zxy")}
    diagram = trace(cells, (-0.5, 0.15))
    assert_special(diagram, branch=[-0.1])
    assert diagram.special[0].form == "multiple"
    # The origin, and the twelve states of the hexagon, reach the far end.
    assert sum(np.count_nonzero(branch.parameters["p"] == 0.15) for branch in diagram.branches) == 13


def test_a_double_hopf_point_by_symmetry_is_listed_once():
    twins = {
        f"{v}{k}": e.format(k) for k in "12" for v, e in (("x", "(p - 1)*x{0} - y{0}"), ("y", "x{0} + (p - 1)*y{0}"))
    }
    assert_special(trace(twins, (0, 2)), hopf=[1])


def test_twin_folds_meet_at_one_branch_point():
    diagram = trace({"x": "p - 1 - (x - 2)^2", "y": "p - 1 - (y - 2)^2"}, (0, 2))
    assert_special(diagram, branch=[1])
    assert len(diagram.branches) == 2


def test_a_corner_is_passed_and_a_fold_at_a_corner_is_named():
    diagram = trace({"I": "p*I*(1 - I) - I - min(2*I, 0.1)"}, (1, 6), infected=["I"])
    fold = 1.2 + math.sqrt(1.2**2 - 1)
    assert_special(diagram, rel=1e-6, branch=[3], fold=[fold, 3 / 0.95])
    assert len(diagram.branches) == 2


def test_incidence_that_is_undefined_for_negative_states():
    diagram = trace({"I": "p*I*(1 - I) - I - I^1.5"}, (0.5, 3), infected=["I"])
    assert_special(diagram, branch=[1])
    assert "branch-point" in [end.reason for branch in diagram.branches for end in branch.ends]


def test_a_parameter_that_is_zero_at_the_end_of_its_range():
    equations = {"S": "p*(1 - S) - 3*S*I", "I": "3*S*I - (1 + p)*I"}
    assert_special(trace(equations, (0, 3), infected=["I"]), branch=[2])


def test_head_counts_beside_tiny_prevalences():
    equations = {"S": "1e8*4e-5 - p*S*I - 4e-5*S", "I": "p*S*I - 400*I", "R": "400*I - 4e-5*R"}
    diagram = trace(equations, (1e-14, 1e-4), infected=["I"])
    assert_special(diagram, branch=[4e-6])
    assert diagram.special[0].direction == "forward"


def test_hodgkin_huxley_without_a_starting_point():
    model = bf.Model(
        {
            "V": "I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)",
            "m": "0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
            "h": "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
            "n": "0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
        },
        {"I": 0},
    )
    diagram = bf.trace(model, {"I": (0, 200)})
    assert_special(diagram, rel=5e-4, hopf=[9.78, 154.5])  # the published values, to the digits published
    assert [point.criticality for point in diagram.special] == ["subcritical", "supercritical"]


def test_a_model_without_equilibria_says_so():
    with pytest.raises(bf.NumericalError, match="no equilibrium was found"):
        trace({"x": "1 + p + x^2"}, (0, 1))


def test_a_very_flat_branch_is_not_taken_for_a_vertical_one():
    diagram = trace({"x": "p*delay(x, 1.125)/(1 + delay(x, 1.125)^10) - x"}, (0.5, 4), nonnegative=True)
    (hopf,) = [point for point in diagram.special if point.type == "hopf"]
    slope = 10 / hopf.parameters["p"] - 9
    assert 1.125 * math.sqrt(slope**2 - 1) == pytest.approx(math.acos(1 / slope), rel=1e-9)


def test_cancellation_far_out_is_no_equilibrium():
    definitions = {
        "u": "0.81*(x - 1.5) - 0.16*(y - 2.5)",
        "v": "0.25*(x - 1.5) + 0.67*(y - 2.5)",
        "w": "0.1 + p*u + u^2 - u*v",
    }
    diagram = trace({"x": "1.15*v + 0.275*w", "y": "-0.43*v + 1.38*w"}, (-1, 1), definitions=definitions)
    assert_special(diagram, fold=[-(0.4**0.5), 0.4**0.5])


def test_a_branch_to_infinity_is_traced_once():
    assert len(trace({"x": "1 - (p - 0.25)*x"}, (-1, 1)).branches) == 2


def test_a_double_real_eigenvalue_is_no_hopf_point():
    cells = {a: f"p*{a} - {a}^3 + 0.499984616666666*({b} + {c})" for a, b, c in ("xyz", "yzx", "zxy")}
    assert_special(trace(cells, (-1.2, 0.9)), branch=[-2 * 0.499984616666666, 0.499984616666666])


def test_a_small_prevalence_beside_an_unrelated_large_count():
    model = bf.Model({"N": "1e12 - N", "x": "3*x*(1 - 1e3*x) - x"}, infected=["x"])
    assert sorted(rest.state["x"] for rest in bf.find_equilibria(model)) == pytest.approx([0, 2e-3 / 3])


@pytest.mark.parametrize("offset", [0.1, 0.03, 1e-2, 1e-3])
def test_a_hopf_point_just_beside_a_fold(offset):
    diagram = trace({"x": "y", "y": f"p - {offset}*(x - 2) + (x - 2)^2 - (x - 2)*y"}, (-1, 1))
    assert_special(diagram, fold=[offset**2 / 4], hopf=[0], rel=1e-8)


def test_a_hopf_point_just_beside_a_branch_point():
    diagram = trace({"x": "y", "y": "(p - 0.3)*x - x^2 + (0.001 - x)*y"}, (-1, 1))
    assert_special(diagram, branch=[0.3], hopf=[0.301])


def test_imports_from_zero_reach_no_negative_state():
    model = load("sis_vaccination").set(beta=5.531603125)
    equations = dict(model.equations, I=model.equations["I"] + " + e*S")
    diagram = bf.trace(model.replace(equations=equations, parameters={**model.values, "e": 0}), {"e": (0, 0.05)})
    assert [branch.states["I"].min() > 0 for branch in diagram.branches] == [True]


@pytest.mark.parametrize("gain", [13, 14, 16, 20])
def test_a_steep_symmetric_network_has_a_symmetric_set_of_equilibria(gain):
    cells = {a: f"(1 + tanh({gain}*{a} + 2*{b} - 15*u - 1))/2 - {a}" for a, b in ("xy", "yz", "zx")}
    found = bf.find_equilibria(bf.Model(cells | {"u": "(1 + tanh(15*(x + y + z) - 8))/2 - u"}))
    states = {tuple(round(rest.state[name], 7) for name in "xyz") for rest in found}
    assert states == {(y, z, x) for x, y, z in states}
    assert sum((-1) ** rest.unstable for rest in found) == 1  # the box is invariant, so the indices sum to 1


def test_huge_terms_that_cancel_are_no_equilibrium():
    equations = {"x": "-x + 0.14822*(1 - x)*exp(y)", "y": "-3*y + 14*0.14822*(1 - x)*exp(y)"}
    (rest,) = bf.find_equilibria(bf.Model(equations))
    assert rest.state["y"] == pytest.approx(14 / 3 * rest.state["x"])


def test_a_state_that_is_zero_on_the_branch_takes_its_scale_from_the_others():
    diagram = trace({"x": "y", "y": "(p - 1)*y - x - x^3 + 1e-17"}, (0, 2))
    assert_special(diagram, hopf=[1])


@pytest.mark.parametrize("power", [4, 10])
def test_a_very_flat_pitchfork_is_one_forward_point(power):
    diagram = trace({"x": f"p*x/(1 + x^{power}) - x", "y": "x - y"}, (0.5, 4), nonnegative=True)
    assert_special(diagram, branch=[1])
    assert (diagram.special[0].direction, len(diagram.branches)) == ("forward", 2)


@pytest.mark.parametrize("rate", ["log(p/x)*x", "tanh(p/3 - x/3)", "(p/3 - x/3)^3 + sinh(p - x)"])
def test_a_rate_that_is_one_term_with_a_root_of_its_own(rate):
    (branch,) = trace({"x": rate}, (0.3, 7), nonnegative=True).branches
    assert branch.states["x"] == pytest.approx(branch.parameters["p"], rel=1e-12)


def test_an_angle_is_shown_for_one_turn():
    diagram = trace({"x": "y", "y": "p - sin(x) - 0.1*y"}, (-2, 2))
    assert_special(diagram, fold=[-1, 1])
    assert len(diagram.branches) == 1 and "2π" in diagram.warnings[0]
    found = bf.find_equilibria(diagram.model.set(p=0))
    assert [(rest.state["x"], rest.unstable) for rest in found] == [(0, 0), (pytest.approx(math.pi), 1)]
